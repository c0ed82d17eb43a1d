"""Finds which column tells the time, and in which unit."""

from dataclasses import dataclass, replace

import numpy as np

from gaitstream.errors import InputError
from gaitstream.files import cells
from gaitstream.files.columns import Columns
from gaitstream.files.formats import rate_in_titles
from gaitstream.files.layout import COUNTER, MAX_RATE_HZ, TIME, Layout, setting
from gaitstream.files.meanings import time_unit_in
from gaitstream.files.units import UNITS
from gaitstream.samples import Floats

_TIME_UNITS = ("s", "ms", "us", "ns")
_GUESSED_RATES_HZ = (15, 2500)  # less than a factor of 1000 apart, so at most one unit fits
_MIN_IMU_RATE_HZ = 1
_UNIX_TIMES_S = (1e9, 4e9)  # the years 2001 to 2096
_RATE_TOLERANCE = 0.15  # a nominal rate is that far off with cheap oscillators and lost packets


@dataclass(frozen=True)
class Timing:
    column: int | None  # None: rows are counted
    step: float  # from row to row, in the column's own unit
    tick_s: float = 1.0  # that unit
    is_text: bool = False
    burst: float | None = None  # where rows share their stamps, the usual step from stamp to stamp
    account: str = ""  # for the user

    @property
    def rate_hz(self) -> float:
        return 1 / (self.step * self.tick_s)


def find_timing(columns: Columns, layout: Layout, roles: dict[int, str], first_cells: dict[int, list[str]]) -> Timing:
    """`roles` has the clock columns, best first; `first_cells` their start, from the rows that hold a sample."""
    table = columns.table
    rate_hz = layout.rate_hz or rate_in_titles(table.structure.titles)
    found = []
    for column, role in sorted(roles.items(), key=lambda clock: not _is_preferred(columns, clock[0])):
        ticks, is_text = _ticks(first_cells[column], table.structure.marks[column])
        steps = np.diff(ticks)
        if int((steps < 0).sum()) > max(int((steps > 0).sum()), 2) and role == TIME:
            raise InputError(f"{table.origin}: {table.name(column)} falls; sort the rows by rising time")
        if (steps > 0).any() and (role == TIME or rate_hz):
            found.append((_measured(column, steps, is_text), role, float(ticks[0])))
    if not found:
        return _by_row(columns, layout, rate_hz, {c: texts for c, texts in first_cells.items() if roles[c] == TIME})
    timing, role, first = min(found, key=lambda each: each[0].burst is not None)
    assert timing.column is not None
    name = table.name(timing.column)
    if role == COUNTER:
        assert rate_hz
        return _by_counter(timing, name, rate_hz)
    tick_s, unit = _stated_tick(columns, layout, timing) or _fitting_tick(timing, first, rate_hz) or (None, "")
    if tick_s is None:
        if rate_hz and timing.step == 1:
            return _by_counter(timing, name, rate_hz)
        raise InputError(
            f"{table.origin}: {name} rises by {timing.step:.6g} a row, which leaves its unit in doubt; "
            + setting('time_unit = "ms" (or s, us, ns)', "for a counter, rate_hz")
        )
    timing = replace(timing, tick_s=tick_s, account=f"time from {name} {unit}".strip())
    _check_rate(timing, columns, layout)
    return timing


def _is_preferred(columns: Columns, column: int) -> bool:
    return columns.names[column].words.replace(" ", "") == (columns.format.clock or "?").replace(" ", "")


def _ticks(texts: list[str], mark: str) -> tuple[Floats, bool]:
    is_text = sum(":" in text for text in texts[:20]) > len(texts[:20]) / 2
    ticks = np.array([cells.moment_s(text) if is_text else cells.number(text, mark) for text in texts], float)
    known = ticks[np.isfinite(ticks)]
    return (known if len(known) > len(ticks) / 2 else known[:0]), is_text


