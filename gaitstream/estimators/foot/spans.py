"""Closes the span since the last foothold: runs the trajectory over it and takes the stride's measurements."""

import math
from typing import NamedTuple

from gaitstream.estimators.foot import kalman, trajectory
from gaitstream.estimators.foot.footfalls import REST_RAD_S
from gaitstream.estimators.foot.history import Records, row_at
from gaitstream.estimators.foot.intake import forget_rows
from gaitstream.estimators.signals import quality
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.rotation import Vector, load, load_quaternion, rotate, rotate_back, store, subtract
from gaitstream.samples import Floats

PATH_POINTS = 32  # enough to draw a stride smoothly
IMPACT_BEFORE_S, IMPACT_AFTER_S = 0.02, 0.15  # around the landing
NEAR_CONTACT_S = 0.05
SHOE_ALIGNED = 0.9  # a tracker further than 25° from its force sensor's axes cannot use the geometry


class Measured(NamedTuple):
    """What one stride's samples show, before it is judged."""

    x_m: float  # from the last foothold, in the frame in which tracking began
    y_m: float
    z_m: float
    length_m: float
    length_sd_m: float
    rise_sd_m: float
    surprise: float
    heading_rad: float
    ahead_m: float  # of the sensor, from the heel
    peak_height_m: float
    level_distance_m: float  # along the path, seen from above
    contact_angle_rad: float
    points: int  # in the path


class Seen(NamedTuple):
    """What the raw samples of one stride hold."""

    flags: int
    blind_s: float  # the longest step between samples while the foot moved
    blind_at_contact_s: float
    gyr_clipped_s: float
    peak_impact_m_s2: float
    peak_force_n: float
    swing_rad_s: float  # the swing's peak rate
    push_rad_s: float  # the push-off's
    foothold_rad_s: float  # the least unrest since the landing


@kernel
def begin_at(tracks: Records, history: Records, time_s: float, at_rest: bool) -> None:
    """Make this instant the start of the next stride, with the attitude found anew."""
    track = tracks[0]
    track.anchor, track.lost_by = row_at(history, track.watched - 1, time_s), 0
    track.start_s = history[track.anchor].time_s
    first = max(track.watched - 20, 0)
    period_s = (history[track.watched - 1].time_s - history[first].time_s) / max(track.watched - 1 - first, 1)
    trajectory.align(track.trajectory, history, track.anchor, load(track.axes.left), at_rest, period_s)


@kernel
def follow_to(
    tracks: Records, history: Records, steps: Records, time_s: float, lift_s: float, land_s: float, ends: bool
) -> bool:
    """Run the trajectory up to this instant. If the span ends, the next starts there. False if there is none."""
    track = tracks[0]
    first, last = track.anchor, row_at(history, track.watched - 1, time_s)
    if first < 0 or history[last].time_s - history[first].time_s > trajectory.LONGEST_SPAN_S:
        return False
    state = track.trajectory
    state.rolls = min(track.axes.left[1], track.axes.up[2]) > SHOE_ALIGNED
    contacts = trajectory.Contacts(lift_s, land_s, track.footfalls.rests, ends)
    last = max(first, last)
    trajectory.follow(state, steps, history, first, last, track.rows, contacts, load(track.axes.left))
    if ends:
        track.anchor, track.start_s = last, history[last].time_s
    return True


@kernel
def trust(tracks: Records) -> None:
    track = tracks[0]
    trajectory.trust(track.trajectory)
    store(track.footfalls.gyr_bias, kalman.vector(track.trajectory.filter, kalman.GYR_BIAS))
    track.axes.proven, track.axes.doubts = True, 0  # the foot has just travelled the way that they say


@kernel
def keep_from(tracks: Records, history: Records, time_s: float) -> None:
    track = tracks[0]
    forget_rows(track, history, max(row_at(history, track.watched - 1, time_s) - 1, 0))


