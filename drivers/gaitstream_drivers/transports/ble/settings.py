"""The rig keys of a device on Bluetooth LE, and the drivers' common ground."""

from collections.abc import Hashable, Mapping
from contextlib import AbstractAsyncContextManager
from typing import Annotated, ClassVar, Self, TypeAlias, TypeVar

from pydantic import StringConstraints, model_validator

from gaitstream.driver import Driver, SensorSettings
from gaitstream_drivers.transports.ble.adapter import scan
from gaitstream_drivers.transports.ble.connection import NORDIC_UART, BleLink, Profile, open_ble
from gaitstream_drivers.transports.ble.finding import Finder
from gaitstream_drivers.transports.link import Link
from gaitstream_drivers.transports.serial_link import open_serial
from gaitstream_drivers.transports.serial_settings import SerialDriver, SerialSettings, require_one

NameOrAddress: TypeAlias = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=248)]
AdapterName: TypeAlias = Annotated[str, StringConstraints(pattern=r"^hci[0-9]+$")]


class BleSettings(SensorSettings):
    ble: NameOrAddress
    """The device's Bluetooth address or its whole name. `gaitstream devices` shows both."""
    ble_adapter: AdapterName | None = None
    """On Linux, the adapter to use, such as hci1. By default one that is switched on."""


class SerialOrBleSettings(SerialSettings):
    ble: NameOrAddress | None = None
    """In place of port: the device's Bluetooth LE address or its whole name. `gaitstream devices` shows both."""
    ble_adapter: AdapterName | None = None
    """On Linux, the adapter to use, such as hci1. By default one that is switched on."""

    def addresses(self) -> dict[str, object]:
        return super().addresses() | {"ble": self.ble}

    @model_validator(mode="after")
    def _adapter_needs_ble(self) -> Self:
        if self.ble_adapter and not self.ble:
            raise ValueError("ble_adapter has no effect on a serial port; remove it")
        return self


BleSettingsT = TypeVar("BleSettingsT", bound=BleSettings)
EitherSettingsT = TypeVar("EitherSettingsT", bound=SerialOrBleSettings)


class BleDriver(Driver[BleSettingsT]):
    """One sensor on Bluetooth LE."""

    scanners = (scan,)
    profile: ClassVar[Profile]

    def __init__(self, sensors: Mapping[str, BleSettingsT]) -> None:
        super().__init__(sensors)
        require_one(sensors)
        (self.settings,) = sensors.values()
        self._finder = Finder(self.settings.ble, self.settings.ble_adapter)

    @classmethod
    def link(cls, settings: BleSettingsT) -> Hashable:
        return settings.ble.casefold()

    def open_link(self) -> AbstractAsyncContextManager[BleLink]:
        return open_ble(self._finder, self.profile)


class SerialOrBleDriver(SerialDriver[EitherSettingsT]):
    """One sensor whose bytes are the same on a serial port and on Bluetooth LE."""

    scanners = (scan,)
    profile: ClassVar[Profile] = NORDIC_UART

    def __init__(self, sensors: Mapping[str, EitherSettingsT]) -> None:
        super().__init__(sensors)
        self._finder = Finder(self.settings.ble, self.settings.ble_adapter) if self.settings.ble else None

    @classmethod
    def link(cls, settings: EitherSettingsT) -> Hashable:
        return settings.ble.casefold() if settings.ble else super().link(settings)

    def open_link(self) -> AbstractAsyncContextManager[Link]:
        return open_ble(self._finder, self.profile) if self._finder else open_serial(self.settings)
