"""Gait phase for a foot or a shank, from its pitch rate and its contacts.

A template of recent strides holds the segment's pitch angle and rate at each phase. Every 20 ms the newest motion
is matched against it near the predicted phase, which corrects a Kalman filter of phase and its rate. So a change of
cadence shows within the stride. The published phase is steered towards that estimate and only ever advances.

Keep one zeroed `PHASE` record for each sensor. Call `advance` on every sample, `contact` on each landing and `halt`
when walking stops or the samples are spoilt. Phase is valid from the second landing in a row.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import MAX_STEP_S, Record
from gaitstream.messages import Phase

TICK_S = 0.02
TICK_SLACK_S = 0.0004  # rounding in a time stamp must not put a message off by a whole sample
HISTORY = 192  # ticks: the longest stride, and the delay in reporting its landing
BINS = 64
MIN_STRIDE_S = 0.45  # a sprint
MAX_STRIDE_S = 3.2  # slower than walking at 1 km/h
LEARNING_SHARE = 0.35  # of each new stride in the template: follows a change of speed in three strides
ODD_STRIDE = 0.25  # a stride whose time differs from the last by this share replaces the template outright

# The filter, with phase in strides and its rate as a share of itself.
CONTACT_SD = 0.008  # a landing is timed to about 10 ms
PHASE_WANDER = 0.02  # per √stride: stance and swing do not keep their shares exactly
RATE_WANDER = 0.05  # per √stride: cadence varies by a few percent, and more when speed changes
FIRST_RATE_SD = 0.06
ANGLE_SD = 0.35  # misfit to expect, as shares of the template's RMS; generous, since it lasts for many ticks
RATE_SD = 0.3
CANDIDATES = 5  # on either side of the predicted phase
SEARCH_SDS = 3.0
_PRIOR = np.exp(-0.5 * np.linspace(-SEARCH_SDS, SEARCH_SDS, 2 * CANDIDATES + 1) ** 2)
MISFIT_SPREAD = 6.0  # Student's t: an odd wobble must not throw the phase

STEERING_PER_S = 15.0  # closes most of an error in 0.1 s without a jump
SLOWEST, FASTEST = 0.2, 2.5  # the published phase's pace, as shares of the rate
MAX_LAG = 0.3  # strides behind the last cadence: the leg has stopped, or does something else
OVERDUE = 1.25  # strides without a landing

PHASE = np.dtype(
    [
        ("valid", "?"),
        ("started", "?"),
        ("landed", "?"),  # `contact_s` is a landing of this walk
        ("time_s", "f8"),  # of the newest tick
        ("phase", "f8"),  # as published, from 0 to 1
        ("rate_hz", "f8"),
        ("due_s", "f8"),
        ("sample_s", "f8"),
        ("sample_rad_s", "f8"),
        ("angle_rad", "f8"),  # the pitch rate's integral
        ("contact_s", "f8"),
        ("contact_rad", "f8"),
        ("stride_s", "f8"),
        ("estimate", "f8"),  # strides since `contact_s`
        ("steered", "f8"),  # the same, as published
        ("phase_variance", "f8"),
        ("covariance", "f8"),
        ("rate_variance", "f8"),
        ("angle_scale", "f8"),
        ("slope_scale", "f8"),
        ("template", [("angle_rad", "f8"), ("slope_rad", "f8")], BINS + 1),  # slope is per stride
        ("ticks", "i8"),
        ("history", [("time_s", "f8"), ("angle_rad", "f8")], HISTORY),
    ],
    align=True,
)


class PhaseTeller:
    def __init__(self, states: NDArray[Any]) -> None:
        """Follows an array of one `PHASE` record."""
        self._read = states[["valid", "time_s", "phase", "rate_hz"]].item  # one call is far quicker than four

    def message(self, known_at_s: float) -> Phase:
        """For the tick that `advance` has just reported."""
        valid, time_s, phase, rate_hz = self._read()
        if not valid:
            return Phase(known_at_s=known_at_s, time_s=time_s, valid=False)
        return Phase(known_at_s=known_at_s, time_s=time_s, valid=True, phase=phase, rate_hz=rate_hz)


@kernel
def halt(state: Record) -> None:
    """Phase is invalid until two landings have been seen again."""
    state.valid = state.landed = False


@kernel
def _angle_at(state: Record, time_s: float, tick: int) -> tuple[float, int]:
    """The angle at a past time, searching back from `tick`, and the tick at which the search ended."""
    oldest = max(state.ticks - HISTORY, 0)
    while tick > oldest + 1 and state.history[(tick - 1) % HISTORY].time_s > time_s:
        tick -= 1
    earlier, later = state.history[max(tick - 1, 0) % HISTORY], state.history[tick % HISTORY]
    share = (time_s - earlier.time_s) / max(later.time_s - earlier.time_s, TICK_SLACK_S)
    return earlier.angle_rad + share * (later.angle_rad - earlier.angle_rad), tick


@kernel
def _learn(state: Record, stride_s: float, share: float) -> None:
    """Blend the stride that began at `contact_s` into the template."""
    tick = state.ticks - 1
    total = power = slope_power = 0.0
    for index in range(BINS, -1, -1):
        time_s = state.contact_s + stride_s * index / BINS
        angle, tick = _angle_at(state, time_s, tick)
        earlier, _ = _angle_at(state, time_s - TICK_S, tick)
        point = state.template[index]
        point.angle_rad += share * (angle - state.contact_rad - point.angle_rad)
        point.slope_rad += share * ((angle - earlier) * stride_s / TICK_S - point.slope_rad)
        total, power, slope_power = (
            total + point.angle_rad,
            power + point.angle_rad**2,
            slope_power + point.slope_rad**2,
        )
    state.angle_scale = math.sqrt(max(power / (BINS + 1) - (total / (BINS + 1)) ** 2, 1e-4))
    state.slope_scale = math.sqrt(max(slope_power / (BINS + 1), 1e-2))


@kernel
def _correct(state: Record, shift: float, variance: float) -> None:
    """Move the phase by `shift` and narrow it to `variance`. The rate follows by its covariance."""
    gain = state.covariance / state.phase_variance
    state.estimate += shift
    state.rate_hz *= math.exp(gain * shift)
    state.rate_variance += gain * gain * (variance - state.phase_variance)
    state.covariance, state.phase_variance = gain * variance, variance


@kernel
def _match(state: Record, angle_rad: float, slope_rad: float) -> None:
    """Weigh phases around the prediction by how well the template fits there."""
    spacing = SEARCH_SDS * math.sqrt(state.phase_variance) / CANDIDATES
    total = first = second = 0.0
    for candidate in range(-CANDIDATES, CANDIDATES + 1):
        shift = candidate * spacing
        laps = math.floor(state.estimate + shift)
        place = (state.estimate + shift - laps) * BINS
        index = min(int(place), BINS - 1)
        low, high, share = state.template[index], state.template[index + 1], place - index
        angle = low.angle_rad + share * (high.angle_rad - low.angle_rad) + laps * state.template[BINS].angle_rad
        slope = low.slope_rad + share * (high.slope_rad - low.slope_rad)
        misfit = ((angle_rad - angle) / (ANGLE_SD * state.angle_scale)) ** 2
        misfit += ((slope_rad - slope) / (RATE_SD * state.slope_scale)) ** 2
        weight = _PRIOR[candidate + CANDIDATES] / (1 + misfit / MISFIT_SPREAD) ** 4
        total, first, second = total + weight, first + weight * shift, second + weight * shift * shift
    mean = first / total
    _correct(state, mean, max(second / total - mean * mean, spacing * spacing / 4))


@kernel
def _track(state: Record, step_s: float, pitch_rate_rad_s: float) -> None:
    strides = state.rate_hz * step_s
    state.estimate += strides
    state.phase_variance += strides * (2 * state.covariance + strides * state.rate_variance + PHASE_WANDER**2)
    state.covariance += strides * state.rate_variance
    state.rate_variance += strides * RATE_WANDER**2
    _match(state, state.angle_rad - state.contact_rad, pitch_rate_rad_s / state.rate_hz)

    pull = min(STEERING_PER_S * step_s, 1.0) * (state.estimate - state.steered - strides)
    state.steered += min(max(strides + pull, SLOWEST * strides), FASTEST * strides)
    state.phase = (state.steered + 1) % 1
    lag = (state.time_s - state.contact_s) / state.stride_s - state.estimate
    if lag > MAX_LAG or state.estimate > OVERDUE:
        state.valid = False


@kernel
def advance(state: Record, time_s: float, pitch_rate_rad_s: float) -> bool:
    """Take one sample. True when a message is due. Pass zero for a rate that is not known, and `halt`."""
    step_s = time_s - state.sample_s
    if state.started and 0 < step_s <= MAX_STEP_S:
        state.angle_rad += (pitch_rate_rad_s + state.sample_rad_s) * step_s / 2
    else:
        halt(state)
        state.started, state.due_s, state.ticks = True, time_s, 0
    state.sample_s, state.sample_rad_s = time_s, pitch_rate_rad_s
    if time_s < state.due_s - TICK_SLACK_S:
        return False

    state.due_s = max(state.due_s + TICK_S, time_s + 2 * TICK_SLACK_S)
    step_s, state.time_s = time_s - state.time_s, time_s
    if state.valid:
        _track(state, step_s, (state.angle_rad - state.history[(state.ticks - 1) % HISTORY].angle_rad) / step_s)
    newest = state.history[state.ticks % HISTORY]
    newest.time_s, newest.angle_rad = time_s, state.angle_rad
    state.ticks += 1
    return True


@kernel
def contact(state: Record, contact_s: float) -> None:
    """The foot landed at `contact_s`, which may lie some tenths of a second back."""
    if state.ticks < 2 or contact_s < state.history[max(state.ticks - HISTORY, 0) % HISTORY].time_s:
        return
    stride_s = contact_s - state.contact_s
    if state.landed and stride_s < MIN_STRIDE_S:
        return
    if state.landed and stride_s <= MAX_STRIDE_S:
        since_s = state.time_s - contact_s
        usual = state.valid and abs(stride_s / state.stride_s - 1) < ODD_STRIDE
        _learn(state, stride_s, LEARNING_SHARE if usual else 1.0)
        if not state.valid:
            state.steered = 1 + since_s / stride_s
        if usual:
            trust = state.phase_variance / (state.phase_variance + CONTACT_SD**2)
            _correct(state, trust * (1 + since_s * state.rate_hz - state.estimate), trust * CONTACT_SD**2)
            state.estimate -= 1
        else:
            state.rate_hz, state.estimate = 1 / stride_s, since_s / stride_s
            state.phase_variance, state.covariance, state.rate_variance = CONTACT_SD**2, 0.0, FIRST_RATE_SD**2
        state.steered -= 1
        state.valid, state.stride_s = True, stride_s
    else:
        state.valid = False
    state.landed, state.contact_s = True, contact_s
    state.contact_rad, _ = _angle_at(state, contact_s, state.ticks - 1)
