"""Strapdown integration of a shank sensor, corrected while the shank rolls over a resting ankle.

An error-state Kalman filter. At rest the sensor moves at ω × r, where the lever r runs from the ankle to the sensor.
The lever and both sensors' biases are states. Position counts from where the ankle was at the last `anchor`.
"""

import math
from typing import cast

import numpy as np

from gaitstream.channels import GRAVITY_M_S2
from gaitstream.estimators.signals import quality
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import Record
from gaitstream.estimators.signals.rotation import (
    UP,
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    from_rotation_vector,
    levelling,
    load,
    load_quaternion,
    multiply,
    normalised,
    rotate,
    rotate_back,
    scale,
    store,
    store_quaternion,
    subtract,
    turned,
    unit,
)

# Where each three-vector begins in the error state. The first three are in world axes, the rest in sensor axes.
# They are numpy integers because numba would compile a kernel anew for each plain one.
POSITION, VELOCITY, TILT, GYR_BIAS, ACC_BIAS, LEVER, STATES = cast("list[int]", np.arange(0, 21, 3))
LASTING = GYR_BIAS  # the states from here on outlive a walk

FIRST_VELOCITY_SD_M_S = 0.3
FIRST_TILT_SD_RAD = 0.12  # gravity is read from a shank that may be moving
GYR_BIAS_SD_RAD_S = 0.04  # an uncalibrated part, as is the next
ACC_BIAS_ALONG_SD_M_S2 = 0.17  # along the shank, where it would read as slope
ACC_BIAS_ACROSS_SD_M_S2 = 0.05  # across it a bias is mostly a harmless tilt, and hard to tell from one
USUAL_HEIGHT_M = 0.15
UNKNOWN_HEIGHT_SD_M = 0.08
GIVEN_HEIGHT_SD_M = 0.002  # a tape measure beats what the motion can tell
OFF_AXIS_SD_M = 0.023  # kept tight: a heel that starts to lift looks just like a sensor behind the ankle

# Random walks, per √s.
VELOCITY_WALK_M_S = 0.01
TILT_WALK_RAD = 0.002
ACC_WALK_SHARE = 0.006  # of the acceleration: errors of gain and alignment grow with the motion
GYR_WALK_SHARE = 0.002  # and of the angular rate
GYR_BIAS_WALK_RAD_S = 3e-4
ACC_BIAS_WALK_M_S2 = 2e-3
HEIGHT_WALK_M = 1e-4
OFF_AXIS_WALK_M = 1e-3  # lets go, within a minute, of what one gait's heel has put there

# What a clipped sample may hide.
CLIPPED_M_S2 = 25.0
CLIPPED_RAD_S = 1.5

# How far the ankle is from rest, in one 10 ms point. Wide, because the error lasts through the whole stance.
REST_SD_M_S = 0.045
REST_SD_PER_RATE_M = 0.05
STANDING_SD_M_S = 0.01
SIDEWAYS_FACTOR = 2.5  # the foot rolls sideways about its sole, not about the ankle
UPWARD_FACTOR = 0.5  # the ground holds a flat foot firmest from below
HEEL_M_S = 0.015  # an ankle that seems to rise faster is on a heel that lifts early, and counts for less
MAX_HEEL_FACTOR = 8.0  # but for something, or a velocity that is truly wrong would never be put right
REST_POINT_S = 0.01

_LASTING = np.dtype([("mean", "f8", STATES - LASTING), ("covariance", "f8", (STATES - LASTING, STATES - LASTING))])
FILTER = np.dtype(
    [
        ("position", "f8", 3),
        ("velocity", "f8", 3),
        ("attitude", "f8", 4),
        ("gyr_bias", "f8", 3),
        ("acc_bias", "f8", 3),
        ("lever", "f8", 3),
        ("covariance", "f8", (STATES, STATES)),
        ("along", "f8", 3),  # the shank's long axis in sensor axes
        ("height_given", "?"),
        ("trusted", _LASTING),  # as of the last valid stride
        ("row", "f8", STATES),  # scratch space from here on
        ("spread", "f8", STATES),
        ("error", "f8", STATES),
    ],
    align=True,
)


