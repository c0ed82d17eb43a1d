"""A WitMotion unit as it leaves the factory: 10 Hz, locked, and forgetful of what was not saved."""

import math
import struct
from collections.abc import Iterable, Sequence
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, field_validator

from gaitstream.channels import GRAVITY_M_S2, IMU
from gaitstream.driver import Emulated, Emulation, Samples
from gaitstream_drivers.emulation.ble.air import on_link
from gaitstream_drivers.emulation.ble.options import SerialOrBleOptions
from gaitstream_drivers.emulation.ble.peripheral import Peripheral
from gaitstream_drivers.emulation.device import EmulatedDevice
from gaitstream_drivers.emulation.options import PerSource
from gaitstream_drivers.emulation.playback import Playback, playbacks

_RATES_HZ = {1: 0.2, 2: 0.5, 3: 1, 4: 2, 5: 5, 6: 10, 7: 20, 8: 50, 9: 100, 11: 200}
_COUNTS_PER_UNIT = np.repeat([2048 / GRAVITY_M_S2, math.degrees(16.384)], 3)


class WitMotionOptions(SerialOrBleOptions):
    clock_ppm: PerSource[Annotated[float, Field(ge=-500_000, le=1_000_000)]] = (-7400.0,)  # a real one gave 99.26 Hz
    frame_bytes: int | None = None
    """11, 20 or 28. By default 11 on a serial port and 20 on Bluetooth LE."""
    fixed_rate: bool = False
    """It ignores the rate command and stays at 10 Hz, as JY61-type units ignore it."""

    @field_validator("frame_bytes")
    @classmethod
    def _real_size(cls, size: int) -> int:
        if size not in (11, 20, 28):
            raise ValueError("choose 11, 20 or 28")
        return size


class EmulatedWitMotion(EmulatedDevice):
    def __init__(self, playback: Playback, options: WitMotionOptions) -> None:
        super().__init__(playback)
        self.registers = {0x02: 0x1E, 0x03: 6, 0x1F: 4, 0x96: 0}
        self._options = options
        self._frame_bytes = options.frame_bytes or (20 if options.link == "ble" else 11)
        self._unlocked = False
        self._heard = b""

    def connect(self, now_s: float) -> None:
        self.playbacks[0].start(_RATES_HZ[self.registers[0x03]], now_s)

    @property
    def next_due_s(self) -> float:
        """On Bluetooth LE it packs its frames into about 25 notifications a second."""
        waiting_s = max(0, 0.04 - 1 / _RATES_HZ[self.registers[0x03]]) if self._options.link == "ble" else 0
        return super().next_due_s + waiting_s

    def receive(self, data: bytes, now_s: float) -> bytes:
        self._heard += data
        replies = b""
        while (start := self._heard.find(b"\xff\xaa")) >= 0 and len(self._heard) >= start + 5:
            register, value = struct.unpack_from("<BH", self._heard, start + 2)
            self._heard = self._heard[start + 5 :]
            if register == 0x27:
                replies += self._reply(value)
            elif self._unlocked and register in self.registers:
                self._store(register, value, now_s)
            self._unlocked = (register, value) == (0x69, 0xB588)
        self._heard = self._heard[-4:]
        return replies

    def _store(self, register: int, value: int, now_s: float) -> None:
        if register != 0x03 or (value in _RATES_HZ and not self._options.fixed_rate):
            self.registers[register] = value
            self.connect(now_s)

    def _reply(self, first: int) -> bytes:
        values = [self.registers.get(first + step, 0) for step in range(4)]
        if self._frame_bytes == 11:
            return _summed(0x5F, *values)
        return struct.pack("<BB5H8x", 0x55, 0x71, first, *values)

    def encode(self, samples: Samples, source: int) -> list[bytes]:
        rows = np.rint(samples.values * _COUNTS_PER_UNIT).clip(-32768, 32767).astype(int).tolist()
        if self._frame_bytes == 11:
            return [self._cycle(row) for row in rows]
        if self.registers[0x96] == 1:  # displacement and velocity, which are not played
            rows = [[0] * 6] * len(rows)
        frames = [struct.pack("<BB6h6x", 0x55, 0x61, *row) for row in rows]
        if self._frame_bytes == 28:
            return [frame + _date(time_s) for frame, time_s in zip(frames, samples.time_s.tolist(), strict=True)]
        return frames

    def _cycle(self, row: list[int]) -> bytes:
        words = {1: (*row[:3], 2500), 2: (*row[3:], 2500), 3: (0, 0, 0, 0), 4: (0, 0, 0, 2500)}
        return b"".join(_summed(0x50 + bit, *words[bit]) for bit in words if self.registers[0x02] >> bit & 1)


def _summed(kind: int, *words: int) -> bytes:
    frame = struct.pack("<BB4H", 0x55, kind, *(word & 0xFFFF for word in words))
    return frame + bytes([sum(frame) % 256])


def _date(clock_s: float) -> bytes:
    seconds, millisecond = divmod(round(clock_s * 1000), 1000)
    return struct.pack("<6BH", 15, 1, 1, seconds // 3600 % 24, seconds // 60 % 60, seconds % 60, millisecond)


class WitMotionPeripheral(Peripheral):
    data_uuid = "0000ffe4-0000-1000-8000-00805f9a34fb"
    services: ClassVar = {
        "0000ffe5-0000-1000-8000-00805f9a34fb": {
            data_uuid: ["notify"],
            "0000ffe9-0000-1000-8000-00805f9a34fb": ["write-without-response"],
        }
    }
    is_stream = True


def devices(sources: Sequence[Iterable[Samples]], emulation: Emulation) -> list[EmulatedWitMotion]:
    options = WitMotionOptions.parse(emulation)
    return [EmulatedWitMotion(playback, options) for playback in playbacks(sources, emulation, options, IMU)]


def emulate(sources: Sequence[Iterable[Samples]], emulation: Emulation) -> Emulated:
    options = WitMotionOptions.parse(emulation)
    return on_link(devices(sources, emulation), "WT901BLE67", emulation, options, WitMotionPeripheral)
