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
    add,
    add_scaled,
    cross,
    dot,
    from_rotation_vector,
    load,
    norm,
    rotate,
    scale,
    store,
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
REST_FOR_S = 0.05  # longer than any pause within a brisk swing
GLIDE_FOR_S = 0.25  # a weak foot can glide level at a steady speed, which feels like rest, but not for this long
GLIDING_SHARE = 0.4  # of the swing's peak speed: more than the rough speed's error
FIDGET_S = 1.0  # speed is forgotten over this long until the foot lifts, or its drift would pass for a step
GRAVITY_OVER_S = 0.4  # averaged over the rest, whose last instants already hold the push-off
SWING_M_S = 0.4  # above what raising the heel or tapping the toes gives, below half of a shuffle's peak
SWING_RAD = 0.15  # toes up by this much in one go is a swing, when speed is unknown
BRISK_PUSH_RAD_S = 3.0  # a push-off this fast always ends in a swing
TOE_OFF_SHARE = 0.8  # the toes leave the ground as the push-off's rate falls through this share of its peak
RUNNING_TOE_OFF_SHARE = 0.97  # and a runner's at the peak itself
SHORTEST_SWING_S = 0.18
LONGEST_SWING_S = 2.0
BRAKED_SHARE = 0.8  # a foot above this share of its peak speed is not landing
STOPPED_SHARE = 0.2  # and one below this share is, even if its toes come down first
SLAP_RAD_S = 3.0  # only a loaded heel brings the toes down this fast
LOADING_S = 0.035  # force plates see the heel take load about this long after the toes stop rising
# A forefoot lands before the toes stop rising: their rate slackens, then the heel's drop quickens it again.
FOREFOOT_SWING_RAD_S, FOREFOOT_SLACK_SHARE, HEEL_DROP_RAD_S = 3.0, 0.4, 2.0
SHORTEST_STANCE_S = 0.12  # a sprinter's
HEEL_RISE_RAD = 0.25  # since the quietest instant; more than the end of a foot's slap
HEEL_RISE_RAD_S = 1.5
LONGEST_SLAP_S = 0.25  # from the heel's landing to the toes'
LONGEST_LANDING_S = 1.0
SETTLE_S = 0.28  # from landing to a walker's foothold: about the middle of the flat foot, and soon enough to act on
FIRST_STANCE_S = 1.6  # assumed until one is measured, so that a first stance at 1 km/h is no stop
STOP_STANCES = 1.5
STOP_MARGIN_S = 0.3
FORCE_PATIENCE_S = 0.15  # a slow foot may hover this long after it seems to land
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
        ("reckoning", "?"),  # the foot has rested since it landed, so that the next five hold
        ("gravity", "f8", 3),  # in sensor axes
        ("gravity_seen_s", "f8"),
        ("velocity", "f8", 3),  # in sensor axes
        ("speed_m_s", "f8"),
        ("peak_speed_m_s", "f8"),
        ("stage", "i8"),
        ("walking", "?"),
        ("push_rad_s", "f8"),  # the push-off's peak
        ("toe_off_s", "f8"),  # NaN while the push-off is still near its peak
        ("toes_up_rad", "f8"),
        ("level_s", "f8"),  # when the toes stopped rising, or the foot stopped; NaN before
        ("swing_rad_s", "f8"),  # the fastest that the toes rose in this swing
        ("slackest_rad_s", "f8"),  # and the slowest since
        ("motion_land_s", "f8"),  # NaN until the motion has shown a landing
        ("loaded", "?"),
        ("unloaded_s", "f8"),  # NaN unless the force has fallen since the last landing
        ("lift_s", "f8"),
        ("land_s", "f8"),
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
    gliding = state.stage == SWINGING and state.reckoning and state.speed_m_s > GLIDING_SHARE * state.peak_speed_m_s
    if sample.time_s - state.moved_s < (GLIDE_FOR_S if gliding else REST_FOR_S):
        return False
    state.rested_s = sample.time_s
    return True


@kernel
def _reckon_speed(state: Record, before: Record, sample: Record, step_s: float, at_rest: bool) -> float:
    """A rough horizontal speed since the last rest: enough to tell a step from a tap of the foot, or from a glide."""
    if not state.reckoning:
        if not at_rest:
            return math.nan
        state.reckoning, state.gravity_seen_s = True, SMOOTHING_S
        store(state.gravity, load(state.acc))
    gyr = subtract(scale(add(load(before.gyr), load(sample.gyr)), 0.5), load(state.gyr_bias))
    turn = from_rotation_vector(scale(gyr, -step_s))
    gravity = rotate(turn, load(state.gravity))
    moving = subtract(load(sample.acc), gravity)
    if at_rest:
        state.gravity_seen_s = min(state.gravity_seen_s, GRAVITY_OVER_S) + step_s
        store(state.gravity, add_scaled(gravity, moving, step_s / state.gravity_seen_s))
        store(state.velocity, ZERO)
        state.speed_m_s = state.peak_speed_m_s = 0.0
        return 0.0
    velocity = add_scaled(rotate(turn, load(state.velocity)), moving, step_s)
    if state.stage != SWINGING:
        velocity = scale(velocity, FIDGET_S / (FIDGET_S + step_s))
    store(state.gravity, gravity)
    store(state.velocity, velocity)
    state.speed_m_s = speed_m_s = norm(cross(velocity, gravity)) / norm(gravity)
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
    level = (TOE_OFF_SHARE if state.reckoning else RUNNING_TOE_OFF_SHARE) * state.push_rad_s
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
    pushed = state.push_rad_s > BRISK_PUSH_RAD_S and not math.isnan(state.pitch_rad)  # else it may be a landing's slap
    if state.walking and pushed and sample.pitch_rad_s < state.push_rad_s / 2:
        return True
    return bool(state.toes_up_rad > (0.0 if state.reckoning else SWING_RAD))


