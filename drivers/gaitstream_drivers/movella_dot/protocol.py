"""The DOT's commands and payloads, after Movella's BLE service specification XD0506P."""

import math
import struct

from gaitstream.driver import DeviceError, Samples, channels
from gaitstream_drivers.protocols.counter import Unwrapper
from gaitstream_drivers.protocols.rows import CLIPPED_SHARE, beyond, to_samples

DEVICE_CONTROL, MEASUREMENT_SERVICE, MEASUREMENT_CONTROL, MEDIUM_PAYLOAD = (
    f"1517{short}-4947-11e9-8646-d663bd873d93" for short in ("1002", "2000", "2001", "2003")
)
NAMES = ("movella dot", "xsens dot")
COMPANY_ID = 0x0886

RATE_QUANTITIES = 21  # the smallest payload mode with raw acceleration and angular velocity
START = bytes([1, 1, RATE_QUANTITIES])
STOP = bytes([1, 0, RATE_QUANTITIES])
CHANNELS = (*channels.IMU, channels.ACC_CLIPPED, channels.GYR_CLIPPED)

# The ranges that are commonly quoted; the payload has no flag.
_ACC_LIMIT_M_S2 = CLIPPED_SHARE * 16 * channels.GRAVITY_M_S2
_GYR_LIMIT_RAD_S = CLIPPED_SHARE * math.radians(2000)

_SMALLEST_NOTIFICATION_BYTES = 20
_CUT_PACKETS = 10  # so many in a row are the link's doing


def set_rate(rate_hz: int) -> bytes:
    """For device control. The first byte says which fields count, so nothing else changes."""
    return struct.pack("<B23xH6x", 0x10, rate_hz)


def rate_hz_of(device_control: bytes) -> int:
    return int.from_bytes(device_control[24:26], "little")


def unpack(payload: bytes, count: int) -> tuple[int, list[float]]:
    """Every mode of plain floats begins with the time in µs, and may end in padding."""
    time_us, *values = struct.unpack_from(f"<I{count}f", payload)
    return time_us, values


class DotDecoder:
    """Takes one notification at a time."""

    def __init__(self) -> None:
        self.bad_frames = 0
        self._unwrap_us = Unwrapper(2**32)
        self._cut_packets = 0

    def feed(self, data: bytes) -> Samples | None:
        self._cut_packets = self._cut_packets + 1 if len(data) == _SMALLEST_NOTIFICATION_BYTES else 0
        if self._cut_packets >= _CUT_PACKETS:
            raise DeviceError("the DOT's packets are cut to 20 bytes; use an adapter that allows an MTU of 43 or more")
        if len(data) < 28:
            self.bad_frames += 1
            return None
        time_us, values = unpack(data, 6)
        if not any(values):  # recordings begin with such a row, and streams may
            return None
        # There is no checksum, but few stray bit patterns are floats of a size that a sensor gives.
        if not all(value == 0 or 1e-12 < abs(value) < 1e4 for value in values):
            self.bad_frames += 1
            return None
        acc, gyr = values[:3], [math.radians(value) for value in values[3:]]
        row = (*acc, *gyr, beyond(_ACC_LIMIT_M_S2, *acc), beyond(_GYR_LIMIT_RAD_S, *gyr))
        return to_samples(CHANNELS, [self._unwrap_us(time_us) * 1e-6], [row])
