"""One emulated device as the D-Bus objects that BlueZ would make of it."""

import asyncio
import random
from collections.abc import Iterator
from typing import TypeAlias

from dbus_fast import DBusError, Message, Variant
from dbus_fast.aio import MessageBus

from gaitstream_drivers.emulation.ble.peripheral import Peripheral

ADAPTER_PATH = "/org/bluez/hci0"
OBJECT_MANAGER = "org.freedesktop.DBus.ObjectManager"
DEVICE = "org.bluez.Device1"
SERVICE = "org.bluez.GattService1"
CHARACTERISTIC = "org.bluez.GattCharacteristic1"

Objects: TypeAlias = dict[str, dict[str, dict[str, Variant]]]  # path, interface, property


class DeviceObjects:
    def __init__(self, bus: MessageBus, peripheral: Peripheral) -> None:
        self.bus = bus
        self.peripheral = peripheral
        self.path = f"{ADAPTER_PATH}/dev_{peripheral.address.replace(':', '_')}"
        self._gatt = dict(self._lay_out_gatt())
        self._data_path = next(
            path
            for path, interfaces in self._gatt.items()
            if CHARACTERISTIC in interfaces and interfaces[CHARACTERISTIC]["UUID"].value == peripheral.data_uuid
        )
        self._heard = False
        self._link: asyncio.Task[None] | None = None

    def objects(self) -> Objects:
        if not self._heard:
            return {}
        return {self.path: {DEVICE: self._properties()}, **(self._gatt if self.peripheral.connected else {})}

    def advertise(self) -> None:
        if self.peripheral.connected or not self.peripheral.in_range:
            return
        if self._heard:
            self._changed(self.path, DEVICE, RSSI=Variant("n", random.randint(-62, -56)))
        else:
            self._heard = True
            self._added(self.objects())

    async def call(self, message: Message) -> Message:
        if message.member == "Connect":
            await self._connect()
        elif message.member == "Disconnect":
            self.disconnect()
        else:
            return self._call_characteristic(message)
        return Message.new_method_return(message)

    def disconnect(self) -> None:
        if self._link is None:
            return
        self._link.cancel()
        self._link = None
        self.peripheral.end_link()
        self._changed(self.path, DEVICE, ServicesResolved=Variant("b", False), Connected=Variant("b", False))
        for path, interfaces in reversed(self._gatt.items()):
            self._signal("/", OBJECT_MANAGER, "InterfacesRemoved", "oas", [path, list(interfaces)])

    async def _connect(self) -> None:
        fault = self.peripheral.connect_fault
        if fault == "hang":
            await asyncio.Event().wait()
        if fault == "refuse" or not self.peripheral.in_range:
            raise DBusError("org.bluez.Error.Failed", "Software caused connection abort")
        if self._link is None:
            self.peripheral.connected = True
            self._link = asyncio.create_task(self._hold_link())
            self._changed(self.path, DEVICE, Connected=Variant("b", True))
            if fault == "drop":  # before the services are known
                self.disconnect()
                return
            self._added(self._gatt)
            self._changed(self.path, DEVICE, UUIDs=self._properties()["UUIDs"], ServicesResolved=Variant("b", True))

    async def _hold_link(self) -> None:
        await self.peripheral.hold_link(
            lambda value: self._changed(self._data_path, CHARACTERISTIC, Value=Variant("ay", value))
        )
        self.disconnect()

    def _call_characteristic(self, message: Message) -> Message:
        properties = self._gatt.get(message.path or "", {}).get(CHARACTERISTIC)
        if properties is None or not self.peripheral.connected:
            raise DBusError("org.bluez.Error.Failed", "Not connected")
        uuid, flags = properties["UUID"].value, properties["Flags"].value
        if message.member == "ReadValue" and "read" in flags:
            return Message.new_method_return(message, "ay", [self.peripheral.read(uuid)])
        if message.member == "WriteValue" and _flag_for(message.body[1]) in flags:
            try:
                self.peripheral.write(uuid, bytes(message.body[0]))
            except ValueError as error:
                raise DBusError("org.bluez.Error.Failed", "Operation failed with ATT error: 0x13") from error
        elif message.member in ("StartNotify", "StopNotify") and "notify" in flags:
            self.peripheral.subscribe(uuid, message.member == "StartNotify")
        else:
            raise DBusError("org.bluez.Error.NotSupported", "Operation is not supported")
        self.peripheral.player.wake()
        return Message.new_method_return(message)

    def _properties(self) -> dict[str, Variant]:
        device = self.peripheral
        company = {} if device.company_id is None else {device.company_id: Variant("ay", b"")}
        return {
            "Address": Variant("s", device.address),
            "Name": Variant("s", device.name),
            "Alias": Variant("s", device.name),
            "Adapter": Variant("o", ADAPTER_PATH),
            "Connected": Variant("b", device.connected),
            "ServicesResolved": Variant("b", device.connected),
            "UUIDs": Variant("as", list(device.services) if device.connected or device.advertises_services else []),
            "ManufacturerData": Variant("a{qv}", company),
            "RSSI": Variant("n", -59),
        }

    def _lay_out_gatt(self) -> Iterator[tuple[str, dict[str, dict[str, Variant]]]]:
        # bleak finds a characteristic's device by cutting 21 characters off its path: hence four hex digits.
        handles = iter(range(0x000C, 0x10000))
        for service, characteristics in self.peripheral.services.items():
            service_path = f"{self.path}/service{next(handles):04x}"
            yield service_path, {SERVICE: {"UUID": Variant("s", service), "Device": Variant("o", self.path)}}
            for uuid, flags in characteristics.items():
                properties = {
                    "UUID": Variant("s", uuid),
                    "Service": Variant("o", service_path),
                    "Flags": Variant("as", flags),
                    "MTU": Variant("q", self.peripheral.options.mtu),
                }
                yield f"{service_path}/char{next(handles):04x}", {CHARACTERISTIC: properties}

    def _added(self, objects: Objects) -> None:
        for path, interfaces in objects.items():
            self._signal("/", OBJECT_MANAGER, "InterfacesAdded", "oa{sa{sv}}", [path, interfaces])

    def _changed(self, path: str, interface: str, **values: Variant) -> None:
        self._signal(path, "org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as", [interface, values, []])

    def _signal(self, path: str, interface: str, member: str, signature: str, body: list[object]) -> None:
        send(self.bus, Message.new_signal(path, interface, member, signature, body))


def send(bus: MessageBus, message: Message) -> None:
    """Sends without waiting. Ctrl-C ends the bus before its users, so failure is no news."""
    if bus.connected:
        bus.send(message).add_done_callback(lambda sent: sent.cancelled() or sent.exception())


def _flag_for(write_options: dict[str, Variant]) -> str:
    return "write" if write_options["type"].value == "request" else "write-without-response"
