"""From decoded numbers to a block of samples."""

from collections.abc import Sequence

import numpy as np

from gaitstream.driver import Samples

# A sensor at its limit reads a little under the nominal range, once its calibration is applied.
CLIPPED_SHARE = 0.98


def to_samples(channels: tuple[str, ...], times_s: Sequence[float], rows: Sequence[Sequence[float]]) -> Samples | None:
    """A read holds a few samples at most, so plain floats and one conversion beat array arithmetic."""
    if not times_s:
        return None
    return Samples(channels, np.array(times_s, dtype=np.float64), np.array(rows, dtype=np.float64))


def beyond(limit: float, x: float, y: float, z: float) -> bool:
    return not (-limit < x < limit and -limit < y < limit and -limit < z < limit)
