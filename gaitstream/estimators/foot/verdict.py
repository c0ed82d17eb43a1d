"""Whether a measured stride can be trusted, and how far."""

import math
from typing import NamedTuple

from gaitstream.estimators.foot.spans import Measured, Seen
from gaitstream.estimators.signals import quality, reasons

SHORTEST_STRIDE_M = 0.12  # less is shifting one's feet
LONGEST_STRIDE_M = 6.0  # beyond a sprinter's
LONGEST_STRIDE_S = 4.5  # well under 1 km/h
STEEPEST_DEG = 45.0  # above stairs
RUNNING_STANCE_SHARE = 0.53  # a half, and a little for the toe-off, which shows late in a runner's foot
LARGEST_SURPRISE = 36.0  # a stance velocity six standard deviations from the filter's: something is unaccounted for
LARGEST_SD_M_S, LARGEST_SD_SHARE = 0.1, 0.1  # a speed less sure than both is of no use to a controller

# The filter is told generous noise, so that it corrects boldly. Its variance ranks strides well but is too wide.
FILTER_SD_SHARE = 0.35
GAIN_SD = 0.015  # of the length: the sensor's gain and clock, and a belt that slows under load
TILT_SD_DEG = 0.6
CHANGE_SD_SHARE = 0.35  # while cadence changes, a stride's time depends on where it is cut
GUESSED_TIME_SD = 0.15  # of a stride that no landing began


class Timing(NamedTuple):
    duration_s: float
    duration_sd_s: float
    running: bool


def speed_sd_m_s(measured: Measured, length_m: float, timing: Timing) -> float:
    by_filter_m = FILTER_SD_SHARE * measured.length_sd_m * math.sqrt(max(measured.surprise / 4, 1))
    by_time_m = length_m * timing.duration_sd_s / timing.duration_s
    return math.hypot(by_filter_m, GAIN_SD * length_m, by_time_m) / timing.duration_s


def inclination_sd_deg(measured: Measured, length_m: float) -> float:
    by_filter_m = FILTER_SD_SHARE * measured.rise_sd_m * math.sqrt(max(measured.surprise / 4, 1))
    return math.hypot(math.degrees(by_filter_m / length_m), TILT_SD_DEG)


def fault(measured: Measured, seen: Seen, length_m: float, timing: Timing) -> str | None:
    """Why the stride is invalid, if it is."""
    if seen.flags & (quality.BAD | quality.FROZEN):
        return quality.reason_for(seen.flags)
    if timing.duration_s > LONGEST_STRIDE_S:
        return reasons.TOO_LONG
    doubt_m_s = FILTER_SD_SHARE * measured.length_sd_m / timing.duration_s
    unsure = not doubt_m_s < max(LARGEST_SD_M_S, LARGEST_SD_SHARE * length_m / timing.duration_s)
    if unsure or not measured.surprise < LARGEST_SURPRISE:
        if seen.flags & quality.GAP:
            return reasons.GAP
        return reasons.CLIPPED if seen.flags & (quality.ACC_CLIPPED | quality.GYR_CLIPPED) else reasons.DRIFT
    ahead_m = measured.x_m * math.cos(measured.heading_rad) + measured.y_m * math.sin(measured.heading_rad)
    if length_m < SHORTEST_STRIDE_M or ahead_m < -length_m / 2:
        return reasons.NOT_WALKING
    if length_m > LONGEST_STRIDE_M or abs(measured.z_m) > length_m * math.sin(math.radians(STEEPEST_DEG)):
        return reasons.IMPLAUSIBLE
    return None
