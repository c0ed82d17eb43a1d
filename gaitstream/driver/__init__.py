"""Public: everything that a driver in another package needs."""

from gaitstream import channels
from gaitstream.driver.base import Driver, Emulated, Emulation, SensorSettings, Sink
from gaitstream.driver.discovery import Advertisement, SerialPort
from gaitstream.errors import DeviceError, InputError
from gaitstream.samples import Samples

__all__ = [
    "Advertisement",
    "DeviceError",
    "Driver",
    "Emulated",
    "Emulation",
    "InputError",
    "Samples",
    "SensorSettings",
    "SerialPort",
    "Sink",
    "channels",
]
