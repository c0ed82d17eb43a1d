"""The angles of the shank and the foot through a typical walking and a typical running stride.

Pitch is about the leftward axis: positive when the shank leans forward or the toes point down.
"""

from dataclasses import dataclass
from math import radians, sqrt
from typing import NamedTuple

from gaitstream.simulation.curve import Knot
from gaitstream.simulation.plan import Cycle


class Posture(NamedTuple):
    progress: float  # 0 at toe-off and 1 at landing, in swing times
    angle_deg: float
    rate_rad_s: float = 0.0
    acceleration_rad_s2: float = 0.0


@dataclass(frozen=True)
class Pattern:
    speed_m_s: float
    stance_s: float
    swing_s: float
    growth: float  # angles grow with this power of speed
    shank: tuple[Posture, ...]
    foot: tuple[Posture, ...]  # heel-off, toe-off, …, landing, foot flat
    passing: float  # the progress at which the ankle is fastest
    passing_lift_m: float
    passing_climb_m_s: float
    heel_velocity_m_s: complex  # at landing, against the ground
    heel_acceleration_m_s2: complex

    def size(self, cycle: Cycle) -> float:
        return cycle.vigour * float((cycle.speed_m_s / self.speed_m_s) ** self.growth)

    def knots(self, postures: tuple[Posture, ...], cycle: Cycle) -> list[Knot]:
        """The postures, fitted to this cycle's size and timing."""
        size = self.size(cycle)
        # A slow walker's long stance is mostly spent with the foot flat: loading and push-off slow down less.
        stance_unit_s = sqrt(cycle.swing_s * cycle.stance_s * self.swing_s / self.stance_s)
        knots: list[Knot] = []
        for progress, angle_deg, rate_rad_s, acceleration_rad_s2 in postures:
            if progress <= 0:
                unit_s, time_s = stance_unit_s, cycle.toe_off_s + progress * stance_unit_s
            elif progress < 1:
                unit_s, time_s = cycle.swing_s, cycle.toe_off_s + progress * cycle.swing_s
            else:
                unit_s, time_s = stance_unit_s, cycle.landing_s + (progress - 1) * stance_unit_s
            haste = self.swing_s / unit_s
            knots.append(
                (time_s, size * radians(angle_deg), size * rate_rad_s * haste, size * acceleration_rad_s2 * haste**2)
            )
        return knots


WALKING = Pattern(
    speed_m_s=1.3,
    stance_s=0.67,
    swing_s=0.41,
    growth=0.38,
    shank=(
        Posture(-0.45, 14, 1.45, 8),
        Posture(-0.03, 42, 3.9),
        Posture(0.62, 15, -6.0),
        Posture(1.0, -20, 0.7, 85),
        Posture(1.13, -13.8, 2.7),
        Posture(1.48, 0, 0.95, -3),
    ),
    foot=(
        Posture(-0.62, 0),
        Posture(0.0, 57, 6.6, -70),
        Posture(0.24, 59, -5.0, -10),
        Posture(0.72, -3, -5.8),
        Posture(1.0, -22, 2.0, 120),
        Posture(1.27, 0),
    ),
    passing=0.55,
    passing_lift_m=0.085,
    passing_climb_m_s=-0.55,
    heel_velocity_m_s=0.3 - 0.2j,
    heel_acceleration_m_s2=-14 + 0j,
)

RUNNING = Pattern(
    speed_m_s=3.0,
    stance_s=0.26,
    swing_s=0.47,
    growth=0.4,
    shank=(
        Posture(-0.12, 45, 2.6, -30),
        Posture(0.02, 53, 1.8),
        Posture(0.16, 67, 5.6),
        Posture(0.52, 57, -8.3, -15),
        Posture(0.74, 8, -8.0, 25),
        Posture(1.0, -10, 3.5, 70),
        Posture(1.1, 5, 7.0),
    ),
    foot=(
        Posture(-0.3, 0),
        Posture(0.0, 46, 8.5, -30),
        Posture(0.2, 82, 4.0, -70),
        Posture(0.52, 62, -7.5, -15),
        Posture(0.78, 5, -8.0, 20),
        Posture(1.0, -15, 3.0, 150),
        Posture(1.11, 0),
    ),
    passing=0.5,
    passing_lift_m=0.27,
    passing_climb_m_s=-1.2,
    heel_velocity_m_s=1.0 - 0.8j,
    heel_acceleration_m_s2=-45 + 0j,
)


def pattern_of(cycle: Cycle) -> Pattern:
    return RUNNING if cycle.running else WALKING
