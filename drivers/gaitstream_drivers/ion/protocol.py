"""From the MPU-6000's and the ADXL377's counts to SI units."""

import math
import struct

from gaitstream.driver import channels
from gaitstream_drivers.node.frame import MOTION_HIGH_G, NodeDecoder
from gaitstream_drivers.protocols.counter import Unwrapper
from gaitstream_drivers.protocols.rows import beyond

# For each setting of the range bits, from the register map.
_COUNTS_PER_G = (16384, 8192, 4096, 2048)
_COUNTS_PER_DEG_S = (131, 65.5, 32.8, 16.4)

# 6.5 mV/g at 3.0 V. The output is ratiometric, so this holds for any supply that is also the ADC's reference.
_HIGH_G_SHARE_PER_G = 0.0065 / 3.0

# Saturation has no flag, and the chip's filter leaves a clipped sample a little short of 32767.
# This is where a count's high byte becomes 7F or 80, which is far quicker to look for than the number.
_CLIPPED_COUNT = 0x7F00


class IonDecoder(NodeDecoder):
    driver = "ion"

    def __init__(self, unwrap_us: Unwrapper | None = None, high_g_axes: tuple[str, ...] = ("+x", "+y", "+z")) -> None:
        super().__init__(unwrap_us)
        self._high_g_axes = high_g_axes

    def prepare(self, kind: int, scales: int) -> None:
        has_high_g = kind == MOTION_HIGH_G
        high_g = channels.ACC_HIGH if has_high_g else ()
        self.channels = (*channels.IMU, *high_g, channels.ACC_CLIPPED, channels.GYR_CLIPPED)
        self._unpack = struct.Struct(">9h" if has_high_g else ">6h").iter_unpack
        self._m_s2_per_count = channels.GRAVITY_M_S2 / _COUNTS_PER_G[scales & 3]
        self._rad_s_per_count = math.radians(1) / _COUNTS_PER_DEG_S[scales >> 2 & 3]
        full_scale = 2 ** (scales >> 4)
        gain = channels.GRAVITY_M_S2 / (full_scale * _HIGH_G_SHARE_PER_G)
        self._high_g_zero = full_scale / 2
        # For x, y and z: where the count is, and its size.
        self._high_g = [("xyz".index(axis[1]), -gain if axis[0] == "-" else gain) for axis in self._high_g_axes]

    def convert(self, body: bytes) -> list[float]:
        acc, gyr, zero = self._m_s2_per_count, self._rad_s_per_count, self._high_g_zero
        (x, x_gain), (y, y_gain), (z, z_gain) = self._high_g
        high_bytes = body[::2]
        may_clip = 0x7F in high_bytes or 0x80 in high_bytes
        values: list[float] = []
        for ax, ay, az, gx, gy, gz, *high in self._unpack(body):
            values += ax * acc, ay * acc, az * acc, gx * gyr, gy * gyr, gz * gyr
            if high:
                values += (high[x] - zero) * x_gain, (high[y] - zero) * y_gain, (high[z] - zero) * z_gain
            values += (
                (beyond(_CLIPPED_COUNT, ax, ay, az), beyond(_CLIPPED_COUNT, gx, gy, gz)) if may_clip else (0.0, 0.0)
            )
        return values
