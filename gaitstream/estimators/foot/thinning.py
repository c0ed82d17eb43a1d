"""Downsampling by a whole factor, behind the running paper's fourth-order Butterworth filter.

The paper prints a cut-off of 0.8 times the new rate, which lies above the new Nyquist frequency and would let
impacts alias. Here it is 0.8 times that frequency.
"""

import math

import numpy as np

from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import MAX_STEP_S, Record

CUT_OFF_PER_RATE = 0.4
DAMPINGS = (2 * math.cos(math.pi / 8), 2 * math.cos(3 * math.pi / 8))  # of the two sections
TIMING_SAMPLES = 50  # pass unthinned while the real rate is measured
CHANNELS = 7  # acceleration, angular rate and force

THINNING = np.dtype(
    [
        ("target_hz", "f8"),  # zero keeps every sample
        ("timed", "i8"),
        ("timed_s", "f8"),
        ("last_s", "f8"),
        ("factor", "i8"),  # zero until the rate is known
        ("skipped", "i8"),
        ("delay_s", "f8"),
        ("sections", [("b0", "f8"), ("a1", "f8"), ("a2", "f8"), ("memory", "f8", (CHANNELS, 2))], 2),
        ("values", "f8", CHANNELS),  # in and out
    ],
    align=True,
)


@kernel
def _design(state: Record, period_s: float) -> None:
    state.factor = max(1, round(1 / (period_s * state.target_hz)))
    warped = math.tan(math.pi * CUT_OFF_PER_RATE / state.factor)
    for number in range(2):
        section, damping = state.sections[number], DAMPINGS[number]
        divisor = 1 + damping * warped + warped * warped
        section.b0 = warped * warped / divisor
        section.a1 = 2 * (warped * warped - 1) / divisor
        section.a2 = (1 - damping * warped + warped * warped) / divisor
    if state.factor > 1:
        state.delay_s = period_s * (DAMPINGS[0] + DAMPINGS[1]) / (2 * warped)


@kernel
def thin(state: Record, time_s: float) -> bool:
    """Filter `values` in place. True if this sample is kept; it then belongs to `delay_s` before its time."""
    step_s, state.last_s = time_s - state.last_s, time_s
    afresh = not 0 < step_s <= MAX_STEP_S
    if state.factor == 0 and not afresh:
        state.timed += 1
        state.timed_s += step_s
        if state.timed == TIMING_SAMPLES:
            _design(state, state.timed_s / state.timed)
            afresh = True
    if state.factor <= 1:
        return True
    for number in range(2):
        section = state.sections[number]
        for channel in range(CHANNELS):
            value, memory = state.values[channel], section.memory
            if afresh or math.isnan(memory[channel, 0]):  # as if the value had always been this
                memory[channel, 0], memory[channel, 1] = (1 - section.b0) * value, (section.b0 - section.a2) * value
            filtered = section.b0 * value + memory[channel, 0]
            memory[channel, 0] = 2 * section.b0 * value - section.a1 * filtered + memory[channel, 1]
            memory[channel, 1] = section.b0 * value - section.a2 * filtered
            state.values[channel] = filtered
    state.skipped = (state.skipped + 1) % state.factor
    return bool(state.skipped == 0)
