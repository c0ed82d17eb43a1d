"""A board that prints its source's channels with commas between, after its time in µs."""

from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager

from pydantic import Field

from gaitstream.driver import Emulation, InputError, Samples
from gaitstream_drivers.emulation.ble.air import on_link
from gaitstream_drivers.emulation.ble.options import SerialOrBleOptions
from gaitstream_drivers.emulation.device import EmulatedDevice
from gaitstream_drivers.emulation.playback import Playback, playbacks
from gaitstream_drivers.text.settings import MEASURED, unit_key

_UNITS = {"time_unit": "us", "acc_unit": "m/s2", "gyr_unit": "rad/s"}


class TextOptions(SerialOrBleOptions):
    rate_hz: float = Field(100, ge=5, le=2000)
    clock: bool = True
    """Whether it prints its time."""


class EmulatedBoard(EmulatedDevice):
    def __init__(self, playback: Playback, options: TextOptions) -> None:
        super().__init__(playback)
        self._options = options
        self._printed = tuple(channel for channel in playback.channels if channel in MEASURED)
        if not self._printed:
            raise InputError(f"this device needs a channel such as acc_x, but the data has {playback.channels}")

    @property
    def rig_keys(self) -> dict[str, object]:
        columns = ["time"] * self._options.clock + list(self._printed)
        units = {key: _UNITS[key] for key in map(unit_key, columns) if key}
        return {"columns": columns, **units, "rate_hz": self._options.rate_hz}

    def connect(self, now_s: float) -> None:
        self.playbacks[0].start(self._options.rate_hz, now_s)

    def encode(self, samples: Samples, source: int) -> list[bytes]:
        lines = []
        for time_s, row in zip(samples.time_s.tolist(), samples.select(self._printed).tolist(), strict=True):
            fields = [str(round(time_s * 1e6) % 2**32)] * self._options.clock + [f"{value:.4f}" for value in row]
            lines.append(f"{','.join(fields)}\r\n".encode())
        return lines


def devices(sources: Sequence[Iterable[Samples]], emulation: Emulation) -> list[EmulatedBoard]:
    options = TextOptions.parse(emulation)
    return [EmulatedBoard(playback, options) for playback in playbacks(sources, emulation, options, None)]


@asynccontextmanager
async def emulate(sources: Sequence[Iterable[Samples]], emulation: Emulation) -> AsyncIterator[list[dict[str, object]]]:
    boards = devices(sources, emulation)
    async with on_link(boards, "Emulated board", emulation, TextOptions.parse(emulation)) as places:
        yield [place | board.rig_keys for place, board in zip(places, boards, strict=True)]