@kernel
def _basis(axis: int) -> Vector:
    return 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)


@kernel
def _put(vector: Record, first: int, value: Vector) -> None:
    vector[first], vector[first + 1], vector[first + 2] = value


@kernel
def _take(vector: Record, first: int) -> Vector:
    return vector[first], vector[first + 1], vector[first + 2]


@kernel
def _widen(state: Record, first: int, variance: float, direction: Vector, extra: float) -> None:
    """Add a variance to three states, and `extra` more along a unit direction."""
    for i in range(3):
        for j in range(3):
            state.covariance[first + i, first + j] += variance * (i == j) + extra * direction[i] * direction[j]


@kernel
def _forget(state: Record, first: int, end: int) -> None:
    for i in range(first, end):
        for j in range(STATES):
            state.covariance[i, j] = state.covariance[j, i] = 0.0


@kernel
def trust(state: Record) -> None:
    """Keep what has been learnt about the sensor. `start` returns to it, so a spoilt stride teaches nothing."""
    kept = state.trusted
    _put(kept.mean, GYR_BIAS - LASTING, load(state.gyr_bias))
    _put(kept.mean, ACC_BIAS - LASTING, load(state.acc_bias))
    _put(kept.mean, LEVER - LASTING, load(state.lever))
    for i in range(LASTING, STATES):
        for j in range(LASTING, STATES):
            kept.covariance[i - LASTING, j - LASTING] = state.covariance[i, j]


@kernel
def mount(state: Record, along: Vector, height_m: float) -> None:
    """Know nothing of the sensor but the shank's axis and, unless NaN, its height."""
    state.height_given = not math.isnan(height_m)
    height_sd_m = GIVEN_HEIGHT_SD_M if state.height_given else UNKNOWN_HEIGHT_SD_M
    store(state.along, along)
    store(state.gyr_bias, ZERO)
    store(state.acc_bias, ZERO)
    store(state.lever, scale(along, height_m if state.height_given else USUAL_HEIGHT_M))
    _forget(state, POSITION, STATES)
    _widen(state, GYR_BIAS, GYR_BIAS_SD_RAD_S**2, along, 0.0)
    _widen(state, ACC_BIAS, ACC_BIAS_ACROSS_SD_M_S2**2, along, ACC_BIAS_ALONG_SD_M_S2**2 - ACC_BIAS_ACROSS_SD_M_S2**2)
    _widen(state, LEVER, OFF_AXIS_SD_M**2, along, height_sd_m**2 - OFF_AXIS_SD_M**2)
    trust(state)


@kernel
def aim(state: Record, along: Vector) -> None:
    """Swing the lever round to a better estimate of the shank's axis."""
    store(state.lever, add_scaled(load(state.lever), subtract(along, load(state.along)), height_m(state)))
    store(state.along, along)


@kernel
def height_m(state: Record) -> float:
    return dot(load(state.lever), load(state.along))


@kernel
def start(state: Record, mean_acc: Vector, gyr: Vector) -> None:
    """Begin integrating in a stance."""
    kept = state.trusted
    store(state.gyr_bias, _take(kept.mean, GYR_BIAS - LASTING))
    store(state.acc_bias, _take(kept.mean, ACC_BIAS - LASTING))
    store(state.lever, _take(kept.mean, LEVER - LASTING))
    _forget(state, POSITION, STATES)
    for i in range(LASTING, STATES):
        for j in range(LASTING, STATES):
            state.covariance[i, j] = kept.covariance[i - LASTING, j - LASTING]
    attitude = levelling(mean_acc)
    store_quaternion(state.attitude, attitude)
    store(state.position, ZERO)
    store(state.velocity, rotate(attitude, cross(gyr, load(state.lever))))
    _widen(state, VELOCITY, FIRST_VELOCITY_SD_M_S**2, UP, 0.0)
    _widen(state, TILT, FIRST_TILT_SD_RAD**2, UP, -(FIRST_TILT_SD_RAD**2))


