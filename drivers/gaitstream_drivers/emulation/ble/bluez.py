"""As much of BlueZ as bleak uses, so that the real driver and the real bleak run without a radio.

A process reaches one bus only, so every emulator of a rig must share it. The first owns the name `org.bluez`.
The others join it, and it passes them the calls that concern their devices.
"""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress

from dbus_fast import DBusError, Message, MessageType, RequestNameReply, Variant
from dbus_fast.aio import MessageBus
from dbus_fast.constants import NameFlag

from gaitstream_drivers.emulation.ble.objects import ADAPTER_PATH, DeviceObjects, Objects, send
from gaitstream_drivers.emulation.ble.peripheral import Peripheral

ADVERTISING_INTERVAL_S = 0.05
_GUESTS = "org.gaitstream.Emulator"


class FakeBlueZ:
    def __init__(self, bus: MessageBus, peripherals: Sequence[Peripheral]) -> None:
        self.has_adapter = True
        self.powered = True
        self._bus = bus
        self._devices = [DeviceObjects(bus, peripheral) for peripheral in peripherals]
        self._scanners: set[str | None] = set()
        self._guests: dict[str, str | None] = {}  # a device's path, and the connection that plays it
        self._answers: set[asyncio.Task[None]] = set()

    async def _take_place(self) -> None:
        self._bus.add_message_handler(self._on_message)
        if await self._bus.request_name("org.bluez", NameFlag.DO_NOT_QUEUE) != RequestNameReply.PRIMARY_OWNER:
            paths = [device.path for device in self._devices]
            await self._bus.call(Message("org.bluez", "/", _GUESTS, "Join", signature="ao", body=[paths]))

    async def _advertise(self) -> None:
        while True:
            await asyncio.sleep(ADVERTISING_INTERVAL_S)
            if self._scanners:
                for device in self._devices:
                    device.advertise()

    def _on_message(self, message: Message) -> bool:
        if message.message_type != MessageType.METHOD_CALL:
            return False
        answer = asyncio.create_task(self._answer(message))
        self._answers.add(answer)
        answer.add_done_callback(self._answers.discard)
        return True

    async def _answer(self, message: Message) -> None:
        try:
            reply = await self._call(message)
        except DBusError as error:
            reply = Message.new_error(message, error.type, error.text)
        send(self._bus, reply)

    async def _call(self, message: Message) -> Message:
        if message.member == "GetManagedObjects":
            return Message.new_method_return(message, "a{oa{sa{sv}}}", [await self._objects(message)])
        if message.interface == _GUESTS:
            self._join(message)
        elif message.path == ADAPTER_PATH:
            self._call_adapter(message)
        else:
            return await self._call_device(message)
        return Message.new_method_return(message)

    async def _objects(self, message: Message) -> Objects:
        if not self.has_adapter:
            return {}
        objects: Objects = {}
        for guest in set(self._guests.values()):
            with suppress(DBusError):  # it has left
                objects |= (await self._pass_on(message, guest)).body[0]
        for device in self._devices:
            objects |= device.objects()
        adapter = {"Powered": Variant("b", self.powered), "Roles": Variant("as", ["central"])}
        return objects | {ADAPTER_PATH: {"org.bluez.Adapter1": adapter}}

    def _join(self, message: Message) -> None:
        self._guests |= dict.fromkeys(message.body[0], message.sender)
        self._tell_guests("StartDiscovery" if self._scanners else "StopDiscovery")

    def _call_adapter(self, message: Message) -> None:
        was_scanning = bool(self._scanners)
        if message.member == "StartDiscovery":
            if message.sender in self._scanners:
                raise DBusError("org.bluez.Error.InProgress", "Operation already in progress")
            self._scanners.add(message.sender)
        elif message.member == "StopDiscovery":
            self._scanners.discard(message.sender)
        if bool(self._scanners) != was_scanning:
            self._tell_guests(message.member)

    def _tell_guests(self, member: str | None) -> None:
        for guest in set(self._guests.values()):
            send(self._bus, Message(guest, ADAPTER_PATH, "org.bluez.Adapter1", member))

    async def _call_device(self, message: Message) -> Message:
        path = (message.path or "").partition("/service")[0]
        for device in self._devices:
            if device.path == path:
                return await device.call(message)
        if path not in self._guests:
            raise DBusError("org.freedesktop.DBus.Error.UnknownObject", f"no object at {path}")
        reply = await self._pass_on(message, self._guests[path])
        return Message.new_method_return(message, reply.signature, reply.body)

    async def _pass_on(self, call: Message, guest: str | None) -> Message:
        copy = Message(guest, call.path, call.interface, call.member, signature=call.signature, body=call.body)
        reply = await self._bus.call(copy)
        if reply.message_type == MessageType.ERROR:
            raise DBusError("org.bluez.Error.Failed", reply.body[0])
        return reply


@asynccontextmanager
async def fake_bluez(bus_address: str, peripherals: Sequence[Peripheral]) -> AsyncIterator[FakeBlueZ]:
    """Offers these devices on a private bus."""
    bus = await MessageBus(bus_address).connect()
    bluez = FakeBlueZ(bus, peripherals)
    advertising = asyncio.create_task(bluez._advertise())
    try:
        await bluez._take_place()
        yield bluez
    finally:
        for device in bluez._devices:
            device.disconnect()
        tasks = [advertising, *bluez._answers]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        bus.disconnect()
        with suppress(OSError, EOFError):
            await bus.wait_for_disconnect()  # type: ignore[no-untyped-call]
