"""Integrates the samples of one filter step, and judges how much error they bring.

Error does not arise evenly. Most comes where the signal bends more sharply than the sampling can follow, which is
at the impact, and where samples are lost or clipped. Telling the filter so puts its corrections in the right place.
"""

import math
from typing import NamedTuple

from gaitstream.channels import GRAVITY_M_S2
from gaitstream.estimators.foot import kalman
from gaitstream.estimators.foot.history import Records
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import ACC_CLIPPED, GYR_CLIPPED, Record
from gaitstream.estimators.signals.rotation import (
    UP,
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    from_rotation_vector,
    load,
    load_quaternion,
    norm,
    normalised,
    rotate,
    rotate_back,
    scale,
    store,
    store_quaternion,
    subtract,
    turned,
)

STEP_S = 0.0175  # the filter runs at about 50 Hz whatever the sensor's rate; just under one sample at 50 Hz
LONGEST_SUBSTEP_S = 0.0065  # longer intervals are interpolated, since a foot turns 10° in a sample at 50 Hz
UNEVEN = 1.5  # an interval this many times its neighbour has lost a sample

VELOCITY_NOISE = 0.006  # m/s per √s: noise, and vibration that the sampling aliases
VELOCITY_NOISE_PER_M_S2 = 0.002  # errors of gain and alignment
ATTITUDE_NOISE = 0.001  # rad per √s
ATTITUDE_NOISE_PER_RAD_S = 0.003
ACC_KINK_SHARE = 0.18  # of a third difference, which smooth motion lacks, that one interval's integral may miss
GYR_KINK_SHARE = 0.08  # the angular rate is an integral of the jolt, and aliases less
GAP_M_S2_PER_RAD = 10.0  # what a gap hides of acceleration, by how far the foot turns in it
GAP_RAD_S_PER_RAD = 1.0
ACC_CLIPPED_SHARE = 0.6  # of the rail: the mean of what a half sine of twice the rail hides
GYR_CLIPPED_SHARE = 0.1  # the angular rate is smooth, and passes its rail by little,
GYR_CLIPPED_GROWTH_PER_S = 4.0  # unless it stays there: a push-off at twice the rail does for 0.12 s


class Stepped(NamedTuple):
    row: int  # the last that was integrated
    gyr: Vector  # in that row, less the bias
    rate_rad_s: float  # RMS through the step
    velocity_variance: float
    attitude_variance: float


@kernel
def _slopes(
    outer: Vector, first: Vector, second: Vector, next_: Vector, before_s: float, step_s: float, after_s: float
) -> tuple[Vector, Vector]:
    """How the cubic through an interval departs from its chord: the end slopes less the chord's, over the interval."""
    chord = subtract(second, first)
    early = add_scaled(scale(chord, -1.0), subtract(first, outer), step_s / before_s)
    late = add_scaled(scale(chord, -1.0), subtract(next_, second), step_s / after_s)
    # The slope beside a gap says little about the whole gap.
    early_weight = min(before_s / step_s, 1.0) * step_s / (step_s + before_s)
    late_weight = min(after_s / step_s, 1.0) * step_s / (step_s + after_s)
    return scale(early, early_weight), scale(late, late_weight)


@kernel
def _cubic(first: Vector, second: Vector, slopes: tuple[Vector, Vector], share: float) -> Vector:
    rest = 1 - share
    line = add_scaled(scale(first, rest), second, share)
    return add_scaled(add_scaled(line, slopes[0], share * rest * rest), slopes[1], -share * share * rest)


@kernel
def _hidden_by_clipping(history: Records, row: int, flag: int, rail: float, share: float, share_per_s: float) -> float:
    """The variance that this row adds. Errors within one run of clipped samples add up, as they have one sign."""
    if not history[row].flags & flag:
        return 0.0
    first = row - 1
    while first > 0 and history[first].flags & flag:
        first -= 1
    run_s, earlier_s = history[row].time_s - history[first].time_s, history[row - 1].time_s - history[first].time_s
    hidden, earlier = run_s * max(share, share_per_s * run_s), earlier_s * max(share, share_per_s * earlier_s)
    return float(rail * rail * (hidden * hidden - earlier * earlier))


