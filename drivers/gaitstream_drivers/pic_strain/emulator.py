"""A strain logger with a 10-bit ADC and a reference of 5 V."""

from collections.abc import Iterable, Sequence

from pydantic import Field

from gaitstream.driver import Emulated, Emulation, Samples, channels
from gaitstream.samples import Floats
from gaitstream_drivers.emulation.ble.air import on_link
from gaitstream_drivers.emulation.ble.options import SerialOrBleOptions
from gaitstream_drivers.emulation.playback import Playback, playbacks
from gaitstream_drivers.node.emulator import EmulatedNode


class PicStrainOptions(SerialOrBleOptions):
    rate_hz: int = Field(50, ge=10, le=2000)
    batch: int = Field(1, ge=1, le=113)  # one sample is 20 bytes, which is a notification at the smallest MTU
    """Samples in a frame."""


class EmulatedStrainLogger(EmulatedNode):
    def __init__(self, playback: Playback, options: PicStrainOptions) -> None:
        super().__init__(playback, options.rate_hz, options.batch, kind=3, scales=10 << 4)

    def counts(self, values: Floats) -> Floats:
        return (values * (1024 / 5.0)).clip(0, 1023)


def devices(sources: Sequence[Iterable[Samples]], emulation: Emulation) -> list[EmulatedStrainLogger]:
    options = PicStrainOptions.parse(emulation)
    played = playbacks(sources, emulation, options, (channels.STRAIN,))
    return [EmulatedStrainLogger(playback, options) for playback in played]


def emulate(sources: Sequence[Iterable[Samples]], emulation: Emulation) -> Emulated:
    return on_link(devices(sources, emulation), "gaitstream-pic-strain", emulation, PicStrainOptions.parse(emulation))
