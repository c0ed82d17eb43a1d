"""The strain of a rigid ankle-foot orthosis, shaped as Svensson and Holmberg (2010) describe it.

It rises at heel strike, falls through stance with a wobble at heel lift, is lowest at push-off and rings out in swing.
The sizes are plausible, not measured.
"""

from math import exp, log1p
from random import Random

import numpy as np

from gaitstream.samples import Floats
from gaitstream.simulation.curve import Curve, Knot, rest
from gaitstream.simulation.plan import Cycle, scatter

_UNLOADED_V = 1.8
_STEP_V = 5 / 1024
_NOISE_V = 0.003
_DRIFT_PERIOD_S = 600.0  # the bridge warms and cools
_STANDING_V = -0.12

# From stride to stride. Posture acts like a slope, so no model can tell the two apart.
_POSTURE_DEG = 0.35
_LOAD_SHARE = 0.03
_FEATURE_V = 0.012
_TIMING_SHARE = 0.006


class Ankle:
    """A powered ankle that moves only while it is unloaded."""

    def __init__(self, offset_deg: float) -> None:
        self.offset_deg = self.commanded_deg = offset_deg


def bending(before: Cycle, cycle: Cycle, offset_deg: float, random: Random, variation: float) -> Curve:
    """Volts from the unloaded level, from `before`'s landing to `cycle`'s."""
    error_deg = np.degrees(before.foothold.slope_rad) - offset_deg + scatter(random, _POSTURE_DEG * variation)
    brisk_m_s = (before.speed_m_s + cycle.speed_m_s) / 2 - 0.75
    load = 1 + scatter(random, _LOAD_SHARE * variation)

    def feature(progress: float, volts: float) -> Knot:
        progress += scatter(random, _TIMING_SHARE * variation)
        return rest(cycle.start_s + progress * cycle.stance_s, load * volts + scatter(random, _FEATURE_V * variation))

    knots = [rest(cycle.start_s, 0.0 if before.moves else _STANDING_V)]
    if before.moves:
        # Uphill the foot lands flat, and the heel's peak fades away without changing sign.
        heel_v = 0.06 * log1p(exp((0.26 + 0.22 * brisk_m_s - 0.04 * error_deg) / 0.06))
        knots.append(feature(0.13, heel_v))
    if not cycle.moves:
        return Curve([*knots, rest(cycle.toe_off_s, _STANDING_V)])
    middle_v = -0.3 - 0.035 * error_deg - 0.05 * brisk_m_s
    push_v = -0.85 - 0.018 * error_deg - 0.3 * min(brisk_m_s, 1.5)
    heel_lift_v = 0.45 * middle_v + 0.55 * push_v
    crossing = feature(0.38, 0.7 * middle_v)
    knots += [
        (crossing[0], crossing[1], 1.1 * (heel_lift_v - knots[-1][1]) / (0.47 * cycle.stance_s), 0.0),
        feature(0.6, heel_lift_v),
        feature(0.68, heel_lift_v + 0.08),
        feature(0.83, push_v),
        (cycle.toe_off_s, 0.0, -1.2 * push_v / cycle.stance_s, 0.0),
        rest(cycle.toe_off_s + 0.08 * cycle.swing_s, 0.025),
        rest(cycle.toe_off_s + 0.25 * cycle.swing_s, -0.008),
        rest(cycle.toe_off_s + 0.4 * cycle.swing_s),
    ]
    return Curve(knots)


def digitise(bending_v: Floats, time_s: Floats, drift_v: float, random: np.random.Generator) -> Floats:
    """Through the bridge and a 10-bit converter over 5 V."""
    zero_v = _UNLOADED_V + drift_v * np.sin(2 * np.pi * time_s / _DRIFT_PERIOD_S)
    counts = np.round((zero_v + bending_v + random.normal(0, _NOISE_V, len(time_s))) / _STEP_V)
    volts: Floats = counts.clip(0, 1023) * _STEP_V
    return volts
