"""What really happened in each stride."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from math import hypot

from gaitstream.settings import Side
from gaitstream.simulation.leg import on_ground
from gaitstream.simulation.loads import HEEL_SENSOR_M
from gaitstream.simulation.plan import Cycle


@dataclass(frozen=True)
class TrueStride:
    side: Side
    start_s: float  # the landing before; after standing, a usual stride time before this one
    terminal_contact_s: float
    initial_contact_s: float
    stride_length_m: float
    speed_m_s: float
    inclination_deg: float
    running: bool
    from_standing: bool
    heel_m: tuple[float, float, float]  # on the new foothold: forward, left, up
    lateral_foot_placement_m: float | None  # from the line fitted through the last three heel positions


def true_strides(cycles: Iterator[Cycle], side: Side, end_s: float) -> Iterator[TrueStride]:
    before = next(cycles)
    heels: deque[complex] = deque(maxlen=3)  # seen from above: forward + i·left
    for cycle in takewhile(lambda cycle: cycle.landing_s < end_s, cycles):
        heel_m = on_ground(cycle.foothold, HEEL_SENSOR_M)
        if cycle.moves or not heels:
            heels.append(complex(heel_m.real, cycle.foothold.left_m))
        if cycle.moves and cycle.landing_s >= 0:
            length_m = hypot(cycle.length_m, cycle.foothold.left_m - before.foothold.left_m)
            yield TrueStride(
                side=side,
                start_s=cycle.start_s,
                terminal_contact_s=cycle.toe_off_s,
                initial_contact_s=cycle.landing_s,
                stride_length_m=length_m,
                speed_m_s=length_m / (cycle.landing_s - cycle.start_s),
                inclination_deg=cycle.inclination_deg,
                running=cycle.running,
                from_standing=not before.moves,
                heel_m=(heel_m.real, cycle.foothold.left_m, heel_m.imag),
                lateral_foot_placement_m=_left_of_line_m(heels) if len(heels) == 3 else None,
            )
        before = cycle


def _left_of_line_m(heels: deque[complex]) -> float:
    centred = [heel - sum(heels) / len(heels) for heel in heels]
    direction = complex(sum(point * point for point in centred) ** 0.5)  # the principal axis, pointing forward
    return (centred[-1] * abs(direction) / direction).imag
