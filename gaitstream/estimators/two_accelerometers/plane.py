"""Finds the plane of walking in each sensor's axes, from the accelerations alone.

`frames[sensor]` is the quaternion that turns that sensor's axes into common ones: z along the mean force, x forward.
A vector in the plane is the complex number x + iz, so a pitch by θ is a factor exp(−iθ).
"""

import cmath
import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitstream.estimators.signals import rotation
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.rotation import Quaternion, Vector
from gaitstream.estimators.two_accelerometers.grid import BIN_S, RING_BINS, Ring
from gaitstream.samples import Floats

Complexes: TypeAlias = NDArray[np.complex128]

LOW, HIGH = 0, 1

KEEP = 0.93  # of the sway from bin to bin: passes the band above 1 Hz, where the two sensors have most in common
SMALL_DIFFERENCE = 0.05  # among yaws that leave the difference equally thin, prefer the one that leaves it small
TWIST_STEPS = 9
TWIST_STEPS_RAD = (math.pi / 9, math.pi / 81, math.pi / 729)  # a full circle, then twice finer


class Forces(NamedTuple):
    """One stride, bin by bin, in m/s²."""

    mean: Complexes  # of the two sensors
    sideways: Floats  # the mean's part across the plane
    difference: Complexes  # upper less lower
    roll_m_s: Floats  # the integral of the difference across the plane: separation times the rate of roll


@kernel
def force(ring: Ring, index: int, frames: Floats, sensor: int) -> Vector:
    """One bin's specific force in the common axes."""
    frame = rotation.load_quaternion(frames[sensor])
    return rotation.rotate(frame, rotation.load(ring[index % RING_BINS].acc[sensor]))


@kernel
def _turn(frames: Floats, sensor: int, by: Quaternion) -> None:
    turned = rotation.multiply(by, rotation.load_quaternion(frames[sensor]))
    rotation.store_quaternion(frames[sensor], rotation.normalised(turned))


@kernel
def _yaw(frames: Floats, sensor: int, angle_rad: float) -> None:
    _turn(frames, sensor, rotation.from_rotation_vector((0.0, 0.0, angle_rad)))


@kernel
def _mean_force(ring: Ring, first: int, end: int, frames: Floats, sensor: int) -> Vector:
    total = rotation.ZERO
    for index in range(first, end):
        total = rotation.add(total, force(ring, index, frames, sensor))
    return rotation.scale(total, 1 / (end - first))


@kernel
def _sway(ring: Ring, first: int, end: int, frames: Floats, sensor: int, keep: float) -> Complexes:
    """The leaky integral of the force across z, as x + iy, less its mean. Unlike the force it has no impacts."""
    mean = _mean_force(ring, first, end, frames, sensor)
    sway = np.empty(end - first, np.complex128)
    running = total = 0j
    for index in range(first, end):
        x, y, _ = rotation.subtract(force(ring, index, frames, sensor), mean)
        running = keep * running + complex(x, y)
        total += running
        sway[index - first] = running
    for row in range(len(sway)):
        sway[row] -= total / len(sway)
    return sway


@kernel
def _twist_rad(low: Complexes, high: Complexes) -> float:
    """The yaw of the upper sensor against the lower that leaves their difference nearest to one line."""
    between = both = low_square = high_square = 0j
    for row in range(len(low)):
        between += high[row] * low[row].conjugate()
        both += high[row] * low[row]
        low_square += low[row] * low[row]
        high_square += high[row] * high[row]
    best_rad, least = 0.0, math.inf
    for step_rad in TWIST_STEPS_RAD:
        around_rad = best_rad
        for step in range(-TWIST_STEPS, TWIST_STEPS + 1):
            turn = cmath.exp(-1j * (around_rad + step * step_rad))
            power = -2 * (between * turn).real  # the sum of the difference's squared sizes, less a constant
            cost = (1 + SMALL_DIFFERENCE) * power - abs(high_square * turn * turn - 2 * both * turn + low_square)
            if cost < least:
                best_rad, least = around_rad + step * step_rad, cost
    return best_rad


@kernel
def _face_forward(ring: Ring, first: int, end: int, frames: Floats, weight: float) -> float:
    """Turn x towards the line along which the sensors differ. Returns the pitch rate's third moment, unscaled."""
    rate, low = _sway(ring, first, end, frames, HIGH, 1.0), _sway(ring, first, end, frames, LOW, 1.0)
    line = 0j
    for row in range(len(rate)):
        rate[row] -= low[row]
        line += rate[row] * rate[row]
    line_rad = cmath.phase(line) / 2
    for sensor in range(2):
        _yaw(frames, sensor, -weight * line_rad)
    turn, moment = cmath.exp(-1j * line_rad), 0.0
    for row in range(len(rate)):
        moment += (rate[row] * turn).real ** 3
    return moment


@kernel
def survey(ring: Ring, first: int, end: int, frames: Floats) -> None:
    """Find both frames anew from these bins, which should hold a stride or more."""
    for sensor in range(2):
        _turn(frames, sensor, rotation.levelling(_mean_force(ring, first, end, frames, sensor)))
    twist_rad = _twist_rad(_sway(ring, first, end, frames, LOW, KEEP), _sway(ring, first, end, frames, HIGH, KEEP))
    _yaw(frames, HIGH, -twist_rad)
    if _face_forward(ring, first, end, frames, 1.0) > 0:  # the swing is the brief, fast lobe, and is negative
        for sensor in range(2):
            _yaw(frames, sensor, cmath.pi)


@kernel
def refine(ring: Ring, first: int, end: int, frames: Floats, weight: float) -> None:
    """Move roll and the common yaw by `weight` towards what one whole stride shows. The rest is the fit's to find."""
    for sensor in range(2):
        _, left, up = _mean_force(ring, first, end, frames, sensor)
        _turn(frames, sensor, rotation.levelling((0.0, weight * left, up)))
    _face_forward(ring, first, end, frames, weight)


@kernel
def project(ring: Ring, first: int, end: int, frames: Floats, lead_bins: int) -> Forces:
    """The upper sensor's signal is `lead_bins` ahead. Whichever is ahead is held back: the future is not known."""
    bins = end - first
    forces = Forces(np.empty(bins, np.complex128), np.empty(bins), np.empty(bins, np.complex128), np.empty(bins))
    running = total = 0.0
    for row in range(bins):
        low = force(ring, first + row + min(lead_bins, 0), frames, LOW)
        high = force(ring, first + row - max(lead_bins, 0), frames, HIGH)
        forces.mean[row] = complex(high[0] + low[0], high[2] + low[2]) / 2
        forces.sideways[row] = (high[1] + low[1]) / 2
        forces.difference[row] = complex(high[0] - low[0], high[2] - low[2])
        running += (high[1] - low[1]) * BIN_S
        forces.roll_m_s[row] = running
        total += running
    for row in range(bins):  # less its trend and its mean
        forces.roll_m_s[row] -= total / bins + running * (row - (bins - 1) / 2) / bins
    return forces
