"""An Inertia-Link, and a base station with its nodes, with the faults that their users report."""

import math
import struct
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from gaitstream.channels import GRAVITY_M_S2, IMU
from gaitstream.driver import Emulation, InputError, Samples
from gaitstream_drivers.emulation.commands import CommandBuffer
from gaitstream_drivers.emulation.device import EmulatedDevice
from gaitstream_drivers.emulation.options import EmulatorOptions, PerSource, baud_key
from gaitstream_drivers.emulation.playback import Playback, playbacks
from gaitstream_drivers.emulation.terminal import on_terminals

_COMMAND_BYTES = {0xC2: 1, 0xC4: 4, 0xE4: 8, 0xE5: 4, 0xEA: 2, 0xFA: 1}
_DIVIDER_ADDRESS = b"\xfc\xa2"


class InertiaLinkOptions(EmulatorOptions):
    wireless: bool = False
    """All sources are nodes behind one base station."""
    nodes: PerSource[Annotated[int, Field(ge=1, le=65534)]] | None = None
    """Their addresses: by default 95, 96 and so on."""
    rate_hz: float = Field(100, ge=1, le=301)
    """The rate stored in the unit."""
    streaming: bool = False
    """It streams before it is asked to."""
    acc_range_g: int | None = Field(None, ge=1, le=99)
    """With gyr_range_deg_s: the unit states these ranges and clips at them. Without, a recording passes unchanged."""
    gyr_range_deg_s: int | None = Field(None, ge=1, le=9999)

    @model_validator(mode="after")
    def _both_ranges(self) -> Self:
        if (self.acc_range_g is None) != (self.gyr_range_deg_s is None):
            raise ValueError("give both acc_range_g and gyr_range_deg_s, or neither")
        return self


class _Unit:
    """Answers commands with replies that have neither checksum nor wrapping yet."""

    def __init__(self, playback: Playback, options: InertiaLinkOptions) -> None:
        self.playback = playback
        self._options = options
        self._divider = round(51200 / options.rate_hz)
        self._limits = np.repeat(
            [options.acc_range_g or math.inf, math.radians(options.gyr_range_deg_s or math.inf)], 3
        )
        self._ranges = f"{options.acc_range_g}g {options.gyr_range_deg_s}d/s" if options.acc_range_g else ""
        self._per_unit = np.repeat([1 / GRAVITY_M_S2, 1], 3)
        self._unasked = options.streaming
        self._polls = 0
        self._writes = 0
        self._stops = 0

    def wake(self, now_s: float) -> None:
        if self._unasked:
            self._unasked = False
            self.playback.start(51200 / self._divider, now_s)

    def obey(self, command: bytes, now_s: float) -> bytes:
        timer = _timer(self.playback.clock_s(now_s))
        match command[0]:
            case 0xC2:
                self._polls += 1
                return struct.pack(">B6fI", 0xC2, 0, 0, -1, 0, 0, 0, timer)
            case 0xC4 if command[1:] == b"\xc1\x29\xc2" and (self._polls >= 3 or not self._options.wireless):
                self.playback.start(51200 / self._divider, now_s)
                return struct.pack(">BBI", 0xC4, 0xC2, timer)
            case 0xFA:
                self._stops += 1
                if self._stops % 2 == 0 or not self._options.wireless:  # a busy node misses commands
                    self.playback.stop()
            case 0xEA if command[1] < 4:
                return command + ("4200", "emulated", "Inertia-Link", self._ranges)[command[1]].rjust(16).encode()
            case 0xE5:
                return struct.pack(">BH", 0xE5, self._divider if command[2:] == _DIVIDER_ADDRESS else 0)
            case 0xE4 if command[1:6] == b"\xc1\x29\x00" + _DIVIDER_ADDRESS:
                self._writes += 1
                if self._writes > 1:  # the first after power-up fails
                    self._divider = max(170, int.from_bytes(command[6:]))
                return struct.pack(">BH", 0xE4, self._divider)
        return b""

    def records(self, samples: Samples) -> list[bytes]:
        rows = (samples.values * self._per_unit).clip(-self._limits, self._limits).tolist()
        times_s = samples.time_s.tolist()
        return [struct.pack(">B6fI", 0xC2, *row, _timer(time_s)) for time_s, row in zip(times_s, rows, strict=True)]


