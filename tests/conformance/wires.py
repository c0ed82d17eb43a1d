"""Real drivers and emulators, joined in memory, on an event loop whose time passes as fast as it can."""

import asyncio
import itertools
import math
import selectors
import sys
import time
from contextlib import AsyncExitStack, asynccontextmanager

from gaitstream.driver import DeviceError
from gaitstream_drivers.ati_netft.driver import fetch
from gaitstream_drivers.emulation.background import running
from gaitstream_drivers.emulation.network import on_udp, on_web
from gaitstream_drivers.emulation.terminal import on_terminals
from gaitstream_drivers.transports.link import Link
from gaitstream_drivers.transports.serial_link import open_serial
from gaitstream_drivers.transports.udp import open_udp


class VirtualTime(selectors.DefaultSelector):
    """Where a loop would wait, it moves `time.monotonic` on instead."""

    def __init__(self, monkeypatch):
        super().__init__()
        self.now_s = 0.0
        self.wake_ups = 0
        monkeypatch.setattr(time, "monotonic", lambda: self.now_s)

    def select(self, timeout=None):
        assert timeout is not None, "every task waits, and nothing will wake one"
        self.now_s += timeout
        self.wake_ups += timeout > 0
        return []

    def run(self, coroutine):
        with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(self)) as runner:
            return runner.run(coroutine)


class WireLink(Link):
    def __init__(self, wire):
        super().__init__("the wire", silence_cure="check it", noise_cure="check it")
        self.wire = wire

    async def write(self, data):
        self.wire.to_device(data)


class Wire:
    """Carries one emulated device's bytes. Tests replace `pace` and `tamper`, and may make it `deaf`."""

    def __init__(self, device, is_stream):
        self.device = device
        self.is_stream = is_stream
        self.link = None
        self.deaf = False
        self.pace = lambda due_s: due_s  # when the packet that is due goes out
        self.tamper = lambda packets: [b"".join(packets)] if is_stream else packets  # packets to reads
        self.replies = []
        self.requests = []
        self._awake = asyncio.Event()

    def to_device(self, data):
        self.requests.append(data)
        if not self.deaf and (reply := self.device.receive(data, time.monotonic())):
            self.replies.append(reply)
            asyncio.get_running_loop().call_soon(self.to_host, reply)
        self._awake.set()

    def to_host(self, data):
        if self.link and data:
            self.link.receive(data)

    def cut(self):
        if self.link:
            self.link.lose(DeviceError("lost the connection to the wire"))
        self.link = None

    @asynccontextmanager
    async def opened(self, link):
        self.link = link
        self.device.connect(time.monotonic())
        self._awake.set()
        try:
            yield link
        finally:
            self.link = None

    async def play(self):
        while True:
            while (due_s := self.device.next_due_s) == math.inf:
                self._awake.clear()
                await self._awake.wait()
            await asyncio.sleep(self.pace(due_s) - time.monotonic())
            if packets := self.device.packets(time.monotonic()):
                for data in self.tamper(packets):
                    self.to_host(data)


class Wiring:
    """Stands in for the transports, on the drivers' side and the emulators'."""

    def __init__(self, monkeypatch, prepare=lambda wire: None):
        self.wires = {}
        self._prepare = prepare
        self._monkeypatch = monkeypatch
        self._pages = {}
        self.replace(on_terminals, self._on_terminals)
        self.replace(open_serial, lambda settings: self.open(int(settings.port.removeprefix("wire"))))
        self.replace(on_udp, lambda device, options, port: self.plugged(device, is_stream=False))
        self.replace(open_udp, lambda host, port, **cures: self.open(port))
        self.replace(on_web, self._on_web)
        self.replace(fetch, self._fetch)

    def replace(self, function, stand_in):
        """In every module that has imported it."""
        for name, module in list(sys.modules.items()):
            if not name.startswith("tests.") and getattr(module, "__dict__", {}).get(function.__name__) is function:
                self._monkeypatch.setattr(module, function.__name__, stand_in)

    @asynccontextmanager
    async def plugged(self, device, is_stream=True):
        """Yields the wire's number: the lowest that is free, so a device that is plugged in again gets its old one."""
        number = next(number for number in itertools.count(1) if number not in self.wires)
        wire = self.wires[number] = Wire(device, is_stream)
        self._prepare(wire)
        try:
            async with running(wire.play()):
                yield number
        finally:
            self.wires.pop(number).cut()

    def open(self, number, link_type=WireLink):
        if number not in self.wires:
            raise DeviceError("the wire is not plugged in")
        return self.wires[number].opened(link_type(self.wires[number]))

    @asynccontextmanager
    async def _on_terminals(self, devices, options):
        async with AsyncExitStack() as stack:
            yield [f"wire{await stack.enter_async_context(self.plugged(device))}" for device in devices]

    @asynccontextmanager
    async def _on_web(self, path, page, port):
        self._pages[path] = page
        yield 80

    async def _fetch(self, url):
        return self._pages[url[url.rindex("/") :]]
