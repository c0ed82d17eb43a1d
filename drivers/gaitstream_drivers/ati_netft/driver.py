"""The `ati-netft` driver."""

import logging
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Annotated, Literal, Self

import aiohttp
import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from gaitstream.channels import ANKLE_MOMENT, FORCE_Z
from gaitstream.driver import DeviceError, Driver, Emulated, Emulation, InputError, Samples, SensorSettings, Sink
from gaitstream_drivers.ati_netft import protocol
from gaitstream_drivers.ati_netft.emulator import emulate
from gaitstream_drivers.protocols.counter import Unwrapper
from gaitstream_drivers.protocols.wrench import Six, WrenchFrame
from gaitstream_drivers.transports.stream import drain, pump, say_last
from gaitstream_drivers.transports.udp import open_udp

log = logging.getLogger(__name__)

_START_ATTEMPTS = 10  # the request is one datagram, and nothing acknowledges it
_PAGE_TIMEOUT_S = 2.0
_MAX_PAGE_BYTES = 256 * 1024
_UNITS_CURE = "or give counts_per_n and counts_per_nm"


class AtiNetFtSettings(SensorSettings, WrenchFrame):
    host: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9-]{0,62}(\.[A-Za-z0-9-]{1,63})*$", max_length=253)
    """The box's IPv4 address or name."""
    udp_port: int = Field(49152, ge=1, le=65535)
    http_port: int = Field(80, ge=1, le=65535)
    """Where its units and rate are read."""
    gives: Annotated[
        tuple[Literal["force", "ankle-moment"], ...],
        BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
        Field(min_length=1),
    ] = ("force",)
    """The ground's normal force, the ankle's moment, or both. For the moment, origin_m is the ankle."""
    unloaded: Six = (0.0,) * 6
    """What the box shows without load, Fx to Tz in N and N·m. It is taken off."""
    counts_per_n: float | None = Field(None, gt=0)
    """With counts_per_nm: used instead of asking the box."""
    counts_per_nm: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _both_counts(self) -> Self:
        if (self.counts_per_n is None) != (self.counts_per_nm is None):
            raise ValueError("give both counts_per_n and counts_per_nm, or neither to have them read from the box")
        return self


class AtiNetFtDriver(Driver[AtiNetFtSettings]):
    settings_type = AtiNetFtSettings

    def __init__(self, sensors: Mapping[str, AtiNetFtSettings]) -> None:
        super().__init__(sensors)
        if len(sensors) > 1:
            cure = 'make them one sensor with gives = ["force", "ankle-moment"]'
            raise InputError(f"the sensors {' and '.join(sensors)} name a box that serves one client only; {cure}")
        (self._settings,) = sensors.values()
        self._ticks = Unwrapper(2**32, max_step=600 * protocol.SAMPLE_HZ)
        self._has_warned = False

    @classmethod
    def link(cls, settings: AtiNetFtSettings) -> Hashable:
        return settings.host.lower(), settings.udp_port

    async def run(self, sinks: Mapping[str, Sink]) -> None:
        settings, (sink,) = self._settings, sinks.values()
        channels = tuple(
            name for kind, name in (("force", FORCE_Z), ("ankle-moment", ANKLE_MOMENT)) if kind in settings.gives
        )
        configuration = await self._configuration()
        decoder = protocol.RdtDecoder(
            channels, configuration, settings.transform(), np.array(settings.unloaded), self._ticks
        )

        def take(data: bytes) -> bool:
            bad_frames = decoder.bad_frames
            if samples := decoder.feed(data):
                sink.deliver(samples)
            if decoder.bad_frames != bad_frames:
                sink.count_bad_frames(decoder.bad_frames - bad_frames)
            if decoder.trouble:
                sink.fail(decoder.trouble)
            return len(data) % protocol.RECORD.size == 0

        async with open_udp(
            settings.host,
            settings.udp_port,
            silence_cure="check that no firewall blocks UDP, and that no other program has taken the box's stream",
            noise_cure="check that udp_port is the box's RDT port",
        ) as link:
            try:
                sink.start(decoder.rate_hz)
                for _ in range(_START_ATTEMPTS):
                    await link.write(protocol.START)
                    if await drain(link, take):
                        await pump(link, take)
                raise link.no_answer()
            finally:
                await say_last(link, protocol.STOP)

    async def _configuration(self) -> protocol.Configuration:
        settings = self._settings
        if settings.counts_per_n and settings.counts_per_nm:
            return protocol.Configuration(settings.counts_per_n, settings.counts_per_nm)
        url = f"http://{settings.host}:{settings.http_port}{protocol.PAGE}"
        try:
            configuration = protocol.Configuration.parse(await fetch(url))
        except ValueError as error:
            raise DeviceError(f"cannot use {url} ({error}); check that host is a Net F/T, {_UNITS_CURE}") from error
        if not configuration.streams:
            raise DeviceError(f"the box at {settings.host} has RDT switched off; enable it on its Communications page")
        if (configuration.rate_hz or 0) > protocol.FASTEST_HZ and not self._has_warned:
            self._has_warned = True
            message = "the box at %s sends %g Hz; an RDT rate of 1000 or less on its web page saves processor time"
            log.warning(message, settings.host, configuration.rate_hz)
        return configuration

    @classmethod
    def emulate(cls, sources: Sequence[Iterable[Samples]], emulation: Emulation) -> Emulated:
        return emulate(sources, emulation)


async def fetch(url: str) -> str:
    page = b""
    try:
        async with (
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(_PAGE_TIMEOUT_S)) as session,
            session.get(url, allow_redirects=False, raise_for_status=True) as response,
        ):
            while len(page) < _MAX_PAGE_BYTES and (part := await response.content.readany()):
                page += part
    except (aiohttp.ClientError, OSError) as error:
        cause = str(error) or "no answer"
        raise DeviceError(f"cannot read {url} ({cause}); check host, the cable and the box's power") from error
    return page.decode("latin-1")
