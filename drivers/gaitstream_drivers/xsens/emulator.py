"""An MTi, an MTx, and an Xbus Master with its trackers. Each has its factory output until it is set up."""

import math
import struct
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from gaitstream.channels import GRAVITY_M_S2, IMU
from gaitstream.driver import Emulation, Samples
from gaitstream_drivers.emulation.commands import CommandBuffer
from gaitstream_drivers.emulation.device import EmulatedDevice
from gaitstream_drivers.emulation.options import EmulatorOptions, baud_key
from gaitstream_drivers.emulation.playback import Playback, playbacks
from gaitstream_drivers.emulation.resampling import side_by_side
from gaitstream_drivers.emulation.terminal import on_terminals

_MTI_LIMITS = np.repeat([20 * GRAVITY_M_S2, math.radians(2000)], 3)


class XsensOptions(EmulatorOptions):
    model: Literal["mti", "mtx", "xbus-master"] = "mti"
    """With xbus-master, all sources are trackers behind one port."""
    rate_hz: int = Field(100, ge=10, le=2000)
    """The rate that the printed rig asks for."""


def framed(mid: int, data: bytes = b"", bus: int = 0xFF) -> bytes:
    length = bytes([len(data)]) if len(data) < 255 else struct.pack(">BH", 255, len(data))
    body = bytes([bus, mid]) + length + data
    return b"\xfa" + body + bytes([(256 - sum(body) % 256) % 256])


@dataclass
class EmulatedTracker:
    device_id: int
    mode: int = 0x0004  # orientation only
    settings: int = 0x0001  # with the counter

    def block(self, motion: Sequence[float], counter: int, analogue: bytes = bytes(16)) -> bytes:
        block = b""
        if self.mode & 0x0002:
            for off_bit, values in ((0x10, motion[:3]), (0x20, motion[3:]), (0x40, (0.4, 0.0, -0.9))):
                if not self.settings & off_bit:
                    block += struct.pack(">3f", *values)
        if self.mode & 0x0004:
            block += struct.pack(">4f", 1, 0, 0, 0)
        if self.mode & 0x0008:
            block += analogue
        return block + (struct.pack(">H", counter) if self.settings & 0x0001 else b"")


class Mtx(EmulatedDevice):
    def __init__(self, sources: Sequence[Playback], master_id: int, trackers: Sequence[EmulatedTracker]) -> None:
        super().__init__(*sources)
        self.trackers = trackers
        self._master_id = master_id
        self._period, self._skip_factor = 1152, 0
        self._commands = CommandBuffer(b"\xfa", length_at=3, overhead_bytes=5)
        self._just_powered = True
        self._busy = False

    @property
    def rate_hz(self) -> float:
        return 115200 / self._period / (self._skip_factor + 1)

    def connect(self, now_s: float) -> None:
        self._commands.clear()

    def receive(self, data: bytes, now_s: float) -> bytes:
        commands = [whole for whole in self._commands.split(data) if sum(whole[1:]) % 256 == 0]
        return b"".join(self._answer(whole[1], whole[2], whole[4:-1], now_s) for whole in commands)

    def _answer(self, bus: int, mid: int, data: bytes, now_s: float) -> bytes:
        if self._just_powered:  # data comes instead of the first reply
            self._just_powered = False
            return framed(0x32, self.trackers[0].block([0.0] * 6, 0))
        if self._busy and mid != 0x30:
            return b""
        reply = self.obey(bus, mid, data, now_s)
        return framed(0x42, b"\x04") if reply is None else framed(mid + 1, reply, bus)

    def obey(self, bus: int, mid: int, data: bytes, now_s: float) -> bytes | None:
        """The reply's data, or None for a message that it does not know."""
        tracker = self.trackers[0 if bus == 0xFF else (bus - 1) % len(self.trackers)]
        match mid, len(data):
            case 0x30, 0:
                self._busy = False
                for playback in self.playbacks:
                    playback.stop()
            case 0x10, 0:
                self._busy = True
                for playback in self.playbacks:
                    playback.start(self.rate_hz, now_s)
            case 0x02, 0:
                return b"".join(struct.pack(">I", each.device_id) for each in self.trackers)
            case 0x0C, 0:
                return self._configuration()
            case 0x04, 2:
                self._period = max(225, int.from_bytes(data))
            case 0xD4, 2:
                self._skip_factor = int.from_bytes(data)
            case 0xD0, 2:
                tracker.mode = int.from_bytes(data)
            case 0xD2, 4:
                tracker.settings = int.from_bytes(data)
            case _:
                return None
        return b""

    def _configuration(self) -> bytes:
        head = struct.pack(">IHH88xH", self._master_id, self._period, self._skip_factor, len(self.trackers))
        return head + b"".join(
            struct.pack(">IHHI8x", each.device_id, len(each.block([0.0] * 6, 0)), each.mode, each.settings)
            for each in self.trackers
        )

    def counters(self, samples: Samples) -> list[int]:
        return [round(time_s * self.rate_hz) % 65536 for time_s in samples.time_s.tolist()]

    def encode(self, samples: Samples, source: int) -> list[bytes]:
        rows = zip(samples.values.tolist(), self.counters(samples), strict=True)
        return [framed(0x32, self.trackers[0].block(row, counter)) for row, counter in rows]


