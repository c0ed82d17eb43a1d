"""The gyroscope's bias about the pitch axis. Each degree a second reads as 0.018 m/s.

Standing gives a first value. Steady cycles refine it and follow its drift: each swing ends at the same angle.
"""

import math

import numpy as np

from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import Record
from gaitstream.estimators.signals.rotation import ZERO, add_scaled, load, store, subtract

STANDING_RAD_S = 0.1  # above the bias of most gyroscopes, below the slowest mid-stance
STANDING_S = 1.0
AVERAGING_S = 3.0  # averages out the sway of standing
MEMORY_CYCLES = 20
DOUBT_CYCLES = 0.5  # for the first value, since that angle varies by about 1°
STEADY_RATIO = 1.1  # between two cycles' times; beyond it the angle at landing changes too
TURNING_RAD_S = 0.2  # a sensor that sits askew takes part of a turn for pitch

BIAS = np.dtype(
    [
        ("rad_s", "f8"),
        ("unrested_s", "f8"),  # the last time that the shank turned at all
        ("cycles", "f8"),
        ("sums", "f8", 3),  # of time, pitch and turn since the last swing ended, uncorrected
        ("swung", "f8", 3),  # the same when the shank last swung forward; at that extreme, timing hardly matters
    ],
    align=True,
)


@kernel
def forget(bias: Record) -> None:
    bias.rad_s = bias.cycles = 0.0


@kernel
def watch(bias: Record, time_s: float, step_s: float, pitch_rad_s: float, turn_rad_s: float, size_rad_s: float) -> None:
    """Take one sample's uncorrected rates."""
    store(bias.sums, add_scaled(load(bias.sums), (1.0, pitch_rad_s, turn_rad_s), step_s))
    if pitch_rad_s < bias.rad_s:
        store(bias.swung, load(bias.sums))
    if size_rad_s > STANDING_RAD_S:
        bias.unrested_s = time_s
    elif time_s - bias.unrested_s > STANDING_S:
        bias.rad_s += (pitch_rad_s - bias.rad_s) * step_s / AVERAGING_S
        bias.cycles = 0.0


@kernel
def close_cycle(bias: Record, period_ratio: float, whole: bool) -> None:
    """At a landing. The ratio is NaN without two cycles, and `whole` says that no sample was lost or clipped."""
    span_s, pitched_rad, turned_rad = load(bias.swung)
    steady = abs(math.log(period_ratio)) < math.log(STEADY_RATIO) and abs(turned_rad) < TURNING_RAD_S * span_s
    if whole and steady:
        bias.cycles = min(bias.cycles + 1, MEMORY_CYCLES)
        bias.rad_s += (pitched_rad / span_s - bias.rad_s) / (bias.cycles + DOUBT_CYCLES)
    store(bias.sums, subtract(load(bias.sums), load(bias.swung)))
    store(bias.swung, ZERO)
