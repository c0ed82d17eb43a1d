"""The MicroStrain Inertial Protocol: packets, the commands that start a stream, and sensor data."""

import math
import struct
from itertools import accumulate
from typing import NamedTuple

from gaitstream.channels import ACC_CLIPPED, GRAVITY_M_S2, GYR_CLIPPED, IMU
from gaitstream.driver import Samples
from gaitstream_drivers.protocols.counter import Unwrapper
from gaitstream_drivers.protocols.framing import NEED_MORE, NOT_A_FRAME, Framer
from gaitstream_drivers.protocols.rows import to_samples

_SYNC = b"\x75\x65"
_BASE_SET, _3DM_SET, _SENSOR_SET = 0x01, 0x0C, 0x80
_ACKNOWLEDGEMENT = 0xF1
_APPLY = 1
UNKNOWN_COMMAND, BAD_PARAMETER, FAILED = 1, 3, 4

ACCELERATION, RATE, WEEK_TIME, OVER_RANGE, UPTIME = 0x04, 0x05, 0x12, 0x18, 0xD5
_FIELD_BYTES = {ACCELERATION: 12, RATE: 12, WEEK_TIME: 12, OVER_RANGE: 2, UPTIME: 8}
_MOTION = struct.Struct(">6f")
_WEEK_US = 604_800_000_000

# What to ask for, best first. Uptime never jumps, but only newer devices have it, and not all flag clipping.
FIELD_CHOICES = tuple(
    (ACCELERATION, RATE, time, *flags) for time in (UPTIME, WEEK_TIME) for flags in ((OVER_RANGE,), ())
)


class Packet(NamedTuple):
    descriptor_set: int
    fields: dict[int, bytes]


class Reply(NamedTuple):
    code: int  # 0 is good
    fields: dict[int, bytes]


class Command(NamedTuple):
    descriptor_set: int
    descriptor: int
    data: bytes = b""

    def encode(self) -> bytes:
        length = len(self.data) + 2
        body = _SYNC + bytes([self.descriptor_set, length, length, self.descriptor]) + self.data
        return body + _checksum(body)

    def reply_in(self, packet: Packet) -> Reply | None:
        """Replies to earlier commands can come late, so both the set and the echoed command must match."""
        echo = packet.fields.get(_ACKNOWLEDGEMENT, b"")
        matches = packet.descriptor_set == self.descriptor_set and len(echo) == 2 and echo[0] == self.descriptor
        return Reply(echo[1], packet.fields) if matches else None


PING = Command(_BASE_SET, 0x01)
IDLE = Command(_BASE_SET, 0x02)
RESUME = Command(_BASE_SET, 0x06)


class Dialect(NamedTuple):
    """Newer devices name the data set in generic commands; older ones have a command for each."""

    base_rate: Command
    base_rate_field: int
    format_prefix: Command
    stream_on: Command

    def base_rate_hz(self, reply: Reply) -> int:
        return int.from_bytes(reply.fields.get(self.base_rate_field, b"")[-2:])

    def format(self, fields: tuple[int, ...], decimation: int) -> Command:
        entries = b"".join(struct.pack(">BH", field, decimation) for field in fields)
        return self.format_prefix._replace(data=self.format_prefix.data + bytes([len(fields)]) + entries)


GENERIC = Dialect(
    Command(_3DM_SET, 0x0E, bytes([_SENSOR_SET])),
    0x8E,
    Command(_3DM_SET, 0x0F, bytes([_APPLY, _SENSOR_SET])),
    Command(_3DM_SET, 0x11, bytes([_APPLY, _SENSOR_SET, 1])),
)
LEGACY = Dialect(
    Command(_3DM_SET, 0x06),
    0x83,
    Command(_3DM_SET, 0x08, bytes([_APPLY])),
    Command(_3DM_SET, 0x11, bytes([_APPLY, 1, 1])),
)


def packet_bytes(fields: tuple[int, ...]) -> int:
    return 6 + sum(2 + _FIELD_BYTES[field] for field in fields)


def _checksum(body: bytes) -> bytes:
    return bytes([sum(body) % 256, sum(accumulate(body)) % 256])


class MipFramer(Framer):
    def __init__(self) -> None:
        super().__init__(_SYNC[:1])

    def measure(self, data: bytes, start: int) -> int:
        if len(data) < start + 4:
            return NEED_MORE
        return data[start + 3] + 6 if data.startswith(_SYNC, start) else NOT_A_FRAME

    def is_intact(self, frame: bytes) -> bool:
        return _checksum(frame[:-2]) == frame[-2:]

    def packets(self, data: bytes) -> list[Packet]:
        packets = []
        for frame in self.split(data):
            fields = {}
            start, end = 4, len(frame) - 2
            while start < end and frame[start] >= 2:
                fields[frame[start + 1]] = frame[start + 2 : start + frame[start]]
                start += frame[start]
            if start == end:
                packets.append(Packet(frame[2], fields))
            else:
                self.bad_frames += 1
        return packets


class MipDecoder:
    """Turns the packets that have acceleration, rate and time into samples, and skips the others."""

    def __init__(self) -> None:
        self.framer = MipFramer()
        self.flags_clipping = False
        self._week_us = Unwrapper(_WEEK_US)

    @property
    def bad_frames(self) -> int:
        return self.framer.bad_frames

    def feed(self, data: bytes) -> Samples | None:
        times_s = []
        rows: list[tuple[float, ...]] = []
        for descriptor_set, fields in self.framer.packets(data):
            motion = fields.get(ACCELERATION, b"") + fields.get(RATE, b"")
            if descriptor_set != _SENSOR_SET or len(motion) != _MOTION.size or (time_s := self._time_s(fields)) is None:
                continue
            ax, ay, az, gx, gy, gz = _MOTION.unpack(motion)
            row: tuple[float, ...] = (ax * GRAVITY_M_S2, ay * GRAVITY_M_S2, az * GRAVITY_M_S2, gx, gy, gz)
            if self.flags_clipping:
                flags = int.from_bytes(fields.get(OVER_RANGE, b""))
                row += (bool(flags & 0x07), bool(flags & 0x70))
            times_s.append(time_s)
            rows.append(row)
        return to_samples((*IMU, ACC_CLIPPED, GYR_CLIPPED) if self.flags_clipping else IMU, times_s, rows)

    def _time_s(self, fields: dict[int, bytes]) -> float | None:
        if len(uptime := fields.get(UPTIME, b"")) == _FIELD_BYTES[UPTIME]:
            return int.from_bytes(uptime) / 1e9
        if len(week_time := fields.get(WEEK_TIME, b"")) == _FIELD_BYTES[WEEK_TIME]:
            (time_us,) = struct.unpack_from(">d", week_time)
            time_us *= 1e6
            return self._week_us(round(time_us)) / 1e6 if math.isfinite(time_us) else None
        return None
