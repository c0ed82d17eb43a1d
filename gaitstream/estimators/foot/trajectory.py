"""The foot's trajectory from one foothold to the next: integration, corrected wherever the foot is on the ground."""

import math
from typing import NamedTuple

import numpy as np

from gaitstream.channels import GRAVITY_M_S2
from gaitstream.estimators.foot import kalman, strapdown
from gaitstream.estimators.foot.history import Records
from gaitstream.estimators.foot.kalman import ACC_BIAS, AHEAD, ATTITUDE, GYR_BIAS, HEIGHT, POSITION, VELOCITY
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import Record
from gaitstream.estimators.signals.rotation import (
    UP,
    ZERO,
    Quaternion,
    Vector,
    add,
    add_scaled,
    cross,
    from_rotation_vector,
    levelling,
    load,
    load_quaternion,
    multiply,
    norm,
    rotate,
    rotate_back,
    scale,
    store,
    store_quaternion,
    unit,
)

LONGEST_SPAN_S = 6.0  # the slowest stride, and a pause too short to count as a stop
MOST_STEPS = int(LONGEST_SPAN_S / strapdown.STEP_S) + 6  # the start, and a short step wherever the integration pauses

# What is expected of a sensor before it has been seen, and how long what is learnt of it holds.
GYR_BIAS_SD_RAD_S, GYR_BIAS_LASTS_S = 0.05, 1e5  # an uncalibrated part; it then drifts by 0.1°/s in a minute
ACC_BIAS_SD_M_S2, ACC_BIAS_LASTS_S = 0.1, 1e4
HEIGHT_SD_M = 0.006  # about the setting; a belt that slows under load looks like a lower sensor
USUAL_AHEAD_M, AHEAD_SD_M = 0.08, 0.06  # from the heel to the laces, or beside the ankle
LAG_SD_PER_S = 50.0  # times the period squared: 20 ms at 50 Hz, where the two sensors' filters are slow; 1 ms at 200
GEOMETRY_LASTS_S = 60.0  # the last three also soak up how a person rolls over the foot, which changes with the gait
HEEL_TO_BALL_M = 0.13  # between the points on which the foot rocks

FLAT_RAD_S = 0.8  # stance corrects the filter while the foot is this quiet,
FLAT_PER_FOOTHOLD = 2.0  # or at most this many times as restless as at the foothold
RINGING_S = 0.04  # after a landing
GLIDING_M_S, GLIDING_SDS = 0.4, 3.0  # beyond a stride's drift
STANCE_SD_M_S = 0.01  # a soft sole, or a belt that gives under the load
LEVER_SD_M = 0.09  # the foot is not rigid, and where it pivots is known no better
VERTICAL_LEVER_SD_M = 0.03
PIVOTING_SD_RAD_S = 0.02  # a planted foot hardly turns about the vertical, which shows the bias about that axis
PIVOTING_PER_RATE = 3.0  # one that still rolls twists too, and the same way in every stance
ROLLING_SD_M_S, ROLLING_LEVER_SD_M = 0.005, 0.005  # a force-moment shoe knows its pivot
UNINTEGRATED_M_S2 = 10.0  # so while it rocks, the accelerometer is given no say; flat, that still shows the tilt
LEVEL_SD_M = 0.002
ALIGNING_S = 0.04  # of acceleration, to find gravity
TILT_SD_RAD, TILT_SD_PER_RAD_S = 0.03, 0.2

TRAJECTORY = np.dtype(
    [
        ("filter", kalman.FILTER),
        ("level_ground", "?"),
        ("height_m", "f8"),
        ("rolls", "?"),  # a force-moment shoe's geometry can be used
        ("trusted", "?"),  # a stride has been valid, so that the next three hold
        ("trusted_value", "f8", kalman.STATES),
        ("trusted_variance", "f8", kalman.STATES),
        ("trusted_up", "f8", 3),  # at that stride's foothold, in sensor axes
        ("adjoint", "f8", kalman.STATES),
        ("steps", "i8"),
        ("followed", "i8"),  # rows of a span that is still open
        ("surprise", "f8"),  # the largest squared normalised innovation of the last span
    ],
    align=True,
)


class Contacts(NamedTuple):
    """When the foot was off the ground in a span. Infinite if it never was."""

    lift_s: float
    land_s: float
    rests: bool  # it is at rest at the span's end, and so still on its heel
    ends: bool  # else the span goes on beyond the last row


@kernel
def heading(attitude: Quaternion, left: Vector) -> Vector:
    """Where the foot points, as a level unit vector."""
    return unit(cross(rotate(attitude, left), UP))


