"""Smooth curves through knots."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitstream.samples import Floats

Knot: TypeAlias = tuple[float, complex, complex, complex]
"""A time, and the value with its first and second derivative. Two knots at one time make a jump."""


def rest(time_s: float, value: complex = 0.0) -> Knot:
    return time_s, value, 0.0, 0.0


class Curve:
    """Quintic between knots, so that acceleration is continuous. It holds its ends. Real or complex."""

    def __init__(self, knots: Sequence[Knot]) -> None:
        times_s, value, rate, bend = np.array(knots).T
        self._times_s = times_s.real
        span_s = self._spans_s = np.maximum(np.diff(self._times_s), 1e-12)
        rise = np.diff(value)
        rate0, rate1 = rate[:-1] * span_s, rate[1:] * span_s
        bend0, bend1 = bend[:-1] * span_s**2 / 2, bend[1:] * span_s**2 / 2
        self._coefficients = (
            6 * rise - 3 * (rate0 + rate1) - bend0 + bend1,
            -15 * rise + 8 * rate0 + 7 * rate1 + 3 * bend0 - 2 * bend1,
            10 * rise - 6 * rate0 - 4 * rate1 - 3 * bend0 + bend1,
            bend0,
            rate0,
            value[:-1],
        )

    def __call__(self, time_s: Floats) -> NDArray[Any]:
        piece = np.searchsorted(self._times_s[1:-1], time_s, side="right")
        progress = np.clip((time_s - self._times_s[piece]) / self._spans_s[piece], 0, 1)
        result: NDArray[Any] = self._coefficients[0][piece]
        for coefficient in self._coefficients[1:]:
            result *= progress
            result += coefficient[piece]
        return result
