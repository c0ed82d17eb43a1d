"""The error-state Kalman filter beside the strapdown integration, and its smoother.

The covariance moves in steps of several samples. A step's transition has a few small blocks, which are applied as
row operations: a dense product would cost ten times as much.
"""

from typing import TypeAlias

import numpy as np

from gaitstream.estimators.foot.history import Records
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import Record
from gaitstream.estimators.signals.rotation import (
    Vector,
    from_rotation_vector,
    load,
    load_quaternion,
    multiply,
    normalised,
    store_quaternion,
)
from gaitstream.samples import Floats

# Where each quantity begins in the state. Motion is in world axes, biases are in the sensor's.
POSITION = 0  # from the last foothold
VELOCITY = 3
ATTITUDE = 6  # only its error is here
GYR_BIAS = 9
ACC_BIAS = 12
HEIGHT = 15  # of the sensor above the sole
AHEAD = 16  # of the sensor, from the point on which the heel rocks
LAG = 17  # of the accelerometer behind the gyroscope, in seconds
STATES = 18

Indices: TypeAlias = tuple[int, int, int]

FILTER = np.dtype(
    [
        ("value", "f8", STATES),
        ("attitude", "f8", 4),
        ("covariance", "f8", (STATES, STATES)),
    ],
    align=True,
)

_MEASUREMENT = np.dtype(
    [("indices", "i8", 3), ("factors", "f8", 3), ("weighted_innovation", "f8"), ("gain", "f8", STATES)], align=True
)
MOST_MEASUREMENTS = 5  # three of velocity, the rate of turning, and the height of level ground

STEP = np.dtype(
    [
        ("time_s", "f8"),
        ("step_s", "f8"),
        ("impulse", "f8", 3),  # the integral of specific force in world axes
        ("impulse_per_lag", "f8", 3),
        ("axes", "f8", (3, 3)),  # the integral of the rotation matrix
        ("travel", "f8", 3),  # the step's displacement, less what its first velocity would give
        ("position", "f8", 3),
        ("attitude", "f8", 4),
        ("position_rows", "f8", (3, STATES)),  # of the covariance, after the measurements
        ("measured", "i8"),
        ("measurements", _MEASUREMENT, MOST_MEASUREMENTS),
    ],
    align=True,
)


@kernel
def vector(state: Record, first: int) -> Vector:
    return state.value[first], state.value[first + 1], state.value[first + 2]


@kernel
def set_vector(state: Record, first: int, value: Vector) -> None:
    state.value[first], state.value[first + 1], state.value[first + 2] = value


@kernel
def _transform_rows(matrix: Floats, step: Record) -> None:
    """Multiply from the left by the step's transition."""
    impulse, half_s = load(step.impulse), step.step_s / 2
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        x, y, z = step.axes[i, 0], step.axes[i, 1], step.axes[i, 2]
        impulse_j, impulse_k, per_lag = impulse[j], impulse[k], step.impulse_per_lag[i]
        for n in range(STATES):
            gain = matrix[ATTITUDE + j, n] * impulse_k - matrix[ATTITUDE + k, n] * impulse_j + matrix[LAG, n] * per_lag
            gain -= x * matrix[ACC_BIAS, n] + y * matrix[ACC_BIAS + 1, n] + z * matrix[ACC_BIAS + 2, n]
            matrix[POSITION + i, n] += half_s * (2 * matrix[VELOCITY + i, n] + gain)
            matrix[VELOCITY + i, n] += gain
    for i in range(3):
        x, y, z = step.axes[i, 0], step.axes[i, 1], step.axes[i, 2]
        for n in range(STATES):
            matrix[ATTITUDE + i, n] -= (
                x * matrix[GYR_BIAS, n] + y * matrix[GYR_BIAS + 1, n] + z * matrix[GYR_BIAS + 2, n]
            )


