"""Messages that repeat part of another."""

from typing import TypeVar

from gaitstream.messages.stride import ControlError, FootPlacement, Inclination, Span, Speed, Stride
from gaitstream.messages.timing import Event

_KEYS: dict[type[Span], str] = {
    Speed: "speed_m_s",
    Inclination: "inclination_deg",
    ControlError: "control_error_deg",
    FootPlacement: "lateral_foot_placement_m",
}
QUANTITIES = tuple(_KEYS)

Quantity = TypeVar("Quantity", bound=Span)


def quantity_of(stride: Stride, quantity: type[Quantity]) -> Quantity | None:
    """The stride's keys that belong to this quantity, if it has it."""
    return None if getattr(stride, _KEYS[quantity]) is None else quantity.model_validate(stride.__dict__)


def standstill(stop: Event) -> Speed:
    """A speed of zero, so that nobody holds the last walking speed."""
    return Speed(
        speed_m_s=0.0,
        start_s=stop.time_s,
        end_s=stop.known_at_s,
        known_at_s=stop.known_at_s,
        side=stop.side,
        sources=stop.sources,
    )
