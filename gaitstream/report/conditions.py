"""Divides a trial at its marks and wherever the belt changes, and sorts the strides into those conditions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaitstream.report.belt import SHORTEST_STEADY_S, Setting, Steady
from gaitstream.report.quantities import Quantity
from gaitstream.report.statistics import Spread, spread
from gaitstream.report.trial import Series, Trial
from gaitstream.samples import Floats

JOINT = " · "
WHOLE = "All strides"
BEFORE_MARKS = "Before the first mark"


class Span(NamedTuple):
    start_s: float
    end_s: float
    name: str
    steady: bool = False


@dataclass(frozen=True)
class Group:
    """One estimator's strides in one condition."""

    series: Series
    rows: NDArray[np.intp]

    @property
    def valid(self) -> int:
        return int(self.series.valid[self.rows].sum())

    def values(self, quantity: Quantity) -> Floats:
        return self.series.values(quantity, self.rows)

    def spread(self, quantity: Quantity) -> Spread:
        return spread(self.values(quantity))


@dataclass(frozen=True)
class Condition:
    trial: Trial
    name: str
    spans: list[Span]
    groups: list[Group]


def spans_of_marks(trial: Trial) -> list[Span]:
    """A mark lasts until the next."""
    starts = [(-math.inf, BEFORE_MARKS), *((mark.known_at_s, mark.label) for mark in trial.marks)]
    ends_s = [start_s for start_s, _ in starts[1:]] + [math.inf]
    return [Span(start_s, end_s, name) for (start_s, name), end_s in zip(starts, ends_s, strict=True)]


def divide(trial: Trial, named: Sequence[Span], steady: Sequence[Steady]) -> list[Condition]:
    """Spans of the same name make one condition. Those without a stride are left out."""
    spans: dict[str, list[Span]] = {}
    for span in _cut(named or [Span(-math.inf, math.inf, "")], _alike(steady)):
        spans.setdefault(span.name, []).append(span)
    for series in trial.series:
        series.conditions = [None] * len(series.strides)
    conditions = []
    for name, parts in spans.items():
        groups = []
        for series in trial.series:
            inside = np.logical_or.reduce([series.within(p.start_s, p.end_s, whole=p.steady) for p in parts])
            rows = np.array([row for row in np.flatnonzero(inside) if series.conditions[row] is None], np.intp)
            for row in rows:
                series.conditions[row] = name
            groups += [Group(series, rows)] if len(rows) else []
        conditions += [Condition(trial, name, parts, groups)] if groups else []
    return conditions


def _alike(steady: Sequence[Steady]) -> list[Steady]:
    """A return to an earlier setting gets that setting's very numbers, and so its name."""
    known: list[Setting] = []
    alike = []
    for span in steady:
        setting = next((earlier for earlier in known if earlier.is_near(span.setting)), None)
        known += [] if setting else [span.setting]
        alike.append(span._replace(setting=setting or span.setting))
    return alike


def _cut(named: Sequence[Span], steady: Sequence[Steady]) -> Iterator[Span]:
    """A named span in which the belt was never steady, such as a ramp or self-paced walking, stays whole."""
    for span in named:
        parts = []
        for held in steady:
            start_s, end_s = max(span.start_s, held.start_s), min(span.end_s, held.end_s)
            if end_s - start_s >= SHORTEST_STEADY_S:
                name = JOINT.join(filter(None, (span.name, held.setting.describe())))
                parts.append(Span(start_s, end_s, name, steady=True))
        yield from parts or [span._replace(name=span.name or WHOLE)]
