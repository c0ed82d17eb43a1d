"""The belt: speed and slope against time."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import inf
from typing import NamedTuple

MAX_SPEED_M_S = 4.5
MAX_INCLINATION_DEG = 20.0

# About what a laboratory treadmill does with a person on it.
_ACCELERATION_M_S2 = 0.6
_TILT_RATE_DEG_S = 2.5
_SHORTEST_CHANGE_S = 2.0


@dataclass(frozen=True)
class Stage:
    """A speed (0 is standing) and a slope. The change from the stage before takes up this one's beginning."""

    duration_s: float
    speed_m_s: float
    inclination_deg: float = 0.0
    transition_s: float | None = None  # by default 2 s, or longer for a large change

    def __post_init__(self) -> None:
        if not 0 < self.duration_s < inf:
            raise ValueError("a stage's duration_s must be above 0")
        if not 0 <= self.speed_m_s <= MAX_SPEED_M_S:
            raise ValueError(f"a stage's speed_m_s must be from 0 to {MAX_SPEED_M_S}")
        if not abs(self.inclination_deg) <= MAX_INCLINATION_DEG:
            raise ValueError(f"a stage's inclination_deg must be within ±{MAX_INCLINATION_DEG}")
        if self.transition_s is not None and not self.transition_s > 0:
            raise ValueError("a stage's transition_s must be above 0")


class BeltState(NamedTuple):
    speed_m_s: float
    inclination_deg: float
    distance_m: float


class Schedule:
    """Before time 0 the first stage holds, and after the end the last one, unless the schedule repeats."""

    def __init__(self, stages: Sequence[Stage], repeat: bool) -> None:
        if not stages:
            raise ValueError("a schedule needs at least one stage")
        self.stages = tuple(stages)
        self._repeat = repeat
        self._starts_s = [0.0, *accumulate(stage.duration_s for stage in stages)]
        lengths_m = (self._within(index, stage.duration_s).distance_m for index, stage in enumerate(stages))
        self._starts_m = [0.0, *accumulate(lengths_m)]
        self.end_s = inf if repeat else self._starts_s[-1]

    def at(self, time_s: float) -> BeltState:
        first = self.stages[0]
        if time_s < first.duration_s:
            distance_m = self._starts_m[1] - first.speed_m_s * (first.duration_s - time_s)
            return BeltState(first.speed_m_s, first.inclination_deg, distance_m)
        laps, time_s = divmod(time_s, self._starts_s[-1]) if self._repeat else (0.0, time_s)
        index = min(bisect_right(self._starts_s, time_s), len(self.stages)) - 1
        speed_m_s, inclination_deg, distance_m = self._within(index, time_s - self._starts_s[index])
        return BeltState(speed_m_s, inclination_deg, laps * self._starts_m[-1] + self._starts_m[index] + distance_m)

    def _within(self, index: int, time_s: float) -> BeltState:
        before, stage = self.stages[index - 1], self.stages[index]
        faster_m_s = stage.speed_m_s - before.speed_m_s
        steeper_deg = stage.inclination_deg - before.inclination_deg
        usual_s = max(_SHORTEST_CHANGE_S, abs(faster_m_s) / _ACCELERATION_M_S2, abs(steeper_deg) / _TILT_RATE_DEG_S)
        change_s = min(stage.transition_s or usual_s, stage.duration_s)
        progress = min(time_s / change_s, 1.0)
        remaining = 1 - progress * progress * (3 - 2 * progress)
        remaining_integral_s = change_s * (progress - progress**3 + progress**4 / 2)
        return BeltState(
            stage.speed_m_s - faster_m_s * remaining,
            stage.inclination_deg - steeper_deg * remaining,
            stage.speed_m_s * time_s - faster_m_s * remaining_integral_s,
        )
