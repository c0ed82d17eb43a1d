"""Pairs a left estimator with a right one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gaitstream.report.conditions import Condition, Group
from gaitstream.report.quantities import FOOT_HEIGHT, LENGTH, STANCE_TIME, SWING_TIME
from gaitstream.report.study import Study

SIDED_QUANTITIES = (LENGTH, STANCE_TIME, SWING_TIME, FOOT_HEIGHT)


class Pair(NamedTuple):
    condition: Condition
    left: Group
    right: Group


def leg_pairs(study: Study) -> Iterator[Pair]:
    """Within one method only: each places contacts a little differently, which would pass for asymmetry."""
    for condition in study.conditions:
        first: dict[tuple[str, str | None], Group] = {}
        for group in condition.groups:
            if group.valid:
                first.setdefault((group.series.method, group.series.side), group)
        for (method, side), left in first.items():
            if side == "left" and (right := first.get((method, "right"))):
                yield Pair(condition, left, right)


def caution(pairs: Sequence[Pair]) -> str:
    """A sentence for the caption, if a difference between the legs may be one between their sensors."""

    def equipment(pair: Pair, group: Group) -> tuple[list[str], set[str | None]]:
        drivers = [pair.condition.trial.rig.sensors[sensor].driver_name for sensor in group.series.sensors]
        return drivers, {stride.contact_source for stride in group.series.strides if stride.valid}

    if all(equipment(pair, pair.left) == equipment(pair, pair.right) for pair in pairs):
        return ""
    return " The legs wore different kinds of sensor, which by itself makes contact times and foot height differ."
