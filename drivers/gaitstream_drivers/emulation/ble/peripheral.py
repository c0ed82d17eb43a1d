"""An emulated device as a GATT server, with the timing of a radio link."""

import asyncio
import random
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import ClassVar, Literal

from gaitstream_drivers.emulation.ble.options import BleOptions
from gaitstream_drivers.emulation.device import EmulatedDevice, Player

STALL_S = 0.25  # as in a real WitMotion trace
QUEUE_LENGTH = 512  # notifications that wait for the next connection event; older ones are lost, as in a device


class Peripheral:
    """The device's packets are notifications of one characteristic. By default what is written goes to it too."""

    services: ClassVar[Mapping[str, Mapping[str, list[str]]]]  # each service's characteristics, and their flags
    data_uuid: str
    is_stream = False  # whether a packet too long for one notification continues in the next, or is cut off
    advertises_services = True
    company_id: int | None = None

    def __init__(self, name: str, device: EmulatedDevice, options: BleOptions) -> None:
        self.name = name
        self.device = device
        self.options = options
        self.player = Player(device, self.send, options.burst_ms or options.interval_ms / 3)
        self.address = (0xC0 << 40 | random.SystemRandom().getrandbits(46)).to_bytes(6).hex(":").upper()
        self.in_range = True
        self.connect_fault: Literal["refuse", "hang", "drop"] | None = None
        self.connected = False
        self._subscribed = False
        self._waiting: deque[bytes] = deque(maxlen=QUEUE_LENGTH)
        self._link_lost = False

    def read(self, uuid: str) -> bytes:
        return b""

    def write(self, uuid: str, value: bytes) -> None:
        """Raise ValueError to refuse the value."""
        if reply := self.device.receive(value, time.monotonic()):
            self.send([reply])

    def subscribe(self, uuid: str, wanted: bool) -> None:
        if uuid == self.data_uuid:
            self._subscribed = wanted
            if wanted:
                self.device.connect(time.monotonic())

    def drop_link(self) -> None:
        self._link_lost = True

    async def hold_link(self, transmit: Callable[[bytes], None]) -> None:
        """Releases the notifications at each connection event. Returns when the link is lost."""
        options, interval_s = self.options, self.options.interval_ms / 1000
        began_s = stalled_s = time.monotonic()
        while True:
            await asyncio.sleep(interval_s - (time.monotonic() - began_s) % interval_s)
            if options.stall_every_s and time.monotonic() - stalled_s > options.stall_every_s:
                await asyncio.sleep(STALL_S)
                stalled_s = time.monotonic()
            is_due = options.drop_every_s and time.monotonic() - began_s > options.drop_every_s
            if is_due or self._link_lost or not self.in_range:
                return
            while self._waiting:
                transmit(self._waiting.popleft())

    def end_link(self) -> None:
        self.connected = self._subscribed = self._link_lost = False
        self._waiting.clear()

    def send(self, packets: list[bytes]) -> None:
        if not self._subscribed:
            return
        size = self.options.mtu - 3
        if self.is_stream:
            data = b"".join(packets)
            self._waiting.extend(data[start : start + size] for start in range(0, len(data), size))
        else:
            self._waiting.extend(packet[:size] for packet in packets)


class NordicUart(Peripheral):
    data_uuid = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
    services: ClassVar = {
        "6e400001-b5a3-f393-e0a9-e50e24dcca9e": {
            "6e400002-b5a3-f393-e0a9-e50e24dcca9e": ["write", "write-without-response"],
            data_uuid: ["notify"],
        }
    }
    is_stream = True