class Mti(Mtx):
    def __init__(self, playback: Playback, device_id: int) -> None:
        super().__init__([playback], device_id, [EmulatedTracker(device_id)])
        self._outputs = {0x1020: 0xFFFF, 0x2010: 100}

    @property
    def rate_hz(self) -> float:
        return min(self._outputs.values())

    def obey(self, bus: int, mid: int, data: bytes, now_s: float) -> bytes | None:
        if mid != 0xC0 or not data or len(data) % 4:
            return super().obey(bus, mid, data, now_s)
        # Only whole fractions of its own 2 kHz exist.
        self._outputs = {
            item: rate_hz
            if rate_hz == 0xFFFF
            else next(hz for hz in range(min(rate_hz, 2000) or 1, 2001) if 2000 % hz == 0)
            for item, rate_hz in struct.iter_unpack(">HH", data)
        }
        return b"".join(struct.pack(">HH", *output) for output in self._outputs.items())

    def encode(self, samples: Samples, source: int) -> list[bytes]:
        statuses = ((np.abs(samples.values) >= _MTI_LIMITS) @ (1 << np.arange(8, 14))).tolist()
        rows = samples.values.clip(-_MTI_LIMITS, _MTI_LIMITS).tolist()
        packets = []
        for time_s, counter, row, status in zip(
            samples.time_s.tolist(), self.counters(samples), rows, statuses, strict=True
        ):
            values = {
                0x1020: struct.pack(">H", counter),
                0x1060: struct.pack(">I", round(time_s * 10_000) % 864_000_000),
                0x2010: struct.pack(">4f", 1, 0, 0, 0),
                0x4020: struct.pack(">3f", *row[:3]),
                0x8020: struct.pack(">3f", *row[3:]),
                0xE020: struct.pack(">I", status | bool(status) << 19),
            }
            chosen = [
                struct.pack(">HB", item, len(value)) + value for item, value in values.items() if item in self._outputs
            ]
            packets.append(framed(0x36, b"".join(chosen)))
        return packets


class XbusMaster(Mtx):
    """Its one source has every tracker's channels side by side, since one clock samples them all."""

    def __init__(self, playback: Playback, device_ids: Sequence[int]) -> None:
        super().__init__([playback], 0x00120001, [EmulatedTracker(device_id, settings=0) for device_id in device_ids])

    def blocks(self, row: list[float]) -> Iterable[bytes]:
        return (tracker.block(row[6 * index : 6 * index + 6], 0) for index, tracker in enumerate(self.trackers))

    def encode(self, samples: Samples, source: int) -> list[bytes]:
        rows = zip(samples.values.tolist(), self.counters(samples), strict=True)
        return [framed(0x32, struct.pack(">H", counter) + b"".join(self.blocks(row))) for row, counter in rows]


@asynccontextmanager
async def emulate(sources: Sequence[Iterable[Samples]], emulation: Emulation) -> AsyncIterator[list[dict[str, object]]]:
    options = XsensOptions.parse(emulation)
    device_ids = [0x00320001 + index for index in range(len(sources))]
    rate: dict[str, object] = {"rate_hz": options.rate_hz}
    if options.model == "xbus-master":
        (playback,) = playbacks([side_by_side(sources, IMU)], emulation, options, None)
        async with on_terminals([XbusMaster(playback, device_ids)], options) as (port,):
            baud = baud_key(options, bytes_s=options.rate_hz * (7 + 24 * len(sources)))
            yield [{"port": port, **baud, **rate, "device_id": f"{device_id:08X}"} for device_id in device_ids]
        return
    devices = [
        Mti(playback, device_id) if options.model == "mti" else Mtx([playback], device_id, [EmulatedTracker(device_id)])
        for playback, device_id in zip(playbacks(sources, emulation, options, IMU), device_ids, strict=True)
    ]
    async with on_terminals(devices, options) as ports:
        yield [{"port": port, **baud_key(options, bytes_s=54 * options.rate_hz), **rate} for port in ports]