@kernel
def _age(state: Record, span_s: float, period_s: float) -> None:
    for index in range(GYR_BIAS, kalman.STATES):
        usual, lasts_s = 0.0, GEOMETRY_LASTS_S
        if index < ACC_BIAS:
            sd, lasts_s = GYR_BIAS_SD_RAD_S, GYR_BIAS_LASTS_S
        elif index < HEIGHT:
            sd, lasts_s = ACC_BIAS_SD_M_S2, ACC_BIAS_LASTS_S
        elif index == HEIGHT:
            usual, sd = state.height_m, HEIGHT_SD_M
        elif index == AHEAD:
            usual, sd = USUAL_AHEAD_M, AHEAD_SD_M
        else:
            sd = LAG_SD_PER_S * min(period_s, 0.02) ** 2
        kalman.forget(state.filter, index, math.exp(-span_s / lasts_s), usual, sd * sd)


@kernel
def align(state: Record, history: Records, row: int, left: Vector, at_rest: bool, period_s: float) -> None:
    """Begin anew at a foothold, with what valid strides have taught and with the heading that the foot last had."""
    filter_, sample = state.filter, history[row]
    state.followed = 0
    earlier = heading(load_quaternion(filter_.attitude), left)
    for i in range(kalman.STATES):
        filter_.value[i] = 0.0
        for j in range(kalman.STATES):
            filter_.covariance[i, j] = 0.0
    _age(state, math.inf, period_s)
    for index in range(GYR_BIAS, kalman.STATES if state.trusted else GYR_BIAS):
        filter_.value[index], filter_.covariance[index, index] = (
            state.trusted_value[index],
            state.trusted_variance[index],
        )

    up, tilt_sd = load(state.trusted_up), 2 * TILT_SD_RAD
    if at_rest or not state.trusted:  # a runner's foot accelerates too much to show gravity well
        up, tilt_sd = ZERO, TILT_SD_RAD + TILT_SD_PER_RAD_S * sample.unrest_rad_s
        while row >= 0 and history[row].time_s > sample.time_s - ALIGNING_S:
            up, row = add(up, load(history[row].acc)), row - 1
    level = levelling(up)
    now = heading(level, left)
    turn_rad = (math.atan2(earlier[1], earlier[0]) if norm(earlier) > 0 else 0.0) - math.atan2(now[1], now[0])
    store_quaternion(filter_.attitude, multiply(from_rotation_vector(scale(UP, turn_rad)), level))
    for i in range(3):
        filter_.covariance[VELOCITY + i, VELOCITY + i] = (2 * (STANCE_SD_M_S + LEVER_SD_M * sample.unrest_rad_s)) ** 2
        filter_.covariance[ATTITUDE + i, ATTITUDE + i] = tilt_sd**2


@kernel
def trust(state: Record) -> None:
    """The last stride was valid: keep what is known now, to fall back on."""
    state.trusted = True
    store(state.trusted_up, rotate_back(load_quaternion(state.filter.attitude), UP))
    for index in range(kalman.STATES):
        state.trusted_value[index] = state.filter.value[index]
        state.trusted_variance[index] = state.filter.covariance[index, index]


@kernel
def _glides(filter_: Record) -> bool:
    """A foot that skims the ground is as quiet as one that stands on it, but plainly still moves."""
    spread = filter_.covariance[VELOCITY, VELOCITY] + filter_.covariance[VELOCITY + 1, VELOCITY + 1]
    speed_squared = filter_.value[VELOCITY] ** 2 + filter_.value[VELOCITY + 1] ** 2
    return bool(speed_squared > GLIDING_M_S**2 + GLIDING_SDS**2 * spread)


@kernel
def _correct_by_stance(state: Record, step: Record, stepped: strapdown.Stepped, left: Vector, pivot_m: float) -> None:
    """The sole is at rest at its pivot, so the sensor moves only as the foot turns about that."""
    filter_, rate = state.filter, stepped.rate_rad_s
    attitude = load_quaternion(filter_.attitude)
    turning = rotate(attitude, stepped.gyr)
    per_height, per_ahead = cross(turning, UP), cross(turning, heading(attitude, left))
    for i in range(3):
        variance = STANCE_SD_M_S**2 + (LEVER_SD_M * rate) ** 2 + ((VERTICAL_LEVER_SD_M * rate) ** 2 if i == 2 else 0.0)
        factors = (1.0, -per_height[i], -per_ahead[i])
        surprise = kalman.measure(
            filter_, step, (VELOCITY + i, HEIGHT, AHEAD), factors, -pivot_m * per_ahead[i], variance
        )
        state.surprise = max(state.surprise, surprise)


