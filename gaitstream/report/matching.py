"""Gives each stride its reference values, from the belt and from a reference table."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gaitstream.errors import InputError
from gaitstream.report.belt import Steady
from gaitstream.report.quantities import CONTACTS, INCLINATION, SPEED, Quantity
from gaitstream.report.reference import Reference, Row
from gaitstream.report.trial import COMBINED, Series, Trial
from gaitstream.samples import Floats

_COMBINED_QUANTITIES = (SPEED, INCLINATION)  # the rest of a combined stride repeats one estimator's


def match_belt(trial: Trial, steady: Sequence[Steady]) -> None:
    for series in trial.series:
        for span in steady:
            inside = series.within(span.start_s, span.end_s, whole=True)
            for quantity, value in zip((SPEED, INCLINATION), span.setting, strict=True):
                if not np.isnan(value):
                    _reference(series, quantity)[inside] = value


def match_table(trial: Trial, table: Reference) -> None:
    """Where the table has a value, it replaces the belt's."""
    own = {series: _rows_of(series, trial, table) for series in trial.series if series.method != COMBINED}
    if not any(own.values()):
        listed = ", ".join(sorted({" ".join(filter(None, (row.sensor, row.side))) for row in table.rows})[:10])
        ours = ", ".join(dict.fromkeys([*trial.rig.sensors, *trial.rig.estimators]))
        cure = f"in its sensor column write one of {ours}, and give sides in the rig"
        raise InputError(f"{table.path}: its rows are for {listed}, and none for {trial.path}; {cure}")
    sides = {series.side for series in own} - {None}
    if len(sides) > 1 and any(row.is_stride and row.values and not (row.sensor or row.side) for row in table.rows):
        raise InputError(f"{table.path}: does not say which leg each stride belongs to; add a side or sensor column")
    for series, rows in own.items():
        strides = sorted((row for row in rows if row.is_stride and row.values), key=lambda row: row.start_s)
        _refuse_overlaps(strides, table)
        _match(series, rows, np.ones(len(series.strides), np.bool_))
        _count_found(series, strides)
    for combined in (series for series in trial.series if series.method == COMBINED):
        for side in {series.side for series in own}:
            rows = next((rows for series, rows in own.items() if series.side == side and rows), [])
            _match(combined, rows, np.array([stride.side == side for stride in combined.strides], np.bool_))


def _rows_of(series: Series, trial: Trial, table: Reference) -> list[Row]:
    """A row names the estimator, one of its sensors, or, for a bare data file, that file."""
    is_bare = trial.path.suffix.lower() not in (".toml", ".mcap")
    names = [*[Path(trial.path.name.removesuffix(".gz")).stem] * is_bare, series.name, *series.sensors]
    listed = {row.sensor.casefold() for row in table.rows}
    name = next((name.casefold() for name in names if name.casefold() in listed), "")
    return [row for row in table.rows if row.sensor.casefold() in ("", name) and row.side in ("", series.side)]


def _refuse_overlaps(strides: Sequence[Row], table: Reference) -> None:
    """The two legs' strides overlap by half. One leg's meet, give or take the rounding of their times."""
    for earlier, later in pairwise(strides):
        if earlier.end_s - later.start_s > (earlier.end_s - earlier.start_s) / 4:
            both = f"the strides from {earlier.start_s:g} s and from {later.start_s:g} s overlap"
            raise InputError(f"{table.path}: {both}; keep one leg's, or tell them apart in a sensor column")


def _match(series: Series, rows: Sequence[Row], candidates: NDArray[np.bool_]) -> None:
    for row in sorted(rows, key=lambda row: row.is_stride):  # a measured stride goes before the span around it
        inside = candidates & series.within(row.start_s, row.end_s, whole=not row.is_stride)
        for quantity, value in row.values.items():
            if quantity not in CONTACTS and (series.method != COMBINED or quantity in _COMBINED_QUANTITIES):
                _reference(series, quantity)[inside] = value
                series.measured |= {quantity} if row.is_stride else set()
    for contact in CONTACTS if series.method != COMBINED else ():
        _match_contacts(series, rows, contact)


def _match_contacts(series: Series, rows: Sequence[Row], contact: Quantity) -> None:
    """Tables differ in whether a row lists the contact that begins its stride or the one that ends it, so take the
    nearest. One that is half a stride away is another stride's.
    """
    listing = [row for row in rows if row.is_stride and contact in row.values]
    if not listing:
        return
    listed_s, own_s = np.sort([row.values[contact] for row in listing]), series.column(contact.key)
    nearest_s = listed_s[np.searchsorted((listed_s[1:] + listed_s[:-1]) / 2, own_s)]
    for row in listing:
        inside = series.within(row.start_s, row.end_s, whole=False)
        inside &= np.abs(nearest_s - own_s) < (row.end_s - row.start_s) / 2
        _reference(series, contact)[inside] = nearest_s[inside]


def _count_found(series: Series, rows: Sequence[Row]) -> None:
    swings_s = np.sort(series.swing_s[series.valid])
    starts, ends = (np.searchsorted(swings_s, [getattr(row, key) for row in rows]) for key in ("start_s", "end_s"))
    series.reference_strides, series.found_strides = len(rows), int(np.count_nonzero(ends - starts == 1))


def _reference(series: Series, quantity: Quantity) -> Floats:
    if quantity not in series.reference:
        series.reference[quantity] = np.full(len(series.strides), np.nan)
    return series.reference[quantity]
