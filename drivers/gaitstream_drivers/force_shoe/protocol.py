"""A ForceShoe's blocks in an Xbus Master's data messages. The layout is known from one laboratory's code only."""

import math
import struct

import numpy as np

from gaitstream.channels import FORCE_SHOE, FORCE_Z
from gaitstream.driver import Samples
from gaitstream_drivers.force_shoe.settings import PadSettings
from gaitstream_drivers.force_shoe.zeroing import PULL_N, Zeroing
from gaitstream_drivers.protocols.rows import to_samples
from gaitstream_drivers.xsens.protocol import Layout, Output

OUTPUT = Output(mode=0x000A, settings=0x1C00, block_bytes=52)
CHANNELS = (*FORCE_SHOE, FORCE_Z)

_BLOCK = struct.Struct(">6f12x7H2x")  # acceleration and rate; six gauges and their excitation
_FULL_SCALE = 65535
_VOLTS_PER_COUNT = 4.999924 / _FULL_SCALE
_GAIN = 4.7
_LEAST_EXCITATION_V = 0.5
_DISTRUST_S = 2.0  # longer than a stride, so that a sensor that pulls in stance gives nothing in swing either


class Pad:
    def __init__(self, name: str, settings: PadSettings) -> None:
        self.name = name
        self.device_id = int(settings.device_id, 16)
        matrix = settings.transform() @ np.array(settings.matrix) / _GAIN
        self._rows: list[list[float]] = matrix.tolist()
        self.zeroing = Zeroing(matrix[2], settings.unloaded_v)
        self._distrusted_count = 0

    def read(self, data: bytes, layout: Layout) -> tuple[tuple[float, ...], list[float]] | str:
        """Its motion and wrench, or why there is none."""
        numbers = _BLOCK.unpack_from(data, layout.offsets[self.device_id])
        motion, counts, excitation_v = numbers[:6], numbers[6:12], numbers[12] * _VOLTS_PER_COUNT
        if excitation_v < _LEAST_EXCITATION_V:
            return f"the {self.name} force sensor has no excitation voltage; check its cable and amplifier"
        if min(counts) == 0 or max(counts) == _FULL_SCALE:  # the matrix would spread that over all six outputs
            return f"a gauge of the {self.name} force sensor is at its limit; lower the load, or check its cable"
        if not self.zeroing.is_final:
            gauges_v = np.array(counts) * _VOLTS_PER_COUNT
            self.zeroing.observe(gauges_v, excitation_v, math.hypot(*motion[3:]), layout.rate_hz)
        if self.zeroing.unloaded_v is None:
            return f"the {self.name} force sensor is not zeroed yet; walk a few steps, or give its unloaded_v"
        # For one sample, plain floats beat array arithmetic.
        g0, g1, g2, g3, g4, g5 = [
            (count * _VOLTS_PER_COUNT - zero_v) / excitation_v
            for count, zero_v in zip(counts, self.zeroing.unloaded_v, strict=True)
        ]
        wrench = [c0 * g0 + c1 * g1 + c2 * g2 + c3 * g3 + c4 * g4 + c5 * g5 for c0, c1, c2, c3, c4, c5 in self._rows]
        if wrench[2] < PULL_N:
            self._distrusted_count = round(_DISTRUST_S * layout.rate_hz)
        if self._distrusted_count:
            self._distrusted_count -= 1
            return f"the ground seems to pull on the {self.name} force sensor; check its signs and unloaded_v"
        return motion, wrench


class ShoeDecoder:
    def __init__(self, heel: PadSettings, forefoot: PadSettings) -> None:
        self.pads = Pad("heel", heel), Pad("forefoot", forefoot)
        self.trouble: str | None = None  # why the latest message gave no sample

    def decode(self, messages: list[bytes], times_s: list[float], layout: Layout) -> Samples | None:
        good_times_s, rows = [], []
        for time_s, data in zip(times_s, messages, strict=True):
            heel, forefoot = self.pads[0].read(data, layout), self.pads[1].read(data, layout)
            if isinstance(heel, str):
                self.trouble = heel
            elif isinstance(forefoot, str):
                self.trouble = forefoot
            else:
                self.trouble = None
                good_times_s.append(time_s)
                rows.append([*heel[0], *forefoot[0], *heel[1], *forefoot[1], heel[1][2] + forefoot[1][2]])
        return to_samples(CHANNELS, good_times_s, rows)
