"""Follows the foot through lift-off, swing, landing and foothold, one sample at a time.

A foothold is the instant of a stance at which a stride ends. A walker's foot comes to rest there. A runner's never
does, so the foothold is the quietest instant, known once the heel rises again.
"""

import math

import numpy as np

from gaitstream.channels import GRAVITY_M_S2
from gaitstream.estimators.foot.history import Records
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import Record
from gaitstream.estimators.signals.rotation import (
    ZERO,
    Vector,
    add_scaled,
    dot,
    from_rotation_vector,
    levelling,
    load,
    load_quaternion,
    multiply,
    norm,
    rotate,
    scale,
    store,
    store_quaternion,
    subtract,
)

# Stages
DOWN = 0
SWINGING = 1
LANDING = 2

# What a sample can reveal
LIFTED = 1
LANDED = 2
FOOTHOLD = 4
STARTED = 8
STOPPED = 16

SMOOTHING_S = 0.015  # takes out a belt's hum and a shoe's ringing, and leaves a runner's 50 ms of flat foot
UNREST_PER_M_S2 = 0.1  # weighs acceleration beside angular rate: a landing has some 5 rad/s and 50 m/s²
REST_RAD_S = 0.6  # above a walker's flat foot with a poor gyroscope, below any swing
REST_FOR_S = 0.05  # longer than any pause within a swing
SWING_M_S = 0.4  # above what raising the heel or tapping the toes gives, below half of a shuffle's peak
SWING_RAD = 0.15  # toes up by this much in one go is a swing, when speed is unknown
BRISK_PUSH_RAD_S = 3.0  # a push-off this fast always ends in a swing
TOE_OFF_SHARE = 0.8  # the toes leave the ground as the push-off's rate falls through this share of its peak
SHORTEST_SWING_S = 0.18
LONGEST_SWING_S = 2.0
BRAKED_SHARE = 0.8  # a foot above this share of its peak speed is not landing
SHORTEST_STANCE_S = 0.12  # a sprinter's
HEEL_RISE_RAD = 0.25  # since the quietest instant; more than the end of a foot's slap
HEEL_RISE_RAD_S = 1.5
LONGEST_SLAP_S = 0.25  # from the heel's landing to the toes'
LONGEST_LANDING_S = 1.0
SETTLE_S = 0.28  # from landing to a walker's foothold: about the middle of the flat foot, and soon enough to act on
FIRST_STANCE_S = 1.6  # assumed until one is measured, so that a first stance at 1 km/h is no stop
STOP_STANCES = 1.5
STOP_MARGIN_S = 0.3
LOAD_RETURN_SHARE = 0.5  # after a landing, force must reach 1 + this times the threshold before it can fall again

FOOTFALLS = np.dtype(
    [
        ("gyr_bias", "f8", 3),
        ("contact_force_n", "f8"),
        ("acc", "f8", 3),  # smoothed
        ("gyr", "f8", 3),
        ("unrest_rad_s", "f8"),
        ("moved_s", "f8"),  # the newest instant that was not at rest
        ("rested_s", "f8"),  # the newest that was
        ("reckoning", "?"),  # the foot has rested since it landed, so that the next three hold
        ("attitude", "f8", 4),
        ("velocity", "f8", 3),
        ("peak_speed_m_s", "f8"),
        ("stage", "i8"),
        ("walking", "?"),
        ("push_rad_s", "f8"),  # the push-off's peak
        ("toe_off_s", "f8"),  # NaN while the push-off is still near its peak
        ("toes_up_rad", "f8"),
        ("level_s", "f8"),  # when the toes last stopped rising
        ("loaded", "?"),
        ("unloaded_s", "f8"),  # NaN unless the force has fallen since the last landing
        ("lift_s", "f8"),
        ("land_s", "f8"),
        ("land_sd_s", "f8"),
        ("earlier_land_s", "f8"),  # NaN in the first stride of a walk
        ("left_rest_s", "f8"),  # the last rest before this swing
        ("by_force", "?"),  # both of this swing's contacts
        ("quietest_rad_s", "f8"),
        ("foothold_s", "f8"),
        ("rests", "?"),  # the foot has come to rest since it landed
        ("stop_s", "f8"),
        ("heel_rise_rad", "f8"),
        ("pitch_rad", "f8"),  # toes down from the last foothold; NaN before the first
    ],
    align=True,
)


@kernel
def begin(state: Record, sample: Record, left: Vector) -> None:
    """Start afresh at this sample, which may be anywhere in a stride."""
    store(state.acc, load(sample.acc))
    store(state.gyr, load(sample.gyr))
    state.unrest_rad_s = sample.unrest_rad_s = norm(load(sample.gyr))
    sample.pitch_rad_s = dot(load(sample.gyr), left)
    state.moved_s, state.rested_s = sample.time_s, -math.inf
    state.stage, state.reckoning, state.loaded = DOWN, False, False
    state.lift_s = state.land_s = state.earlier_land_s = state.unloaded_s = state.toe_off_s = state.pitch_rad = math.nan
    state.push_rad_s = state.toes_up_rad = 0.0
    state.foothold_s = sample.time_s