@kernel
def predict(state: Record, step: Record, velocity_variance: float, attitude_variance: float) -> None:
    """Carry the covariance through a step, and add that step's noise."""
    covariance = state.covariance
    _transform_rows(covariance, step)
    for i in range(GYR_BIAS):  # the later rows are unchanged, and symmetric among themselves
        for j in range(i + 1, STATES):
            covariance[i, j], covariance[j, i] = covariance[j, i], covariance[i, j]
    _transform_rows(covariance, step)
    for i in range(3):
        covariance[VELOCITY + i, VELOCITY + i] += velocity_variance
        covariance[ATTITUDE + i, ATTITUDE + i] += attitude_variance
    step.measured = 0


@kernel
def forget(state: Record, index: int, kept: float, usual: float, variance: float) -> None:
    """Keep only a share of what is known of one quantity. The rest returns to its usual value and variance."""
    for other in range(STATES):
        state.covariance[index, other] *= kept
        state.covariance[other, index] *= kept
    state.covariance[index, index] += (1 - kept * kept) * variance
    state.value[index] = usual + kept * (state.value[index] - usual)


@kernel
def measure(state: Record, step: Record, indices: Indices, factors: Vector, measured: float, variance: float) -> float:
    """Learn what a weighted sum of three quantities is. Returns the squared normalised innovation."""
    covariance, value = state.covariance, state.value
    record = step.measurements[step.measured]
    step.measured += 1
    gain = record.gain
    first, second, third = indices
    for i in range(STATES):
        gain[i] = factors[0] * covariance[first, i] + factors[1] * covariance[second, i]
        gain[i] += factors[2] * covariance[third, i]
    innovation = measured
    for k in range(3):
        record.indices[k], record.factors[k] = indices[k], factors[k]
        innovation -= factors[k] * value[indices[k]]
        variance += factors[k] * gain[indices[k]]
    weight = 1 / variance
    for i in range(STATES):
        for j in range(STATES):
            covariance[i, j] -= gain[i] * gain[j] * weight
    for i in range(STATES):
        gain[i] *= weight
        value[i] += gain[i] * innovation
    record.weighted_innovation = innovation * weight
    return innovation * innovation * weight


@kernel
def conclude(state: Record, step: Record) -> None:
    """Feed the attitude's error back into the integration, and keep what the smoother needs."""
    attitude = load_quaternion(state.attitude)
    if step.measured:
        attitude = normalised(multiply(from_rotation_vector(vector(state, ATTITUDE)), attitude))
        store_quaternion(state.attitude, attitude)
    store_quaternion(step.attitude, attitude)
    for i in range(3):
        state.value[ATTITUDE + i] = 0.0
        step.position[i] = state.value[POSITION + i]
        for j in range(STATES):
            step.position_rows[i, j] = state.covariance[POSITION + i, j]


@kernel
def smooth(steps: Records, count: int, adjoint: Floats) -> None:
    """Correct each step's position by all that was measured after it, in Bryson and Frazier's form: no inverse."""
    for j in range(STATES):
        adjoint[j] = 0.0
    for number in range(count - 1, 0, -1):
        step = steps[number]
        for i in range(3):
            correction = 0.0
            for j in range(STATES):
                correction += step.position_rows[i, j] * adjoint[j]
            step.position[i] += correction
        for which in range(step.measured - 1, -1, -1):
            record = step.measurements[which]
            pull = record.weighted_innovation
            for j in range(STATES):
                pull -= record.gain[j] * adjoint[j]
            for k in range(3):
                adjoint[record.indices[k]] += pull * record.factors[k]
        for i in range(3):
            for j in range(3):
                adjoint[GYR_BIAS + j] -= step.axes[i, j] * adjoint[ATTITUDE + i]
        for i in range(3):
            gain = adjoint[VELOCITY + i] + step.step_s / 2 * adjoint[POSITION + i]
            for j in range(3):
                adjoint[ACC_BIAS + j] -= step.axes[i, j] * gain
            adjoint[ATTITUDE + (i + 1) % 3] += step.impulse[(i + 2) % 3] * gain
            adjoint[ATTITUDE + (i + 2) % 3] -= step.impulse[(i + 1) % 3] * gain
            adjoint[LAG] += step.impulse_per_lag[i] * gain
            adjoint[VELOCITY + i] += step.step_s * adjoint[POSITION + i]
