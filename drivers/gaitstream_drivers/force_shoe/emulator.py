"""One or two ForceShoes behind an Xbus Master, with made-up calibrations and the trackers out of order."""

import struct
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager

import numpy as np
from pydantic import Field

from gaitstream.channels import FOREFOOT_IMU, FOREFOOT_WRENCH, HEEL_WRENCH, IMU
from gaitstream.driver import Emulation, InputError, Samples
from gaitstream_drivers.emulation.options import EmulatorOptions
from gaitstream_drivers.emulation.playback import Playback, playbacks
from gaitstream_drivers.emulation.resampling import side_by_side
from gaitstream_drivers.emulation.terminal import on_terminals
from gaitstream_drivers.xsens.emulator import XbusMaster

_PAD_BY_PAD = IMU + HEEL_WRENCH + FOREFOOT_IMU + FOREFOOT_WRENCH
_EXCITATION_V = 4.5
_COUNTS_PER_V = 65535 / 4.999924

# Three beams at 120°, each with one gauge along z and one across it.
_BEAMS = np.array(
    [
        [0, 0, 0, -20000, 0, 20000],
        [0, 23000, 0, -11500, 0, -11500],
        [32000, 0, 32000, 0, 32000, 0],
        [0, 0, -900, 0, 900, 0],
        [1040, 0, -520, 0, -520, 0],
        [0, -600, 0, -600, 0, -600],
    ]
)


class ForceShoeOptions(EmulatorOptions):
    rate_hz: int = Field(100, ge=10, le=400)
    """The rate that the printed rig asks for."""
    zeroed: bool = True
    """The printed rig has the unloaded voltages."""


class _Sensor:
    def __init__(self, index: int) -> None:
        random = np.random.default_rng(index)
        self.device_id = 0x00320001 + index
        self.matrix = (_BEAMS * random.uniform(0.95, 1.05, (6, 6))).round()
        self.unloaded_v = random.uniform(2.2, 2.8, 6).round(3)
        self._volts_per_unit = np.linalg.inv(self.matrix) * 4.7 * _EXCITATION_V

    def analogue(self, wrench: Sequence[float]) -> bytes:
        volts = np.append(self.unloaded_v + self._volts_per_unit @ wrench, [_EXCITATION_V, 2.5])
        return struct.pack(">8H", *(volts * _COUNTS_PER_V).round().clip(0, 65535).astype(int))

    def keys(self, zeroed: bool) -> dict[str, object]:
        zero = {"unloaded_v": self.unloaded_v.tolist()} if zeroed else {}
        return {"device_id": f"{self.device_id:08X}", "matrix": self.matrix.tolist(), **zero}


class ForceShoes(XbusMaster):
    def __init__(self, playback: Playback, sensors: Sequence[_Sensor]) -> None:
        super().__init__(playback, [sensor.device_id for sensor in reversed(sensors)])
        self._sensors = sensors

    def blocks(self, row: list[float]) -> Iterable[bytes]:
        for tracker, index in zip(self.trackers, reversed(range(len(self._sensors))), strict=True):
            own = row[12 * index : 12 * index + 12]
            yield tracker.block(own[:6], 0, self._sensors[index].analogue(own[6:]))


@asynccontextmanager
async def emulate(sources: Sequence[Iterable[Samples]], emulation: Emulation) -> AsyncIterator[list[dict[str, object]]]:
    options = ForceShoeOptions.parse(emulation)
    if len(sources) > 2:
        raise InputError("an Xbus Master carries two shoes at most; give one or two files")
    sensors = [_Sensor(index) for index in range(2 * len(sources))]
    (playback,) = playbacks([side_by_side(sources, _PAD_BY_PAD)], emulation, options, None)
    async with on_terminals([ForceShoes(playback, sensors)], options) as (port,):
        shared = {"port": port, "baud": options.baud or 921600, "rate_hz": options.rate_hz}
        yield [
            {**shared, "heel": heel.keys(options.zeroed), "forefoot": forefoot.keys(options.zeroed)}
            for heel, forefoot in zip(sensors[::2], sensors[1::2], strict=True)
        ]
