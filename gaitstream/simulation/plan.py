"""When and where each foot lands.

Footholds are fixed in an inertial frame that travels with the belt: x forward and level, y left, z up.
A point in the sagittal plane is the complex number x + iz.
"""

from cmath import rect
from collections.abc import Iterator
from dataclasses import dataclass
from math import radians, sqrt
from random import Random
from typing import NamedTuple

import numpy as np

from gaitstream.settings import Side
from gaitstream.simulation.schedule import Schedule

RUNNING_FROM_M_S = 2.1
_REFERENCE_HEIGHT_M = 1.75  # of the tables; another body is dynamically similar
_LEAD_IN_S = 8.0  # so that time 0 lies in the middle of a walk
_SHORTEST_STRIDE_M = 0.08  # nobody lifts a foot for less
_STEP_WIDTH_M = 0.12

# Typical of adults on a treadmill.
_SPEEDS_M_S = np.array([0.3, 0.5, 0.8, 1.3, 1.8, RUNNING_FROM_M_S, RUNNING_FROM_M_S + 1e-9, 3.0, 4.5])
_STRIDE_TIMES_S = np.array([2.05, 1.72, 1.36, 1.08, 0.94, 0.88, 0.78, 0.73, 0.67])
_STANCE_SHARES = np.array([0.73, 0.70, 0.66, 0.62, 0.595, 0.58, 0.42, 0.36, 0.31])

# Standard deviations from stride to stride, as in healthy adults.
_STEP_TIME_SHARE = 0.018
_PLACEMENT_ALONG_M = 0.01
_PLACEMENT_ACROSS_M = 0.015
_VIGOUR_SHARE = 0.025


@dataclass(frozen=True)
class Person:
    height_m: float
    mass_kg: float
    seed: int
    variation: float
    prosthesis: Side | None


class Foothold(NamedTuple):
    sole_m: complex  # the ground under the ankle
    left_m: float
    slope_rad: float


class Cycle(NamedTuple):
    """One leg from a landing to the next. While standing the beat goes on, with cycles that do not move."""

    start_s: float
    toe_off_s: float
    landing_s: float
    moves: bool
    running: bool
    foothold: Foothold  # where it lands
    length_m: float
    inclination_deg: float
    vigour: float  # about 1: scales this swing's angles

    @property
    def stance_s(self) -> float:
        return self.toe_off_s - self.start_s

    @property
    def swing_s(self) -> float:
        return self.landing_s - self.toe_off_s

    @property
    def speed_m_s(self) -> float:
        return self.length_m / (self.landing_s - self.start_s)


def scatter(random: Random, deviation: float) -> float:
    """Normal, but without the far tails, which would put a stride's events out of order."""
    return deviation * max(-2.5, min(2.5, random.gauss()))


def plan_cycles(schedule: Schedule, person: Person, side: Side) -> Iterator[Cycle]:
    """Endless. Each call gives the same cycles, so that sensors need share no state."""
    random = Random(f"{person.seed} {side} placement")
    middle_m = _STEP_WIDTH_M / 2 if side == "left" else -_STEP_WIDTH_M / 2
    landings = _landings(schedule, person, side)
    start_s = next(landings).time_s
    belt = schedule.at(start_s)
    along_m, foothold = belt.distance_m, Foothold(0j, middle_m, radians(belt.inclination_deg))
    for landing in landings:
        stride_s = landing.time_s - start_s
        # The body passes over the foot in the middle of its stance.
        under_body_m = schedule.at(landing.time_s + stride_s * landing.stance_share / 2).distance_m
        inclination_deg = schedule.at(landing.time_s).inclination_deg
        moves = under_body_m - along_m > _SHORTEST_STRIDE_M
        length_m = 0.0
        if moves:
            length_m = under_body_m - along_m + scatter(random, _PLACEMENT_ALONG_M * person.variation)
            along_m += length_m
            slope_rad = radians(inclination_deg)
            left_m = middle_m + scatter(random, _PLACEMENT_ACROSS_M * person.variation)
            foothold = Foothold(foothold.sole_m + rect(length_m, slope_rad), left_m, slope_rad)
        toe_off_s = start_s + stride_s * landing.stance_share
        vigour = 1 + scatter(random, _VIGOUR_SHARE * person.variation)
        yield Cycle(
            start_s, toe_off_s, landing.time_s, moves, landing.running, foothold, length_m, inclination_deg, vigour
        )
        start_s = landing.time_s


class _Landing(NamedTuple):
    time_s: float
    stance_share: float
    running: bool


def _landings(schedule: Schedule, person: Person, side: Side) -> Iterator[_Landing]:
    """One side of the rhythm that both legs follow."""
    random = Random(f"{person.seed} rhythm")
    scale = sqrt(person.height_m / _REFERENCE_HEIGHT_M)
    time_s, is_ours = -_LEAD_IN_S, side == "left"
    while True:
        pace_m_s = _pace_m_s(schedule, time_s)
        running = pace_m_s > RUNNING_FROM_M_S
        like_m_s = pace_m_s / scale
        like_m_s = max(like_m_s, RUNNING_FROM_M_S + 1e-9) if running else min(like_m_s, RUNNING_FROM_M_S)
        step_s = scale * float(np.interp(like_m_s, _SPEEDS_M_S, _STRIDE_TIMES_S)) / 2
        time_s += step_s * (1 + scatter(random, _STEP_TIME_SHARE * person.variation))
        if is_ours:
            yield _Landing(time_s, float(np.interp(like_m_s, _SPEEDS_M_S, _STANCE_SHARES)), running)
        is_ours = not is_ours


def _pace_m_s(schedule: Schedule, time_s: float) -> float:
    """The speed that sets the cadence. People start and stop with short steps, not with slow ones."""
    speed_m_s = schedule.at(time_s).speed_m_s
    if speed_m_s >= 0.9:
        return speed_m_s
    nearby_m_s = [schedule.at(time_s + shift_s).speed_m_s for shift_s in (-2.5, 2.5)]
    return max(speed_m_s, min(0.9, max(nearby_m_s)))
