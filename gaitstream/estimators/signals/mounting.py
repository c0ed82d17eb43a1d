"""Axis conventions.

Segment axes are x forward, y left and z up, on either leg. So the rate about y, the pitch rate, is negative while
the leg swings forward and positive while the shank rolls over the foot.
"""

import numpy as np

from gaitstream.body import Mounting
from gaitstream.estimators.signals.rotation import ZERO, Vector
from gaitstream.samples import Floats


def axis_vector(axis: str | None) -> Vector:
    """A name such as "-y" as a unit vector in sensor axes. Zero for None."""
    if axis is None:
        return ZERO
    sign = -1.0 if axis[0] == "-" else 1.0
    x, y, z = (sign if name == axis[1] else 0.0 for name in "xyz")
    return x, y, z


def nearest_axis(direction: Vector) -> str:
    index = max(range(3), key=lambda i: abs(direction[i]))
    return ("-" if direction[index] < 0 else "+") + "xyz"[index]


def segment_axes(mounting: Mounting) -> Floats | None:
    """Rows forward, left and up in sensor axes, so that `axes @ sample` is in segment axes. Needs both axes."""
    if mounting.forward_axis is None or mounting.up_axis is None:
        return None
    forward, up = np.array(axis_vector(mounting.forward_axis)), np.array(axis_vector(mounting.up_axis))
    return np.array([forward, np.cross(up, forward), up])