@kernel
def survey(tracks: Records, history: Records, start_s: float) -> Seen:
    track = tracks[0]
    state = track.footfalls
    flags, impact, force_n, swing, push, foothold = track.lost_by, 0.0, -math.inf, 0.0, 0.0, math.inf
    blind_s = blind_at_contact_s = gyr_clipped_s = 0.0
    for row in range(1, track.watched):
        sample = history[row]
        time_s = sample.time_s
        if start_s < time_s <= state.foothold_s:
            flags |= sample.flags
            step_s = time_s - history[row - 1].time_s
            if step_s > quality.MAX_STEP_S:
                flags |= quality.GAP
            if max(sample.unrest_rad_s, history[row - 1].unrest_rad_s) > REST_RAD_S:
                blind_s = max(blind_s, step_s)
            if sample.flags & quality.GYR_CLIPPED:
                gyr_clipped_s += step_s
            middle_s = time_s - step_s / 2
            if min(abs(middle_s - state.lift_s), abs(middle_s - state.land_s)) < step_s / 2 + NEAR_CONTACT_S:
                blind_at_contact_s = max(blind_at_contact_s, step_s)
        if time_s < state.land_s:
            swing = max(swing, -sample.pitch_rad_s)
            push = max(push, sample.pitch_rad_s if time_s > start_s else 0.0)
        else:
            foothold = min(foothold, sample.unrest_rad_s)
        if -IMPACT_BEFORE_S <= time_s - state.land_s <= IMPACT_AFTER_S:
            impact = max(impact, sample.peak_acc_m_s2)
        if time_s < state.lift_s and sample.force_n > force_n:
            force_n = sample.force_n
    return Seen(flags, blind_s, blind_at_contact_s, gyr_clipped_s, impact, force_n, swing, push, foothold)


@kernel
def _contact_angle(steps: Records, count: int, land_s: float, pointing: Vector) -> float:
    """How far the toes are raised at the landing from where they lie at the foothold."""
    toes = rotate_back(load_quaternion(steps[count - 1].attitude), pointing)
    later = 1
    while later < count - 1 and steps[later].time_s < land_s:
        later += 1
    share = min(max((steps[later].time_s - land_s) / steps[later].step_s, 0.0), 1.0)
    raised = share * rotate(load_quaternion(steps[later - 1].attitude), toes)[2]
    raised += (1 - share) * rotate(load_quaternion(steps[later].attitude), toes)[2]
    return math.asin(min(max(raised, -1.0), 1.0))


@kernel
def measure(tracks: Records, steps: Records, dedrift: bool, path: Floats) -> Measured:
    """Measure the span that was last followed, and fill `path` with rows of time, x, y and z."""
    track = tracks[0]
    state, count = track.trajectory, track.trajectory.steps
    if dedrift:
        trajectory.dedrift(steps, count, state.level_ground)
    x, y, z = load(steps[count - 1].position)
    run_m = max(math.hypot(x, y), 1e-9)
    cosine, sine = x / run_m, y / run_m
    every, points = (count - 2) // (PATH_POINTS - 1) + 1, 0
    peak_m = distance_m = 0.0
    for number in range(count):
        here = load(steps[number].position)
        along_m = here[0] * cosine + here[1] * sine
        peak_m = max(peak_m, (here[2] * run_m - along_m * z) / math.hypot(run_m, z))
        moved = subtract(here, load(steps[max(number - 1, 0)].position))
        distance_m += math.sqrt(moved[0] ** 2 + moved[1] ** 2)
        if number % every == 0 or number == count - 1:
            path[0, points] = steps[number].time_s
            for axis, value in enumerate((along_m, here[1] * cosine - here[0] * sine, here[2])):
                path[1 + axis, points] = math.floor(value * 1e4 + 0.5) / 1e4
            points += 1

    spread = state.filter.covariance
    length_variance = cosine * cosine * spread[0, 0] + 2 * cosine * sine * spread[0, 1] + sine * sine * spread[1, 1]
    pointing = trajectory.heading(load_quaternion(state.filter.attitude), load(track.axes.left))
    return Measured(
        x,
        y,
        z,
        math.hypot(run_m, z),
        math.sqrt(length_variance),
        math.sqrt(spread[2, 2]),
        state.surprise,
        math.atan2(pointing[1], pointing[0]),
        state.filter.value[kalman.AHEAD],
        peak_m,
        distance_m,
        _contact_angle(steps, count, track.footfalls.land_s, pointing),
        points,
    )
