"""Estimates against their references, pooled for each method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitstream.report.quantities import COMPARABLE, STATED_SD_KEYS, Quantity
from gaitstream.report.statistics import Spread, spread
from gaitstream.report.trial import COMBINED, Series
from gaitstream.samples import Floats

_MOST_SETTINGS = 12  # a column with so few values lists settings, such as a ramp's slope, though stride by stride


@dataclass(frozen=True)
class Agreement:
    quantity: Quantity
    method: str
    series: list[Series]  # each with at least one stride to compare

    def errors(self) -> Floats:
        return np.concatenate([series.errors(self.quantity) for series in self.series])

    def references(self) -> Floats:
        """Of the strides that were compared, in the quantity's shown unit."""
        references = np.concatenate([series.reference[self.quantity] for series in self.series])
        return references[~np.isnan(self.errors())] * self.quantity.scale

    @property
    def spread(self) -> Spread:
        return spread(self.errors())

    @property
    def is_against_setting(self) -> bool:
        """A setting has no error of its own. Averaging the estimate into it would draw a trend that is not there."""
        references = self.references()
        repeats = len(np.unique(references)) <= min(_MOST_SETTINGS, len(references) / 3)
        return repeats or not all(self.quantity in series.measured for series in self.series)

    @property
    def within_two_sd_percent(self) -> float:
        """How often the uncertainty that each stride stated was wide enough."""
        if self.quantity not in STATED_SD_KEYS:
            return np.nan
        stated = np.concatenate([series.column(STATED_SD_KEYS[self.quantity]) for series in self.series])
        margins = 2 * stated - np.abs(self.errors())
        known = margins[~np.isnan(margins)]
        return 100 * float(np.mean(known >= 0)) if len(known) else np.nan


def agreements(all_series: Sequence[Series]) -> dict[Quantity, list[Agreement]]:
    methods = sorted(dict.fromkeys(series.method for series in all_series), key=COMBINED.__eq__)
    found: dict[Quantity, list[Agreement]] = {}
    for quantity in COMPARABLE:
        compared = [series for series in all_series if not np.isnan(series.errors(quantity)).all()]
        for method in methods:
            if own := [series for series in compared if series.method == method]:
                found.setdefault(quantity, []).append(Agreement(quantity, method, own))
    return found
