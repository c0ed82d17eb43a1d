"""Public: everything that a driver in another package needs."""

from gaitstream import channels
from gaitstream.driver.base import Driver, Emulation, SensorSettings, Sink
from gaitstream.errors import DeviceError, InputError
from gaitstream.samples import Samples

__all__ = ["DeviceError", "Driver", "Emulation", "InputError", "Samples", "SensorSettings", "Sink", "channels"]
