"""Finds a force sensor's unloaded voltages while it is in use."""

from collections import deque
from typing import Literal

import numpy as np

from gaitstream.samples import Floats

_REST_S = 1.0
_REST_RANGE_N = 6.0  # above the converter's noise, and below the sway of a person standing
_SWING_WINDOW_S = 0.1
_SWING_RANGE_N = 15.0  # the sole's own inertia; under load the force changes ten times faster
_SWING_RATE_RAD_S = 1.5  # a sole that bears weight does not turn so fast for so long
_SWING_S = 0.5  # gathered over a few strides
PULL_N = -60.0  # the ground can only push, so a force below this shows a wrong zero or sign


class Zeroing:
    """A second without any change gives a first zero. Swing gives the final one: only then is it surely unloaded."""

    def __init__(self, force_z_per_v: Floats, unloaded_v: tuple[float, ...] | None) -> None:
        self.unloaded_v = unloaded_v
        self.source: Literal["rig", "rest", "swing"] | None = None if unloaded_v is None else "rig"
        self._force_z_per_v = force_z_per_v
        self._trusts_rest = True
        self._recent: deque[Floats] = deque()
        self._recent_n: deque[float] = deque()
        self._turning_count = 0
        self._in_swing: list[Floats] = []

    @property
    def is_final(self) -> bool:
        return self.source in ("rig", "swing")

    def observe(self, gauges_v: Floats, excitation_v: float, turn_rad_s: float, rate_hz: float) -> None:
        force_n = float(self._force_z_per_v @ gauges_v) / excitation_v
        self._recent.append(gauges_v)
        self._recent_n.append(force_n)
        if is_full := len(self._recent) > _REST_S * rate_hz:
            self._recent.popleft()
            self._recent_n.popleft()

        window = max(3, round(_SWING_WINDOW_S * rate_hz))
        self._turning_count = self._turning_count + 1 if turn_rad_s > _SWING_RATE_RAD_S else 0
        if self._turning_count >= window and np.ptp(list(self._recent_n)[-window:]) < _SWING_RANGE_N:
            self._in_swing.append(self._recent[-window // 2])

        if len(self._in_swing) >= _SWING_S * rate_hz:
            self.unloaded_v, self.source = tuple(np.median(self._in_swing, axis=0).tolist()), "swing"
        elif self.unloaded_v is not None:
            if self._force_z_per_v @ (gauges_v - self.unloaded_v) / excitation_v < PULL_N:  # someone stood on it
                self.unloaded_v, self.source, self._trusts_rest = None, None, False
        elif self._trusts_rest and is_full and max(self._recent_n) - min(self._recent_n) < _REST_RANGE_N:
            self.unloaded_v, self.source = tuple(np.mean(self._recent, axis=0).tolist()), "rest"
