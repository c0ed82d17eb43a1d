"""The distance covered in one stride, from mid-stance to mid-stance, and whether it can be trusted."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from gaitstream.channels import GRAVITY_M_S2
from gaitstream.estimators.signals import quality, reasons
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.two_accelerometers import plane, rigid_body
from gaitstream.estimators.two_accelerometers.grid import BIN_S, RING_BINS, Ring
from gaitstream.estimators.two_accelerometers.plane import Complexes
from gaitstream.estimators.two_accelerometers.rigid_body import GROUP_BINS, LEAN, Belief, Doubts, Fit
from gaitstream.samples import Floats

PIVOT_BINS = 8  # at either end, in which the shank is taken to turn about a still ankle
ROUGHNESS_SHARE = 0.5  # of the force's second difference: what sampling at other instants makes of a bin
CLIPPED_M_S2 = 10.0  # how much a clipped bin may have lost

MAX_MISFIT = 0.35  # a firm pair leaves about 0.1, and a pair that does not share a shank about 1
MAX_RATE_CHANGE_RAD_S = 1.5  # the ends of steady strides differ by about 0.3
MAX_PITCH_CHANGE_RAD = 0.17  # and by about 0.06
MAX_GRAVITY_ERROR_M_S2 = 0.8  # above any gain error; more means that the force was rotated wrongly
STANCE_RATE_RAD_S = (-0.4, 1.8)  # from a stop to the fastest walk
MAX_ANKLE_M_S2 = 6.5  # in walking it is about 1, and in running 7 or more
MIN_SWEEP_RAD = 0.35  # a swing turns the shank by about 1 rad
LENGTH_M = (0.15, 2.6)  # from a shuffle to a very tall person's longest

# The error to expect has a floor, a share of the speed, and grows as the rigid body fits worse.
BASE_SD_M_S, BASE_SD_SHARE, MISFIT_SD_M_S = 0.028, 0.03, 0.45
MISSING_SHARE = 0.3  # of a step in velocity reaches the mean velocity, since both ends of the stride are pinned


class Span(NamedTuple):
    """In bins."""

    first: int
    end: int
    period: int  # from landing to landing; differs from end − first when the boundary has moved within stance


class Pair(NamedTuple):
    separation_m: float
    midpoint_m: float  # above the ankle
    offset_m: float  # from the midpoint up to the point whose acceleration is integrated


class Travel(NamedTuple):
    length_m: float
    stance_rate_rad_s: float
    """At the ends: how much speed depends on the sensor's height."""
    rate_change_rad_s: float
    gravity_m_s2: float
    ankle_m_s2: float
    """The ankle's acceleration at the ends, where it should be still."""
    sweep_rad: float
    lopsidedness: float
    """The rate's third moment: negative in walking."""


class Outcome(NamedTuple):
    fit: Fit
    travel: Travel
    lost_m_s: float
    """The velocity that bridging lost samples may have added."""


