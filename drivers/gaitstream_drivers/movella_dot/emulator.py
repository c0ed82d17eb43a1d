"""A DOT that plays payload mode 21, and takes a rate only while it is not measuring."""

import math
import struct
import time
from collections.abc import Iterable, Sequence
from typing import ClassVar

import numpy as np
from pydantic import Field

from gaitstream.channels import GRAVITY_M_S2, IMU
from gaitstream.driver import Emulated, Emulation, Samples
from gaitstream_drivers.emulation.ble.air import on_link
from gaitstream_drivers.emulation.ble.options import BleOnlyOptions
from gaitstream_drivers.emulation.ble.peripheral import Peripheral
from gaitstream_drivers.emulation.device import EmulatedDevice
from gaitstream_drivers.emulation.playback import Playback, playbacks

_PER_UNIT = np.repeat([1, math.degrees(1)], 3)
_LIMITS = np.repeat([16 * GRAVITY_M_S2, 2000], 3)


def _uuid(short: int) -> str:
    return f"1517{short:04x}-4947-11e9-8646-d663bd873d93"


class MovellaDotOptions(BleOnlyOptions):
    rate_hz: int = Field(60, ge=1, le=120)
    """The rate stored in the unit, until the driver sets its own."""
    synchronised: bool = False
    """It takes no other rate."""


class EmulatedDot(EmulatedDevice):
    """`receive` takes a write to measurement control, and `configure` one to device control."""

    def __init__(self, playback: Playback, options: MovellaDotOptions) -> None:
        super().__init__(playback)
        self.measurement_control = b"\x01\x00\x02"
        self._rate_hz = options.rate_hz
        self._synchronised = options.synchronised

    @property
    def device_control(self) -> bytes:
        return bytes([0, 0, 0, 10, 0, 30, 0, 11]) + b"Movella DOT".ljust(16, b"\0") + struct.pack("<H6x", self._rate_hz)

    def configure(self, value: bytes) -> None:
        if len(value) != 32:
            raise ValueError("device control has 32 bytes")
        if value[0] & 0x10 and not self.measurement_control[1] and not self._synchronised:
            if value[24] not in (1, 4, 10, 12, 15, 20, 30, 60, 120) or value[25]:
                raise ValueError("no such rate")
            self._rate_hz = value[24]

    def receive(self, data: bytes, now_s: float) -> bytes:
        if len(data) != 3 or data[0] != 1:
            raise ValueError("measurement control has a type, an action and a mode")
        self.measurement_control = data
        if data[1:] == b"\x01\x15" and self._rate_hz <= 60:
            self.playbacks[0].start(self._rate_hz, now_s)
        else:
            self.playbacks[0].stop()
        return b""

    def encode(self, samples: Samples, source: int) -> list[bytes]:
        rows = (samples.values * _PER_UNIT).clip(-_LIMITS, _LIMITS).round(6).tolist()
        times_us = [round(time_s * 1e6) % 2**32 for time_s in samples.time_s.tolist()]
        return [struct.pack("<I6f12x", time_us, *row) for time_us, row in zip(times_us, rows, strict=True)]


class DotPeripheral(Peripheral):
    device: EmulatedDot
    data_uuid = _uuid(0x2003)
    services: ClassVar = {
        _uuid(0x1000): {_uuid(0x1002): ["read", "write"]},
        _uuid(0x2000): {
            _uuid(0x2001): ["read", "write"],
            _uuid(0x2002): ["notify"],
            data_uuid: ["notify"],
            _uuid(0x2004): ["notify"],
        },
    }
    advertises_services = False
    company_id = 2182

    def read(self, uuid: str) -> bytes:
        return self.device.device_control if uuid == _uuid(0x1002) else self.device.measurement_control

    def write(self, uuid: str, value: bytes) -> None:
        if uuid == _uuid(0x1002):
            self.device.configure(value)
        else:
            self.device.receive(value, time.monotonic())


def devices(sources: Sequence[Iterable[Samples]], emulation: Emulation) -> list[EmulatedDot]:
    options = MovellaDotOptions.parse(emulation)
    return [EmulatedDot(playback, options) for playback in playbacks(sources, emulation, options, IMU)]


def emulate(sources: Sequence[Iterable[Samples]], emulation: Emulation) -> Emulated:
    options = MovellaDotOptions.parse(emulation)
    return on_link(devices(sources, emulation), "Movella DOT", emulation, options, DotPeripheral)
