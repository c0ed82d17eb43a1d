"""The rig keys of a device on a serial port."""

import os
from collections.abc import Collection, Hashable, Mapping
from typing import Self, TypeVar
from urllib.parse import urlsplit

from pydantic import Field, TypeAdapter, ValidationInfo, field_validator, model_validator

from gaitstream.driver import DeviceError, Driver, InputError, SensorSettings
from gaitstream.settings import RigPath

USUAL_BAUDS = (115200, 921600, 460800, 230400)  # what a probe tries, likeliest first


class SerialSettings(SensorSettings):
    port: str | None = Field(None, min_length=1)
    """A path such as /dev/ttyUSB0 or COM3, or a pyserial URL such as socket://host:4001 or rfc2217://host:4001."""
    usb_serial_number: str | None = Field(None, min_length=1)
    """Finds the port by its USB serial number, which survives replugging. `gaitstream devices` shows it."""
    baud: int = Field(115200, ge=300, le=12_000_000)
    """The device's baud rate."""

    @field_validator("port")
    @classmethod
    def _url_is_whole(cls, port: str | None) -> str | None:
        """pyserial would only say that it cannot connect, and the service would try for ever."""
        if port and port.lower().startswith(("socket://", "rfc2217://")):
            url = urlsplit(port)
            if not (url.hostname and url.port):
                raise ValueError(f"write it as {url.scheme}://HOST:PORT")
        return port

    @field_validator("port")
    @classmethod
    def _beside_rig(cls, port: str | None, info: ValidationInfo) -> str | None:
        """A name without a slash, such as COM3, is no path."""
        if not (port and info.context and "/" in port) or "://" in port or port.startswith("/"):
            return port
        return str(TypeAdapter(RigPath).validate_python(port, context=info.context).absolute())

    def addresses(self) -> dict[str, object]:
        """The keys that say where the device is, of which a rig gives one. Extend this for another kind of link."""
        return {"port": self.port, "usb_serial_number": self.usb_serial_number}

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        given = [key for key, value in self.addresses().items() if value is not None]
        if not given:
            raise ValueError(f"add {' or '.join(self.addresses())}; `gaitstream devices` lists what is connected")
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each say where the device is; keep one")
        return self


SerialSettingsT = TypeVar("SerialSettingsT", bound=SerialSettings)


class SerialDriver(Driver[SerialSettingsT]):
    """Gets all the sensors on one port, and refuses more than one unless `shares_port` is set."""

    shares_port = False

    def __init__(self, sensors: Mapping[str, SerialSettingsT]) -> None:
        super().__init__(sensors)
        self.settings = next(iter(sensors.values()))
        if not self.shares_port:
            require_one(sensors)
        self.require_equal("baud")

    @classmethod
    def link(cls, settings: SerialSettingsT) -> Hashable:
        if settings.port is not None and settings.port.startswith("/"):
            return os.path.realpath(settings.port)
        return tuple(settings.addresses().values())

    def require_equal(self, key: str) -> None:
        if len({getattr(settings, key) for settings in self.sensors.values()}) > 1:
            raise InputError(f"the sensors {' and '.join(self.sensors)} share a port; give them the same {key}")


def require_one(sensors: Collection[str]) -> None:
    if len(sensors) > 1:
        raise InputError(f"the sensors {' and '.join(sensors)} name the same device; give each its own")


def check_capacity(port: str, baud: int, rate_hz: float, packet_bytes: int) -> None:
    """A device that is asked for more than its line carries skips samples."""
    most_hz = baud / 10 / packet_bytes
    if rate_hz > most_hz:
        cause = f"at {baud} baud {port} carries {most_hz:.0f} packets a second, but {rate_hz:.0f} are asked for"
        raise DeviceError(
            f"{cause}; lower rate_hz, or raise the baud rate on the device and in the rig", permanent=True
        )
