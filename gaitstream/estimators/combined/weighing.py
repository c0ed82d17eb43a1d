"""One quantity from the newest strides of several estimators, weighed by their uncertainties."""

import math
from collections.abc import Collection
from statistics import median_low
from typing import NamedTuple

from gaitstream.messages import Stride

DISAGREEMENT_SD = 3.0
# An estimator's next stride is overdue after this many of its own.
FRESH_STRIDES = 1.25
MAX_FRESH_S = 3.0
# As multiples of a steady walk's wander: what still counts as steady, and how fast the first strides change.
STEADY_WITHIN = 2.0
STARTING = 5.0


class Weighed(NamedTuple):
    value: float
    sd: float
    sources: list[str]
    set_aside: list[str]


class _Reading(NamedTuple):
    value: float
    sd: float
    middle_s: float
    fresh_until_s: float
    change_per_s: float | None  # since the same estimator's stride before
    was_steady: bool  # until this stride


def fresh_until_s(stride: Stride) -> float:
    duration_s = max(stride.end_s - stride.start_s, stride.stride_time_s or 0)
    return stride.known_at_s + min(FRESH_STRIDES * duration_s, MAX_FRESH_S)


class Scale:
    def __init__(self, change_per_s: float, default_sd: float) -> None:
        """`change_per_s` is how fast a steady truth may wander: it makes an older stride count for less."""
        self._change_per_s = change_per_s
        self._default_sd = default_sd
        self._readings: dict[str, _Reading] = {}

    def forget(self, name: str) -> None:
        self._readings.pop(name, None)

    def clear(self) -> None:
        self._readings.clear()

    def add(self, name: str, stride: Stride, value: float | None, sd: float | None) -> None:
        if value is None:
            self.forget(name)
        else:
            middle_s = (stride.start_s + stride.end_s) / 2
            old = self._readings.get(name)
            change = abs(value - old.value) / (middle_s - old.middle_s) if old and middle_s > old.middle_s else None
            was_steady = not old or (old.change_per_s or 0) < STEADY_WITHIN * self._change_per_s
            sd = sd or self._default_sd
            self._readings[name] = _Reading(value, sd, middle_s, fresh_until_s(stride), change, was_steady)

    def weigh(self, now_s: float) -> Weighed | None:
        fresh = {name: reading for name, reading in self._readings.items() if now_s <= reading.fresh_until_s}
        if len(fresh) < 2:
            return next((Weighed(reading.value, reading.sd, [name], []) for name, reading in fresh.items()), None)
        newest = max(fresh.values(), key=lambda reading: reading.middle_s)
        newest_s, change_per_s = newest.middle_s, self._present_change_per_s(fresh.values(), newest)
        kept = {
            name: (reading.value, math.hypot(reading.sd, change_per_s * (newest_s - reading.middle_s)))
            for name, reading in sorted(fresh.items())
        }
        set_aside, least_sd = [], 0.0
        while len(kept) > 1:
            # Against the median, so that one confident but wrong estimator cannot outvote two that agree.
            conflicts = {name: _conflict(name, kept) for name in kept}
            worst = max(kept, key=lambda name: (round(conflicts[name], 6), fresh[name].sd, name))
            if conflicts[worst] <= DISAGREEMENT_SD:
                break
            value, _ = kept.pop(worst)
            set_aside.append(worst)
            if len(kept) == 1:  # one against one: the more certain stands, and its uncertainty admits the other
                least_sd = abs(value - next(iter(kept.values()))[0]) / 2
        weight = sum(sd**-2 for _, sd in kept.values())
        mean = sum(value * sd**-2 for value, sd in kept.values()) / weight
        scatter = sum(((value - mean) / sd) ** 2 for value, sd in kept.values()) / max(len(kept) - 1, 1)
        return Weighed(mean, max(math.sqrt(max(scatter, 1) / weight), least_sd), list(kept), set_aside)

    def _present_change_per_s(self, readings: Collection[_Reading], newest: _Reading) -> float:
        """While the truth moves, older strides must neither drag the newest nor outvote it.

        Someone has to see a change first, so one jump is believed. Further jumps need company.
        """
        seen = [reading.change_per_s for reading in readings if reading.change_per_s is not None]
        shared = median_low(seen) if seen else STARTING * self._change_per_s
        believed = newest.was_steady or sum(not reading.was_steady for reading in readings) > 1
        return max(self._change_per_s, shared, (newest.change_per_s or 0) if believed else 0)


def _conflict(name: str, readings: dict[str, tuple[float, float]]) -> float:
    """The median distance from the others, in standard deviations."""
    value, sd = readings[name]
    distances = sorted(abs(value - v) / math.hypot(sd, s) for other, (v, s) in readings.items() if other != name)
    return distances[(len(distances) - 1) // 2]
