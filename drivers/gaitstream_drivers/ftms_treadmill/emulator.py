"""A treadmill that reports the source's belt speed and, if the source has one, its inclination."""

import math
import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

import numpy as np
from pydantic import Field

from gaitstream.channels import BELT_INCLINATION, BELT_SPEED
from gaitstream.driver import Emulated, Emulation, Samples
from gaitstream_drivers.emulation.ble.air import on_link
from gaitstream_drivers.emulation.ble.options import BleOnlyOptions
from gaitstream_drivers.emulation.ble.peripheral import Peripheral
from gaitstream_drivers.emulation.device import EmulatedDevice
from gaitstream_drivers.emulation.playback import Playback, playbacks
from gaitstream_drivers.emulation.resampling import require_channels

_PLAYED = (BELT_SPEED, BELT_INCLINATION, "inclination_is_known")


def _uuid(short: int) -> str:
    return f"0000{short:04x}-0000-1000-8000-00805f9b34fb"


class FtmsTreadmillOptions(BleOnlyOptions):
    rate_hz: float = Field(2, ge=0.5, le=50)
    split: bool = False
    """Inclination and speed come in two packets, as from Technogym's and Matrix's machines."""


class EmulatedTreadmill(EmulatedDevice):
    def __init__(self, playback: Playback, options: FtmsTreadmillOptions) -> None:
        super().__init__(playback)
        self.commands: list[bytes] = []  # what has been written to the control point; a reader leaves it empty
        self._options = options

    def connect(self, now_s: float) -> None:
        self.playbacks[0].start(self._options.rate_hz, now_s)

    def receive(self, data: bytes, now_s: float) -> bytes:
        self.commands.append(data)
        return b""

    def encode(self, samples: Samples, source: int) -> list[bytes]:
        packets = []
        for speed_m_s, inclination_deg, known in samples.values.tolist():
            speed = struct.pack("<H", min(max(round(speed_m_s * 3.6 * 100), 0), 65535))
            grade = round(math.tan(math.radians(min(max(inclination_deg, -80), 80))) * 100 * 10)
            slope = struct.pack("<hh", grade, 0x7FFF)
            if known < 0.999:
                packets.append(b"\x00\x00" + speed)
            elif self._options.split:
                packets += [b"\x09\x00" + slope, b"\x00\x00" + speed]
            else:
                packets.append(b"\x08\x00" + speed + slope)
        return packets


class TreadmillPeripheral(Peripheral):
    data_uuid = _uuid(0x2ACD)
    services: ClassVar = {_uuid(0x1826): {data_uuid: ["notify"], _uuid(0x2AD9): ["write", "indicate"]}}


def _with_known_inclination(source: Iterable[Samples]) -> Iterator[Samples]:
    """A playback leaves out rows with a NaN, but a belt whose slope is unknown still has a speed."""
    for block in filter(len, source):
        require_channels((BELT_SPEED,), block)
        slope_deg = block.select((BELT_INCLINATION,)) if block.has(BELT_INCLINATION) else np.full(len(block), np.nan)
        columns = [block.select((BELT_SPEED,)), np.nan_to_num(slope_deg), np.isfinite(slope_deg)]
        yield Samples(_PLAYED, block.time_s, np.column_stack(columns))


def devices(sources: Sequence[Iterable[Samples]], emulation: Emulation) -> list[EmulatedTreadmill]:
    options = FtmsTreadmillOptions.parse(emulation)
    played = playbacks([_with_known_inclination(source) for source in sources], emulation, options, _PLAYED)
    return [EmulatedTreadmill(playback, options) for playback in played]


def emulate(sources: Sequence[Iterable[Samples]], emulation: Emulation) -> Emulated:
    options = FtmsTreadmillOptions.parse(emulation)
    return on_link(devices(sources, emulation), "Emulated treadmill", emulation, options, TreadmillPeripheral)