@kernel
def _couple(state: Record, target: int, source: int, weights: Vector) -> None:
    """The covariance after one state has gained a weighted sum of three others."""
    covariance = state.covariance
    for j in range(STATES):
        covariance[target, j] += dot(
            weights, (covariance[source, j], covariance[source + 1, j], covariance[source + 2, j])
        )
    covariance[target, target] += dot(weights, _take(covariance[target], source))
    for j in range(STATES):
        covariance[j, target] = covariance[target, j]


@kernel
def predict(state: Record, earlier: Record, later: Record) -> None:
    """Integrate from one point of the history to the next."""
    step_s = later.time_s - earlier.time_s
    gyr_bias, acc_bias = load(state.gyr_bias), load(state.acc_bias)
    before = load_quaternion(state.attitude)
    attitude = turned(before, subtract(load(earlier.gyr), gyr_bias), subtract(load(later.gyr), gyr_bias), step_s)
    force = rotate(attitude, subtract(load(later.acc), acc_bias))
    gained = scale(add(rotate(before, subtract(load(earlier.acc), acc_bias)), force), step_s / 2)
    velocity = add_scaled(add(load(state.velocity), gained), UP, -GRAVITY_M_S2 * step_s)
    store(state.position, add_scaled(load(state.position), add(load(state.velocity), velocity), step_s / 2))
    store(state.velocity, velocity)
    store_quaternion(state.attitude, attitude)

    for axis in range(3):
        _couple(state, POSITION + axis, VELOCITY, scale(_basis(axis), step_s))
        in_sensor = scale(rotate_back(attitude, _basis(axis)), -step_s)
        _couple(state, VELOCITY + axis, TILT, cross(gained, _basis(axis)))
        _couple(state, VELOCITY + axis, ACC_BIAS, in_sensor)
        _couple(state, TILT + axis, GYR_BIAS, in_sensor)

    hidden_m_s = CLIPPED_M_S2 * step_s if later.flags & quality.ACC_CLIPPED else 0.0
    hidden_rad = CLIPPED_RAD_S * step_s if later.flags & quality.GYR_CLIPPED else 0.0
    moving, gyr = add_scaled(force, UP, -GRAVITY_M_S2), load(later.gyr)
    velocity_walk = (VELOCITY_WALK_M_S**2 + ACC_WALK_SHARE**2 * dot(moving, moving)) * step_s
    tilt_walk = (TILT_WALK_RAD**2 + GYR_WALK_SHARE**2 * dot(gyr, gyr)) * step_s
    _widen(state, VELOCITY, velocity_walk + later.velocity_variance, unit(force), hidden_m_s**2)
    _widen(state, TILT, tilt_walk + later.angle_variance + hidden_rad**2, UP, 0.0)
    for axis in range(3):
        state.covariance[GYR_BIAS + axis, GYR_BIAS + axis] += GYR_BIAS_WALK_RAD_S**2 * step_s
        state.covariance[ACC_BIAS + axis, ACC_BIAS + axis] += ACC_BIAS_WALK_M_S2**2 * step_s
    height_walk = 0.0 if state.height_given else HEIGHT_WALK_M**2
    _widen(state, LEVER, OFF_AXIS_WALK_M**2 * step_s, load(state.along), (height_walk - OFF_AXIS_WALK_M**2) * step_s)


@kernel
def _spread(state: Record) -> float:
    """Multiply the covariance by `row` into `spread`, and return the variance of what `row` picks."""
    row, spread, variance = state.row, state.spread, 0.0
    for i in range(STATES):
        spread[i] = 0.0
    for j in range(STATES):
        if row[j] != 0:
            for i in range(STATES):
                spread[i] += state.covariance[j, i] * row[j]
    for i in range(STATES):
        variance += row[i] * spread[i]
    return variance


