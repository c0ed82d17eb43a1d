"""The shank's pitch rate over one stride, and what sets the two accelerometers apart.

On a rigid body, upper minus lower force is separation · (α − iω²). So the difference holds the rate twice: as the
integral of its tangential part and as the root of its radial part. A mismatch in gain, tilt or timing between the
sensors makes the two disagree, and is found by making them agree. An iterated Kalman update carries it from stride
to stride. That a stride ends as it began enters as two more measurements; alone, they amount to removing the means
of α and of ω.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.two_accelerometers.grid import BIN_S
from gaitstream.estimators.two_accelerometers.plane import Complexes, Forces
from gaitstream.samples import Floats

# The unknowns. Those before START_RATE carry over to the next stride.
GAIN, TILT, TWIST, ROLL, STRETCH, SHEAR, BIAS_X, BIAS_Z, SKEW, BLUR, SCALE, LEAN = range(12)
START_RATE, DRIFT, IMPACT, LOSS, UNKNOWNS = range(12, 17)

# For each that carries over: its standard deviation at first, and its wander from one stride to the next.
_SPREADS = {
    GAIN: (0.02, 1e-4),  # uncalibrated parts differ by a few per cent
    TILT: (0.04, 5e-4),  # rad: what the survey leaves, and a creeping strap
    TWIST: (0.03, 3e-4),  # rad: the same about the shank
    ROLL: (0.02, 3e-4),  # rad: and about the forward axis
    STRETCH: (0.004, 1e-4),  # x's gain against z's
    SHEAR: (0.003, 1e-4),  # axes that are not square
    BIAS_X: (0.4, 0.005),  # m/s²
    BIAS_Z: (0.4, 0.005),
    SKEW: (0.008, 5e-4),  # s: radio delays differ, and the service steers each clock
    BLUR: (0.1, 0.02),  # of the second difference: interpolating smooths by up to 1/8, as the clocks slide
    SCALE: (0.01, 1e-4),  # separation_m is measured with a ruler
    LEAN: (0.25, 1e-3),  # rad: from the mean force to the line through the sensors
}
USUAL_LEAN_RAD = 0.15  # over a stride the shank leans forward on average
START_RATE_SD_RAD_S = 3.0
NOISE_M_S2 = 0.06  # on the difference, in one bin
END_RATE_SD_RAD_S, END_PITCH_SD_RAD = 0.3, 0.06  # how unlike steady strides end
GROUP_BINS = 4  # the radial part is compared in groups of 40 ms, which average wobble out
MIN_RADIAL_SD_M_S2 = 0.07
DOUBTED_M_S2 = 0.5  # about what wobble leaves in a group; a doubt beyond it outweighs the group
CORRELATED = 2.5  # what the plane model leaves out is smooth, so a misfit weighs less than white noise would
MAX_ITERATIONS = 6
SETTLED_RAD_S = 0.03  # an iteration that moves the rate by less is the last: speed then changes by millimetres


class Belief(NamedTuple):
    """What is known of the unknowns."""

    mean: Floats
    covariance: Floats


class Doubts(NamedTuple):
    """How a stride may fail to close. The jumps in the rate are in m/s of the difference's integral."""

    extra_s: float  # by which its end is later in stance than its start
    impact_bin: int
    impact_sd_m_s: float
    loss_bin: int
    loss_sd_m_s: float
    radial_m2_s4: Floats  # for each group, the variance of what lost and clipped samples add to it


class Fit(NamedTuple):
    belief: Belief
    rate_rad_s: Floats
    """At the middle of each bin."""
    relative: Complexes
    """The true difference over the separation, α − iω², in axes along the line through the sensors."""
    misfit: float
    """The radial part's residual, as a share of its size."""
    pitch_change_rad: float


def first_belief() -> Belief:
    mean, variance = np.zeros(UNKNOWNS), np.zeros(UNKNOWNS)
    mean[LEAN] = USUAL_LEAN_RAD
    variance[:START_RATE] = [_SPREADS[unknown][0] ** 2 for unknown in range(START_RATE)]
    return Belief(mean, np.diag(variance))


