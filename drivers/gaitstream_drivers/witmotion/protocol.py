"""WitMotion's frames: 11 bytes with a checksum from serial models, 20 or 28 without one from Bluetooth LE models."""

import math
import struct

from gaitstream.driver import Samples, channels
from gaitstream_drivers.protocols.counter import Unwrapper
from gaitstream_drivers.protocols.framing import NEED_MORE, NOT_A_FRAME, Framer
from gaitstream_drivers.protocols.rows import CLIPPED_SHARE, beyond, to_samples

# These end in 9a34fb, not in the standard's 9b34fb.
SERVICE, NOTIFY, WRITE = (f"0000{short}-0000-1000-8000-00805f9a34fb" for short in ("ffe5", "ffe4", "ffe9"))
CHANNELS = (*channels.IMU, channels.ACC_CLIPPED, channels.GYR_CLIPPED)

SHORT_BYTES, PLAIN_BYTES, DATED_BYTES = 11, 20, 28
_ACC, _GYR, _SHORT_REPLY = 0x51, 0x52, 0x5F
_MOTION, _LONG_REPLY = 0x61, 0x71
_LONG_HEADERS = (b"\x55\x61", b"\x55\x71")

_M_S2_PER_COUNT = 16 * channels.GRAVITY_M_S2 / 32768
_RAD_S_PER_COUNT = math.radians(2000) / 32768
_CLIPPED_COUNT = CLIPPED_SHARE * 32768
_XYZ = struct.Struct("<3h")


class WitMotionFramer(Framer):
    """Settles on the frame size that it meets first."""

    def __init__(self, *, reads_end_frames: bool = False) -> None:
        """A long frame is only proved whole by the header after it, which comes a sample later.

        Bluetooth LE loses no single bytes, so there `reads_end_frames` lets the end of a read prove it too.
        """
        super().__init__(b"\x55")
        self.frame_bytes: int | None = None
        self._reads_end_frames = reads_end_frames
        self._fed_bytes = 0
        self._offset = 0
        self._offsets: list[int] = []

    def place(self, data: bytes) -> list[tuple[int, bytes]]:
        """The good frames that these bytes complete, each after its offset in the whole stream."""
        self._fed_bytes += len(data)
        self._offsets = []
        frames = self.split(data)
        return list(zip(self._offsets, frames, strict=True))

    def measure(self, data: bytes, start: int) -> int:
        if len(data) < start + 2:
            return NEED_MORE
        self._offset = self._fed_bytes - len(data) + start
        kind = data[start + 1]
        if 0x50 <= kind <= _SHORT_REPLY:
            return SHORT_BYTES if self.frame_bytes in (None, SHORT_BYTES) else NOT_A_FRAME
        if kind not in (_MOTION, _LONG_REPLY) or self.frame_bytes == SHORT_BYTES:
            return NOT_A_FRAME
        known = PLAIN_BYTES if kind == _LONG_REPLY else self.frame_bytes
        for length in (known,) if known else (PLAIN_BYTES, DATED_BYTES):
            after = data[start + length : start + length + 2]
            if after in _LONG_HEADERS or (known and self._reads_end_frames and len(data) == start + length):
                return length
            if len(after) < 2:
                return NEED_MORE
        return NOT_A_FRAME

    def is_intact(self, frame: bytes) -> bool:
        if len(frame) == SHORT_BYTES and sum(frame[:-1]) & 0xFF != frame[-1]:
            return False
        if frame[1] in (_ACC, _GYR, _MOTION):
            self.frame_bytes = len(frame)
        self._offsets.append(self._offset)
        return True


class WitMotionDecoder(WitMotionFramer):
    """Times samples by their count, in which damaged ones keep their place. Only 28-byte frames have a clock."""

    def __init__(self, rate_hz: float, *, reads_end_frames: bool = False) -> None:
        super().__init__(reads_end_frames=reads_end_frames)
        self._rate_hz = rate_hz
        self._count = -1
        self._end: int | None = None  # of the last good frame
        self._last_kind = 0xFF
        self._acc = (0, 0, 0)
        self._unwrap_ms = Unwrapper(86_400_000)

    @property
    def has_clock(self) -> bool:
        return self.frame_bytes == DATED_BYTES

    def feed(self, data: bytes) -> Samples | None:
        times_s, rows = [], []
        for offset, frame in self.place(data):
            skipped_bytes = 0 if self._end is None else offset - self._end
            self._end = offset + len(frame)
            row = self._short(frame, skipped_bytes) if len(frame) == SHORT_BYTES else self._long(frame, skipped_bytes)
            if row:
                rows.append(row)
                times_s.append(self._time_of_day_s(frame) if self.has_clock else self._count / self._rate_hz)
        return to_samples(CHANNELS, times_s, rows)

    def _short(self, frame: bytes, skipped_bytes: int) -> tuple[float, ...] | None:
        """A sample is a run of rising types, of which only these two count."""
        kind = frame[1]
        if kind not in (_ACC, _GYR):
            return None
        is_pair = (self._last_kind, kind) == (_ACC, _GYR) and not skipped_bytes
        self._count += not is_pair
        self._last_kind = kind
        if kind == _ACC:
            self._acc = _XYZ.unpack_from(frame, 2)
        return _row(self._acc, _XYZ.unpack_from(frame, 2)) if is_pair else None

    def _long(self, frame: bytes, skipped_bytes: int) -> tuple[float, ...] | None:
        self._count += round(skipped_bytes / (self.frame_bytes or PLAIN_BYTES))
        if frame[1] != _MOTION:
            return None
        self._count += 1
        return _row(_XYZ.unpack_from(frame, 2), _XYZ.unpack_from(frame, 8))

    def _time_of_day_s(self, frame: bytes) -> float:
        """The date is of no use, and a unit whose clock was never set may not have a valid one."""
        hour, minute, second, millisecond = struct.unpack_from("<3BH", frame, 23)
        return self._unwrap_ms(((hour * 60 + minute) * 60 + second) * 1000 + millisecond) / 1000


def _row(acc: tuple[int, ...], gyr: tuple[int, ...]) -> tuple[float, ...]:
    return (
        *[count * _M_S2_PER_COUNT for count in acc],
        *[count * _RAD_S_PER_COUNT for count in gyr],
        beyond(_CLIPPED_COUNT, *acc),
        beyond(_CLIPPED_COUNT, *gyr),
    )
