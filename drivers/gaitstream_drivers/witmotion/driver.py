"""The `witmotion` driver."""

import asyncio
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, Self

from pydantic import model_validator

from gaitstream.driver import Advertisement, Emulated, Emulation, Samples, SerialPort, Sink
from gaitstream_drivers.transports.ble.connection import Profile
from gaitstream_drivers.transports.ble.settings import SerialOrBleDriver, SerialOrBleSettings
from gaitstream_drivers.transports.link import Link
from gaitstream_drivers.transports.listening import first_sign, overhear, stream_unasked
from gaitstream_drivers.transports.stream import PATIENCE_S
from gaitstream_drivers.witmotion import commands, protocol
from gaitstream_drivers.witmotion.emulator import emulate

_COMMAND_S = 0.1  # what the vendor's Bluetooth software waits after each write
_SETTLE_S = 0.3  # longer than a radio's stall, so that no sample of the old rate is still on its way
_BITS_PER_SAMPLE = 220  # two frames of 11 bytes
_SURE_FRAMES = 3  # noise holds a frame that passes for good in every million bytes or so


class WitMotionSettings(SerialOrBleSettings):
    rate_hz: Literal[10, 20, 50, 100, 200] = 100
    """Set in the unit on each connect. 100 Hz is enough for walking; running wants 200."""

    @model_validator(mode="after")
    def _line_carries_rate(self) -> Self:
        if not self.ble and self.rate_hz * _BITS_PER_SAMPLE > self.baud:
            raise ValueError(
                f"{self.baud} baud cannot carry {self.rate_hz} Hz; set the unit to 115200 baud with WitMotion's "
                "program, or lower rate_hz"
            )
        return self


class WitMotionDriver(SerialOrBleDriver[WitMotionSettings]):
    settings_type = WitMotionSettings
    profile = Profile(
        service=protocol.SERVICE,
        notify=protocol.NOTIFY,
        write=protocol.WRITE,
        silence_cure="switch it off and on",
    )

    async def run(self, sinks: Mapping[str, Sink]) -> None:
        (sink,) = sinks.values()
        rate_hz = self.settings.rate_hz
        decoder = protocol.WitMotionDecoder(rate_hz, reads_end_frames=self.settings.ble is not None)
        async with self.open_link() as link:
            await _write(link, commands.set_rate(rate_hz), commands.set_filter(rate_hz))
            is_short = await _frame_bytes(link) == protocol.SHORT_BYTES
            await _write(link, commands.SEND_ONLY_MOTION if is_short else commands.SEND_ACCELERATION)
            await asyncio.sleep(_SETTLE_S)
            await link.read(0)
            await stream_unasked(link, decoder, sink, lambda: sink.start(rate_hz, has_clock=decoder.has_clock))

    @classmethod
    def recognise(cls, found: SerialPort | Advertisement) -> dict[str, object] | None:
        if not isinstance(found, Advertisement):
            return None  # on USB it is a plain CH340 or CP210x
        is_unit = found.name.upper().startswith(("WT9", "BWT9")) or protocol.SERVICE in found.services
        return {"ble": found.address} if is_unit else None

    @classmethod
    async def probe(cls, port: str) -> dict[str, object] | None:
        for keys in ({}, {"baud": 9600, "rate_hz": 20}, {"baud": 921600}):
            if len(protocol.WitMotionFramer().split(await overhear(port, keys.get("baud", 115200)))) >= _SURE_FRAMES:
                return {**keys}
        return None

    @classmethod
    def emulate(cls, sources: Sequence[Iterable[Samples]], emulation: Emulation) -> Emulated:
        return emulate(sources, emulation)


async def _write(link: Link, *writes: bytes) -> None:
    for write in writes:
        for command in (commands.UNLOCK, write):
            await link.write(command)
            await asyncio.sleep(_COMMAND_S)


async def _frame_bytes(link: Link) -> int:
    """The two families differ in what their registers mean, and only their frames tell them apart."""
    framer = protocol.WitMotionFramer()
    frames: list[bytes] = []

    def enough(data: bytes) -> bool:
        frames.extend(framer.split(data))
        return len(frames) >= _SURE_FRAMES

    await first_sign(link, enough, PATIENCE_S)
    return len(frames[-1])
