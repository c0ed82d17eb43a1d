"""Xsens's Xbus protocol: frames, the configuration, and both kinds of data message."""

import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from gaitstream.channels import ACC_CLIPPED, GYR_CLIPPED, IMU
from gaitstream.driver import Samples
from gaitstream_drivers.protocols.counter import Unwrapper
from gaitstream_drivers.protocols.framing import NEED_MORE, NOT_A_FRAME, Framer
from gaitstream_drivers.protocols.rows import to_samples

MASTER = 0xFF  # the bus address of an Xbus Master, or of a lone tracker
PERIOD_HZ = 115_200
_MAX_TRACKERS = 16
_MAX_DATA_BYTES = 512  # the configuration of a full bus is the longest message


class Mid(IntEnum):
    """Message IDs. A reply's is its request's plus one."""

    INIT_BUS = 0x02
    PERIOD = 0x04
    CONFIGURATION = 0x0C
    GO_TO_MEASUREMENT = 0x10
    GO_TO_CONFIG = 0x30
    DATA = 0x32
    DATA2 = 0x36
    WAKE_UP = 0x3E
    ERROR = 0x42
    OUTPUTS = 0xC0
    MODE = 0xD0
    SETTINGS = 0xD2
    SKIP_FACTOR = 0xD4


class Item(IntEnum):
    """The IDs of an MTData2 message's items, without the four bits that give number format and frame."""

    COUNTER = 0x1020
    TIME = 0x1060
    ACCELERATION = 0x4020
    RATE = 0x8020
    STATUS = 0xE020


_WHOLE_NUMBERS = frozenset(int(item) for item in (Item.COUNTER, Item.TIME, Item.STATUS))
_THREE_FLOATS = struct.Struct(">3f")
_ACC_CLIPPED_BITS, _GYR_CLIPPED_BITS = 0b111 << 8, 0b111 << 11


class Message(NamedTuple):
    bus: int
    mid: int
    data: bytes


def encode(mid: int, data: bytes = b"", bus: int = MASTER) -> bytes:
    body = bytes([bus, mid, len(data)]) + data
    return b"\xfa" + body + bytes([-sum(body) % 256])


def outputs(rate_hz: int) -> bytes:
    every_message = 0xFFFF
    return b"".join(
        struct.pack(">HH", item, rate_hz if item in (Item.ACCELERATION, Item.RATE) else every_message) for item in Item
    )


