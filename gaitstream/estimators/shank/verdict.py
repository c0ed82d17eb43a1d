"""Whether a stride can be trusted, and how far."""

import math

import numpy as np

from gaitstream.estimators.signals import quality, reasons
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import Record

REASONS = (
    None,
    reasons.BAD_SAMPLES,
    reasons.GAP,
    reasons.FROZEN,
    reasons.CLIPPED,
    reasons.TOO_LONG,
    reasons.NOT_WALKING,
    reasons.DRIFT,
    reasons.IMPLAUSIBLE,
    reasons.WRONG_PLACEMENT,
    reasons.SETTLING,
)
VALID, BAD_SAMPLES, GAP, FROZEN, CLIPPED, TOO_LONG, NOT_WALKING, DRIFT, IMPLAUSIBLE, WRONG_PLACEMENT, SETTLING = range(
    len(REASONS)
)

MAX_GYR_CLIPPED_S = 0.065  # longer hides degrees of the swing, and over 0.03 m/s
MAX_ACC_CLIPPED_S = 0.065  # an impact is shorter; longer means that the swing itself is clipped
STRIDE_S = (0.65, 3.2)  # from race walking to slower than 1 km/h
MAX_SWING_SHARE = 0.5  # of a stride: any more leaves no time on both feet, which is running
LENGTH_M = (0.25, 2.4)  # shorter is shuffling
MIN_SWEEP_RAD = 0.3  # so is a swing that turns the shank less
LONGEST_SHANK_M = 0.52  # an ankle that goes no further than a swing about the knee takes it belongs to a seated person
REST_M_S2 = (7.0, 13.0)  # near gravity; a running shank bears 15 or more, as its ankle never rests
REST_RAD_S = (-0.9, 2.6)  # a walking shank rolls forward over the foot, and a little back in a closing step
MAX_REST_SHARE = 0.42  # of the swing's peak rate; walking stays under a third, and a dangling leg is near one
MAX_LEAN_RAD = 0.6  # from upright, in mid-stance; a crouch or a steep climb leans less
MAX_LEAN_CHANGE_RAD = 0.5  # a seated leg that is moved stays at its new angle
MAX_SURPRISE = 150.0  # physical sensors stay under 30, and reach 100 when an impact is undersampled
MAX_SPEED_SD_M_S = 0.15  # a tenth of a brisk walk
MAX_RISE_SD_M = 0.1  # 4° in a usual stride
MAX_INCLINATION_DEG = 40.0  # steeper than stairs
HEIGHT_M = (-0.05, 0.65)  # from the ankle to above any knee

# What the filter cannot see, as standard deviations.
HEIGHT_SD_M = 0.02  # the point that the shank turns about is not quite the ankle, nor a tape measure exact
GAIN_SD = 0.015  # of the length: a gyroscope's gain that is 1 % off, or 3 ms between it and the accelerometer
HEEL_BEHIND_ANKLE_M = 0.06  # in a turn, heel and ankle travel different lengths
HEEL_SHARE = 0.25  # of the ankle's seeming rise, which may be its own or the integration's
USUAL_SURPRISE = 10.0  # nine in ten recorded strides have less
CONTACT_S = 0.012  # in a time from landing to landing
UNTIMED_SHARE = 0.1  # in a stride time that is judged from the swing alone

VERDICT = np.dtype(
    [
        ("reason", "i8"),  # an index into REASONS
        ("start_s", "f8"),
        ("end_s", "f8"),
        ("toe_off_s", "f8"),
        ("landing_s", "f8"),
        ("timed", "?"),
        ("stride_s", "f8"),
        ("length_m", "f8"),
        ("speed_sd_m_s", "f8"),
        ("inclination_deg", "f8"),
        ("inclination_sd_deg", "f8"),
        ("height_m", "f8"),
        ("flags", "i8"),
    ],
    align=True,
)