@kernel
def _observe(state: Record, residual: float, noise_variance: float) -> float:
    """One scalar measurement along `row`, gathered into `error`. Returns the squared surprise."""
    variance, spread = _spread(state) + noise_variance, state.spread
    for i in range(STATES):
        residual -= state.row[i] * state.error[i]
    weight = 1 / variance
    for i in range(STATES):
        state.error[i] += spread[i] * residual * weight
        for j in range(STATES):
            state.covariance[i, j] -= spread[i] * spread[j] * weight
    return residual * residual * weight


@kernel
def _clear(vector: Record) -> None:
    for i in range(STATES):
        vector[i] = 0.0


@kernel
def rest(state: Record, gyr: Vector, left: Vector, step_s: float, standing: bool) -> tuple[float, float]:
    """The ankle is at rest now. Returns the squared surprise, summed over three directions, and its seeming rise."""
    attitude, lever, gyr = load_quaternion(state.attitude), load(state.lever), subtract(gyr, load(state.gyr_bias))
    expected = rotate(attitude, cross(gyr, lever))
    residual = subtract(expected, load(state.velocity))
    floor_m_s = STANDING_SD_M_S if standing else REST_SD_M_S
    variance = (floor_m_s**2 + REST_SD_PER_RATE_M**2 * dot(gyr, gyr)) * REST_POINT_S / step_s
    forward = unit(cross(rotate(attitude, left), UP))
    rising_m_s = max(-residual[2], 0.0)
    upwards = UPWARD_FACTOR * min(math.hypot(1.0, rising_m_s / HEEL_M_S), MAX_HEEL_FACTOR)
    row, error, surprise = state.row, state.error, 0.0
    _clear(row)
    _clear(error)
    for direction, factor in ((forward, 1.0), (cross(UP, forward), SIDEWAYS_FACTOR), (UP, upwards)):
        in_sensor = rotate_back(attitude, direction)
        _put(row, VELOCITY, direction)
        _put(row, TILT, cross(direction, expected))
        _put(row, GYR_BIAS, cross(lever, in_sensor))
        _put(row, LEVER, cross(gyr, in_sensor))
        surprise += _observe(state, dot(residual, direction), variance * factor**2)

    store(state.position, add(load(state.position), _take(error, POSITION)))
    store(state.velocity, add(load(state.velocity), _take(error, VELOCITY)))
    store_quaternion(state.attitude, normalised(multiply(from_rotation_vector(_take(error, TILT)), attitude)))
    store(state.gyr_bias, add(load(state.gyr_bias), _take(error, GYR_BIAS)))
    store(state.acc_bias, add(load(state.acc_bias), _take(error, ACC_BIAS)))
    store(state.lever, add(lever, _take(error, LEVER)))
    return surprise, rising_m_s


@kernel
def _travel_sd_m(state: Record, direction: Vector) -> float:
    attitude = load_quaternion(state.attitude)
    _clear(state.row)
    _put(state.row, POSITION, direction)
    _put(state.row, TILT, cross(direction, rotate(attitude, load(state.lever))))
    _put(state.row, LEVER, scale(rotate_back(attitude, direction), -1.0))
    return math.sqrt(max(_spread(state), 0.0))


@kernel
def travel(state: Record) -> tuple[Vector, float, float]:
    """The ankle's way since the anchor, with its standard deviations along that way and upwards across it."""
    way = subtract(load(state.position), rotate(load_quaternion(state.attitude), load(state.lever)))
    along = unit(way)
    return way, _travel_sd_m(state, along), _travel_sd_m(state, unit(cross(cross(along, UP), along)))


@kernel
def anchor(state: Record) -> None:
    """Count position from where the ankle is now, and heading from where it points."""
    attitude = load_quaternion(state.attitude)
    arm = rotate(attitude, load(state.lever))
    store(state.position, arm)
    _forget(state, TILT + 2, TILT + 3)
    _forget(state, POSITION, POSITION + 3)
    for axis in range(3):
        _couple(state, POSITION + axis, TILT, cross(arm, _basis(axis)))
        _couple(state, POSITION + axis, LEVER, rotate_back(attitude, _basis(axis)))