def _measured(column: int, steps: Floats, is_text: bool) -> Timing:
    longest = 3 * np.sort(steps[steps > 0])[int(0.98 * (np.count_nonzero(steps > 0) - 1))]
    usual = steps[(steps >= 0) & (steps <= longest)]  # without wraps and pauses
    mean = float(usual.mean())
    apart = usual[usual > mean / 4]
    if len(apart) < 0.9 * len(usual):
        first, last = np.flatnonzero(usual > mean / 4)[[0, -1]]  # the rows outside are parts of bursts
        step = float(usual[first:last].mean()) if last > first else mean
        return Timing(column, step, is_text=is_text, burst=float(np.median(apart)))
    median = float(np.median(apart))
    # Lost rows lengthen the mean; rounded stamps bend the median.
    return Timing(column, float(apart[apart < 1.6 * median].mean()), is_text=is_text)


def _by_row(columns: Columns, layout: Layout, rate_hz: float | None, first_cells: dict[int, list[str]]) -> Timing:
    table = columns.table
    if rate_hz:
        source = "" if layout.rate_hz else ", with the rate from the title lines"
        return Timing(None, 1, 1 / rate_hz, account=f"time by counting rows{source}")
    if any(len(each) < 2 for each in first_cells.values()):
        raise InputError(f"{table.origin}: has fewer than two samples; export the whole recording")
    why = "it has no time column"
    if (column := next(iter(first_cells), None)) is not None:
        why = f"{table.name(column)} holds no rising times (it begins with {first_cells[column][0].strip()[:40]!r})"
    cure = setting("rate_hz to the rate that it was recorded at")
    raise InputError(f"{table.origin}: the sampling rate is not in the file: {why}; {cure}")


def _by_counter(timing: Timing, name: str, rate_hz: float) -> Timing:
    step = max(1, round(timing.step))
    return Timing(timing.column, step, 1 / (rate_hz * step), account=f"time from the counter {name}")


def _stated_tick(columns: Columns, layout: Layout, timing: Timing) -> tuple[float, str] | None:
    assert timing.column is not None
    name, scale = columns.names[timing.column], layout.scale.get(TIME)
    if timing.is_text:
        return 1.0, ""
    unit = layout.time_unit or name.unit or time_unit_in(name) or (scale and "s")
    if unit and UNITS[unit].base == "s":
        return UNITS[unit].factor * (scale or 1), f"in {unit}"
    if columns.format.tick_s and _is_preferred(columns, timing.column):
        return columns.format.tick_s, ""
    return None


def _fitting_tick(timing: Timing, first: float, rate_hz: float | None) -> tuple[float, str] | None:
    for unit in _TIME_UNITS:
        tick_s = UNITS[unit].factor
        would_be_hz = 1 / (timing.step * tick_s)
        if _UNIX_TIMES_S[0] < first * tick_s < _UNIX_TIMES_S[1] and 1 < would_be_hz < MAX_RATE_HZ:
            return tick_s, f"in {unit} of Unix time"
        if rate_hz and abs(would_be_hz / rate_hz - 1) < _RATE_TOLERANCE:
            return tick_s, f"in {unit}, which fits the stated rate"
    if timing.step == 1:  # milliseconds at 1 kHz, or a counter at any rate
        return None
    for unit in _TIME_UNITS:
        if _GUESSED_RATES_HZ[0] < 1 / (timing.step * UNITS[unit].factor) < _GUESSED_RATES_HZ[1]:
            return UNITS[unit].factor, f"in {unit}, the only unit that gives a sensor's rate"
    return None


def _check_rate(timing: Timing, columns: Columns, layout: Layout) -> None:
    said = f"{columns.table.origin}: the {timing.account} gives {timing.rate_hz:.4g} samples a second"
    if layout.rate_hz and abs(timing.rate_hz / layout.rate_hz - 1) > _RATE_TOLERANCE:
        ignoring = setting('columns = {time = ""}')
        raise InputError(f"{said}, but rate_hz is {layout.rate_hz:g}; remove rate_hz, or to count rows {ignoring}")
    if timing.rate_hz > MAX_RATE_HZ or (columns.quantities and timing.rate_hz <= _MIN_IMU_RATE_HZ):
        cure = setting('time_unit = "ms" (or s, us, ns)', "for other ticks, scale = {time = 0.0001}")
        raise InputError(f"{said}, and {_MIN_IMU_RATE_HZ} to {MAX_RATE_HZ} are possible; {cure}")