@kernel
def _lift(state: Record, sample: Record) -> int:
    state.by_force = not math.isnan(state.unloaded_s)
    lift_s = state.unloaded_s if state.by_force else state.toe_off_s
    unseen = math.isnan(lift_s) and not state.reckoning  # the samples began in this swing
    state.lift_s = sample.time_s - unseen * SHORTEST_SWING_S if math.isnan(lift_s) else lift_s
    state.stage, state.left_rest_s = SWINGING, state.rested_s
    state.level_s = state.motion_land_s = math.nan
    state.swing_rad_s = state.slackest_rad_s = 0.0
    revealed = (0 if unseen else LIFTED) | (0 if state.walking else STARTED)
    state.walking = True
    return revealed


@kernel
def _heel_drops(state: Record, rising_rad_s: float) -> bool:
    slackened = (
        state.swing_rad_s > FOREFOOT_SWING_RAD_S and state.slackest_rad_s < FOREFOOT_SLACK_SHARE * state.swing_rad_s
    )
    if slackened and rising_rad_s > state.slackest_rad_s + HEEL_DROP_RAD_S:
        return True
    if rising_rad_s > state.swing_rad_s:
        state.swing_rad_s = state.slackest_rad_s = rising_rad_s
    state.slackest_rad_s = min(state.slackest_rad_s, rising_rad_s)
    return False


@kernel
def _landing_by_motion_s(state: Record, before: Record, sample: Record, speed_m_s: float) -> float:
    rate = sample.pitch_rad_s
    if before.pitch_rad_s < 0 <= rate:
        state.level_s = _crossing_s(before, sample, before.pitch_rad_s, rate)
    if speed_m_s > BRAKED_SHARE * state.peak_speed_m_s and rate < SLAP_RAD_S:
        if rate < 0:
            state.level_s = math.nan
        state.swing_rad_s = state.slackest_rad_s = max(state.swing_rad_s, -rate)
        return math.nan
    if _heel_drops(state, -rate):
        return float(sample.time_s)
    if math.isnan(state.level_s):
        if speed_m_s < STOPPED_SHARE * state.peak_speed_m_s:
            state.level_s = sample.time_s
        return math.nan
    land_s: float = max(state.level_s + LOADING_S, before.time_s)
    if before.pitch_rad_s < SLAP_RAD_S <= rate:
        land_s = min(land_s, _crossing_s(before, sample, before.pitch_rad_s - SLAP_RAD_S, rate - SLAP_RAD_S))
    return land_s if land_s <= sample.time_s else math.nan


@kernel
def _landing_s(state: Record, before: Record, sample: Record, speed_m_s: float, at_rest: bool) -> float:
    """When the foot landed, or NaN while it swings."""
    swung_s = sample.time_s - state.lift_s
    if at_rest or swung_s > LONGEST_SWING_S:
        state.by_force = False
        return float(max(state.moved_s, state.lift_s) if math.isnan(state.motion_land_s) else state.motion_land_s)
    if swung_s < SHORTEST_SWING_S:
        return math.nan
    if math.isnan(state.motion_land_s):
        state.motion_land_s = _landing_by_motion_s(state, before, sample, speed_m_s)
    threshold_n = state.contact_force_n
    in_mid_swing = speed_m_s > BRAKED_SHARE * state.peak_speed_m_s
    if state.by_force and before.force_n < threshold_n <= sample.force_n and not in_mid_swing:
        return _crossing_s(before, sample, before.force_n - threshold_n, sample.force_n - threshold_n)
    # A force that is unknown, comes too early or stays away does not follow this foot.
    if not sample.force_n < threshold_n or sample.time_s - state.motion_land_s > FORCE_PATIENCE_S:
        state.by_force = False
    return math.nan if state.by_force else float(state.motion_land_s)


@kernel
def _land(state: Record, land_s: float) -> None:
    state.earlier_land_s, state.land_s = state.land_s, land_s
    state.stage, state.reckoning, state.unloaded_s = LANDING, False, math.nan
    state.quietest_rad_s, state.rests = math.inf, False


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
    speed_m_s = _reckon_speed(state, before, sample, step_s, at_rest)
    _feel_force(state, before, sample)
    state.pitch_rad = 0.0 if at_rest else state.pitch_rad + sample.pitch_rad_s * step_s

    if state.stage == SWINGING:
        land_s = _landing_s(state, before, sample, speed_m_s, at_rest)
        if math.isnan(land_s):
            return 0
        _land(state, land_s)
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
