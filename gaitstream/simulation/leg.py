"""The knots of a leg's motion, cycle by cycle.

The foot turns about a pivot: the heel's edge after landing, the ball before toe-off, the ankle in swing. The knots
give the pivot's path and its place on the foot, so a foot on the ground neither slides nor sinks.
"""

from cmath import rect
from dataclasses import dataclass, field

from gaitstream.simulation.curve import Knot, rest
from gaitstream.simulation.patterns import pattern_of
from gaitstream.simulation.plan import Cycle, Foothold

# Points of the foot from the ankle, forward + i·up.
ANKLE_HEIGHT_M = 0.08
HEEL_M = -0.05 - 1j * ANKLE_HEIGHT_M
BALL_M = 0.13 - 1j * ANKLE_HEIGHT_M

_HEEL_STOPS_S = 0.025  # the heel pad and the shoe take this long to stop the landing heel
_PEAK_OVER_MEAN_SPEED = 1.4  # of the ankle in swing
_LEAN_PER_SLOPE = 0.2  # the shank leans into a hill


@dataclass
class LegKnots:
    pivot_m: list[Knot] = field(default_factory=list)
    pivot_on_foot_m: list[Knot] = field(default_factory=list)
    foot_rad: list[Knot] = field(default_factory=list)
    toes_rad: list[Knot] = field(default_factory=list)  # the forefoot, which stays flat while the heel rises
    shank_rad: list[Knot] = field(default_factory=list)
    left_m: list[Knot] = field(default_factory=list)
    sway: list[Knot] = field(default_factory=list)  # 0 on the ground, about 1 in mid-swing


def on_ground(foothold: Foothold, point_m: complex) -> complex:
    """Where a point of the foot is when the foot lies flat."""
    return foothold.sole_m + (point_m + 1j * ANKLE_HEIGHT_M) * rect(1, foothold.slope_rad)


def carried(point: Knot, pitch: Knot, arm_m: complex) -> Knot:
    """The motion of another point of the same rigid body, `arm_m` away in the body's own axes."""
    time_s, position, velocity, acceleration = point
    _, angle, rate, bend = pitch
    arm_m *= rect(1, -angle.real)
    return time_s, position + arm_m, velocity - 1j * rate * arm_m, acceleration - (1j * bend + rate * rate) * arm_m


def add_swing_path(knots: LegKnots, before: Cycle, cycle: Cycle, leaving: Knot, arriving: Knot) -> None:
    """The ankle's way between its states at toe-off and at landing."""
    pattern = pattern_of(cycle)
    size, along = pattern.size(cycle), rect(1, cycle.foothold.slope_rad)
    flat_m = on_ground(before.foothold, 0j)
    from_m, to_m = ((leaving[1] - flat_m) / along).real, ((arriving[1] - flat_m) / along).real
    place_m = from_m + (to_m - from_m) * (0.5 + _PEAK_OVER_MEAN_SPEED * (pattern.passing - 0.5))
    speed_m_s = _PEAK_OVER_MEAN_SPEED * (to_m - from_m) / cycle.swing_s
    climb_m_s = pattern.passing_climb_m_s * size * pattern.swing_s / cycle.swing_s
    passing_s = cycle.toe_off_s + pattern.passing * cycle.swing_s
    position_m = flat_m + along * complex(place_m, pattern.passing_lift_m * size)
    # The hip takes over at toe-off, and pulls the ankle on while the foot's own turn dies away.
    pull_m_s2 = 1.4 * (speed_m_s - (leaving[2] / along).real) / (passing_s - cycle.toe_off_s)
    leaving = (*leaving[:3], along * complex(pull_m_s2, 0.4 * (leaving[3] / along).imag))
    knots.pivot_m += [leaving, (passing_s, position_m, along * complex(speed_m_s, climb_m_s), 0j), arriving]
    knots.left_m += [rest(cycle.toe_off_s, before.foothold.left_m), rest(cycle.landing_s, cycle.foothold.left_m)]
    knots.sway += [rest(cycle.toe_off_s), rest(passing_s, size), rest(cycle.landing_s)]


