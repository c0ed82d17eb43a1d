"""The ground's force on a foot, and what sensors in the shoe and the ankle read of it.

The curves have the usual shapes and carry the body's weight on average. They do not follow from the motion.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gaitstream.channels import GRAVITY_M_S2
from gaitstream.samples import Floats
from gaitstream.simulation.curve import Curve, Knot, rest
from gaitstream.simulation.leg import ANKLE_HEIGHT_M, BALL_M, HEEL_M
from gaitstream.simulation.motion import Pose
from gaitstream.simulation.patterns import pattern_of
from gaitstream.simulation.plan import Cycle, Person

# The force-moment shoe's sensors, from the ankle. Each has a tracker at its origin.
SENSOR_HEIGHT_M = 0.02
HEEL_SENSOR_M = complex(-0.02, SENSOR_HEIGHT_M - ANKLE_HEIGHT_M)
FOREFOOT_SENSOR_M = complex(0.14, SENSOR_HEIGHT_M - ANKLE_HEIGHT_M)

_STANDING_PRESSURE_M = 0.04  # the centre of pressure, ahead of the ankle
_TOE_OFF_PRESSURE_M = 0.19
_SHEAR_SHARE = 0.2  # of the normal force, braking at landing and pushing at toe-off, at 1.3 m/s


class Loads:
    def __init__(self, cycles: Sequence[Cycle], person: Person) -> None:
        normal: list[Knot] = []
        shear: list[Knot] = []
        pressure: list[Knot] = []
        slope: list[Knot] = []
        for before, cycle in pairwise(cycles):
            normal += _normal_knots(before, cycle)
            pressure += _pressure_knots(before, cycle)
            shear += [
                rest(cycle.start_s + 0.1 * cycle.stance_s, -_SHEAR_SHARE * min(before.speed_m_s / 1.3, 1.5)),
                rest(cycle.start_s + 0.9 * cycle.stance_s, _SHEAR_SHARE * min(cycle.speed_m_s / 1.3, 1.5)),
            ]
            slope += [rest(time_s, before.foothold.slope_rad) for time_s in (cycle.start_s, cycle.toe_off_s)]
        self._weight_n = person.mass_kg * GRAVITY_M_S2
        self._normal, self._shear, self._slope_rad = Curve(normal), Curve(shear), Curve(slope)
        self._pressure_m = Curve(pressure)

    def normal_n(self, time_s: Floats) -> Floats:
        normal_n: Floats = self._weight_n * np.maximum(self._normal(time_s), 0) * np.cos(self._slope_rad(time_s))
        return normal_n

    def ankle_moment_nm(self, time_s: Floats) -> Floats:
        """Plantarflexion positive."""
        moment_nm: Floats = self.normal_n(time_s) * self._pressure_m(time_s)
        return moment_nm

    def wrenches(self, time_s: Floats, heel: Pose, forefoot: Pose) -> Floats:
        """Force and moment at the heel sensor, then at the forefoot sensor, each in its own axes: 12 × n."""
        normal_n, slope_rad, pressure_m = self.normal_n(time_s), self._slope_rad(time_s), self._pressure_m(time_s)
        force_n = normal_n * (self._shear(time_s) + np.tan(slope_rad) + 1j) * np.exp(1j * slope_rad)
        in_room_n = np.array([force_n.real, np.zeros_like(normal_n), force_n.imag])
        heel_m, ball_m = HEEL_SENSOR_M.real, BALL_M.real
        forefoot_share = np.clip((pressure_m - heel_m) / (ball_m - heel_m), 0, 1)
        rows = []
        for pose, share, ahead_m in (
            (heel, 1 - forefoot_share, np.minimum(pressure_m, heel_m) - heel_m),
            (forefoot, forefoot_share, np.maximum(pressure_m, ball_m) - FOREFOOT_SENSOR_M.real),
        ):
            force = pose.to_segment(in_room_n * share)
            arm_m = np.array([ahead_m, np.zeros_like(ahead_m), np.full_like(ahead_m, -SENSOR_HEIGHT_M)])
            rows += [force, np.cross(arm_m, force, axis=0)]
        return np.vstack(rows)


def _normal_knots(before: Cycle, cycle: Cycle) -> list[Knot]:
    """In body weights, through the stance between `before`'s landing and `cycle`'s toe-off."""
    start_s, stance_s, stride_s = cycle.start_s, cycle.stance_s, cycle.landing_s - cycle.start_s
    if cycle.running and before.moves:
        peak = stride_s / stance_s * np.pi / 4  # a half sine that carries half of the stride's weight
        rate, bend = np.pi * peak / stance_s, -peak * (np.pi / stance_s) ** 2
        shape: list[Knot] = [(start_s, 0, rate, 0), (start_s + stance_s / 2, peak, 0, bend)]
        return [rest(start_s), *shape, (cycle.toe_off_s, 0, -rate, 0), rest(cycle.toe_off_s)]
    hump = 0.22 * min(cycle.speed_m_s / 1.3, 1.5) ** 2
    transfer_s = min(0.42 * stance_s, max(0.24 * stance_s, 1.35 * (stance_s - stride_s / 2)))
    knots = [rest(start_s + stance_s / 2, 1 - hump if before.moves and cycle.moves else 0.5)]
    if before.moves:
        loaded = 1 + 0.6 * hump if cycle.moves else 0.8
        knots[:0] = [
            rest(start_s),
            (start_s, 0, (0.5 + 6 * hump) * loaded / transfer_s, 0),
            rest(start_s + transfer_s, loaded),
        ]
    if cycle.moves:
        pushing = 1 + 0.6 * hump if before.moves else 0.8
        leaving: Knot = (cycle.toe_off_s, 0, -pushing / transfer_s, 0)
        knots += [rest(cycle.toe_off_s - transfer_s, pushing), leaving, rest(cycle.toe_off_s)]
    return knots


def _pressure_knots(before: Cycle, cycle: Cycle) -> list[Knot]:
    """The centre of pressure stays at the heel's edge until the foot is nearly flat, and is at the ball at heel-off."""
    knots = [rest(cycle.start_s, _STANDING_PRESSURE_M)]
    if before.moves:
        pattern = pattern_of(before)
        flat_s = pattern.knots(pattern.foot[-1:], before)[0][0]
        knots = [rest(cycle.start_s, HEEL_M.real), rest(cycle.start_s + 0.7 * (flat_s - cycle.start_s), HEEL_M.real)]
    if not cycle.moves:
        return [*knots, rest(cycle.toe_off_s, _STANDING_PRESSURE_M)]
    pattern = pattern_of(cycle)
    heel_off_s = pattern.knots(pattern.foot[:1], cycle)[0][0]
    return [*knots, rest(heel_off_s, BALL_M.real), rest(cycle.toe_off_s, _TOE_OFF_PRESSURE_M)]