def granted_rate_hz(reply: bytes) -> int | None:
    """The rate at which acceleration and angular rate will both come, if they will."""
    granted = {item & 0xFFF0: rate_hz for item, rate_hz in struct.iter_unpack(">HH", reply[: len(reply) // 4 * 4])}
    rate_hz: int | None = granted.get(Item.ACCELERATION)
    return rate_hz if rate_hz and rate_hz == granted.get(Item.RATE) else None


def explain_error(data: bytes) -> str:
    code = data[0] if data else 0
    if code in (3, 24, 26, 27, 28, 30, 35, 36, 41):
        return f"error {code}: it cannot keep this rate; lower rate_hz, or raise the baud rate"
    if code in (1, 2, 16, 17, 18, 20, 21, 25, 29):
        return f"error {code}: a tracker on its bus does not answer; check the trackers' cables"
    return f"error {code}; switch it off and on again"


class XbusFramer(Framer):
    def __init__(self) -> None:
        super().__init__(b"\xfa")
        # Set once known. The checksum has 8 bits only, so a damaged length must not get as far as that.
        self.data_bytes: int | None = None

    def measure(self, data: bytes, start: int) -> int:
        if len(data) < start + 4:
            return NEED_MORE
        _, bus, mid, length = data[start : start + 4]
        overhead = 5
        if length == 0xFF:
            if len(data) < start + 6:
                return NEED_MORE
            length, overhead = int.from_bytes(data[start + 4 : start + 6]), 7
        if (bus != MASTER and not 0 < bus <= _MAX_TRACKERS) or length > _MAX_DATA_BYTES:
            return NOT_A_FRAME
        if mid == Mid.DATA and self.data_bytes not in (None, length):
            return NOT_A_FRAME
        length += overhead
        # A frame that has lost a byte ends in the next one's FA, and passes its checksum if the lost byte was FA too.
        # So a sample that ends so waits for one more byte, which tells the two apart.
        if data[start + length - 1 : start + length] == b"\xfa" and mid in (Mid.DATA, Mid.DATA2):
            if len(data) == start + length:
                return NEED_MORE
            if data[start + length] == MASTER:
                return NOT_A_FRAME
        return length

    def is_intact(self, frame: bytes) -> bool:
        return sum(frame[1:]) % 256 == 0

    def messages(self, data: bytes) -> list[Message]:
        return [Message(frame[1], frame[2], frame[6 if frame[3] == 0xFF else 4 : -1]) for frame in self.split(data)]


class Tracker(NamedTuple):
    device_id: int
    data_bytes: int
    mode: int
    settings: int


@dataclass(frozen=True)
class Configuration:
    master_id: int
    period: int
    skip_factor: int
    trackers: tuple[Tracker, ...]  # in bus order

    @staticmethod
    def parse(data: bytes) -> "Configuration | None":
        count = int.from_bytes(data[96:98])
        if len(data) < 98 + 20 * count:
            return None
        master_id, period, skip_factor = struct.unpack_from(">IHH", data)
        trackers = (Tracker(*struct.unpack_from(">IHHI", data, 98 + 20 * index)) for index in range(count))
        return Configuration(master_id, period, skip_factor, tuple(trackers))

    @property
    def is_xbus_master(self) -> bool:
        return self.master_id & 0x00F00000 == 0x00100000

    @property
    def rate_hz(self) -> float:
        return PERIOD_HZ / max(1, self.period) / (self.skip_factor + 1)


def items(data: bytes) -> dict[int, tuple[float, ...]] | None:
    """An MTData2 message's numbers by item. None if the items do not fill it exactly."""
    found: dict[int, tuple[float, ...]] = {}
    start = 0
    while start + 3 <= len(data):
        item, end = data[start] << 8 | data[start + 1], start + 3 + data[start + 2]
        value = data[start + 3 : end]
        kind = item & 0xFFF0
        found[kind] = (int.from_bytes(value),) if kind in _WHOLE_NUMBERS else _numbers(value, item & 3)
        start = end
    return found if start == len(data) else None


def _numbers(value: bytes, number_format: int) -> tuple[float, ...]:
    if number_format == 0 and len(value) == _THREE_FLOATS.size:
        return _THREE_FLOATS.unpack(value)
    layout = (">f", ">i", ">Ih", ">d")[number_format]
    if len(value) % struct.calcsize(layout):
        return ()  # an item that is not made of such numbers
    parts = struct.iter_unpack(layout, value)
    if number_format == 2:
        return tuple(whole + fraction / 2**32 for fraction, whole in parts)
    return tuple(number / 2**20 if number_format == 1 else number for (number,) in parts)


class Data2Decoder:
    """Turns an MTi's MTData2 messages into samples."""

    _CHANNELS = (*IMU, ACC_CLIPPED, GYR_CLIPPED)
    _TICK_HZ = 10_000

    def __init__(self) -> None:
        # The time wraps after a day or at 2³², depending on the series.
        self._days, self._words = (Unwrapper(modulus, 600 * self._TICK_HZ) for modulus in (864_000_000, 2**32))

    def decode(self, messages: list[bytes]) -> Samples | None:
        times_s, rows = [], []
        for data in messages:
            found = items(data) or {}
            motion = found.get(Item.ACCELERATION, ()) + found.get(Item.RATE, ())
            if len(motion) != len(IMU) or Item.TIME not in found:
                continue
            ticks, status = int(found[Item.TIME][0]), int(found.get(Item.STATUS, (0,))[0])
            times_s.append((self._days(ticks) + self._words(ticks) - ticks) / self._TICK_HZ)
            rows.append((*motion, bool(status & _ACC_CLIPPED_BITS), bool(status & _GYR_CLIPPED_BITS)))
        return to_samples(self._CHANNELS, times_s, rows)


@dataclass(frozen=True)
class Output:
    """What a tracker is told to put in MTData, which does not describe itself."""

    mode: int
    settings: int
    block_bytes: int


# Calibrated data without the magnetic field. A lone tracker adds its counter; an Xbus Master sends one for all.
LONE_MOTION = Output(mode=0x0002, settings=0x41, block_bytes=26)
BUS_MOTION = Output(mode=0x0002, settings=0x40, block_bytes=24)
_MOTION = struct.Struct(">6f")


@dataclass(frozen=True)
class Layout:
    """Where things lie in an MTData message."""

    data_bytes: int
    counter_offset: int
    offsets: dict[int, int]  # of each tracker's block, by device ID
    rate_hz: float

    @staticmethod
    def of(configuration: Configuration) -> "Layout":
        offsets = {}
        end = 2 if configuration.is_xbus_master else 0
        for tracker in configuration.trackers:
            offsets[tracker.device_id] = end
            end += tracker.data_bytes
        return Layout(end, 0 if configuration.is_xbus_master else end - 2, offsets, configuration.rate_hz)

    def times_s(self, messages: list[bytes], counter: Unwrapper) -> list[float]:
        start = self.counter_offset
        return [counter(int.from_bytes(data[start : start + 2])) / self.rate_hz for data in messages]

    def motion(self, messages: list[bytes], times_s: list[float], device_id: int) -> Samples | None:
        return to_samples(IMU, times_s, [_MOTION.unpack_from(data, self.offsets[device_id]) for data in messages])
