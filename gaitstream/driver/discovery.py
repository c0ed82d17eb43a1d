"""What `gaitstream devices` finds, for drivers to recognise."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class SerialPort:
    path: str
    description: str = ""  # the USB maker and product, if any
    usb_id: tuple[int, int] | None = None  # vendor and product
    usb_serial_number: str | None = None


@dataclass(frozen=True)
class Advertisement:
    address: str
    name: str = ""
    rssi_dbm: int | None = None
    services: tuple[str, ...] = ()  # full UUIDs in lower case
    company_ids: tuple[int, ...] = ()


Scanner: TypeAlias = Callable[[float], Awaitable[list[Advertisement]]]
"""Listens for so many seconds. Raises DeviceError if it cannot."""
