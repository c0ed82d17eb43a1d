"""A Net F/T box on the loopback address, set to pounds as many are."""

import struct
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

import numpy as np
from pydantic import Field

from gaitstream.channels import ANKLE_MOMENT, FORCE_Z
from gaitstream.driver import Emulation, InputError, Samples
from gaitstream_drivers.emulation.device import EmulatedDevice
from gaitstream_drivers.emulation.network import LOOPBACK, on_udp, on_web
from gaitstream_drivers.emulation.options import EmulatorOptions
from gaitstream_drivers.emulation.playback import Playback, playbacks

_COUNTS_PER_N = 1e6 * 0.224808943
_COUNTS_PER_NM = 1e6 * 8.85074579
_GIVES = {FORCE_Z: "force", ANKLE_MOMENT: "ankle-moment"}


class NetFtOptions(EmulatorOptions):
    rate_hz: int = Field(200, ge=1, le=7000)
    """The RDT rate set on the box. It is rounded up to a whole fraction of 7000."""
    udp_port: int = Field(0, ge=0, le=65500)
    """Of the first source; the next ones count up. By default, free ones."""
    http_port: int = Field(0, ge=0, le=65500)


class NetFtBox(EmulatedDevice):
    def __init__(self, playback: Playback, rate_hz: int) -> None:
        super().__init__(playback)
        self._rate_hz = 7000 / (7000 // rate_hz)
        self._number = 0

    def page(self) -> str:
        tags = {"cfgcpf": 10**6, "cfgcpt": 10**6, "scfgfu": "lbf", "scfgtu": "lbf-in", "comrdte": "Enabled"}
        tags["comrdtrate"] = round(self._rate_hz)
        return "<netft>" + "".join(f"<{tag}>{text}</{tag}>" for tag, text in tags.items()) + "</netft>"

    def receive(self, data: bytes, now_s: float) -> bytes:
        if data == b"\x12\x34\x00\x02\x00\x00\x00\x00":
            self._number = 0
            self.playbacks[0].start(self._rate_hz, now_s)
        elif data[:4] == b"\x12\x34\x00\x00":
            self.playbacks[0].stop()
        return b""

    def encode(self, samples: Samples, source: int) -> list[bytes]:
        counts = np.zeros((len(samples), 6))
        for name, axis, scale in ((FORCE_Z, 2, _COUNTS_PER_N), (ANKLE_MOMENT, 4, -_COUNTS_PER_NM)):
            if samples.has(name):
                counts[:, axis] = samples.select((name,))[:, 0] * scale
        packets = []
        for time_s, row in zip(samples.time_s.tolist(), counts.round().astype(np.int64).tolist(), strict=True):
            self._number += 1
            status, row = (0, row) if max(map(abs, row)) < 2**31 else (0x80020000, [0] * 6)
            packets.append(struct.pack(">III6i", self._number % 2**32, round(time_s * 7000) % 2**32, status, *row))
        return packets


@asynccontextmanager
async def emulate(sources: Sequence[Iterable[Samples]], emulation: Emulation) -> AsyncIterator[list[dict[str, object]]]:
    options = NetFtOptions.parse(emulation)
    if options.port or options.baud:
        raise InputError("a Net F/T has no serial port; its emulator options are udp_port and http_port")
    async with AsyncExitStack() as stack:
        sensors: list[dict[str, object]] = []
        for index, playback in enumerate(playbacks(sources, emulation, options, None)):
            if not (gives := [kind for name, kind in _GIVES.items() if name in playback.channels]):
                raise InputError(
                    f"this device needs {' or '.join(_GIVES)}, but the data has {', '.join(playback.channels)}"
                )
            box = NetFtBox(playback, options.rate_hz)
            udp_port = await stack.enter_async_context(
                on_udp(box, options, options.udp_port and options.udp_port + index)
            )
            web = on_web("/netftapi2.xml", box.page(), options.http_port and options.http_port + index)
            http_port = await stack.enter_async_context(web)
            sensors.append({"host": LOOPBACK, "udp_port": udp_port, "http_port": http_port, "gives": gives})
        yield sensors
