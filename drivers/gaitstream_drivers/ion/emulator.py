"""A node with an MPU-6000 at ±16 g and ±2000 °/s, and an ADXL377 on a 14-bit ADC."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from pydantic import Field

from gaitstream.channels import ACC, ACC_HIGH, GRAVITY_M_S2, IMU
from gaitstream.driver import Emulated, Emulation, Samples
from gaitstream.samples import Floats
from gaitstream_drivers.emulation.ble.air import on_link
from gaitstream_drivers.emulation.ble.options import SerialOrBleOptions
from gaitstream_drivers.emulation.playback import Playback, playbacks
from gaitstream_drivers.emulation.resampling import require_channels
from gaitstream_drivers.node.emulator import EmulatedNode

_COUNTS_PER_UNIT = np.repeat([2048 / GRAVITY_M_S2, math.degrees(16.4), 35.4987 / GRAVITY_M_S2], 3)
_ZERO = np.repeat([0.0, 0.0, 8192.0], 3)
_LOWEST = np.repeat([-32768.0, -32768.0, 0.0], 3)
_HIGHEST = np.repeat([32767.0, 32767.0, 16383.0], 3)


class IonOptions(SerialOrBleOptions):
    rate_hz: int = Field(1000, ge=10, le=2000)
    batch: int = Field(5, ge=1, le=12)  # 5 ms of delay for a fifth of the reads
    """Samples in a frame."""


class EmulatedIon(EmulatedNode):
    def __init__(self, playback: Playback, options: IonOptions) -> None:
        super().__init__(playback, options.rate_hz, options.batch, kind=2, scales=14 << 4 | 3 << 2 | 3)

    def counts(self, values: Floats) -> Floats:
        counts: Floats = values * _COUNTS_PER_UNIT + _ZERO
        return counts.clip(_LOWEST, _HIGHEST)


def _with_high_g(source: Iterable[Samples]) -> Iterator[Samples]:
    """Without a coarse accelerometer of its own in the source, both chips feel the same."""
    for block in filter(len, source):
        require_channels(IMU, block)
        yield Samples(IMU + ACC_HIGH, block.time_s, block.select(IMU + (ACC_HIGH if block.has(*ACC_HIGH) else ACC)))


def devices(sources: Sequence[Iterable[Samples]], emulation: Emulation) -> list[EmulatedIon]:
    options = IonOptions.parse(emulation)
    played = playbacks([_with_high_g(source) for source in sources], emulation, options, IMU + ACC_HIGH)
    return [EmulatedIon(playback, options) for playback in played]


def emulate(sources: Sequence[Iterable[Samples]], emulation: Emulation) -> Emulated:
    return on_link(devices(sources, emulation), "gaitstream-ion", emulation, IonOptions.parse(emulation))