def doubt_skew(belief: Belief) -> None:
    """The clocks have been matched anew."""
    belief.covariance[SKEW, SKEW] += _SPREADS[SKEW][0] ** 2


_WANDER_SD = tuple(_SPREADS[unknown][1] for unknown in range(START_RATE))


@kernel
def _before_stride(last: Belief, doubts: Doubts, bins: int, separation_m: float) -> Belief:
    mean, covariance = np.zeros(UNKNOWNS), np.zeros((UNKNOWNS, UNKNOWNS))
    for i in range(START_RATE):
        mean[i] = last.mean[i]
        for j in range(START_RATE):
            covariance[i, j] = last.covariance[i, j]
        covariance[i, i] += _WANDER_SD[i] ** 2
    covariance[START_RATE, START_RATE] = START_RATE_SD_RAD_S**2
    covariance[DRIFT, DRIFT] = (NOISE_M_S2 / separation_m) ** 2 / bins + 0.1**2
    covariance[IMPACT, IMPACT] = (doubts.impact_sd_m_s / separation_m) ** 2
    covariance[LOSS, LOSS] = (doubts.loss_sd_m_s / separation_m) ** 2
    return Belief(mean, covariance)


@kernel
def _relative(forces: Forces, row: int, x: Floats, turn: complex, slopes: Complexes) -> complex:
    """One bin's α − iω² under the unknowns `x`. Fills `slopes` with its derivative by each that carries over."""
    before, after = max(row - 1, 0), min(row + 1, len(forces.mean) - 1)
    force = forces.mean[row]
    slopes[GAIN], slopes[TILT], slopes[TWIST] = force, 1j * force, forces.sideways[row]
    slopes[STRETCH], slopes[SHEAR] = force.conjugate(), 1j * force.conjugate()
    slopes[ROLL] = 1j * forces.sideways[row]
    slopes[BIAS_X], slopes[BIAS_Z] = 1.0, 1j
    slopes[SKEW] = (forces.mean[after] - forces.mean[before]) * (1 / ((after - before) * BIN_S))
    slopes[BLUR] = forces.mean[after] - 2 * force + forces.mean[before] if after - before == 2 else 0j
    relative: complex = turn * forces.difference[row]
    for unknown in range(SCALE):
        slopes[unknown] *= -turn
        relative += x[unknown] * slopes[unknown]
    slopes[SCALE], slopes[LEAN] = relative, 1j * relative
    return relative


@kernel
def _linearise(
    forces: Forces, separation_m: float, doubts: Doubts, x: Floats
) -> tuple[Floats, Complexes, Floats, Floats]:
    """The rate and α − iω² under `x`, then the residuals that should be zero, and their derivatives.

    The residuals are the radial groups in rad²/s², then the stride's change in rate and in pitch.
    """
    bins = len(forces.mean)
    groups = bins // GROUP_BINS
    rates, relatives = np.empty(bins), np.empty(bins, np.complex128)
    residuals, jacobian = np.zeros(groups + 2), np.zeros((groups + 2, UNKNOWNS))
    slopes, steps, rate_slopes = np.zeros(UNKNOWNS, np.complex128), np.zeros(UNKNOWNS), np.zeros(UNKNOWNS)
    turn = cmath.exp(complex(x[SCALE], x[LEAN])) / separation_m
    rate, rate_slopes[START_RATE] = x[START_RATE], 1.0
    for row in range(bins):
        relative = _relative(forces, row, x, turn, slopes)
        for unknown in range(START_RATE):
            steps[unknown] = slopes[unknown].real * BIN_S
        steps[DRIFT] = BIN_S
        steps[IMPACT] = 1.0 if row == doubts.impact_bin else 0.0
        steps[LOSS] = 1.0 if row == doubts.loss_bin else 0.0
        step = (relative.real + x[DRIFT]) * BIN_S + steps[IMPACT] * x[IMPACT] + steps[LOSS] * x[LOSS]
        middle, group = rate + step / 2, row // GROUP_BINS
        rates[row], relatives[row] = middle, relative
        rate += step
        residuals[groups] += step
        residuals[groups + 1] += middle * BIN_S
        if group < groups:
            roll = forces.roll_m_s[row] / separation_m
            residuals[group] += (relative.imag + middle * middle + roll * roll) / GROUP_BINS
        for unknown in range(UNKNOWNS):
            middle_slope = rate_slopes[unknown] + steps[unknown] / 2
            rate_slopes[unknown] += steps[unknown]
            jacobian[groups, unknown] += steps[unknown]
            jacobian[groups + 1, unknown] += middle_slope * BIN_S
            if group < groups:
                jacobian[group, unknown] += (slopes[unknown].imag + 2 * middle * middle_slope) / GROUP_BINS
    residuals[groups + 1] -= rate * doubts.extra_s
    return rates, relatives, residuals, jacobian


