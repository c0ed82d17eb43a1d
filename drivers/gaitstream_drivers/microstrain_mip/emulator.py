"""A MIP sensor of the older or the newer kind."""

import math
import struct
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from typing import Literal

import numpy as np
from pydantic import Field

from gaitstream.channels import GRAVITY_M_S2, IMU
from gaitstream.driver import Emulation, Samples
from gaitstream_drivers.emulation.commands import CommandBuffer
from gaitstream_drivers.emulation.device import EmulatedDevice
from gaitstream_drivers.emulation.options import EmulatorOptions, baud_key
from gaitstream_drivers.emulation.playback import Playback, playbacks
from gaitstream_drivers.emulation.terminal import on_terminals

_BASE_RATE_HZ = 1000
_PER_UNIT = np.repeat([1 / GRAVITY_M_S2, 1], 3)
_LIMITS = np.repeat([16, math.radians(1000)], 3)


class MipOptions(EmulatorOptions):
    model: Literal["cv7", "gx4"] = "cv7"
    """A gx4 lacks the generic commands, the uptime and the over-range flags."""
    rate_hz: float = Field(100, ge=10, le=1000)
    """The rate that the printed rig asks for."""


def _packet(descriptor_set: int, fields: Iterable[tuple[int, bytes]]) -> bytes:
    payload = b"".join(bytes([len(data) + 2, descriptor]) + data for descriptor, data in fields)
    body = b"ue" + bytes([descriptor_set, len(payload)]) + payload
    first = second = 0
    for byte in body:
        first += byte
        second += first
    return body + bytes([first & 0xFF, second & 0xFF])


class MipSensor(EmulatedDevice):
    def __init__(self, playback: Playback, is_new: bool) -> None:
        super().__init__(playback)
        self._is_new = is_new
        self._commands = CommandBuffer(b"\x75", length_at=3, overhead_bytes=6)
        self._fields: list[int] = []
        self._decimation = 1
        self._booting = True

    def connect(self, now_s: float) -> None:
        self._commands.clear()

    def receive(self, data: bytes, now_s: float) -> bytes:
        replies = b""
        for whole in self._commands.split(data):
            descriptor_set, descriptor, arguments = whole[2], whole[5], whole[6:-2]
            if whole != _packet(descriptor_set, [(descriptor, arguments)]):
                continue
            if self._booting and descriptor == 0x02:  # the first idle after power-up times out
                self._booting = False
                continue
            code, answer = self._obey(descriptor_set, descriptor, arguments, now_s)
            replies += _packet(descriptor_set, [(0xF1, bytes([descriptor, code])), *answer])
        return replies

    def _obey(
        self, descriptor_set: int, descriptor: int, arguments: bytes, now_s: float
    ) -> tuple[int, list[tuple[int, bytes]]]:
        match descriptor_set, descriptor:
            case 0x01, 0x01 | 0x06:
                pass
            case 0x01, 0x02:
                self.playbacks[0].stop()
            case 0x0C, 0x06:
                return 0, [(0x83, struct.pack(">H", _BASE_RATE_HZ))]
            case 0x0C, 0x0E if self._is_new:
                return 0, [(0x8E, struct.pack(">BH", 0x80, _BASE_RATE_HZ))]
            case 0x0C, 0x08:
                return self._set_format(arguments[1:]), []
            case 0x0C, 0x0F if self._is_new:
                return self._set_format(arguments[2:]), []
            case 0x0C, 0x11:
                if arguments != b"\x01\x01\x01" and not (self._is_new and arguments == b"\x01\x80\x01"):
                    return 3, []
                if self._fields:
                    self.playbacks[0].start(_BASE_RATE_HZ / self._decimation, now_s)
            case _:
                return 1, []
        return 0, []

    def _set_format(self, arguments: bytes) -> int:
        if len(arguments) < 4 or len(arguments) != 1 + 3 * arguments[0]:
            return 3
        entries = dict(struct.iter_unpack(">BH", arguments[1:]))
        known = {0x04, 0x05, 0x12} | ({0x18, 0xD5} if self._is_new else set())
        if not known.issuperset(entries) or not all(entries.values()):
            return 3
        self._fields, self._decimation = list(entries), min(entries.values())
        return 0

    def encode(self, samples: Samples, source: int) -> list[bytes]:
        values = samples.values * _PER_UNIT
        over_range = ((np.abs(values) >= _LIMITS) @ [1, 2, 4, 16, 32, 64]).tolist()
        rows = values.clip(-_LIMITS, _LIMITS).tolist()
        packets = []
        for time_s, row, flags in zip(samples.time_s.tolist(), rows, over_range, strict=True):
            fields = {
                0x04: struct.pack(">3f", *row[:3]),
                0x05: struct.pack(">3f", *row[3:]),
                0x12: struct.pack(">dHH", time_s % 604800, 0, 0),
                0x18: struct.pack(">H", flags),
                0xD5: struct.pack(">Q", round(time_s * 1e9)),
            }
            packets.append(_packet(0x80, [(field, fields[field]) for field in self._fields]))
        return packets


@asynccontextmanager
async def emulate(sources: Sequence[Iterable[Samples]], emulation: Emulation) -> AsyncIterator[list[dict[str, object]]]:
    options = MipOptions.parse(emulation)
    devices = [MipSensor(playback, options.model == "cv7") for playback in playbacks(sources, emulation, options, IMU)]
    async with on_terminals(devices, options) as ports:
        baud = baud_key(options, bytes_s=48 * options.rate_hz)
        yield [{"port": port, **baud, "rate_hz": options.rate_hz} for port in ports]
