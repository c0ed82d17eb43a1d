"""The Inertia-Link's commands and replies, after MicroStrain's 3DM-GX2 Data Communications Protocol, v1.19."""

import math
import re
import struct
from collections.abc import Iterable
from dataclasses import dataclass

from gaitstream.channels import ACC_CLIPPED, GRAVITY_M_S2, GYR_CLIPPED, IMU
from gaitstream.driver import Samples
from gaitstream_drivers.protocols.counter import Unwrapper
from gaitstream_drivers.protocols.framing import NEED_MORE, NOT_A_FRAME, Framer
from gaitstream_drivers.protocols.rows import CLIPPED_SHARE, beyond, to_samples

TIMER_HZ = 19_660_800
CYCLE_HZ = 51_200  # the sampling rate is this over the divider
DIVIDERS = range(170, CYCLE_HZ + 1)

POLL = b"\xc2"
STREAM = b"\xc4\xc1\x29\xc2"
STOP = b"\xfa"
READ_NAME = b"\xea\x02"
READ_RANGES = b"\xea\x03"
READ_DIVIDER = b"\xe5\x00\xfc\xa2"

# A wired reply's length with its checksum, by its first byte. It has no other header.
_REPLY_BYTES = {
    command: length
    for length, commands in {
        5: b"\xe4\xe5",
        7: b"\xe9",
        8: b"\xc4",
        9: b"\xd0",
        15: b"\xd1",
        19: b"\xc7\xc9\xca\xcd\xce",
        20: b"\xea",
        31: b"\xc1\xc2\xc3\xcf",
        43: b"\xc5\xc6\xcb\xd2\xd3",
        67: b"\xc8",
        79: b"\xcc",
    }.items()
    for command in commands
}
_WRAPPING_BYTES = 9
ACCEPTED = b"\xaa"  # the base station's whole answer to a command

# Acceleration, angular rate and timer. CC has a magnetic field and a matrix in between.
_RECORDS = {0xC2: struct.Struct(">x6fI"), 0xCC: struct.Struct(">x6f48xI")}


def write_divider(divider: int) -> bytes:
    return b"\xe4\xc1\x29\x00\xfc\xa2" + divider.to_bytes(2)


def addressed(command: bytes, node: int | None) -> bytes:
    """The command as it goes on the line: bare for a wired unit, wrapped for a wireless node."""
    if node is None:
        return command
    body = struct.pack(">BBHBB", 0x0B, 0, node, len(command) + 1, 0) + command
    return b"\xaa" + body + sum(body).to_bytes(2)


def answers(command: bytes, reply: bytes) -> bool:
    echoed = 2 if command[0] == 0xEA else 1
    return reply[:echoed] == command[:echoed]


def text_of(reply: bytes) -> str:
    return reply[2:].decode("ascii", "replace").strip()


def word_of(reply: bytes) -> int:
    return int.from_bytes(reply[1:3])


def record_bytes(wireless: bool) -> int:
    return _REPLY_BYTES[0xC2] + _WRAPPING_BYTES * wireless


class WiredFramer(Framer):
    def __init__(self) -> None:
        super().__init__(bytes(_REPLY_BYTES))

    def measure(self, data: bytes, start: int) -> int:
        return _REPLY_BYTES[data[start]]

    def is_intact(self, frame: bytes) -> bool:
        return sum(frame[:-2]) == int.from_bytes(frame[-2:])

    def replies(self, data: bytes) -> list[tuple[int | None, bytes]]:
        """Each with no node, and without its checksum."""
        return [(None, frame[:-2]) for frame in self.split(data)]


class WirelessFramer(Framer):
    def __init__(self) -> None:
        super().__init__(b"\xaa")

    def measure(self, data: bytes, start: int) -> int:
        header = data[start : start + 8]
        if header.startswith(b"\xaa\xaa"):
            return len(ACCEPTED)
        if len(header) < 8:
            return NEED_MORE
        length = _REPLY_BYTES.get(header[7], 0)
        return length + _WRAPPING_BYTES if header[1:3] == b"\x07\x00" and header[5] == length - 1 else NOT_A_FRAME

    def is_intact(self, frame: bytes) -> bool:
        # The two bytes of signal quality before the checksum are not in it.
        return frame == ACCEPTED or sum(frame[1:-4]) == int.from_bytes(frame[-2:])

    def replies(self, data: bytes) -> list[tuple[int | None, bytes]]:
        """Each with its node, and unwrapped."""
        return [(int.from_bytes(frame[3:5]), frame[7:-4]) for frame in self.split(data) if frame != ACCEPTED]


@dataclass(frozen=True)
class Ranges:
    acc_g: float
    gyr_rad_s: float

    @staticmethod
    def parse(options: str) -> "Ranges | None":
        """From a unit's options string, such as `5g 300d/s`. No record flags clipping, so this is all there is."""
        found = re.search(r"(\d+(?:\.\d+)?) ?g\D+(\d+) ?d", options, re.IGNORECASE)
        return Ranges(float(found[1]), math.radians(int(found[2]))) if found else None


class RecordDecoder:
    """Turns one unit's records into samples."""

    def __init__(self) -> None:
        self.ranges: Ranges | None = None
        self._ticks = Unwrapper(2**32)

    def decode(self, replies: Iterable[bytes]) -> Samples | None:
        times_s = []
        rows: list[tuple[float, ...]] = []
        for reply in replies:
            if (record := _RECORDS.get(reply[0])) is None:
                continue
            ax, ay, az, gx, gy, gz, timer = record.unpack(reply)
            row: tuple[float, ...] = (ax * GRAVITY_M_S2, ay * GRAVITY_M_S2, az * GRAVITY_M_S2, gx, gy, gz)
            if self.ranges:
                row += (
                    beyond(CLIPPED_SHARE * self.ranges.acc_g, ax, ay, az),
                    beyond(CLIPPED_SHARE * self.ranges.gyr_rad_s, gx, gy, gz),
                )
            times_s.append(self._ticks(timer) / TIMER_HZ)
            rows.append(row)
        return to_samples((*IMU, ACC_CLIPPED, GYR_CLIPPED) if self.ranges else IMU, times_s, rows)
