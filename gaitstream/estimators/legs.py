"""What takes both legs to know: double stance time and symmetry."""

from collections import deque
from typing import NamedTuple

from gaitstream.messages import Stride


class _Swing(NamedTuple):
    lift_s: float
    land_s: float
    stance_before_s: float
    source: str | None


class LegPair:
    """Sees every stride of one left and one right estimator, in the order that they became known."""

    def __init__(self) -> None:
        # Two, since a method that is slow to report may be overtaken by the other leg's next stride.
        self._swings: dict[str, deque[_Swing]] = {"left": deque(maxlen=2), "right": deque(maxlen=2)}

    def complete(self, stride: Stride) -> None:
        """Fill the keys that need both legs, if the other leg swung exactly once since this one last landed."""
        lift_s, land_s, stance_s = stride.terminal_contact_s, stride.initial_contact_s, stride.stance_time_s
        if stride.side is None or not stride.valid or lift_s is None or land_s is None or not stance_s:
            return
        self._swings[stride.side].append(_Swing(lift_s, land_s, stance_s, stride.contact_source))
        landed_before_s = lift_s - stance_s
        others = self._swings["right" if stride.side == "left" else "left"]
        between = [swing for swing in others if landed_before_s < swing.land_s < land_s]
        # Force and motion place a contact some tens of milliseconds apart, which would read as a limp.
        if len(between) != 1 or between[0].source != stride.contact_source:
            return
        other = between[0]
        # A runner's feet are never both down, so either overlap may be none.
        stride.double_stance_time_s = max(0.0, other.lift_s - landed_before_s) + max(0.0, lift_s - other.land_s)
        sign = 1 if stride.side == "left" else -1
        stride.stance_time_asymmetry_percent = sign * _difference_percent(stance_s, other.stance_before_s)
        # A step belongs to the foot that lands at its end.
        own_step_s, other_step_s = land_s - other.land_s, other.land_s - landed_before_s
        stride.step_time_asymmetry_percent = sign * _difference_percent(own_step_s, other_step_s)


def _difference_percent(own: float, other: float) -> float:
    return 200 * (own - other) / (own + other)