@kernel
def advance(state: Record, step: Record, history: Records, row: int, last: int, rows: int) -> Stepped:
    """Integrate from `row` for one step, but not beyond `last`. The history holds `rows` rows."""
    gyr_bias, acc_bias = kalman.vector(state, kalman.GYR_BIAS), kalman.vector(state, kalman.ACC_BIAS)
    lag_s, began_s = state.value[kalman.LAG], history[row].time_s
    first_attitude = attitude = load_quaternion(state.attitude)
    gyr = subtract(load(history[row].gyr), gyr_bias)
    # A late accelerometer's sample belongs to an earlier attitude.
    force = rotate(
        attitude, rotate(from_rotation_vector(scale(gyr, -lag_s)), subtract(load(history[row].acc), acc_bias))
    )
    impulse = per_lag = travel = ZERO
    velocity_variance = attitude_variance = turning = 0.0

    while row < last and history[row].time_s - began_s < STEP_S:
        outer, first, second, next_ = (
            history[max(row - 1, 0)],
            history[row],
            history[row + 1],
            history[min(row + 2, rows - 1)],
        )
        step_s = second.time_s - first.time_s
        before_s = first.time_s - outer.time_s if row > 0 else step_s
        after_s = next_.time_s - second.time_s if row + 2 < rows else step_s
        acc_slopes = _slopes(
            load(outer.acc), load(first.acc), load(second.acc), load(next_.acc), before_s, step_s, after_s
        )
        gyr_slopes = _slopes(
            load(outer.gyr), load(first.gyr), load(second.gyr), load(next_.gyr), before_s, step_s, after_s
        )

        parts = int(step_s / LONGEST_SUBSTEP_S) + 1
        part_s = step_s / parts
        for part in range(1, parts + 1):
            acc = subtract(_cubic(load(first.acc), load(second.acc), acc_slopes, part / parts), acc_bias)
            new_gyr = subtract(_cubic(load(first.gyr), load(second.gyr), gyr_slopes, part / parts), gyr_bias)
            attitude, gyr = turned(attitude, gyr, new_gyr, part_s), new_gyr
            new_force = rotate(attitude, rotate(from_rotation_vector(scale(gyr, -lag_s)), acc))
            new_impulse = add_scaled(impulse, add(force, new_force), part_s / 2)
            travel = add_scaled(travel, add(impulse, new_impulse), part_s / 2)
            impulse, force = new_impulse, new_force
            per_lag = add_scaled(per_lag, cross(gyr, acc), -part_s)

        acc_kink, gyr_kink = add(acc_slopes[0], acc_slopes[1]), add(gyr_slopes[0], gyr_slopes[1])
        missed_acc = ACC_KINK_SHARE**2 * dot(acc_kink, acc_kink)
        missed_gyr = GYR_KINK_SHARE**2 * dot(gyr_kink, gyr_kink)
        if step_s > UNEVEN * min(before_s, after_s):
            unseen_rad = max(first.unrest_rad_s, second.unrest_rad_s) * step_s
            missed_acc += (GAP_M_S2_PER_RAD * unseen_rad) ** 2
            missed_gyr += (GAP_RAD_S_PER_RAD * unseen_rad) ** 2
        moving, rate_squared = add_scaled(force, UP, -GRAVITY_M_S2), dot(gyr, gyr)
        velocity_variance += step_s * (
            VELOCITY_NOISE**2 + VELOCITY_NOISE_PER_M_S2**2 * dot(moving, moving) + missed_acc * step_s
        )
        attitude_variance += step_s * (
            ATTITUDE_NOISE**2 + ATTITUDE_NOISE_PER_RAD_S**2 * rate_squared + missed_gyr * step_s
        )
        turning += rate_squared * step_s
        row += 1
        if second.flags:
            velocity_variance += _hidden_by_clipping(history, row, ACC_CLIPPED, norm(force), ACC_CLIPPED_SHARE, 0.0)
            attitude_variance += _hidden_by_clipping(
                history, row, GYR_CLIPPED, norm(gyr), GYR_CLIPPED_SHARE, GYR_CLIPPED_GROWTH_PER_S
            )

    step.time_s = history[row].time_s
    step.step_s = span_s = step.time_s - began_s
    a, b = first_attitude, attitude
    middle = normalised((a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]))
    store(step.axes[0], rotate_back(middle, (span_s, 0.0, 0.0)))
    store(step.axes[1], rotate_back(middle, (0.0, span_s, 0.0)))
    store(step.axes[2], rotate_back(middle, (0.0, 0.0, span_s)))
    store(step.impulse, impulse)
    store(step.impulse_per_lag, rotate(middle, per_lag))
    travel = add_scaled(travel, UP, -GRAVITY_M_S2 * span_s * span_s / 2)
    store(step.travel, travel)

    velocity = kalman.vector(state, kalman.VELOCITY)
    kalman.set_vector(
        state, kalman.POSITION, add_scaled(add(kalman.vector(state, kalman.POSITION), travel), velocity, span_s)
    )
    kalman.set_vector(state, kalman.VELOCITY, add_scaled(add(velocity, impulse), UP, -GRAVITY_M_S2 * span_s))
    store_quaternion(state.attitude, attitude)
    return Stepped(row, gyr, math.sqrt(turning / span_s), velocity_variance, attitude_variance)
