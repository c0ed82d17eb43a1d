"""One open port's dialogue with the units behind it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NoReturn

from gaitstream.driver import DeviceError, Sink
from gaitstream_drivers.inertia_link import protocol
from gaitstream_drivers.transports.link import Link
from gaitstream_drivers.transports.serial_settings import check_capacity
from gaitstream_drivers.transports.stream import ask, drain, say_last, watch

_STOP_ATTEMPTS = 8  # a streaming node fills its own radio channel and misses commands
_POLL_PAUSE_S = 0.1


@dataclass(eq=False)
class Unit:
    node: int | None  # None when wired
    wanted_rate_hz: float | None
    sink: Sink
    decoder: protocol.RecordDecoder
    rate_hz: float = 0.0
    streaming: bool = False
    heard: bool = False


class Conversation:
    def __init__(self, link: Link, units: Sequence[Unit], baud: int) -> None:
        self._link = link
        self._units = units
        self._baud = baud
        self._wireless = units[0].node is not None
        self._framer = protocol.WirelessFramer() if self._wireless else protocol.WiredFramer()
        self._replies: list[tuple[int | None, bytes]] = []  # those of the latest read
        self._answering: set[int | None] = set()
        self._only_accepted = True  # the base station has answered, if anything has

    async def stream(self) -> NoReturn:
        try:
            await self._quieten()
            # A node that streams makes the other hard to reach, so all are set up before any starts.
            ready = [unit for unit in self._units if await self._set_up(unit)]
            if not ready:
                raise self._no_answer(self._units)
            for unit in ready:
                await self._start(unit)
            while True:
                await self._revive([unit for unit in self._units if unit not in ready])
                await watch(self._link, self._take)
                ready = [unit for unit in self._units if unit.heard]
                for unit in self._units:
                    unit.heard = False
        finally:
            await say_last(self._link, self._stop_all() * 3)

    async def _revive(self, units: Sequence[Unit]) -> None:
        """A node that is off, or has restarted, is tried again while the others stream on."""
        for unit in units:
            unit.streaming = False
            unit.sink.fail(str(self._no_answer([unit])))
            if await self._set_up(unit):
                await self._start(unit)

    def _stop_all(self) -> bytes:
        return b"".join(protocol.addressed(protocol.STOP, unit.node) for unit in self._units)

    async def _quieten(self) -> None:
        def holds_replies(data: bytes) -> bool:
            return bool(self._framer.replies(data))

        for _ in range(_STOP_ATTEMPTS):
            await self._link.write(self._stop_all())
            if not await drain(self._link, holds_replies):
                return

    async def _set_up(self, unit: Unit) -> bool:
        if (name := await self._ask(unit, protocol.READ_NAME)) is None:
            return False
        if "GX3" in protocol.text_of(name):
            cure = 'its timer and commands differ; try driver = "microstrain-mip"'
            raise DeviceError(f"the unit on {self._link.name} is a 3DM-GX3: {cure}", permanent=True)
        if (ranges := await self._ask(unit, protocol.READ_RANGES)) is None:
            return False
        unit.decoder.ranges = protocol.Ranges.parse(protocol.text_of(ranges))
        if (divider := await self._settle_divider(unit)) is None:
            return False
        unit.rate_hz = protocol.CYCLE_HZ / divider
        rates_hz = sum(each.rate_hz for each in self._units)
        check_capacity(self._link.name, self._baud, rates_hz, protocol.record_bytes(self._wireless))
        # A node misbehaves if streaming is the first thing that it is asked for.
        for _ in range(3 if self._wireless else 0):
            await self._link.write(protocol.addressed(protocol.POLL, unit.node))
            await drain(self._link, self._take, _POLL_PAUSE_S)
        return True

    async def _settle_divider(self, unit: Unit) -> int | None:
        if (reply := await self._ask(unit, protocol.READ_DIVIDER)) is None:
            return None
        divider = protocol.word_of(reply)
        wanted = round(protocol.CYCLE_HZ / unit.wanted_rate_hz) if unit.wanted_rate_hz else divider
        if wanted not in protocol.DIVIDERS:
            raise DeviceError(f"the unit on {self._link.name} has no valid rate stored; set rate_hz = 100 in the rig")
        # The EEPROM wears, so it is written only when wrong. The first write after power-up can fail.
        for _ in range(2):
            if divider != wanted:
                if (reply := await self._ask(unit, protocol.write_divider(wanted))) is None:
                    return None
                divider = protocol.word_of(reply)
        if divider != wanted:
            raise DeviceError(f"the unit on {self._link.name} will not store the rate; switch it off and on again")
        return divider

    async def _start(self, unit: Unit) -> None:
        unit.sink.start(unit.rate_hz)
        unit.streaming = True
        request = protocol.addressed(protocol.STREAM, unit.node)
        # The reply can be lost, so a record counts as one.
        await ask(self._link, request, lambda data: self._answers(data, unit, protocol.STREAM, protocol.POLL))

    async def _ask(self, unit: Unit, command: bytes) -> bytes | None:
        request = protocol.addressed(command, unit.node)
        return await ask(self._link, request, lambda data: self._answers(data, unit, command))

    def _answers(self, data: bytes, unit: Unit, *commands: bytes) -> Iterator[bytes]:
        self._take(data)
        self._only_accepted &= not data.strip(protocol.ACCEPTED)
        for node, reply in self._replies:
            self._answering.add(node)
            if node == unit.node and any(protocol.answers(command, reply) for command in commands):
                yield reply

    def _take(self, data: bytes) -> bool:
        """Every read passes through here, so one node's records flow while another is being set up."""
        bad_frames = self._framer.bad_frames
        self._replies = self._framer.replies(data)
        bad_frames = self._framer.bad_frames - bad_frames
        delivered = False
        for unit in self._units:
            if not unit.streaming:
                continue
            if bad_frames:  # nobody can tell whose they were
                unit.sink.count_bad_frames(bad_frames)
            if samples := unit.decoder.decode([reply for node, reply in self._replies if node == unit.node]):
                unit.sink.deliver(samples)
                unit.heard = delivered = True
        return delivered

    def _no_answer(self, units: Sequence[Unit]) -> DeviceError:
        link = self._link
        if not self._wireless and not self._answering:
            return DeviceError(f"{link.no_answer()}; behind a wireless base station, add node")
        if not self._wireless:
            return DeviceError(f"the unit on {link.name} ignores commands; switch it off and on again")
        if not link.received_bytes:
            return link.silence()
        if not self._answering and not self._only_accepted:
            return link.noise()
        nodes = " or ".join(str(unit.node) for unit in units)
        strangers = sorted(str(node) for node in self._answering - {unit.node for unit in self._units})
        heard = f" (heard instead: node {', '.join(strangers[:5])})" if strangers else ""
        cure = "check that it is on and on the base station's radio channel, and that node is its address"
        return DeviceError(f"no answer from node {nodes} behind {link.name}{heard}; {cure}")
