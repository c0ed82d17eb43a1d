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
)
VALID, BAD_SAMPLES, GAP, FROZEN, CLIPPED, TOO_LONG, NOT_WALKING, DRIFT, IMPLAUSIBLE = range(len(REASONS))

MAX_GYR_CLIPPED_S = 0.035  # longer hides degrees of the swing
MAX_ACC_CLIPPED_S = 0.065  # an impact is shorter; longer means that the swing itself is clipped
STRIDE_S = (0.65, 3.2)  # from race walking to slower than 1 km/h
LENGTH_M = (0.25, 2.4)  # shorter is shuffling
MIN_SWEEP_RAD = 0.3  # so is a swing that turns the shank less
REST_RAD_S = (-0.35, 2.6)  # a walking shank rolls forward over the foot
MAX_REST_SHARE = 0.42  # of the swing's peak rate; walking stays under a third, and a dangling leg is near one
MAX_LEAN_RAD = 0.6
MAX_LEAN_CHANGE_RAD = 0.5  # a seated leg that is moved stays at its new angle
MAX_SURPRISE = 60.0
MAX_SPEED_SD_M_S = 0.15
MAX_INCLINATION_DEG = 40.0  # steeper than stairs
HEIGHT_M = (-0.05, 0.65)

# What the filter cannot see, as standard deviations.
CREEP_M_S = 0.004  # the ankle's own speed in its rest
CREEP_PER_RATE_M = 0.012  # which grows with the shank's rate
CONTACT_S = 0.012  # in a time from landing to landing
UNTIMED_SHARE = 0.15  # in a stride time that is judged from the swing alone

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
        facts.length_m >= LENGTH_M[0]
        and facts.lean_rad <= MAX_LEAN_RAD
        and facts.lean_change_rad <= MAX_LEAN_CHANGE_RAD
    ):
        return NOT_WALKING
    if not facts.length_sd_m <= MAX_SPEED_SD_M_S * cycle.stride_s:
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

    creep_m = math.hypot(CREEP_M_S, CREEP_PER_RATE_M * facts.rest_rad_s) * cycle.stride_s
    timing_m = facts.length_m * (CONTACT_S / cycle.stride_s if cycle.timed else UNTIMED_SHARE)
    verdict.speed_sd_m_s = math.sqrt(facts.length_sd_m**2 + creep_m**2 + timing_m**2) / cycle.stride_s
    verdict.inclination_sd_deg = math.degrees(math.hypot(facts.rise_sd_m, creep_m) / facts.length_m)
    verdict.reason = _reason(verdict, facts, cycle)
