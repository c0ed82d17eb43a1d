"""The force-moment shoe: where the ground pushes, and how the heel tracker moves while it does.

A loaded sole does not slip, so the point under the centre of pressure is at rest. From there the shoe's geometry
and the two trackers' angular rates give the heel's velocity without any accelerometer.
"""

import math

import numpy as np

from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import MAX_GYR_RAD_S, MAX_STEP_S, Columns, Record, read
from gaitstream.estimators.signals.rotation import Vector, add, cross, norm, scale, store, subtract
from gaitstream.samples import Floats

FIRM_N = 100.0  # under less, the sole may slide and the centre of pressure is noisy
LONGEST_ARM_M = 0.15  # a centre of pressure further from its sensor is not on the shoe
UNKNOWN: Vector = (math.nan, math.nan, math.nan)

SHOE = np.dtype(
    [
        ("spacing_m", "f8"),
        ("height_m", "f8"),
        ("hinge_m", "f8"),
        ("flex_rad", "f8"),  # the forefoot's pitch less the heel's
        ("flex_rad_s", "f8"),
        ("time_s", "f8"),
    ],
    align=True,
)


@kernel
def _pressure(force: Vector, moment: Vector, height_m: float) -> Vector:
    """From a sensor's origin to its centre of pressure on the sole."""
    arm = (-(moment[1] + height_m * force[0]) / force[2], (moment[0] - height_m * force[1]) / force[2], -height_m)
    return arm if norm(arm) < LONGEST_ARM_M else UNKNOWN


@kernel
def read_shoe(state: Record, sample: Record, values: Floats, row: int, columns: Columns) -> float:
    """Fill the sample's rolling velocity and centre of pressure, and return the force on the whole sole.

    `columns` are those of the forefoot's tracker, the heel's wrench and the forefoot's.
    """
    _, fore_gyr = read(values, row, columns)
    heel_force, heel_moment = read(values, row, columns[6:])
    fore_force, fore_moment = read(values, row, columns[12:])
    heel_gyr = (sample.gyr[0], sample.gyr[1], sample.gyr[2])
    heel_n, fore_n, height_m = heel_force[2], fore_force[2], state.height_m

    step_s, flex_rad_s = sample.time_s - state.time_s, fore_gyr[1] - heel_gyr[1]
    if not (norm(fore_gyr) < MAX_GYR_RAD_S and step_s <= MAX_STEP_S):
        flex_rad_s = math.nan
    # A loaded heel means an unbent sole.
    state.flex_rad = 0.0 if heel_n > FIRM_N else state.flex_rad + (flex_rad_s + state.flex_rad_s) * step_s / 2
    state.flex_rad_s, state.time_s = flex_rad_s, sample.time_s

    rolling = UNKNOWN
    if heel_n > FIRM_N:
        rolling = cross(_pressure(heel_force, heel_moment, height_m), heel_gyr)
    elif fore_n > FIRM_N:
        hinge = (state.hinge_m - state.spacing_m, 0.0, -height_m)
        x, y, z = cross(fore_gyr, subtract(hinge, _pressure(fore_force, fore_moment, height_m)))
        cosine, sine = math.cos(state.flex_rad), math.sin(state.flex_rad)
        at_hinge = (cosine * x + sine * z, y, cosine * z - sine * x)
        rolling = add(at_hinge, cross(heel_gyr, (-state.hinge_m, 0.0, height_m)))
    store(sample.rolling_m_s, rolling if norm(rolling) < math.inf else UNKNOWN)

    # Along the sole as if it were flat, which is how it lay on the ground.
    force, moment = add(heel_force, fore_force), add(heel_moment, fore_moment)
    moment = scale(
        (moment[0] - height_m * force[1], state.spacing_m * fore_n - moment[1] - height_m * force[0], 0.0), 1 / force[2]
    )
    sample.pressure_m[0], sample.pressure_m[1] = moment[1], moment[0]
    return force[2]
