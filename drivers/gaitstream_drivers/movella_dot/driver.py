"""The `movella-dot` driver."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

from gaitstream.driver import Advertisement, DeviceError, Emulated, Emulation, Samples, SerialPort, Sink
from gaitstream_drivers.movella_dot import protocol
from gaitstream_drivers.movella_dot.emulator import emulate
from gaitstream_drivers.transports.ble.connection import BleLink, Profile
from gaitstream_drivers.transports.ble.settings import BleDriver, BleSettings
from gaitstream_drivers.transports.stream import say_last, stream


class MovellaDotSettings(BleSettings):
    rate_hz: Literal[10, 12, 15, 20, 30, 60] = 60
    """60 Hz is the most that a DOT streams. Lower it only if several on one adapter lose samples."""


class MovellaDotDriver(BleDriver[MovellaDotSettings]):
    settings_type = MovellaDotSettings
    profile = Profile(
        service=protocol.MEASUREMENT_SERVICE,
        notify=protocol.MEDIUM_PAYLOAD,
        write=protocol.MEASUREMENT_CONTROL,
        records=True,
        silence_cure="stop any recording or synchronisation in Movella's app, or switch the DOT off and on",
    )

    def __init__(self, sensors: Mapping[str, MovellaDotSettings]) -> None:
        super().__init__(sensors)
        self._decoder = protocol.DotDecoder()

    async def run(self, sinks: Mapping[str, Sink]) -> None:
        (sink,) = sinks.values()
        async with self.open_link() as link:
            await link.write(protocol.STOP)  # it may still be measuring, and then takes no rate
            await self._set_rate(link)
            try:
                await self._start(link)
                sink.start(self.settings.rate_hz)
                await stream(link, self._decoder, sink)
            finally:
                await say_last(link, protocol.STOP)

    async def _set_rate(self, link: BleLink) -> None:
        async def rate_hz() -> int:
            return protocol.rate_hz_of(await link.read_value(protocol.DEVICE_CONTROL))

        if await rate_hz() != self.settings.rate_hz:
            await link.write_value(protocol.DEVICE_CONTROL, protocol.set_rate(self.settings.rate_hz))
            if (kept_hz := await rate_hz()) != self.settings.rate_hz:
                raise DeviceError(
                    f"{link.name} keeps its rate of {kept_hz} Hz; end its synchronisation in Movella's app, "
                    "or switch it off and on"
                )

    async def _start(self, link: BleLink) -> None:
        """Payloads do not name their mode, and those of other modes would pass for ours."""
        await link.write(protocol.START)
        control = await link.read_value(protocol.MEASUREMENT_CONTROL)
        if len(control) >= 3 and control[2] != protocol.RATE_QUANTITIES:
            raise DeviceError(f"{link.name} stays in payload mode {control[2]}; switch it off and on")

    @classmethod
    def recognise(cls, found: SerialPort | Advertisement) -> dict[str, object] | None:
        if not isinstance(found, Advertisement):
            return None
        is_dot = found.name.lower().startswith(protocol.NAMES) or protocol.COMPANY_ID in found.company_ids
        return {"ble": found.address} if is_dot else None

    @classmethod
    def emulate(cls, sources: Sequence[Iterable[Samples]], emulation: Emulation) -> Emulated:
        return emulate(sources, emulation)
