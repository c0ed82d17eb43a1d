"""The Treadmill Data characteristic of the Fitness Machine Service 1.0.1.

There is no command here, on purpose: the service's control point moves the belt.
"""

import math
from dataclasses import dataclass, replace

from gaitstream.driver import Samples, channels
from gaitstream_drivers.protocols.rows import to_samples

SERVICE = "00001826-0000-1000-8000-00805f9b34fb"
TREADMILL_DATA = "00002acd-0000-1000-8000-00805f9b34fb"
CHANNELS = (channels.BELT_SPEED, channels.BELT_INCLINATION)

_MORE_DATA, _AVERAGE_SPEED, _DISTANCE, _INCLINATION = 1, 2, 4, 8
_NOT_AVAILABLE = 0x7FFF
_LONGEST_BYTES = 48  # every field of the standard makes 36, and some makers add a few

# Beyond any treadmill. A packet has no checksum, and some machines fill a field that they lack with ones.
_FASTEST_M_S = 20.0
_STEEPEST_DEG = 45.0


@dataclass(frozen=True)
class Record:
    """NaN is what the machine did not say."""

    speed_m_s: float = math.nan
    distance_m: float = math.nan
    inclination_deg: float = math.nan


class _Fields:
    def __init__(self, packet: bytes) -> None:
        self._rest = packet

    def take(self, size: int, *, signed: bool = False) -> float:
        """NaN for a field that is cut off: some machines' flags promise more than the 20 bytes that they send."""
        field, self._rest = self._rest[:size], self._rest[size:]
        value = int.from_bytes(field, "little", signed=signed)
        return math.nan if len(field) < size or (signed and value == _NOT_AVAILABLE) else value


class TreadmillDecoder:
    """Takes one connection's notifications, one at a time."""

    def __init__(self) -> None:
        self.bad_frames = 0
        self._partial = Record()

    def feed(self, packet: bytes) -> Record | None:
        """The record that this packet completes."""
        if len(packet) > 4 and not any(packet):  # sent while the machine wakes or goes to sleep
            return None
        flags = int.from_bytes(packet[:2], "little")
        record = _merged(self._partial, flags, _Fields(packet[2:]))
        self._partial = Record()
        is_last = not flags & _MORE_DATA
        lacks_speed = is_last and not record.speed_m_s <= _FASTEST_M_S
        if lacks_speed or abs(record.inclination_deg) > _STEEPEST_DEG or len(packet) > _LONGEST_BYTES:
            self.bad_frames += 1
            return None
        if is_last:
            return record
        self._partial = record
        return None


def _merged(record: Record, flags: int, fields: _Fields) -> Record:
    """Stops after the inclination: sources disagree on the size of later fields."""
    if not flags & _MORE_DATA:
        record = replace(record, speed_m_s=fields.take(2) / 360)
    if flags & _AVERAGE_SPEED:
        fields.take(2)
    if flags & _DISTANCE:
        record = replace(record, distance_m=fields.take(3))
    if flags & _INCLINATION:
        grade, ramp_deg = fields.take(2, signed=True) / 1000, fields.take(2, signed=True) / 10
        record = replace(record, inclination_deg=ramp_deg if math.isnan(grade) else math.degrees(math.atan(grade)))
    return record


def to_sample(record: Record, time_s: float) -> Samples | None:
    return to_samples(CHANNELS, [time_s], [(record.speed_m_s, record.inclination_deg)])
