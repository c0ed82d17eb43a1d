"""Public: the payloads on MQTT. Estimators return the same models, and the schemas are generated from them."""

from gaitstream.messages.base import Estimate, Message
from gaitstream.messages.foot import FootPath, PressurePath
from gaitstream.messages.inputs import AnkleOffsetInput, Input, MarkInput, TreadmillInput
from gaitstream.messages.service import Belt, Heartbeat, Mark, SensorStatus, Status, Trace
from gaitstream.messages.stride import ControlError, FootPlacement, Inclination, Speed, Stride
from gaitstream.messages.timing import Event, Notice, Phase, StanceSpeed

__all__ = [
    "AnkleOffsetInput",
    "Belt",
    "ControlError",
    "Estimate",
    "Event",
    "FootPath",
    "FootPlacement",
    "Heartbeat",
    "Inclination",
    "Input",
    "Mark",
    "MarkInput",
    "Message",
    "Notice",
    "Phase",
    "PressurePath",
    "SensorStatus",
    "Speed",
    "StanceSpeed",
    "Status",
    "Stride",
    "Trace",
    "TreadmillInput",
]
