"""An emulated device without its link: bytes in, packets out."""

import asyncio
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NoReturn

from gaitstream.driver import Samples
from gaitstream_drivers.emulation.playback import Playback


class EmulatedDevice(ABC):
    def __init__(self, *playbacks: Playback) -> None:
        self.playbacks = playbacks

    def connect(self, now_s: float) -> None:  # noqa: B027
        """The host has opened the link. A device that streams unasked starts its playback here."""

    def receive(self, data: bytes, now_s: float) -> bytes:
        """Take bytes from the host, split anywhere, and return the replies."""
        return b""

    @abstractmethod
    def encode(self, samples: Samples, source: int) -> list[bytes]:
        """The packets for these samples, which are timed by the device's clock."""

    def packets(self, now_s: float) -> list[bytes]:
        """What has fallen due and is not lost on the way."""
        packets = []
        for source, playback in enumerate(self.playbacks):
            if samples := playback.take(now_s):
                packets += playback.surviving(self.encode(samples, source))
        return packets

    @property
    def next_due_s(self) -> float:
        return min(playback.next_due_s for playback in self.playbacks)


class Player:
    """Sends a device's packets in real time."""

    def __init__(self, device: EmulatedDevice, send: Callable[[list[bytes]], None], burst_ms: float = 0) -> None:
        self._device = device
        self._send = send
        self._burst_s = burst_ms / 1000
        self._awake = asyncio.Event()

    def wake(self) -> None:
        """Call this after anything that may have started the device."""
        self._awake.set()

    async def run(self) -> NoReturn:
        loop = asyncio.get_running_loop()
        while True:
            if packets := self._device.packets(loop.time()):
                self._send(packets)
            self._awake.clear()
            due_s = self._device.next_due_s
            if due_s == math.inf:
                await self._awake.wait()
                continue
            if self._burst_s:
                due_s = math.ceil(due_s / self._burst_s) * self._burst_s
            timer = loop.call_at(due_s, self._awake.set)
            try:
                await self._awake.wait()
            finally:
                timer.cancel()