def add_standing(knots: LegKnots, time_s: float, foothold: Foothold) -> None:
    knots.left_m.append(rest(time_s, foothold.left_m))
    knots.sway.append(rest(time_s))


def add_sound_cycle(knots: LegKnots, before: Cycle, cycle: Cycle) -> None:
    """From the middle of the stance on `before`'s foothold to the foot flat on the next."""
    old, new = before.foothold, cycle.foothold
    middle_s = cycle.start_s + cycle.stance_s / 2
    if not cycle.moves:
        add_standing(knots, middle_s, old)
        knots.pivot_m.append(rest(middle_s, on_ground(old, HEEL_M)))
        knots.pivot_on_foot_m.append(rest(middle_s, HEEL_M))
        knots.foot_rad.append(rest(middle_s, -old.slope_rad))
        knots.toes_rad.append(rest(middle_s, -old.slope_rad))
        knots.shank_rad.append(rest(middle_s, _LEAN_PER_SLOPE * old.slope_rad))
        return

    pattern = pattern_of(cycle)
    foot = [
        (time_s, angle - (old if time_s <= cycle.toe_off_s else new).slope_rad, rate, bend)
        for time_s, angle, rate, bend in pattern.knots(pattern.foot, cycle)
    ]
    heel_off, toe_off, landing = foot[0], foot[1], foot[-2]
    knots.foot_rad += foot
    knots.toes_rad += [rest(cycle.toe_off_s, -old.slope_rad), *foot[2:]]

    ball = rest(cycle.toe_off_s, on_ground(old, BALL_M))
    scale = pattern.size(cycle) ** 2 * rect(1, new.slope_rad)
    velocity, acceleration = pattern.heel_velocity_m_s * scale, pattern.heel_acceleration_m_s2 * scale
    stopping_m = velocity * _HEEL_STOPS_S / 2 + acceleration * _HEEL_STOPS_S**2 / 12
    heel = (cycle.landing_s, on_ground(new, HEEL_M) - stopping_m, velocity, acceleration)
    knots.pivot_m += [rest(heel_off[0], on_ground(old, HEEL_M)), rest(heel_off[0], ball[1]), ball]
    add_swing_path(knots, before, cycle, carried(ball, toe_off, -BALL_M), carried(heel, landing, -HEEL_M))
    knots.pivot_m += [heel, rest(cycle.landing_s + _HEEL_STOPS_S, on_ground(new, HEEL_M))]
    for time_s, was_m, becomes_m in ((heel_off[0], HEEL_M, BALL_M), (toe_off[0], BALL_M, 0j), (landing[0], 0j, HEEL_M)):
        knots.pivot_on_foot_m += [rest(time_s, was_m), rest(time_s, becomes_m)]

    lean_rad = _LEAN_PER_SLOPE * new.slope_rad
    shank = [
        (time_s, angle + lean_rad, rate, bend) for time_s, angle, rate, bend in pattern.knots(pattern.shank, cycle)
    ]
    if knots.shank_rad and before.moves and not before.running:
        if cycle.running:  # the first running stance is too short for a walker's slow roll over the foot
            del knots.shank_rad[-2:]
        else:
            knots.shank_rad.append(_slowest_between(knots.shank_rad[-1], shank[0]))
    knots.shank_rad += shank


def _slowest_between(loaded: Knot, pushing: Knot) -> Knot:
    """Mid-stance. Without it the shank of a slow walker would rock backwards there."""
    span_s, rise_rad = pushing[0] - loaded[0], pushing[1] - loaded[1]
    return loaded[0] + 0.45 * span_s, loaded[1] + 0.42 * rise_rad, 0.8 * rise_rad / span_s, 0.0