@kernel
def _walks(facts: Record, cycle: Record) -> bool:
    fastest_rest = min(REST_RAD_S[1], -MAX_REST_SHARE * cycle.peak_rad_s)
    return bool(
        cycle.stride_s >= STRIDE_S[0]
        and cycle.landing_s - cycle.toe_off_s <= MAX_SWING_SHARE * cycle.stride_s
        and REST_M_S2[0] <= facts.rest_m_s2 <= REST_M_S2[1]
        and cycle.sweep_rad >= MIN_SWEEP_RAD
        and REST_RAD_S[0] <= facts.rest_rad_s <= fastest_rest
        and REST_RAD_S[0] <= facts.first_rest_rad_s <= REST_RAD_S[1]
    )


@kernel
def _reason(verdict: Record, facts: Record, cycle: Record) -> int:
    """Each test is written so that NaN fails it."""
    if facts.flags & quality.BAD:
        return BAD_SAMPLES
    if cycle.stride_s > STRIDE_S[1]:
        return TOO_LONG
    if not _walks(facts, cycle):
        return NOT_WALKING
    if facts.gyr_clipped_s > MAX_GYR_CLIPPED_S or facts.acc_clipped_s > MAX_ACC_CLIPPED_S:
        return CLIPPED
    if not facts.surprise <= MAX_SURPRISE:
        return DRIFT
    if not (
        facts.length_m >= max(LENGTH_M[0], LONGEST_SHANK_M * cycle.sweep_rad)
        and facts.lean_rad <= MAX_LEAN_RAD
        and facts.lean_change_rad <= MAX_LEAN_CHANGE_RAD
    ):
        return NOT_WALKING
    if facts.jolted:  # judged this late, so that a rough motion that is not walking is called that
        return BAD_SAMPLES
    if not (facts.length_sd_m <= MAX_SPEED_SD_M_S * cycle.stride_s and facts.rise_sd_m <= MAX_RISE_SD_M):
        return DRIFT
    possible = facts.length_m <= LENGTH_M[1] and HEIGHT_M[0] <= facts.height_m <= HEIGHT_M[1]
    return VALID if possible and abs(verdict.inclination_deg) <= MAX_INCLINATION_DEG else IMPLAUSIBLE


@kernel
def judge(verdict: Record, facts: Record, cycle: Record) -> None:
    verdict.start_s, verdict.end_s, verdict.flags = facts.start_s, facts.end_s, facts.flags
    verdict.toe_off_s, verdict.landing_s = cycle.toe_off_s, cycle.landing_s
    verdict.timed, verdict.stride_s = cycle.timed, cycle.stride_s
    verdict.length_m, verdict.height_m = facts.length_m, facts.height_m
    verdict.inclination_deg = math.degrees(math.asin(facts.rise_m / facts.length_m))

    underrated = math.sqrt(max(facts.surprise / USUAL_SURPRISE, 1.0))  # a poor stance shows that the filter is off
    facts.length_sd_m, facts.rise_sd_m = underrated * facts.length_sd_m, underrated * facts.rise_sd_m
    rolled_rad = facts.rest_rad_s * cycle.stride_s
    timing = CONTACT_S / cycle.stride_s if cycle.timed else UNTIMED_SHARE
    unseen_m2 = (HEIGHT_SD_M * rolled_rad) ** 2 + (HEEL_BEHIND_ANKLE_M * facts.turn_m_per_m) ** 2
    unseen_m2 += (GAIN_SD**2 + timing**2) * facts.length_m**2
    verdict.speed_sd_m_s = math.sqrt(facts.length_sd_m**2 + unseen_m2) / cycle.stride_s
    heel_m = HEEL_SHARE * facts.heel_m_s * cycle.stride_s
    verdict.inclination_sd_deg = math.degrees(math.hypot(facts.rise_sd_m, heel_m) / facts.length_m)
    verdict.reason = _reason(verdict, facts, cycle)
