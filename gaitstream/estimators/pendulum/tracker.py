"""Follows the prosthetic shank sample by sample: its angle, the model's speed, and the first half of each cycle."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitstream.channels import GRAVITY_M_S2
from gaitstream.estimators.pendulum import bias, contacts
from gaitstream.estimators.signals import mounting, phase, quality
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import Columns, Record
from gaitstream.estimators.signals.rotation import ZERO, Vector, add_scaled, dot, load, norm, store
from gaitstream.samples import Floats

# The complementary filter trusts the accelerometer only in quiet stance, where it reads little but gravity.
LEVELLING_S = 0.25  # settles within the first stance
QUIET_RAD_S = (-0.3, 1.8)
QUIET_M_S2 = 1.5

# A knee bends one way only, so a forward swing begins further from upright than it ends. The lead is the difference,
# as a share of the sweep: about 0.3, and as much below zero when walking backwards has turned the axes round.
BACKWARDS_LEAD = -0.1
LEAD_SHARE = 0.35  # of each new swing in the mean; one odd step of a turn can look like either

MOVING_RAD_S = 0.5
STILL_S = 0.5
STOP_STRIDES = 1.2  # without a landing
MAX_STRIDE_S = 3.2
FIRST_HALF_S = 0.5  # for the first landing, which has no cycle to take half of
STANCE_SPEED_EVERY_S = 0.0199  # 20 ms, less what rounding takes from a time stamp

# What `advance` stopped for, beside `contacts.TOE_OFF` and `contacts.HEEL_STRIKE`.
HALF_CYCLE, STANCE_SPEED, PHASE, STOP, NO_LANDING = 4, 8, 16, 32, 64

TRACKER = np.dtype(
    [
        ("radius_m", "f8"),
        ("length_m", "f8"),
        ("wants_phase", "?"),
        ("quality", quality.QUALITY),
        ("axes", mounting.AXES),
        ("phase", phase.PHASE),
        ("contacts", contacts.CONTACTS),
        ("bias", bias.BIAS),
        ("started", "?"),
        ("last", contacts.INSTANT),
        ("now", contacts.INSTANT),
        ("pitch_rad", "f8"),  # θ, forward positive
        ("furthest_rad", "f8"),  # the largest θ since the last heel strike
        ("swings", "i8"),  # with these axes
        ("lead", "f8"),
        ("backwards", "?"),
        ("speed_m_s", "f8"),
        ("jolt_m_s2", "f8"),  # how far the force's size is from gravity's
        ("moved_s", "f8"),  # the last time that the shank moved, or may have
        ("flags", "i8"),  # of the stride so far
        ("cycle_flags", "i8"),  # since the last heel strike
        ("stance_flags", "i8"),  # in the half cycle
        ("walking", "?"),
        ("landed_s", "f8"),  # the last heel strike, or the beginning of motion without one
        ("period_s", "f8"),  # of the last whole cycle, or NaN
        ("earlier_period_s", "f8"),
        ("stance_s", "f8"),  # of the last whole cycle, or NaN
        ("timed", "?"),  # that cycle is the one that has just ended
        ("averaging", "?"),
        ("half_s", "f8"),  # when the half cycle ends
        ("slowest_rad_s", "f8"),  # in its second half
        ("jolt_m_s", "f8"),  # the integral of `jolt_m_s2` over that half
        ("mean_jolt_m_s2", "f8"),  # and the mean, in the last finished half cycle
        ("longest_step_s", "f8"),
        ("sums", "f8", 3),  # the integrals of 1, the speed and its square
        ("mean_speed_m_s", "f8"),
        ("told_s", "f8"),  # of the last stance speed
    ],
    align=True,
)


@kernel
def _forget_cycle(state: Record) -> None:
    state.period_s = state.earlier_period_s = state.stance_s = math.nan
    state.averaging, state.furthest_rad = False, 0.0
    contacts.restart(state.contacts)
    phase.halt(state.phase)


@kernel
def _turn(state: Record, time_s: float, acc: Vector, gyr: Vector, moment_nm: float) -> None:
    """Advance θ, and the model's speed and its integral."""
    last, now = state.last, state.now
    last.time_s, last.rate_rad_s = now.time_s, now.rate_rad_s
    last.moment_nm, last.travel_m = now.moment_nm, now.travel_m
    step_s = min(time_s - last.time_s, quality.MAX_STEP_S)
    rate = dot(gyr, load(state.axes.left))
    bias.watch(state.bias, time_s, step_s, rate, dot(gyr, load(state.axes.up)), norm(gyr))
    rate -= state.bias.rad_s

    state.pitch_rad += (last.rate_rad_s + rate) / 2 * step_s
    state.jolt_m_s2 = abs(norm(acc) - GRAVITY_M_S2)
    if QUIET_RAD_S[0] < rate < QUIET_RAD_S[1] and state.jolt_m_s2 < QUIET_M_S2:
        seen_rad = math.atan2(-dot(acc, load(state.axes.forward)), dot(acc, load(state.axes.up)))
        state.pitch_rad += (seen_rad - state.pitch_rad) * step_s / LEVELLING_S
    state.furthest_rad = max(state.furthest_rad, state.pitch_rad)

    speed_m_s = rate * (state.radius_m + (state.length_m - state.radius_m) * math.cos(state.pitch_rad))
    now.travel_m += (state.speed_m_s + speed_m_s) / 2 * step_s
    now.time_s, now.rate_rad_s, now.moment_nm, state.speed_m_s = time_s, rate, moment_nm, speed_m_s


