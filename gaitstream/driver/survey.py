"""Looks for devices, and asks the drivers whose they are."""

import logging
import os
from collections.abc import Callable, Sequence
from typing import Any

from serial.tools.list_ports import comports

from gaitstream.driver.base import Driver
from gaitstream.driver.discovery import Advertisement, SerialPort
from gaitstream.driver.registry import driver_names, load_driver
from gaitstream.driver.sections import sensor_name, sensor_section
from gaitstream.errors import DeviceError, InputError

log = logging.getLogger(__name__)

_Match = tuple[str, dict[str, object]]  # a driver's name, and its rig keys


async def survey(probed: Sequence[str], scan_s: float, show: Callable[[str], None]) -> None:
    listing = _Listing(show)
    await listing.list_ports(probed)
    if scan_s > 0:
        await listing.list_advertisements(scan_s)


def serial_ports() -> list[SerialPort]:
    ports = []
    for port in sorted(comports()):
        usb_id = None if port.vid is None or port.pid is None else (port.vid, port.pid)
        description = " ".join(filter(None, (port.manufacturer, port.product))) or port.description
        ports.append(SerialPort(port.device, "" if description == "n/a" else description, usb_id, port.serial_number))
    return ports


class _Listing:
    def __init__(self, show: Callable[[str], None]) -> None:
        self._show = show
        self._names: list[str] = []
        self._drivers: dict[str, type[Driver[Any]]] = {}
        for name in driver_names():
            try:
                self._drivers[name] = load_driver(name)
            except InputError as error:  # one broken package must not hide the others' devices
                log.warning("%s", error)

    async def list_ports(self, probed: Sequence[str]) -> None:
        ports = serial_ports()
        asked = {os.path.realpath(path): path for path in probed}
        listed = {os.path.realpath(port.path) for port in ports}
        ports += [SerialPort(path) for real, path in asked.items() if real not in listed]
        if not ports:
            self._comment("No serial port is here. Check the cable; a container needs --device.")
        for port in ports:
            is_asked = os.path.realpath(port.path) in asked
            match = await self._probe(port.path) if is_asked else self._recognise(port)
            usb = f"USB {port.usb_id[0]:04x}:{port.usb_id[1]:04x}" if port.usb_id else ""
            number = f"serial number {port.usb_serial_number}" if port.usb_serial_number else ""
            self._comment(", ".join(filter(None, (port.path, port.description, usb, number))))
            if match:
                # Cheap adapters all have one serial number, and then only the path tells them apart.
                is_unique = [other.usb_serial_number for other in ports].count(port.usb_serial_number) == 1
                where = {"usb_serial_number": port.usb_serial_number} if number and is_unique else {"port": port.path}
                self._section(match[0], {**where, **match[1]})
            elif is_asked:
                self._comment("  No driver got an answer. Is it on? A wireless Inertia-Link needs its node in the rig.")
            elif port.usb_id:
                self._comment(f"  Not recognised. To ask it: gaitstream devices --probe {port.path}")

    async def list_advertisements(self, scan_s: float) -> None:
        for scanner in dict.fromkeys(scanner for driver in self._drivers.values() for scanner in driver.scanners):
            try:
                heard = await scanner(scan_s)
            except DeviceError as error:
                self._comment(f"Bluetooth LE: {error}")
                continue
            if not heard:
                self._comment("No Bluetooth LE device was heard. One that is connected to a phone stays silent.")
            for found in sorted(heard, key=lambda each: -(each.rssi_dbm or -999)):
                strength = f"{found.rssi_dbm} dBm" if found.rssi_dbm else ""
                self._comment(", ".join(filter(None, (found.address, found.name, strength))))
                if match := self._recognise(found):
                    self._section(*match)

    def _recognise(self, found: SerialPort | Advertisement) -> _Match | None:
        matches = [
            (name, keys) for name, driver in self._drivers.items() if (keys := driver.recognise(found)) is not None
        ]
        return min(matches, key=lambda match: _is_unfinished(match[1]), default=None)

    async def _probe(self, path: str) -> _Match | None:
        log.info("asking %s in each driver's protocol; this can take ten seconds", path)
        for name, driver in self._drivers.items():
            if (keys := await driver.probe(path)) is not None:
                return name, keys
        return None

    def _section(self, driver: str, keys: dict[str, object]) -> None:
        self._names.append(sensor_name(driver, self._names))
        if _is_unfinished(keys):
            self._comment("  A guess: fill in the empty list.")
        self._show(sensor_section(self._names[-1], driver, keys))

    def _comment(self, text: str) -> None:
        """A device's name is anybody's text, and must not end the comment."""
        self._show("# " + "".join(char if char.isprintable() else "?" for char in text))


def _is_unfinished(keys: dict[str, object]) -> bool:
    return [] in keys.values()
