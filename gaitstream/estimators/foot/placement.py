"""Foot placement as the shoe paper defines it. Points on the ground are complex numbers, x + iy."""

import cmath
import math
from collections import deque

DRIFT_STRIDES = 30  # the drift of heading is averaged over this many
DRIFT_DOUBT_STRIDES = 3  # of no drift, so that the first few steps aside are not taken for it
TURN_RAD = math.radians(8)  # a stride that bends the way by more is a turn
LARGEST_DRIFT_RAD = math.radians(3)  # a stride: a circle of 25 m radius. Twice that is left alone, as a real curve


class _Spread:
    """The standard deviation of the most recent values."""

    def __init__(self, count: int) -> None:
        self._values: deque[float] = deque(maxlen=count)

    def add(self, value: float) -> float | None:
        values = self._values
        values.append(value)
        if len(values) < 3:
            return None
        return math.dist(values, [sum(values) / len(values)] * len(values)) / math.sqrt(len(values) - 1)


class _Straightener:
    """Takes the gyroscope's drift out of the direction of travel, which would read as a steady step to one side.

    Steps aside cancel over a few strides, so a slight bend that stays is drift.
    """

    def __init__(self) -> None:
        self._weight, self._bend_rad = float(DRIFT_DOUBT_STRIDES), 0.0
        self._undone_rad = 0.0
        self._last = 0j

    def break_line(self) -> None:
        self._last = 0j

    def straighten(self, step: complex) -> complex:
        size_rad = abs(self._bend_rad)
        self._undone_rad += math.copysign(max(min(size_rad, 2 * LARGEST_DRIFT_RAD - size_rad), 0), self._bend_rad)
        if self._last and abs(bend_rad := cmath.phase(step / self._last)) < TURN_RAD:
            self._weight = min(self._weight + 1, DRIFT_STRIDES)
            self._bend_rad += (bend_rad - self._bend_rad) / self._weight
        self._last = step
        return step * cmath.rect(1, -self._undone_rad)


class Placement:
    """The heel positions of one foot, and the line of walking through the last few."""

    def __init__(self, heels: int, variability_strides: int) -> None:
        self._fitted = heels
        self._heels: deque[complex] = deque(maxlen=heels)  # straightened, and from the line's first
        self._sensor = self._heel = 0j
        self._straightener = _Straightener()
        self._lateral, self._length = _Spread(variability_strides), _Spread(variability_strides)

    def break_line(self) -> None:
        """The foot has moved by an unknown amount, so no line may join the next heel to earlier ones."""
        self._heels.clear()
        self._straightener.break_line()

    def shift(self, moved_m: complex) -> None:
        self._sensor += moved_m

    def land(self, moved_m: complex, heading_rad: float, ahead_m: float) -> dict[str, float | None]:
        """The placement keys of a stride that moved the sensor so, which sits `ahead_m` before the heel."""
        self._sensor += moved_m
        heel = self._sensor - cmath.rect(ahead_m, heading_rad)
        heels = self._heels
        heels.append(heels[-1] + self._straightener.straighten(heel - self._heel) if heels else 0j)
        self._heel = heel
        keys: dict[str, float | None] = {
            "heel_x_m": heel.real,
            "heel_y_m": heel.imag,
            "heading_deg": math.degrees(heading_rad),
        }
        if len(heels) < self._fitted:
            return keys
        heel, centre = heels[-1], sum(heels) / len(heels)
        # The principal axis: the least-squares line that does not depend on the frame.
        along = cmath.rect(1, cmath.phase(sum((point - centre) ** 2 for point in heels)) / 2)
        if ((heel - heels[0]) / along).real < 0:
            along = -along
        lateral_m, length_m = ((heel - centre) / along).imag, ((heel - heels[-2]) / along).real
        keys["lateral_foot_placement_m"], keys["placement_length_m"] = lateral_m, length_m
        keys["lateral_foot_placement_variability_m"] = self._lateral.add(lateral_m)
        keys["placement_length_variability_m"] = self._length.add(length_m)
        return keys