@kernel
def _measure(belief: Belief, x: Floats, residual: float, slopes: Floats, sd: float, spread: Floats) -> None:
    """A Kalman update with one residual, linearised at `x`, that should be zero."""
    variance = sd * sd
    for i in range(UNKNOWNS):
        residual += slopes[i] * (belief.mean[i] - x[i])
        total = 0.0
        for j in range(UNKNOWNS):
            total += belief.covariance[i, j] * slopes[j]
        spread[i] = total
        variance += slopes[i] * total
    weight = 1 / variance
    for i in range(UNKNOWNS):
        belief.mean[i] -= spread[i] * residual * weight
        for j in range(UNKNOWNS):
            belief.covariance[i, j] -= spread[i] * spread[j] * weight


@kernel
def _radial_rms(residuals: Floats, doubts: Doubts) -> float:
    """A group counts for less as lost samples explain its residual: they say nothing of the body or the sensors."""
    total = weights = 0.0
    for group, variance in enumerate(doubts.radial_m2_s4):
        weight = 1 / (1 + variance / DOUBTED_M_S2**2)
        total, weights = total + weight * weight * residuals[group] ** 2, weights + weight * weight
    return math.sqrt(total / weights)


@kernel
def _spin_rms(rates: Floats) -> float:
    total = 0.0
    for rate in rates:
        total += (rate * rate) ** 2
    return math.sqrt(total / len(rates))


@kernel
def _largest_change(before: Floats, after: Floats) -> float:
    largest = 0.0
    for row in range(len(before)):
        largest = max(largest, abs(after[row] - before[row]))
    return largest


@kernel
def fit(forces: Forces, separation_m: float, doubts: Doubts, last: Belief) -> Fit:
    """Fit one stride. `last` is not changed, so that a stride which turns out invalid teaches nothing."""
    groups = len(forces.mean) // GROUP_BINS
    belief = _before_stride(last, doubts, len(forces.mean), separation_m)
    spread = np.empty(UNKNOWNS)
    iteration, last_rates = 0, np.zeros(len(forces.mean))
    while True:
        x = belief.mean
        rates, relatives, residuals, jacobian = _linearise(forces, separation_m, doubts, x)
        radial = _radial_rms(residuals, doubts)
        if iteration == MAX_ITERATIONS or (iteration > 1 and _largest_change(last_rates, rates) < SETTLED_RAD_S):
            return Fit(belief, rates, relatives, radial / _spin_rms(rates), residuals[groups + 1])
        belief = _before_stride(last, doubts, len(forces.mean), separation_m)
        _measure(belief, x, residuals[groups], jacobian[groups], END_RATE_SD_RAD_S, spread)
        _measure(belief, x, residuals[groups + 1], jacobian[groups + 1], END_PITCH_SD_RAD, spread)
        # The first round only closes the stride: ω² cannot be linearised before ω is roughly right.
        for group in range(groups if iteration else 0):
            sd = math.sqrt(
                max(CORRELATED * radial * separation_m, MIN_RADIAL_SD_M_S2) ** 2 + doubts.radial_m2_s4[group]
            )
            _measure(belief, x, residuals[group], jacobian[group], sd / separation_m, spread)
        iteration, last_rates = iteration + 1, rates
