"""From the MPU-6000's and the ADXL377's counts to SI units."""

import math

import numpy as np

from gaitstream.driver import channels
from gaitstream.samples import Floats
from gaitstream_drivers.node.frame import MOTION_HIGH_G, NodeDecoder
from gaitstream_drivers.protocols.counter import Unwrapper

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
        measured = channels.IMU + (channels.ACC_HIGH if kind == MOTION_HIGH_G else ())
        self.channels = (*measured, channels.ACC_CLIPPED, channels.GYR_CLIPPED)
        self._gains = np.zeros((len(measured), len(self.channels)))
        self._offsets = np.zeros(len(self.channels))
        self._gains[:3, :3] = np.eye(3) * channels.GRAVITY_M_S2 / _COUNTS_PER_G[scales & 3]
        self._gains[3:6, 3:6] = np.eye(3) * math.radians(1) / _COUNTS_PER_DEG_S[scales >> 2 & 3]
        if kind == MOTION_HIGH_G:
            full_scale = 2 ** (scales >> 4)
            for column, (sign, axis) in enumerate(map(tuple, self._high_g_axes), 6):
                gain = (-1 if sign == "-" else 1) * channels.GRAVITY_M_S2 / (full_scale * _HIGH_G_SHARE_PER_G)
                self._gains[6 + "xyz".index(axis), column] = gain
                self._offsets[column] = -gain * full_scale / 2

    def convert(self, body: bytes) -> Floats:
        counts = np.frombuffer(body, ">i2").astype(np.float64).reshape(-1, len(self._gains))
        values: Floats = counts.dot(self._gains)
        values += self._offsets
        high_bytes = body[::2]
        if 0x7F in high_bytes or 0x80 in high_bytes:
            clipped = (counts[:, :6] >= _CLIPPED_COUNT) | (counts[:, :6] < -_CLIPPED_COUNT)
            values[:, -2:] = clipped.reshape(-1, 2, 3).any(axis=2)
        return values