@kernel
def _correct_by_rolling(state: Record, step: Record, stepped: strapdown.Stepped, rolling: Vector) -> None:
    velocity = rotate(load_quaternion(state.filter.attitude), rolling)
    variance = ROLLING_SD_M_S**2 + (ROLLING_LEVER_SD_M * stepped.rate_rad_s) ** 2
    for i in range(3):
        # The velocity is known in sensor axes, so an error of attitude turns it.
        j, k = (i + 1) % 3, (i + 2) % 3
        indices, factors = (VELOCITY + i, ATTITUDE + j, ATTITUDE + k), (1.0, -velocity[k], velocity[j])
        state.surprise = max(
            state.surprise, kalman.measure(state.filter, step, indices, factors, velocity[i], variance)
        )


@kernel
def _correct_turning(filter_: Record, step: Record, gyr: Vector, rate_rad_s: float) -> None:
    up = rotate_back(load_quaternion(filter_.attitude), UP)
    measured = up[0] * gyr[0] + up[1] * gyr[1] + up[2] * gyr[2]
    variance = PIVOTING_SD_RAD_S**2 + (PIVOTING_PER_RATE * rate_rad_s) ** 2
    kalman.measure(filter_, step, (GYR_BIAS, GYR_BIAS + 1, GYR_BIAS + 2), up, measured, variance)


@kernel
def _open_span(state: Record, step: Record, start_s: float, span_s: float, rows: int) -> None:
    _age(state, span_s, span_s / max(rows, 1))
    for i in range(4):  # position and heading count from this foothold
        kalman.forget(state.filter, POSITION + i if i < 3 else ATTITUDE + 2, 0.0, 0.0, 0.0)
    step.time_s, step.measured = start_s, 0
    kalman.conclude(state.filter, step)
    state.steps, state.surprise = 1, 0.0


@kernel
def follow(
    state: Record, steps: Records, history: Records, first: int, last: int, rows: int, contacts: Contacts, left: Vector
) -> None:
    """Fill `steps` with the trajectory from row `first` to row `last`, and smooth it if the span ends there."""
    filter_ = state.filter
    if not state.followed:
        _open_span(state, steps[0], history[first].time_s, history[last].time_s - history[first].time_s, last - first)
    flat_before = max(FLAT_RAD_S, FLAT_PER_FOOTHOLD * history[first].unrest_rad_s)
    flat_after = max(FLAT_RAD_S, FLAT_PER_FOOTHOLD * history[last].unrest_rad_s)

    row = first + state.followed
    while row < last:
        step = steps[state.steps]
        state.steps += 1
        stepped = strapdown.advance(filter_, step, history, row, last, rows)
        row = stepped.row
        sample, at_end = history[row], contacts.ends and row == last
        unrest = max(stepped.rate_rad_s, sample.unrest_rad_s)
        landed = sample.time_s > contacts.land_s + RINGING_S
        down = landed or sample.time_s < contacts.lift_s
        flat = (at_end and contacts.land_s < math.inf) or (down and unrest < (flat_after if landed else flat_before))
        rolling = down and state.rolls and not math.isnan(sample.rolling_m_s[0])
        ignored = (UNINTEGRATED_M_S2 * step.step_s) ** 2 if rolling and not flat else 0.0
        kalman.predict(filter_, step, stepped.velocity_variance + ignored, stepped.attitude_variance)
        flat &= at_end or not _glides(filter_)
        if rolling:
            _correct_by_rolling(state, step, stepped, load(sample.rolling_m_s))
        elif flat:
            _correct_by_stance(state, step, stepped, left, 0.0 if landed and contacts.rests else HEEL_TO_BALL_M)
        if flat:
            _correct_turning(filter_, step, load(sample.gyr), stepped.rate_rad_s)
        if at_end and state.level_ground:
            kalman.measure(filter_, step, (POSITION + 2, POSITION, POSITION), (1.0, 0.0, 0.0), 0.0, LEVEL_SD_M**2)
        kalman.conclude(filter_, step)
    state.followed = 0 if contacts.ends else last - first
    if contacts.ends:
        kalman.smooth(steps, state.steps, state.adjoint)


@kernel
def dedrift(steps: Records, count: int, level_ground: bool) -> None:
    """Replace the positions: integrate from rest, and take out the final velocity as if it had grown evenly."""
    position = velocity = ZERO
    for number in range(1, count):
        step = steps[number]
        position = add_scaled(add(position, load(step.travel)), velocity, step.step_s)
        velocity = add_scaled(add(velocity, load(step.impulse)), UP, -GRAVITY_M_S2 * step.step_s)
        store(step.position, position)
    span_s = steps[count - 1].time_s - steps[0].time_s
    rise_m = position[2] - velocity[2] * span_s / 2 if level_ground else 0.0
    for number in range(1, count):
        step = steps[number]
        share = (step.time_s - steps[0].time_s) / span_s
        store(
            step.position,
            add_scaled(add_scaled(load(step.position), velocity, -share * share * span_s / 2), UP, -share * rise_m),
        )
