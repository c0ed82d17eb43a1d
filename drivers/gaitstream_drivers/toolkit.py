"""Public: the transports and protocol parts that a driver in another package may build on."""

from gaitstream_drivers.protocols.counter import Unwrapper
from gaitstream_drivers.protocols.framing import NEED_MORE, NOT_A_FRAME, Framer
from gaitstream_drivers.protocols.rows import to_samples
from gaitstream_drivers.transports.ble.settings import SerialOrBleDriver, SerialOrBleSettings
from gaitstream_drivers.transports.stream import ask, say_last, stream

__all__ = [
    "NEED_MORE",
    "NOT_A_FRAME",
    "Framer",
    "SerialOrBleDriver",
    "SerialOrBleSettings",
    "Unwrapper",
    "ask",
    "say_last",
    "stream",
    "to_samples",
]
