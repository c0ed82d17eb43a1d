"""A node streams unasked and its frames describe themselves, so there is nothing to configure."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from gaitstream.driver import Advertisement, SerialPort, Sink
from gaitstream_drivers.node.frame import DRIVERS, NodeDecoder, NodeFramer, kind_of, timer
from gaitstream_drivers.protocols.counter import Unwrapper
from gaitstream_drivers.transports.ble.settings import EitherSettingsT, SerialOrBleDriver
from gaitstream_drivers.transports.listening import overhear, stream_unasked


class NodeDriver(SerialOrBleDriver[EitherSettingsT]):
    name: ClassVar[str]
    bauds: ClassVar[tuple[int, ...]]  # what `probe` tries, the default first

    def __init__(self, sensors: Mapping[str, EitherSettingsT]) -> None:
        super().__init__(sensors)
        self._unwrap_us = timer()

    @abstractmethod
    def decoder(self, unwrap_us: Unwrapper) -> NodeDecoder: ...

    async def run(self, sinks: Mapping[str, Sink]) -> None:
        (sink,) = sinks.values()
        decoder = self.decoder(self._unwrap_us)
        async with self.open_link() as link:
            await stream_unasked(link, decoder, sink, lambda: sink.start(decoder.rate_hz))

    @classmethod
    def recognise(cls, found: SerialPort | Advertisement) -> dict[str, object] | None:
        """By the name that docs/node-frame.md asks firmware to give itself, on Bluetooth or USB."""
        mark = f"gaitstream-{cls.name}"
        if isinstance(found, Advertisement):
            return {"ble": found.address} if found.name.lower().startswith(mark) else None
        return {} if mark in found.description.lower() else None

    @classmethod
    async def probe(cls, port: str) -> dict[str, object] | None:
        for baud in cls.bauds:
            if frames := NodeFramer().split(await overhear(port, baud)):
                if DRIVERS[kind_of(frames[0])] != cls.name:
                    return None
                return {} if baud == cls.bauds[0] else {"baud": baud}
        return None
