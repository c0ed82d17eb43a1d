"""A transfemoral prosthesis: the knee stays straight in stance, and the foot rolls like an arc without sliding."""

from cmath import rect
from math import cos, sin

from gaitstream.simulation.curve import Knot, rest
from gaitstream.simulation.leg import ANKLE_HEIGHT_M, LegKnots, add_standing, add_swing_path, carried
from gaitstream.simulation.plan import Cycle, Foothold, Person

# Shares of body height. They are near the usual 19 % and 58.8 %, but no person is the average.
_ARC_RADIUS = 0.18
_CENTRE_OF_MASS = 0.58
_FIRST_HALF_SHARE = 0.49  # of the stride's length: the body travels a little further over the sound leg


def add_prosthetic_cycle(knots: LegKnots, before: Cycle, cycle: Cycle, person: Person) -> None:
    """From the stance on `before`'s foothold to the landing on the next."""
    radius_m = _ARC_RADIUS * person.height_m
    centre_m = 1j * (radius_m - ANKLE_HEIGHT_M)
    old = before.foothold
    if not cycle.moves:
        upright = [rest(cycle.start_s + cycle.stance_s * 0.7)]
        add_standing(knots, upright[0][0], old)
        _add_pitch(knots, upright)
        knots.pivot_m.append(_rolled(upright[0], old, radius_m))
        knots.pivot_on_foot_m.append(rest(upright[0][0], centre_m))
        return

    half_s = (cycle.landing_s - cycle.start_s) / 2
    reach_rad = _reach_rad(cycle, person)
    rate = 2 * reach_rad / half_s
    stance: list[Knot] = []
    if before.moves:
        landed_rad = -_reach_rad(before, person)
        rate = (reach_rad - landed_rad) / half_s
        stance += [
            (cycle.start_s + 0.08 * half_s, landed_rad + 0.085 * rate * half_s, 1.3 * rate, 0.0),
            (cycle.start_s + 0.52 * half_s, landed_rad + 0.54 * rate * half_s, 0.82 * rate, 0.0),
            (cycle.start_s + half_s, reach_rad, 1.25 * rate, 2 * rate / half_s),
        ]
    # The knee gives way once the other foot has landed.
    toe_off_rad = reach_rad + 2.0 * rate * (cycle.stance_s - half_s)
    stance.append((cycle.toe_off_s, toe_off_rad, 2.7 * rate, 0.0))
    sweep_rad = toe_off_rad + reach_rad
    fastest = (
        cycle.toe_off_s + 0.6 * cycle.swing_s,
        0.56 * sweep_rad - reach_rad,
        -2.3 * sweep_rad / cycle.swing_s,
        0.0,
    )
    landing = (cycle.landing_s, -reach_rad, 0.5 * rate, 24 * rate / half_s)
    _add_pitch(knots, [*stance, fastest, landing])

    knots.pivot_m += [_rolled(pitch, old, radius_m) for pitch in stance]
    leaving, arriving = knots.pivot_m[-1], _rolled(landing, cycle.foothold, radius_m)
    add_swing_path(knots, before, cycle, carried(leaving, stance[-1], -centre_m), carried(arriving, landing, -centre_m))
    knots.pivot_m.append(arriving)
    for time_s, was_m, becomes_m in ((cycle.toe_off_s, centre_m, 0j), (cycle.landing_s, 0j, centre_m)):
        knots.pivot_on_foot_m += [rest(time_s, was_m), rest(time_s, becomes_m)]


def _add_pitch(knots: LegKnots, pitch: list[Knot]) -> None:
    for segment in (knots.shank_rad, knots.foot_rad, knots.toes_rad):
        segment += pitch


def _rolled(pitch: Knot, foothold: Foothold, radius_m: float) -> Knot:
    """The motion of the arc's centre."""
    time_s, angle, rate, bend = pitch
    along_m = rect(radius_m, foothold.slope_rad)
    return time_s, foothold.sole_m + along_m * (1j + angle + foothold.slope_rad), along_m * rate, along_m * bend


def _reach_rad(cycle: Cycle, person: Person) -> float:
    """The leg's angle to either side of the vertical that carries the body through the first half of the cycle."""
    radius_m = _ARC_RADIUS * person.height_m
    strut_m = (_CENTRE_OF_MASS - _ARC_RADIUS) * person.height_m * cos(cycle.foothold.slope_rad)
    half_m, angle_rad = _FIRST_HALF_SHARE * cycle.length_m / 2, 0.0
    for _ in range(3):  # Newton's method
        angle_rad -= (radius_m * angle_rad + strut_m * sin(angle_rad) - half_m) / (radius_m + strut_m * cos(angle_rad))
    return angle_rad