@kernel
def _crossing_s(before: Record, sample: Record, earlier: float, later: float) -> float:
    """When a quantity that went from `earlier` to `later` passed zero."""
    share = min(max(earlier / (earlier - later), 0.0), 1.0) if earlier != later else 1.0
    crossing_s: float = before.time_s + share * (sample.time_s - before.time_s)
    return crossing_s


@kernel
def _sense_rest(state: Record, sample: Record, gyr: Vector, step_s: float) -> bool:
    weight = step_s / (SMOOTHING_S + step_s)
    smooth_acc = add_scaled(load(state.acc), subtract(load(sample.acc), load(state.acc)), weight)
    smooth_gyr = add_scaled(load(state.gyr), subtract(gyr, load(state.gyr)), weight)
    store(state.acc, smooth_acc)
    store(state.gyr, smooth_gyr)
    unrest = norm(smooth_gyr) + UNREST_PER_M_S2 * abs(norm(smooth_acc) - GRAVITY_M_S2)
    state.unrest_rad_s += weight * (unrest - state.unrest_rad_s)
    sample.unrest_rad_s = state.unrest_rad_s
    if max(unrest, state.unrest_rad_s) > REST_RAD_S:
        state.moved_s = sample.time_s
    if sample.time_s - state.moved_s < REST_FOR_S:
        return False
    state.rested_s = sample.time_s
    return True


@kernel
def _reckon_speed(state: Record, before: Record, sample: Record, gyr: Vector, step_s: float) -> float:
    """A rough horizontal speed since the last rest: enough to tell a step from a tap of the foot."""
    if state.rested_s == before.time_s:
        state.reckoning = True
        store_quaternion(state.attitude, levelling(load(state.acc)))
        store(state.velocity, ZERO)
        state.peak_speed_m_s = 0.0
    if not state.reckoning:
        return math.nan
    half_turn = from_rotation_vector(scale(gyr, step_s / 2))
    attitude = multiply(load_quaternion(state.attitude), half_turn)
    velocity = add_scaled(load(state.velocity), rotate(attitude, load(sample.acc)), step_s)
    store_quaternion(state.attitude, multiply(attitude, half_turn))
    store(state.velocity, velocity)
    speed_m_s = math.sqrt(velocity[0] ** 2 + velocity[1] ** 2)
    state.peak_speed_m_s = max(state.peak_speed_m_s, speed_m_s)
    return speed_m_s


@kernel
def _feel_force(state: Record, before: Record, sample: Record) -> None:
    threshold_n = state.contact_force_n
    if sample.force_n > (1 + LOAD_RETURN_SHARE) * threshold_n:
        state.loaded = True
        if state.stage != SWINGING:
            state.unloaded_s = math.nan
    elif state.loaded and sample.force_n < threshold_n <= before.force_n:
        state.loaded = False
        state.unloaded_s = _crossing_s(before, sample, before.force_n - threshold_n, sample.force_n - threshold_n)
    elif math.isnan(sample.force_n):
        state.loaded, state.unloaded_s = False, math.nan


@kernel
def _watch_push_off(state: Record, before: Record, sample: Record, step_s: float) -> None:
    rate = sample.pitch_rad_s
    state.toes_up_rad = state.toes_up_rad - rate * step_s if rate < 0 else 0.0
    if rate > state.push_rad_s:
        state.push_rad_s, state.toe_off_s = rate, math.nan
    level = TOE_OFF_SHARE * state.push_rad_s
    if rate < level <= before.pitch_rad_s:
        state.toe_off_s = _crossing_s(before, sample, before.pitch_rad_s - level, rate - level)


@kernel
def _has_lifted(state: Record, sample: Record, speed_m_s: float) -> bool:
    if state.reckoning and not speed_m_s > SWING_M_S:
        return False
    if not math.isnan(state.unloaded_s):
        return True
    if state.loaded:  # wait for the force, unless it plainly does not follow this foot
        return bool(state.toes_up_rad > 2 * SWING_RAD)
    if state.walking and state.push_rad_s > BRISK_PUSH_RAD_S and sample.pitch_rad_s < state.push_rad_s / 2:
        return True
    return bool(state.toes_up_rad > (0.0 if state.reckoning else SWING_RAD))


@kernel
def _lift(state: Record, sample: Record) -> int:
    state.by_force = not math.isnan(state.unloaded_s)
    lift_s = state.unloaded_s if state.by_force else state.toe_off_s
    state.lift_s = sample.time_s if math.isnan(lift_s) else lift_s
    state.stage, state.level_s, state.left_rest_s = SWINGING, math.nan, state.rested_s
    started = not state.walking
    state.walking = True
    return LIFTED | STARTED if started else LIFTED


