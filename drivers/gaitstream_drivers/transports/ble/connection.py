"""A connection to a Bluetooth LE device, as a link."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gaitstream.driver import DeviceError
from gaitstream_drivers.transports.ble.adapter import ANSWER_S, bluez_arguments, explained, turn
from gaitstream_drivers.transports.ble.finding import Finder, claimed
from gaitstream_drivers.transports.link import Link

if TYPE_CHECKING:
    from bleak import BleakClient
    from bleak.backends.characteristic import BleakGATTCharacteristic

CONNECT_S = 12.0  # a first connect reads the whole GATT table, which takes several seconds at a slow interval
FAREWELL_S = 2.0  # keeps Ctrl-C prompt when the device no longer answers


@dataclass(frozen=True)
class Profile:
    """Where a kind of device sends its data, and where it takes commands. UUIDs are full and in lower case."""

    service: str
    notify: str
    write: str | None = None  # None makes the link read only
    records: bool = False  # each notification stands alone; otherwise together they are a stream of bytes
    silence_cure: str = "check that it is switched on and set to send"


NORDIC_UART = Profile(
    service="6e400001-b5a3-f393-e0a9-e50e24dcca9e",
    notify="6e400003-b5a3-f393-e0a9-e50e24dcca9e",
    silence_cure="check that its firmware sends on the Nordic UART service once a host has subscribed",
)


class BleLink(Link):
    def __init__(self, name: str, profile: Profile, client: "BleakClient") -> None:
        noise_cure = "it may need another driver, or its notifications may be cut off by a small MTU"
        super().__init__(name, silence_cure=profile.silence_cure, noise_cure=noise_cure)
        self._profile = profile
        self._client = client

    async def subscribe(self) -> None:
        characteristic = self._data_characteristic()
        async with self._request("subscribe to"):
            await self._client.start_notify(characteristic, self._notified, bluez={"use_start_notify": True})

    async def write(self, data: bytes) -> None:
        if self._profile.write is None:
            raise TypeError(f"the link to {self.name} is read only")
        await self.write_value(self._profile.write, data)

    async def write_value(self, uuid: str, value: bytes) -> None:
        """A command that fits one packet; confirmed by the device if it offers that."""
        characteristic = self._characteristic(uuid)
        async with self._request("write to"):
            await self._client.write_gatt_char(characteristic, value, response="write" in characteristic.properties)

    async def read_value(self, uuid: str) -> bytes:
        characteristic = self._characteristic(uuid)
        async with self._request("read from"):
            return bytes(await self._client.read_gatt_char(characteristic))

    def _notified(self, _characteristic: object, data: bytearray) -> None:
        # The backlog joins what it holds, which would ruin records. One that nobody waits for is old anyway.
        if self._listener is not None or not self._profile.records:
            self.receive(bytes(data))

    def _data_characteristic(self) -> "BleakGATTCharacteristic":
        wanted = self._characteristic(self._profile.notify)
        if "notify" in wanted.properties or self._profile.records:
            return wanted
        # Some of Nordic's own examples swap the two directions.
        siblings = self._client.services[wanted.service_handle].characteristics  # type: ignore[union-attr]
        return next((sibling for sibling in siblings if "notify" in sibling.properties), wanted)

    def _characteristic(self, uuid: str) -> "BleakGATTCharacteristic":
        if not self._client.is_connected:
            raise _lost(self.name)
        with explained(f"cannot use {self.name}"):
            found = self._client.services.get_characteristic(uuid)
        if found is None:
            cure = "it is another kind of device, so correct ble or driver (`gaitstream devices` suggests both)"
            raise DeviceError(f"{self.name} lacks the characteristic {uuid}; {cure}", permanent=True)
        return found

    @asynccontextmanager
    async def _request(self, verb: str) -> AsyncIterator[None]:
        task = asyncio.current_task()
        with explained(f"cannot {verb} {self.name}"):
            async with asyncio.timeout(FAREWELL_S if task and task.cancelling() else ANSWER_S):
                yield


@asynccontextmanager
async def open_ble(finder: Finder, profile: Profile) -> AsyncIterator[BleLink]:
    """Connected and subscribed. Devices take turns to connect, and then stream side by side."""
    from bleak import BleakClient

    name = f"the Bluetooth device {finder.wanted!r}"
    async with AsyncExitStack() as stack:
        async with turn():
            device = await finder.find(profile.service)
            stack.enter_context(claimed(device.address))
            # On Linux bleak may try again within one connect, and reports each failed try as a disconnect.
            links: list[BleLink] = []

            def on_disconnect(_client: object) -> None:
                for link in links:
                    link.lose(_lost(name))

            client = BleakClient(device, on_disconnect, timeout=CONNECT_S, bluez={**bluez_arguments(finder.adapter)})
            stack.push_async_callback(_disconnect, client)
            with explained(f"cannot connect to {name}"):
                async with asyncio.timeout(CONNECT_S + ANSWER_S):
                    await client.connect()
        links.append(BleLink(name, profile, client))
        await links[0].subscribe()
        finder.address = device.address
        yield links[0]


async def _disconnect(client: "BleakClient") -> None:
    """Needed after a lost link too: until then the client holds a socket."""
    with suppress(DeviceError), explained("cannot disconnect"):
        async with asyncio.timeout(FAREWELL_S):
            await client.disconnect()


def _lost(name: str) -> DeviceError:
    return DeviceError(f"lost the link to {name}; check its battery, and bring the adapter nearer")
