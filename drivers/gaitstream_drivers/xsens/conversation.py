"""Sets up an Xsens device over an open link, and streams its data messages."""

import math
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import asynccontextmanager
from typing import Annotated, NoReturn, TypeAlias

from pydantic import StringConstraints

from gaitstream.driver import DeviceError, Sink
from gaitstream_drivers.transports.link import Link
from gaitstream_drivers.transports.serial_settings import check_capacity
from gaitstream_drivers.transports.stream import ask, pump, say_last
from gaitstream_drivers.xsens import protocol
from gaitstream_drivers.xsens.protocol import MASTER, Configuration, Layout, Message, Mid, Output

DeviceId: TypeAlias = Annotated[str, StringConstraints(strip_whitespace=True, pattern=r"^(0[xX])?[0-9a-fA-F]{1,8}$")]
"""In hexadecimal, as on the tracker's label."""

_UNKNOWN_MESSAGE = b"\x04"
_SLOWEST_TRACKER_HZ = 100  # a lone tracker goes slower by skipping samples


@asynccontextmanager
async def configuring(link: Link, baud: int) -> AsyncIterator["Conversation"]:
    """Stops the device, which streams if left alone, and stops it again at the end."""
    conversation = Conversation(link, baud)
    try:
        await conversation.request(Mid.GO_TO_CONFIG, attempts=5)
        yield conversation
    finally:
        await say_last(link, protocol.encode(Mid.GO_TO_CONFIG))


async def identify(link: Link) -> Configuration | None:
    """Asks what is there, and leaves it measuring as it does after power-up."""
    conversation = Conversation(link, baud=0)
    try:
        await conversation.request(Mid.GO_TO_CONFIG, attempts=2)  # data can come instead of the first reply
        configuration = await conversation.scan()
    except DeviceError:
        return None
    await say_last(link, protocol.encode(Mid.GO_TO_MEASUREMENT))
    return configuration


