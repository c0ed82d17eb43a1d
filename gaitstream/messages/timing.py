"""Messages from within a stride."""

from typing import Literal

from gaitstream.messages.base import Estimate


class Phase(Estimate):
    """Progress through the gait cycle, every 20 ms of samples. `phase` and `rate_hz` are there only when valid."""

    leaf = "phase"

    valid: bool
    time_s: float
    phase: float | None = None
    """From 0 at initial contact to 1 at the next."""
    rate_hz: float | None = None
    """How fast phase advances, to extrapolate from `time_s`."""


class Event(Estimate):
    """A contact, or the start or end of walking, as soon as it is seen."""

    leaf = "event"

    event: Literal["initial_contact", "terminal_contact", "start", "stop"]
    time_s: float


class StanceSpeed(Estimate):
    """`pendulum`: the body's forward speed at one instant of stance."""

    leaf = "stance_speed"

    time_s: float
    speed_m_s: float


class Notice(Estimate):
    """Something that the operator should know or fix, such as axes that contradict the motion."""

    leaf = "notice"

    text: str