@kernel
def _judge_direction(state: Record) -> None:
    sweep_rad = state.furthest_rad - state.pitch_rad
    if state.period_s > 0 and sweep_rad > contacts.MIN_SWEEP_RAD and not state.flags & quality.SPOILT:
        state.swings += 1
        lead = (state.furthest_rad + state.pitch_rad) / sweep_rad
        state.lead += max(LEAD_SHARE, 1 / state.swings) * (lead - state.lead)
    # Only axes read from the motion can have been turned round by it.
    configured = norm(load(state.axes.configured_forward)) > 0 and not state.axes.contradicted
    state.backwards, state.furthest_rad = state.lead < BACKWARDS_LEAD and not configured, state.pitch_rad


@kernel
def _heel_strike(state: Record, previous_s: float) -> None:
    contact_s = state.contacts.heel_strike_s
    period_s = contact_s - previous_s
    # Missing samples may have hidden or moved a landing. The cycle before them then still holds.
    state.timed = not (state.cycle_flags & (quality.GAP | quality.FROZEN) and period_s < 2 * MAX_STRIDE_S)
    if state.timed:
        state.earlier_period_s = state.period_s
        state.period_s = period_s if period_s <= MAX_STRIDE_S else math.nan
        state.stance_s = state.contacts.toe_off_s - previous_s
    whole = state.timed and not state.cycle_flags & (quality.SPOILT | quality.GYR_CLIPPED)
    bias.close_cycle(state.bias, state.period_s / state.earlier_period_s, whole)
    # A gap in this very landing leaves its time in doubt, and so the next period too.
    state.cycle_flags = state.stance_flags & (quality.GAP | quality.FROZEN)
    state.half_s = contact_s + (FIRST_HALF_S if math.isnan(state.period_s) else state.period_s / 2)
    state.walking, state.averaging, state.landed_s = True, True, contact_s
    state.stance_flags, state.slowest_rad_s, state.longest_step_s, state.jolt_m_s = 0, math.inf, 0.0, 0.0
    store(state.sums, ZERO)
    phase.contact(state.phase, contact_s)


