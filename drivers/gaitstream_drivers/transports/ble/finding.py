"""Which device a name or an address means."""

import asyncio
import errno
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from gaitstream.driver import DeviceError
from gaitstream_drivers.transports.ble.adapter import ANSWER_S, bluez_arguments, explained

if TYPE_CHECKING:
    from bleak.backends.device import BLEDevice
    from bleak.backends.scanner import AdvertisementData

SCAN_S = 4.0  # several advertising intervals, yet short enough that an absent sensor does not starve the others
NAMESAKE_S = 1.0  # how long a second device of the same name gets to be heard


class Finder:
    """Finds one device again and again. A name stays with the first device that it meant.

    Units of one make share their name, and taking any of them could swap the left leg for the right.
    """

    def __init__(self, wanted: str, adapter: str | None = None) -> None:
        self.wanted = wanted
        self.adapter = adapter
        self.address: str | None = None  # of the device that has been used

    async def find(self, service: str) -> "BLEDevice":
        """The caller holds the adapter's turn."""
        with explained(f"cannot scan for {self.wanted!r}"):
            async with asyncio.timeout(SCAN_S + NAMESAKE_S + ANSWER_S):
                scanned = await self._scan()
                return self._choose(await self._left_connected(service) | scanned)

    def _is_certain(self, device: "BLEDevice") -> bool:
        return device.address == self.address or _plain(device.address) == _plain(self.wanted)

    def _matches(self, device: "BLEDevice", *other_names: str | None) -> bool:
        names = (name.strip().casefold() for name in (device.name, *other_names) if name)
        return self._is_certain(device) or self.wanted.casefold() in names

    async def _scan(self) -> "dict[str, BLEDevice]":
        from bleak import BleakScanner

        found: dict[str, BLEDevice] = {}
        certain, any_heard = asyncio.Event(), asyncio.Event()

        def hear(device: "BLEDevice", said: "AdvertisementData") -> None:
            if self._matches(device, said.local_name):
                found[device.address] = device
                any_heard.set()
                if self._is_certain(device):
                    certain.set()

        async with BleakScanner(hear, bluez={"adapter": self.adapter} if self.adapter else {}):
            with suppress(TimeoutError):
                await asyncio.wait_for((certain if self.address else any_heard).wait(), SCAN_S)
                await asyncio.wait_for(certain.wait(), NAMESAKE_S)
        return found

    async def _left_connected(self, service: str) -> "dict[str, BLEDevice]":
        """The system keeps the link of a killed process up, and a connected device does not advertise."""
        from bleak import BleakAdapter

        with suppress(NotImplementedError):
            adapter = await BleakAdapter.get(bluez=bluez_arguments(self.adapter))
            connected = await adapter.get_connected_devices([service])
            return {device.address: device for device in connected if self._matches(device)}
        return {}

    def _choose(self, found: "dict[str, BLEDevice]") -> "BLEDevice":
        for device in found.values():
            if self._is_certain(device):
                return device
        free = sorted(address for address in found if not _is_claimed(address))
        if self.address and free:
            raise DeviceError(
                f"{self.wanted!r} at {self.address} is gone, and {free[0]} is another unit of that name; "
                "switch the first on again, or restart to use the other"
            )
        if len(free) > 1:
            raise DeviceError(
                f"{len(free)} Bluetooth devices are called {self.wanted!r}; set ble to one of {', '.join(free)}",
                permanent=True,
            )
        if free:
            return found[free[0]]
        if found and not self.address:
            raise _in_use(self.wanted)
        raise DeviceError(
            f"no Bluetooth device {self.wanted!r} is in range; switch it on or shake it awake, and close any "
            "phone app that holds it (`gaitstream devices` lists what is near)"
        )


@contextmanager
def claimed(address: str) -> Iterator[None]:
    """Keeps other gaitstream processes off this device.

    BlueZ shares a link among all who ask, so a `check` that ends would cut the link of a `run`. The claim is a
    name among Linux's abstract sockets: it accepts no connection, and ends with its process however that dies.
    """
    if sys.platform != "linux":
        yield
        return
    with socket.socket(socket.AF_UNIX) as claim:
        try:
            claim.bind(f"\0gaitstream-ble-{_plain(address)}")
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise _in_use(address) from None
        yield


def _is_claimed(address: str) -> bool:
    try:
        with claimed(address):
            return False
    except DeviceError:
        return True


def _in_use(device: str) -> DeviceError:
    text = f"the Bluetooth device {device!r} is in use by another sensor of this rig or another gaitstream"
    return DeviceError(f"{text}; stop that one", permanent=True)


def _plain(address: str) -> str:
    return address.replace(":", "").replace("-", "").lower()