@kernel
def _doubts(ring: Ring, first: int, mean: Complexes, extra_s: float) -> Doubts:
    """Rough signal is sampled unequally by two clocks, and bridged badly where a packet is lost."""
    impact_bin = loss_bin = 0
    impact = loss = loss_total = 0.0
    radial = np.zeros(len(mean) // GROUP_BINS)
    for row in range(2, len(mean) - 2):
        entry = ring[(first + row) % RING_BINS]
        rough = (ROUGHNESS_SHARE * (mean[row - 1] - 2 * mean[row] + mean[row + 1]).real) ** 2
        unknown = CLIPPED_M_S2**2 if entry.flags & quality.ACC_CLIPPED else 0.0
        if rough + unknown > impact:
            impact, impact_bin = rough + unknown, row
        if entry.bridged:
            bend = ROUGHNESS_SHARE * (mean[row - 2] - 2 * mean[row] + mean[row + 2])
            unknown += bend.imag**2
            loss_total += bend.real**2
            if bend.real**2 > loss:
                loss, loss_bin = bend.real**2, row
        radial[min(row // GROUP_BINS, len(radial) - 1)] += unknown / GROUP_BINS**2
    return Doubts(extra_s, impact_bin, math.sqrt(impact) * BIN_S, loss_bin, math.sqrt(loss_total) * BIN_S, radial)


@kernel
def _travel(
    mean: Complexes, rates_rad_s: Floats, relative: Complexes, lean_rad: float, offset_m: float, height_m: float
) -> Travel:
    """Integrate the force at `offset_m` above the sensors' midpoint, which is `height_m` above the ankle."""
    bins = len(mean)
    lean = cmath.exp(1j * lean_rad)
    pitch = lowest = highest = lopsidedness = 0.0
    velocity = total = 0j  # still with gravity in them
    # Sums over the first and the last bins.
    slip, rate, ankle = np.zeros(2, np.complex128), np.zeros(2), 0j
    for row in range(bins):
        rate_rad_s = rates_rad_s[row]
        to_start = cmath.exp(-1j * (pitch + rate_rad_s * BIN_S / 2))
        force = mean[row] * lean + offset_m * relative[row]
        middle = velocity + force * to_start * (BIN_S / 2)
        velocity += force * to_start * BIN_S
        total += middle
        pitch += rate_rad_s * BIN_S
        lowest, highest = min(lowest, pitch), max(highest, pitch)
        lopsidedness += rate_rad_s**3
        if row < PIVOT_BINS or row >= bins - PIVOT_BINS:
            end = 0 if row < PIVOT_BINS else 1
            slip[end] += (middle - rate_rad_s * (height_m + offset_m) * to_start) / PIVOT_BINS
            ankle += (mean[row] * lean - height_m * relative[row]) * to_start / (2 * PIVOT_BINS)
            rate[end] += rate_rad_s / PIVOT_BINS
    # Gravity is the mean rotated force that leaves the ankle still at both ends. Its ramp in the velocity is
    # symmetric about the middle of the stride, so it drops out of the mean velocity.
    gravity = (slip[1] - slip[0]) / ((bins - PIVOT_BINS) * BIN_S)
    mean_velocity = total / bins - (slip[0] + slip[1]) / 2
    return Travel(
        abs(mean_velocity) * bins * BIN_S,
        (rate[0] + rate[1]) / 2,
        rate[1] - rate[0],
        abs(gravity),
        abs(ankle - gravity),
        highest - lowest,
        lopsidedness,
    )


def measure(ring: Ring, span: Span, frames: Floats, lead_bins: int, belief: Belief, pair: Pair) -> Outcome:
    forces = plane.project(ring, span.first, span.end, frames, lead_bins)
    doubts = _doubts(ring, span.first, forces.mean, (span.end - span.first - span.period) * BIN_S)
    fit = rigid_body.fit(forces, pair.separation_m, doubts, belief)
    travel = _travel(forces.mean, fit.rate_rad_s, fit.relative, fit.belief.mean[LEAN], pair.offset_m, pair.midpoint_m)
    return Outcome(fit, travel, doubts.loss_sd_m_s)


def fault(outcome: Outcome) -> str | None:
    """Why the stride cannot be trusted. Written so that NaN fails."""
    fit, travel, _ = outcome
    if not fit.misfit <= MAX_MISFIT:
        return reasons.WRONG_PLACEMENT
    if not (travel.lopsidedness < 0 and travel.sweep_rad >= MIN_SWEEP_RAD):
        return reasons.NOT_WALKING
    pivots = STANCE_RATE_RAD_S[0] <= travel.stance_rate_rad_s <= STANCE_RATE_RAD_S[1]
    if not pivots or travel.ankle_m_s2 > MAX_ANKLE_M_S2:
        return reasons.NO_STANCE
    if abs(travel.rate_change_rad_s) > MAX_RATE_CHANGE_RAD_S or abs(fit.pitch_change_rad) > MAX_PITCH_CHANGE_RAD:
        return reasons.UNSTEADY
    if not abs(travel.gravity_m_s2 - GRAVITY_M_S2) <= MAX_GRAVITY_ERROR_M_S2:
        return reasons.DRIFT
    return None if LENGTH_M[0] <= travel.length_m <= LENGTH_M[1] else reasons.IMPLAUSIBLE


def speed_sd_m_s(outcome: Outcome, speed_m_s: float, clipped_bins: int) -> float:
    missing_m_s = math.hypot(outcome.lost_m_s, clipped_bins * CLIPPED_M_S2 * BIN_S)
    return math.hypot(
        BASE_SD_M_S, BASE_SD_SHARE * speed_m_s, MISFIT_SD_M_S * outcome.fit.misfit, MISSING_SHARE * missing_m_s
    )
