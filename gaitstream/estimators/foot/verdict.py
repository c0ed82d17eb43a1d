"""Whether a measured stride can be trusted, and how far."""

import math

from gaitstream.estimators.foot.rhythm import Timing
from gaitstream.estimators.foot.spans import Measured, Seen
from gaitstream.estimators.signals import quality, reasons

SHORTEST_STRIDE_M = 0.12  # less is shifting one's feet
LONGEST_STEP_BACK_M = 0.35  # a turn may take one; more is walking backwards, which is no speed for a controller
LONGEST_STRIDE_M = 6.0  # beyond a sprinter's
LONGEST_STRIDE_S = 4.5  # well under 1 km/h
LONGEST_BLIND_S, BLIND_SHARE = 0.07, 0.1  # of a stride; a whole impact or push-off fits into a gap beyond both
GYR_CLIPPED_SHARE = 0.15  # of a stride: longer than a landing's slap, so the swing itself is out of range
STEEPEST_DEG = 45.0  # above stairs
LARGEST_SURPRISE = 36.0  # a stance velocity six standard deviations from the filter's: something is unaccounted for
USUAL_SURPRISE = 4.0  # the largest of a stride's few dozen measurements
LARGEST_SD_M_S, LARGEST_SD_SHARE = 0.08, 0.06  # a path less sure than both is of no use to a controller

# The filter is told generous noise, so that it corrects boldly. Its variance ranks strides well but is too wide,
# except for what gaps and clipping hide. These and the next were set against the optical references.
FILTER_SD_SHARE, HIDDEN_SD_SHARE = 0.27, 0.6
STANCE_SD_M_S = 0.009  # what a soft sole, or a belt under load, moves in every stance alike
WALKING_SD_SHARE = 0.009  # of the speed: the sensor's gain and clock, and the timing of two landings
RUNNING_SD_SHARE = 0.024  # and the model of a stance in which the foot never rests
SPEED_CHANGE_SD_SHARE = 0.13  # while speed changes, a stride's speed depends on where it is cut
CONTACT_SD_STEPS = 0.3  # a contact is somewhere between two samples
TURN_SD_M = 0.032  # for each radian: the parts of a turning foot travel differently far
TILT_SD_DEG = 0.75  # an accelerometer's offset of 0.1 m/s², and a foot that settles between footholds
RISE_SD_M = 0.008  # a foot does not lie alike on two footholds

_CLIPPED = quality.ACC_CLIPPED | quality.GYR_CLIPPED


def _filter_share(measured: Measured, seen: Seen) -> float:
    share = HIDDEN_SD_SHARE if seen.flags & (_CLIPPED | quality.GAP) else FILTER_SD_SHARE
    return share * math.sqrt(max(measured.surprise / USUAL_SURPRISE, 1))


def speed_sd_m_s(measured: Measured, seen: Seen, timing: Timing, change_m_s: float, turn_rad: float) -> float:
    """The change of speed and the turn are those since the stride before."""
    speed_m_s = measured.length_m / timing.duration_s
    by_path_m = math.hypot(_filter_share(measured, seen) * measured.length_sd_m, TURN_SD_M * turn_rad)
    by_time_m = speed_m_s * math.hypot(timing.duration_sd_s, CONTACT_SD_STEPS * seen.blind_at_contact_s)
    share = RUNNING_SD_SHARE if timing.running else WALKING_SD_SHARE
    return math.hypot(
        math.hypot(by_path_m, by_time_m) / timing.duration_s,
        STANCE_SD_M_S,
        share * speed_m_s,
        SPEED_CHANGE_SD_SHARE * change_m_s,
    )


def inclination_sd_deg(measured: Measured, seen: Seen) -> float:
    rise_sd_m = math.hypot(_filter_share(measured, seen) * measured.rise_sd_m, RISE_SD_M)
    return math.hypot(math.degrees(rise_sd_m / measured.length_m), TILT_SD_DEG)


def fault(measured: Measured, seen: Seen, timing: Timing) -> str | None:
    """Why the stride is invalid, if it is."""
    length_m = measured.length_m
    if seen.flags & (quality.BAD | quality.FROZEN):
        return quality.reason_for(seen.flags)
    if seen.blind_s > max(LONGEST_BLIND_S, BLIND_SHARE * timing.duration_s):
        return reasons.GAP
    if timing.duration_s > LONGEST_STRIDE_S:
        return reasons.TOO_LONG
    if seen.gyr_clipped_s > GYR_CLIPPED_SHARE * timing.duration_s:
        return reasons.CLIPPED
    doubt_m = _filter_share(measured, seen) * measured.length_sd_m
    unsure = not doubt_m < max(LARGEST_SD_M_S * timing.duration_s, LARGEST_SD_SHARE * length_m)
    if unsure or not measured.surprise < LARGEST_SURPRISE:
        if seen.flags & quality.GAP:
            return reasons.GAP
        return reasons.CLIPPED if seen.flags & _CLIPPED else reasons.DRIFT
    ahead_m = measured.x_m * math.cos(measured.heading_rad) + measured.y_m * math.sin(measured.heading_rad)
    if length_m < SHORTEST_STRIDE_M or ahead_m < -max(length_m / 2, LONGEST_STEP_BACK_M):
        return reasons.NOT_WALKING
    if length_m > LONGEST_STRIDE_M or abs(measured.z_m) > length_m * math.sin(math.radians(STEEPEST_DEG)):
        return reasons.IMPLAUSIBLE
    return None