def _timer(clock_s: float) -> int:
    return round(clock_s * 19_660_800) % 2**32


class WiredUnit(EmulatedDevice):
    def __init__(self, playback: Playback, options: InertiaLinkOptions) -> None:
        super().__init__(playback)
        self._unit = _Unit(playback, options)
        self._heard = b""

    def connect(self, now_s: float) -> None:
        self._heard = b""
        self._unit.wake(now_s)

    def receive(self, data: bytes, now_s: float) -> bytes:
        self._heard += data
        replies = b""
        while self._heard and len(self._heard) >= (length := _COMMAND_BYTES.get(self._heard[0], 1)):
            command, self._heard = self._heard[:length], self._heard[length:]
            if reply := self._unit.obey(command, now_s):
                replies += self._summed(reply)
        return replies

    def encode(self, samples: Samples, source: int) -> list[bytes]:
        return [self._summed(record) for record in self._unit.records(samples)]

    @staticmethod
    def _summed(reply: bytes) -> bytes:
        return reply + struct.pack(">H", sum(reply))


class BaseStation(EmulatedDevice):
    def __init__(self, sources: Sequence[Playback], nodes: Sequence[int], options: InertiaLinkOptions) -> None:
        super().__init__(*sources)
        self.nodes = nodes
        self._units = [_Unit(playback, options) for playback in sources]
        self._commands = CommandBuffer(b"\xaa", length_at=5, overhead_bytes=8)

    def connect(self, now_s: float) -> None:
        self._commands.clear()
        for unit in self._units:
            unit.wake(now_s)

    def receive(self, data: bytes, now_s: float) -> bytes:
        replies = b""
        for whole in self._commands.split(data):
            body, checksum = whole[1:-2], whole[-2:]
            node, command = int.from_bytes(body[2:4]), body[6:]
            well_formed = body[:2] == b"\x0b\x00" and command and len(command) == _COMMAND_BYTES.get(command[0])
            if not well_formed or checksum != struct.pack(">H", sum(body)):
                replies += b"\x21"
                continue
            replies += b"\xaa"
            if node in self.nodes and (reply := self._units[self.nodes.index(node)].obey(command, now_s)):
                replies += self._wrapped(reply, node)
        return replies

    def encode(self, samples: Samples, source: int) -> list[bytes]:
        return [self._wrapped(record, self.nodes[source]) for record in self._units[source].records(samples)]

    @staticmethod
    def _wrapped(reply: bytes, node: int) -> bytes:
        body = struct.pack(">BBHBB", 0x07, 0, node, len(reply) + 1, 0) + reply
        link_quality, rssi_dbm = 40, -50
        return b"\xaa" + body + struct.pack(">BbH", link_quality, rssi_dbm, sum(body))


@asynccontextmanager
async def emulate(sources: Sequence[Iterable[Samples]], emulation: Emulation) -> AsyncIterator[list[dict[str, object]]]:
    options = InertiaLinkOptions.parse(emulation)
    played = playbacks(sources, emulation, options, IMU)
    if not options.wireless:
        if options.nodes:
            raise InputError("only wireless units have nodes; add the emulator option wireless=true")
        async with on_terminals([WiredUnit(playback, options) for playback in played], options) as ports:
            yield [{"port": port, **baud_key(options)} for port in ports]
        return
    nodes = options.nodes or range(95, 95 + len(played))
    if not len(set(nodes)) == len(nodes) == len(played):
        raise InputError(f"emulator option nodes: give {len(played)} different addresses, one for each source")
    async with on_terminals([BaseStation(played, nodes, options)], options) as (port,):
        baud = baud_key(options, bytes_s=40 * options.rate_hz * len(nodes))
        yield [{"port": port, **baud, "node": node} for node in nodes]
