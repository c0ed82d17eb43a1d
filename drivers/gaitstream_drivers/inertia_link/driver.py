"""The `inertia-link` driver."""

from collections.abc import Iterable, Mapping, Sequence

from pydantic import Field

from gaitstream.driver import Advertisement, Emulated, Emulation, InputError, Samples, SerialPort, Sink
from gaitstream_drivers.inertia_link import protocol
from gaitstream_drivers.inertia_link.conversation import Conversation, Unit
from gaitstream_drivers.inertia_link.emulator import emulate
from gaitstream_drivers.transports.serial_link import open_serial
from gaitstream_drivers.transports.serial_settings import SerialDriver, SerialSettings
from gaitstream_drivers.transports.stream import ask


class InertiaLinkSettings(SerialSettings):
    node: int | None = Field(None, ge=1, le=65534)
    """The unit's address behind a wireless base station: from the factory, its serial number's last two digits."""
    rate_hz: float | None = Field(None, ge=1, le=301)
    """Stored in the unit if it has another. By default the unit keeps its rate, which is read from it."""


class InertiaLinkDriver(SerialDriver[InertiaLinkSettings]):
    settings_type = InertiaLinkSettings
    shares_port = True

    def __init__(self, sensors: Mapping[str, InertiaLinkSettings]) -> None:
        super().__init__(sensors)
        if len(sensors) > 1 and len({settings.node for settings in sensors.values()} - {None}) < len(sensors):
            raise InputError(f"the sensors {' and '.join(sensors)} share a port; give each its own node")
        self._decoders = {name: protocol.RecordDecoder() for name in sensors}

    async def run(self, sinks: Mapping[str, Sink]) -> None:
        units = [
            Unit(settings.node, settings.rate_hz, sinks[name], self._decoders[name])
            for name, settings in self.sensors.items()
        ]
        async with open_serial(self.settings) as link:
            await Conversation(link, units, self.settings.baud).stream()

    @classmethod
    def recognise(cls, found: SerialPort | Advertisement) -> dict[str, object] | None:
        named = isinstance(found, SerialPort) and any(name in found.description for name in ("Inertia-Link", "GX2"))
        return {} if named else None

    @classmethod
    async def probe(cls, port: str) -> dict[str, object] | None:
        wired, wireless = protocol.WiredFramer(), protocol.WirelessFramer()

        def replies(data: bytes) -> list[dict[str, object]]:
            # A base station gives its nodes away only if they are streaming.
            nodes: list[dict[str, object]] = [{"node": node} for node, _ in wireless.replies(data)]
            names = [reply for _, reply in wired.replies(data) if protocol.answers(protocol.READ_NAME, reply)]
            return nodes or [{} for name in names if "GX3" not in protocol.text_of(name)]

        async with open_serial(SerialSettings(port=port)) as link:
            return await ask(link, protocol.READ_NAME, replies, attempts=2)

    @classmethod
    def emulate(cls, sources: Sequence[Iterable[Samples]], emulation: Emulation) -> Emulated:
        return emulate(sources, emulation)