@kernel
def _average(state: Record) -> int:
    now, speed_m_s = state.now, state.speed_m_s
    step_s = now.time_s - state.last.time_s
    state.longest_step_s = max(state.longest_step_s, step_s)
    store(state.sums, add_scaled(load(state.sums), (1.0, speed_m_s, speed_m_s * speed_m_s), step_s))
    if now.time_s > (state.landed_s + state.half_s) / 2:
        state.slowest_rad_s = min(state.slowest_rad_s, now.rate_rad_s)
        state.jolt_m_s += state.jolt_m_s2 * step_s
    if now.time_s >= state.half_s:
        travel_m = now.travel_m - speed_m_s * (now.time_s - state.half_s) - state.contacts.heel_strike_travel_m
        state.averaging, state.mean_speed_m_s = False, travel_m / (state.half_s - state.landed_s)
        state.mean_jolt_m_s2 = 2 * state.jolt_m_s / (state.half_s - state.landed_s)
        return HALF_CYCLE
    trusted = not (state.flags & quality.SPOILT or state.stance_flags & quality.GYR_CLIPPED or state.contacts.swinging)
    if trusted and state.period_s > 0 and now.time_s - state.told_s >= STANCE_SPEED_EVERY_S:
        state.told_s = now.time_s
        return STANCE_SPEED
    return 0


@kernel
def _follow(state: Record) -> int:
    previous_s = state.contacts.heel_strike_s
    due = contacts.watch(state.contacts, state.last, state.now)
    if due == contacts.TOE_OFF:
        state.stance_flags = 0
        if state.averaging:  # the swing came before the half cycle was over
            state.averaging, state.half_s, state.mean_speed_m_s = False, state.now.time_s, math.nan
            due |= HALF_CYCLE
    elif due == contacts.HEEL_STRIKE:
        _heel_strike(state, previous_s)
        _judge_direction(state)
    return due | _average(state) if state.averaging else due


@kernel
def _idle(state: Record, time_s: float) -> int:
    """Notice a stop, or motion that goes on without a landing."""
    idle_s = time_s - state.landed_s
    if time_s - state.moved_s < STILL_S:
        if idle_s <= 2 * MAX_STRIDE_S:
            return 0
        state.landed_s = time_s
        return NO_LANDING
    if not state.walking:
        state.landed_s, state.flags, state.cycle_flags = time_s, 0, 0
    elif idle_s > (STOP_STRIDES * state.period_s if state.period_s > 0 else MAX_STRIDE_S):
        state.walking = False
        _forget_cycle(state)
        return STOP
    return 0


@kernel
def _step(state: Record, time_s: float, values: Floats, row: int, columns: Columns, moment_nm: float) -> int:
    flags = quality.inspect(state.quality, time_s, values, row, columns)
    if not state.started:
        state.started, state.told_s, state.pitch_rad, state.flags, state.cycle_flags = True, -math.inf, 0.0, 0, 0
        state.now.time_s = state.bias.unrested_s = state.moved_s = state.landed_s = time_s
        _forget_cycle(state)
    state.flags |= flags
    state.cycle_flags |= flags
    state.stance_flags |= flags
    due = 0
    if flags & quality.SPOILT:
        state.moved_s = state.bias.unrested_s = time_s
        phase.halt(state.phase)
    if not flags & quality.BAD:
        acc, gyr = quality.read(values, row, columns)
        if norm(gyr) > MOVING_RAD_S:
            state.moved_s = time_s
        if mounting.watch(state.axes, time_s, acc, gyr) == mounting.FOUND:
            state.pitch_rad, state.swings = 0.0, 0
            bias.forget(state.bias)
            _forget_cycle(state)
        if state.axes.known and time_s > state.now.time_s:
            _turn(state, time_s, acc, gyr, moment_nm)
            due |= _follow(state)
    if state.wants_phase and phase.advance(state.phase, time_s, 0.0 if flags & quality.BAD else state.now.rate_rad_s):
        due |= PHASE
    return due | _idle(state, time_s)


@kernel
def advance(
    trackers: NDArray[Any], time_s: Floats, values: Floats, columns: Columns, moment_column: int, row: int
) -> tuple[int, int]:
    """Take samples from `row` on until something is due. Returns what, and the next row. No moment is column -1."""
    due = 0
    while row < len(time_s) and not due:
        moment_nm = values[row, moment_column] if moment_column >= 0 else math.nan
        due = _step(trackers[0], time_s[row], values, row, columns, moment_nm)
        row += 1
    return due, row
