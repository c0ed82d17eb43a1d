"""The `text` driver."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from gaitstream.driver import Advertisement, DeviceError, Emulated, Emulation, Samples, SerialPort, Sink
from gaitstream_drivers.protocols.counter import Unwrapper
from gaitstream_drivers.text.emulator import emulate
from gaitstream_drivers.text.protocol import TextDecoder
from gaitstream_drivers.text.settings import SKIP, TextSettings
from gaitstream_drivers.transports.ble.connection import NORDIC_UART
from gaitstream_drivers.transports.ble.settings import SerialOrBleDriver
from gaitstream_drivers.transports.listening import overhear, stream_unasked

_READABLE = re.compile(rb"[ -~]{4,}")
_NUMBERS = re.compile(rb"[-+0-9.eE]+(?:[,;\t ]+[-+0-9.eE]+)*")


class TextDriver(SerialOrBleDriver[TextSettings]):
    settings_type = TextSettings

    def __init__(self, sensors: Mapping[str, TextSettings]) -> None:
        super().__init__(sensors)
        self._unwrap = Unwrapper(2**self.settings.wrap_bits)

    async def run(self, sinks: Mapping[str, Sink]) -> None:
        (sink,) = sinks.values()
        decoder = TextDecoder(self.settings, self._unwrap)
        async with self.open_link() as link:
            try:
                await stream_unasked(
                    link, decoder, sink, lambda: sink.start(self.settings.rate_hz, has_clock=decoder.has_clock)
                )
            except DeviceError as error:
                line = decoder.refused_line
                if line and _READABLE.fullmatch(line) and error.args == link.noise().args:
                    raise DeviceError(
                        f"{link.name} prints lines like {line[:120].decode()!r}, not {len(self.settings.columns)} "
                        "numbers; give columns one entry for each field, and skip for those of no use"
                    ) from error
                raise

    @classmethod
    def recognise(cls, found: SerialPort | Advertisement) -> dict[str, object] | None:
        """Only the user knows the columns, so the section needs finishing."""
        if not isinstance(found, Advertisement) or found.name.lower().startswith("gaitstream-"):
            return None
        return {"ble": found.address, "columns": []} if NORDIC_UART.service in found.services else None

    @classmethod
    async def probe(cls, port: str) -> dict[str, object] | None:
        for baud in (115200, 9600):
            lines = [line.strip(b",; \t") for line in (await overhear(port, baud)).splitlines()[1:-1]]
            widths = Counter(len(re.split(rb"[,;\t ]+", line)) for line in lines if _NUMBERS.fullmatch(line))
            for width, count in widths.most_common(1):
                if count >= 3:
                    return {"baud": baud, "columns": [SKIP] * width}
        return None

    @classmethod
    def emulate(cls, sources: Sequence[Iterable[Samples]], emulation: Emulation) -> Emulated:
        return emulate(sources, emulation)
