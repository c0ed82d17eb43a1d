"""The samples since the last foothold, which are integrated once the next one is known."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitstream.estimators.signals.compiled import kernel

Records: TypeAlias = NDArray[Any]

CAPACITY = 12_000  # the longest stride, or the search for the axes, at twice the highest rate that is promised

SAMPLE = np.dtype(
    [
        ("time_s", "f8"),
        ("acc", "f8", 3),
        ("gyr", "f8", 3),
        ("peak_acc_m_s2", "f8"),  # the largest size since the row before, ahead of any downsampling
        ("flags", "i8"),  # from `quality`
        ("force_n", "f8"),  # NaN without force channels
        ("rolling_m_s", "f8", 3),  # a loaded force-moment shoe's velocity by its geometry, in sensor axes; else NaN
        ("pressure_m", "f8", 2),  # its centre of pressure
        ("pitch_rad_s", "f8"),
        ("unrest_rad_s", "f8"),
    ],
    align=True,
)


@kernel
def row_at(history: Records, last: int, time_s: float) -> int:
    """The newest row up to `last` that is no later than `time_s`, or the first."""
    while last > 0 and history[last].time_s > time_s:
        last -= 1
    return last


@kernel
def discard(history: Records, count: int, rows: int) -> None:
    """Drop the first `count` of `rows` rows."""
    for row in range(count, rows):
        history[row - count] = history[row]