@kernel
def _landing_s(state: Record, before: Record, sample: Record, speed_m_s: float, at_rest: bool) -> float:
    """When the foot landed, or NaN while it swings."""
    if before.pitch_rad_s < 0 <= sample.pitch_rad_s:
        state.level_s = _crossing_s(before, sample, before.pitch_rad_s, sample.pitch_rad_s)
    swung_s = sample.time_s - state.lift_s
    if at_rest or swung_s > LONGEST_SWING_S:
        state.by_force = False
        latest_s: float = state.moved_s
        return state.level_s if state.level_s > latest_s - SETTLE_S else latest_s
    if swung_s < SHORTEST_SWING_S:
        return math.nan
    if not math.isnan(state.unloaded_s):
        threshold_n = state.contact_force_n
        if sample.force_n < threshold_n:
            return math.nan
        return _crossing_s(before, sample, before.force_n - threshold_n, sample.force_n - threshold_n)
    state.by_force = False
    if state.level_s > before.time_s and not speed_m_s > BRAKED_SHARE * state.peak_speed_m_s:
        return float(state.level_s)
    return math.nan


@kernel
def _land(state: Record, land_s: float, step_s: float) -> None:
    state.earlier_land_s, state.land_s = state.land_s, land_s
    state.stage, state.reckoning, state.unloaded_s = LANDING, False, math.nan
    state.quietest_rad_s, state.rests = math.inf, False
    state.land_sd_s = step_s / 4  # interpolated within this step


@kernel
def _has_foothold(state: Record, sample: Record, step_s: float, at_rest: bool) -> bool:
    since_s = sample.time_s - state.land_s
    if at_rest or sample.unrest_rad_s < state.quietest_rad_s:
        state.quietest_rad_s = 0.0 if at_rest else sample.unrest_rad_s
        state.foothold_s, state.heel_rise_rad = sample.time_s, 0.0
        state.push_rad_s, state.toe_off_s = 0.0, math.nan
    if at_rest:
        state.rests = True
        return bool(since_s >= SETTLE_S)
    state.heel_rise_rad += sample.pitch_rad_s * step_s
    rising = state.heel_rise_rad > HEEL_RISE_RAD and sample.pitch_rad_s > state.quietest_rad_s + HEEL_RISE_RAD_S
    rising &= since_s > LONGEST_SLAP_S or state.pitch_rad > HEEL_RISE_RAD  # else the toes are still coming down
    left_rest = state.rests and since_s >= SETTLE_S
    return bool(left_rest or (rising and since_s > SHORTEST_STANCE_S) or since_s > LONGEST_LANDING_S)


@kernel
def _has_stopped(state: Record, sample: Record, at_rest: bool) -> bool:
    stance_s = state.lift_s - state.earlier_land_s
    patience_s = STOP_STANCES * (FIRST_STANCE_S if math.isnan(stance_s) else stance_s) + STOP_MARGIN_S
    since_s = sample.time_s - (state.foothold_s if math.isnan(state.land_s) else state.land_s)
    return bool(since_s > (patience_s if at_rest else patience_s + LONGEST_LANDING_S))


@kernel
def watch(state: Record, history: Records, row: int, left: Vector) -> int:
    """Take in one sample, fill its pitch rate and unrest, and return what it revealed."""
    before, sample = history[row - 1], history[row]
    step_s = sample.time_s - before.time_s
    gyr = subtract(load(sample.gyr), load(state.gyr_bias))
    sample.pitch_rad_s = dot(gyr, left)
    at_rest = _sense_rest(state, sample, gyr, step_s)
    speed_m_s = 0.0 if at_rest else _reckon_speed(state, before, sample, gyr, step_s)
    _feel_force(state, before, sample)
    state.pitch_rad = 0.0 if at_rest else state.pitch_rad + sample.pitch_rad_s * step_s

    if state.stage == SWINGING:
        land_s = _landing_s(state, before, sample, speed_m_s, at_rest)
        if math.isnan(land_s):
            return 0
        _land(state, land_s, step_s)
        return LANDED
    if state.stage == LANDING:
        _watch_push_off(state, before, sample, step_s)
        if not _has_foothold(state, sample, step_s, at_rest):
            return 0
        state.stage, state.pitch_rad, state.toes_up_rad = DOWN, state.heel_rise_rad, 0.0
        return FOOTHOLD
    if at_rest:
        state.push_rad_s, state.toes_up_rad, state.toe_off_s = 0.0, 0.0, math.nan
    else:
        _watch_push_off(state, before, sample, step_s)
        if _has_lifted(state, sample, speed_m_s):
            return _lift(state, sample)
    if state.walking and _has_stopped(state, sample, at_rest):
        state.stop_s = state.foothold_s  # where the last stride ended
        state.walking, state.land_s = False, math.nan
        return STOPPED
    return 0