class Conversation:
    def __init__(self, link: Link, baud: int) -> None:
        self._link = link
        self._baud = baud
        self._framer = protocol.XbusFramer()
        self._understood = False
        self._name = f"the Xsens device on {link.name}"

    async def scan(self) -> Configuration:
        configuration = await self._configuration()
        if configuration.is_xbus_master:
            await self.request(Mid.INIT_BUS, timeout_s=2.0)  # it looks for each tracker in turn
            configuration = await self._configuration()
        return configuration

    def require(self, configuration: Configuration, device_ids: Iterable[str | None]) -> list[int]:
        """The wanted trackers' IDs as numbers. None stands for the only one."""
        present = [tracker.device_id for tracker in configuration.trackers]
        listed = ", ".join(f"{device_id:08X}" for device_id in present) or "none"
        found = []
        for text in device_ids:
            if text is None and len(present) != 1:
                raise DeviceError(f"{self._name} has the trackers {listed}; name one as device_id", permanent=True)
            found.append(present[0] if text is None else int(text, 16))
            if found[-1] not in present:
                raise DeviceError(f"{self._name} has no tracker {text}, but {listed}; check its cable and device_id")
        return found

    async def select_data2(self, rate_hz: int) -> int | None:
        """The rate granted, or None from a device too old for MTData2."""
        reply = await self._exchange(Mid.OUTPUTS, protocol.outputs(rate_hz))
        if reply.mid == Mid.ERROR and reply.data.startswith(_UNKNOWN_MESSAGE):
            return None
        if (granted_hz := protocol.granted_rate_hz(self._accepted(reply))) is None:
            raise DeviceError(f"{self._name} will not send at {rate_hz} Hz; set rate_hz = 100", permanent=True)
        self._check_capacity(granted_hz, data_bytes=49)
        return granted_hz

    async def select_data(self, found: Configuration, output: Output, rate_hz: float) -> Layout:
        skip_factor = 0 if found.is_xbus_master else math.ceil(_SLOWEST_TRACKER_HZ / rate_hz) - 1
        period = round(protocol.PERIOD_HZ / rate_hz / (skip_factor + 1))
        if found.period != period:
            await self.request(Mid.PERIOD, period.to_bytes(2))
        if found.skip_factor != skip_factor:
            await self.request(Mid.SKIP_FACTOR, skip_factor.to_bytes(2))
        for position, tracker in enumerate(found.trackers, 1):
            if (tracker.mode, tracker.settings) != (output.mode, output.settings):
                bus = position if found.is_xbus_master else MASTER
                await self.request(Mid.MODE, output.mode.to_bytes(2), bus)
                await self.request(Mid.SETTINGS, output.settings.to_bytes(4), bus)
        granted = await self._configuration()
        same_trackers = [now.device_id for now in granted.trackers] == [was.device_id for was in found.trackers]
        if not same_trackers or any(
            (t.mode, t.data_bytes) != (output.mode, output.block_bytes) for t in granted.trackers
        ):
            cause = f"{self._name} does not give the {output.block_bytes} bytes for each tracker that it was asked for"
            raise DeviceError(f"{cause}; check that this is the right driver, and switch it off and on again")
        layout = Layout.of(granted)
        self._check_capacity(layout.rate_hz, layout.data_bytes)
        self._framer.data_bytes = layout.data_bytes
        return layout

    async def stream(self, mid: Mid, deliver: Callable[[list[bytes]], None], sinks: Iterable[Sink]) -> NoReturn:
        """Start measuring, and hand on the data of each read's messages of this kind."""

        def take(data: bytes) -> bool:
            bad_frames = self._framer.bad_frames
            messages = self._framer.messages(data)
            if self._framer.bad_frames != bad_frames:
                for sink in sinks:
                    sink.count_bad_frames(self._framer.bad_frames - bad_frames)
            if wanted := [message.data for message in messages if message.mid == mid]:
                deliver(wanted)
            if len(wanted) < len(messages):
                self._raise_trouble(messages)
            return bool(wanted)

        await self._link.write(protocol.encode(Mid.GO_TO_MEASUREMENT))
        await pump(self._link, take)

    def _raise_trouble(self, messages: list[Message]) -> None:
        for message in messages:
            if message.mid == Mid.WAKE_UP and not message.data:
                raise DeviceError(f"{self._name} has restarted; check its power")
            if message.mid == Mid.ERROR and len(message.data) <= 2:
                self._accepted(message)

    async def request(
        self, mid: Mid, data: bytes = b"", bus: int = MASTER, *, timeout_s: float = 0.3, attempts: int = 3
    ) -> bytes:
        return self._accepted(await self._exchange(mid, data, bus, timeout_s, attempts))

    async def _exchange(
        self, mid: Mid, data: bytes = b"", bus: int = MASTER, timeout_s: float = 0.3, attempts: int = 3
    ) -> Message:
        def replies(received: bytes) -> Iterator[Message]:
            for message in self._framer.messages(received):
                # Noise passes an 8-bit checksum now and then, so only what such a device would send counts.
                self._understood |= message.bus == MASTER and message.mid in (Mid.DATA, Mid.DATA2, mid + 1)
                # An error that comes while stopping belongs to the measurement before.
                refused = message.mid == Mid.ERROR and mid != Mid.GO_TO_CONFIG
                if refused or (message.mid, message.bus) == (mid + 1, bus):
                    yield message

        reply = await ask(self._link, protocol.encode(mid, data, bus), replies, timeout_s=timeout_s, attempts=attempts)
        if reply is not None:
            return reply
        if self._understood:
            raise DeviceError(f"{self._name} ignores commands; switch it off and on again")
        raise self._link.no_answer()

    def _accepted(self, reply: Message) -> bytes:
        if reply.mid == Mid.ERROR:
            raise DeviceError(f"{self._name} reports {protocol.explain_error(reply.data)}")
        return reply.data

    async def _configuration(self) -> Configuration:
        configuration = Configuration.parse(await self.request(Mid.CONFIGURATION))
        if configuration is None:
            raise DeviceError(f"{self._name} sends a configuration that is cut short; switch it off and on again")
        return configuration

    def _check_capacity(self, rate_hz: float, data_bytes: int) -> None:
        check_capacity(self._link.name, self._baud, rate_hz, data_bytes + 5)
