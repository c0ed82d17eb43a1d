"""The `microstrain-mip` driver."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from pydantic import Field

from gaitstream.driver import Advertisement, DeviceError, Emulated, Emulation, Samples, SerialPort, Sink
from gaitstream_drivers.microstrain_mip import protocol
from gaitstream_drivers.microstrain_mip.emulator import emulate
from gaitstream_drivers.microstrain_mip.protocol import Command, MipFramer, Reply
from gaitstream_drivers.transports.link import Link
from gaitstream_drivers.transports.serial_link import open_serial
from gaitstream_drivers.transports.serial_settings import USUAL_BAUDS, SerialDriver, SerialSettings, check_capacity
from gaitstream_drivers.transports.stream import ask, say_last, stream


class MicrostrainMipSettings(SerialSettings):
    rate_hz: float = Field(100, ge=10, le=2000)
    """The device is set to the nearest whole fraction of its base rate."""


class _Conversation:
    def __init__(self, link: Link, framer: MipFramer) -> None:
        self._link = link
        self._framer = framer
        self._understood = False

    async def ask(self, command: Command, attempts: int = 3) -> Reply | None:
        def replies(data: bytes) -> Iterator[Reply]:
            for packet in self._framer.packets(data):
                self._understood = True
                if reply := command.reply_in(packet):
                    yield reply

        return await ask(self._link, command.encode(), replies, attempts=attempts)

    async def require(self, command: Command, *tolerated: int) -> Reply:
        reply = await self.ask(command)
        if reply is None and not self._understood:
            raise self._link.no_answer()
        if reply is None:
            raise self.failure("ignores commands; after power-up it can take 15 s to listen")
        if reply.code not in (0, *tolerated):
            raise self.failure(f"refuses command {command.descriptor:02X} with code {reply.code}; switch it off and on")
        return reply

    def failure(self, what: str) -> DeviceError:
        return DeviceError(f"the MicroStrain sensor on {self._link.name} {what}")


class MicrostrainMipDriver(SerialDriver[MicrostrainMipSettings]):
    settings_type = MicrostrainMipSettings

    def __init__(self, sensors: Mapping[str, MicrostrainMipSettings]) -> None:
        super().__init__(sensors)
        self._decoder = protocol.MipDecoder()

    async def run(self, sinks: Mapping[str, Sink]) -> None:
        (sink,) = sinks.values()
        self._decoder.framer = MipFramer()
        async with open_serial(self.settings) as link:
            try:
                sink.start(await self._set_up(link))
                await link.write(protocol.RESUME.encode())
                await stream(link, self._decoder, sink)
            finally:
                await say_last(link, protocol.IDLE.encode())

    async def _set_up(self, link: Link) -> float:
        """Returns the rate that the device will have."""
        device = _Conversation(link, self._decoder.framer)
        await device.require(protocol.IDLE)
        dialect = protocol.GENERIC
        if (reply := await device.require(dialect.base_rate, protocol.UNKNOWN_COMMAND)).code:
            dialect = protocol.LEGACY
            reply = await device.require(dialect.base_rate)
        if not (base_rate_hz := dialect.base_rate_hz(reply)):
            raise device.failure("does not tell its base rate; check that it is a 3DM-GX4 or newer")
        decimation = max(1, round(base_rate_hz / self.settings.rate_hz))
        for fields in protocol.FIELD_CHOICES:
            is_last = fields == protocol.FIELD_CHOICES[-1]
            tolerated = () if is_last else (protocol.BAD_PARAMETER, protocol.FAILED)
            if not (await device.require(dialect.format(fields, decimation), *tolerated)).code:
                break
        check_capacity(link.name, self.settings.baud, base_rate_hz / decimation, protocol.packet_bytes(fields))
        self._decoder.flags_clipping = protocol.OVER_RANGE in fields
        await device.require(dialect.stream_on)
        return base_rate_hz / decimation

    @classmethod
    def recognise(cls, found: SerialPort | Advertisement) -> dict[str, object] | None:
        description = found.description.lower() if isinstance(found, SerialPort) else ""
        is_older = "inertia-link" in description or "gx2" in description
        return {} if "microstrain" in description and not is_older else None

    @classmethod
    async def probe(cls, port: str) -> dict[str, object] | None:
        for baud in USUAL_BAUDS:
            async with open_serial(SerialSettings(port=port, baud=baud)) as link:
                if await _Conversation(link, MipFramer()).ask(protocol.PING, attempts=1):
                    return {"baud": baud}
        return None

    @classmethod
    def emulate(cls, sources: Sequence[Iterable[Samples]], emulation: Emulation) -> Emulated:
        return emulate(sources, emulation)
