"""Which model each topic carries."""

from gaitstream.messages.base import Estimate, Message
from gaitstream.messages.foot import FootPath, PressurePath
from gaitstream.messages.service import Belt, Heartbeat, Mark, SensorStatus, Status, Trace
from gaitstream.messages.stride import ControlError, FootPlacement, Inclination, Speed, Stride
from gaitstream.messages.timing import Event, Notice, Phase, StanceSpeed

ESTIMATES: dict[str, type[Estimate]] = {
    model.leaf: model
    for model in (
        *(Stride, Speed, Inclination, ControlError, FootPlacement),
        *(Phase, Event, StanceSpeed, FootPath, PressurePath, Notice),
    )
}
"""Under `<estimator>/<leaf>`."""
OF_SENSOR: dict[str, type[Message]] = {model.leaf: model for model in (SensorStatus, Trace)}
"""Under `<leaf>/<sensor>`."""
OF_RIG: dict[str, type[Message]] = {model.leaf: model for model in (Status, Heartbeat, Belt, Mark)}
"""Under `<leaf>`."""


def model_for(topic: str) -> type[Message] | None:
    """The model of a topic below `gaitstream/<name>/`. None for inputs and unknown topics."""
    first, _, second = topic.partition("/")
    if not second:
        return OF_RIG.get(first)
    return None if first == "input" else OF_SENSOR.get(first) or ESTIMATES.get(second)
