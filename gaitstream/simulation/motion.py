"""The poses of a leg's segments over a stretch of time."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaitstream.samples import Floats
from gaitstream.settings import Side
from gaitstream.simulation.curve import Curve
from gaitstream.simulation.leg import BALL_M, LegKnots, add_sound_cycle
from gaitstream.simulation.plan import Cycle, Person
from gaitstream.simulation.prosthesis import add_prosthetic_cycle

# Out of the sagittal plane, at mid-swing; mirrored for the right leg.
_FOOT_YAW_RAD, _FOOT_ROLL_RAD = 0.14, -0.07
_SHANK_YAW_RAD, _SHANK_ROLL_RAD = 0.11, 0.03
_SWING_OUT_M = 0.015
_SHANK_TWIST = 0.1  # yaw for each radian of pitch, so that stance is not planar either

# The shoe rings after each landing. The size is its peak acceleration: about 70 g for the hardest landings at 4 m/s.
_RING_SPEEDS_M_S = (0.0, 1.3, 2.1, 3.0, 4.0)
_RING_SIZES_M_S2 = (0.0, 22.0, 60.0, 260.0, 600.0)
_RING_RATES_HZ = (35.0, 40.0, 55.0, 85.0, 110.0)
_RING_DIRECTION = 0.5 + 0.87j
_SHANK_RING_SHARE = 0.25  # the ankle damps the rest


class Pose(NamedTuple):
    """A point of a segment, and the segment's rotation as yaw, then pitch, then roll."""

    position_m: Floats  # 3 × n
    yaw_rad: Floats
    pitch_rad: Floats
    roll_rad: Floats

    def to_segment(self, vector: Floats) -> Floats:
        x, y, z = vector
        x, y = _turned(x, y, -self.yaw_rad)
        z, x = _turned(z, x, -self.pitch_rad)
        y, z = _turned(y, z, -self.roll_rad)
        return np.array([x, y, z])

    def moved(self, arm_m: complex) -> "Pose":
        """The same segment's point that lies `arm_m` (forward + i·up) from this one."""
        y, z = _turned(0.0, arm_m.imag, self.roll_rad)
        z, x = _turned(z, arm_m.real, self.pitch_rad)
        x, y = _turned(x, y, self.yaw_rad)
        return self._replace(position_m=self.position_m + np.array([x, y, z]))


def _turned(first: Floats | float, second: Floats | float, angle_rad: Floats) -> tuple[Floats, Floats]:
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return cos * first - sin * second, sin * first + cos * second


class Window:
    """Hands out the cycles around a stretch of time that only moves forward, and forgets the earlier ones."""

    _MARGIN = 3  # cycles: a knot depends on the cycle before its own, and a curve on the knot beyond its end

    def __init__(self, cycles: Iterator[Cycle]) -> None:
        self._source = cycles
        self._cycles = deque(next(cycles) for _ in range(self._MARGIN + 1))

    def around(self, start_s: float, end_s: float) -> list[Cycle]:
        cycles = self._cycles
        while cycles[-2].landing_s < end_s:
            cycles.append(next(self._source))
            while len(cycles) > self._MARGIN + 1 and cycles[self._MARGIN].landing_s < start_s:
                cycles.popleft()
        return list(cycles)


class Motion:
    def __init__(self, cycles: Sequence[Cycle], person: Person, side: Side) -> None:
        knots = LegKnots()
        for before, cycle in pairwise(cycles):
            if person.prosthesis == side:
                add_prosthetic_cycle(knots, before, cycle, person)
            else:
                add_sound_cycle(knots, before, cycle)
        self._pivot_m, self._pivot_on_foot_m = Curve(knots.pivot_m), Curve(knots.pivot_on_foot_m)
        self._foot_rad, self._toes_rad = Curve(knots.foot_rad), Curve(knots.toes_rad)
        self._shank_rad = Curve(knots.shank_rad)
        self._left_m, self._sway = Curve(knots.left_m), Curve(knots.sway)
        self._mirror = 1.0 if side == "left" else -1.0
        self._landings_s = np.array([cycle.landing_s for cycle in cycles])
        speeds_m_s = [cycle.speed_m_s for cycle in cycles]
        hardness = np.array([cycle.vigour**3 for cycle in cycles])
        self._ring_rad_s = 2 * np.pi * np.interp(speeds_m_s, _RING_SPEEDS_M_S, _RING_RATES_HZ)
        self._ring_m = hardness * np.interp(speeds_m_s, _RING_SPEEDS_M_S, _RING_SIZES_M_S2) / self._ring_rad_s**2

    def foot(self, time_s: Floats) -> Pose:
        """At the ankle."""
        return self._at_ankle(time_s, 1.0)[0]

    def forefoot(self, time_s: Floats) -> Pose:
        """At the ball, where it hinges."""
        return self.foot(time_s).moved(BALL_M)._replace(pitch_rad=self._toes_rad(time_s))

    def shank(self, time_s: Floats) -> Pose:
        """At the ankle."""
        foot, sway = self._at_ankle(time_s, _SHANK_RING_SHARE)
        pitch_rad = self._shank_rad(time_s)
        yaw_rad = _SHANK_YAW_RAD * sway + _SHANK_TWIST * self._mirror * pitch_rad
        return Pose(foot.position_m, yaw_rad, pitch_rad, _SHANK_ROLL_RAD * sway)

    def _at_ankle(self, time_s: Floats, ring_share: float) -> tuple[Pose, Floats]:
        pitch_rad, sway = self._foot_rad(time_s), self._mirror * self._sway(time_s)
        ankle_m = self._pivot_m(time_s) - self._pivot_on_foot_m(time_s) * np.exp(-1j * pitch_rad)
        ankle_m += ring_share * self._ringing_m(time_s)
        position_m = np.array([ankle_m.real, self._left_m(time_s) + _SWING_OUT_M * sway, ankle_m.imag])
        return Pose(position_m, _FOOT_YAW_RAD * sway, pitch_rad, _FOOT_ROLL_RAD * sway), sway

    def _ringing_m(self, time_s: Floats) -> NDArray[Any]:
        landing = np.searchsorted(self._landings_s[1:], time_s, side="right")
        phase_rad = np.clip((time_s - self._landings_s[landing]) * self._ring_rad_s[landing], 0, 60)
        swell = phase_rad / 4.7  # peaks three quarters through the first period
        ringing_m = self._ring_m[landing] * np.sin(phase_rad) * swell**2 * np.exp(2 - 2 * swell)
        directed_m: NDArray[Any] = ringing_m * _RING_DIRECTION
        return directed_m
