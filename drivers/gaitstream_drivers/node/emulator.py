"""A node as its firmware would be: it streams from the moment that it has a listener."""

import struct
from abc import abstractmethod
from binascii import crc_hqx
from itertools import pairwise

import numpy as np

from gaitstream.driver import Samples
from gaitstream.samples import Floats
from gaitstream_drivers.emulation.device import EmulatedDevice
from gaitstream_drivers.emulation.playback import Playback


class EmulatedNode(EmulatedDevice):
    def __init__(self, playback: Playback, rate_hz: int, batch: int, *, kind: int, scales: int) -> None:
        super().__init__(playback)
        self._rate_hz = rate_hz
        self._batch = min(batch, 65535 * rate_hz // 10**6 + 1)  # a frame spans at most 65535 µs
        self._layout = 0x10 | kind
        self._scales = scales
        self._counter = 0

    @abstractmethod
    def counts(self, values: Floats) -> Floats:
        """What the converters read, within their limits."""

    def connect(self, now_s: float) -> None:
        self.playbacks[0].start(self._rate_hz, now_s)

    @property
    def next_due_s(self) -> float:
        return super().next_due_s + (self._batch - 1) / self._rate_hz

    def encode(self, samples: Samples, source: int) -> list[bytes]:
        words = np.rint(self.counts(samples.values)).astype(">i2")
        times_us = [round(time_s * 1e6) for time_s in samples.time_s.tolist()]
        starts = [0]
        for index in range(1, len(times_us)):
            if index - starts[-1] == self._batch or times_us[index] - times_us[index - 1] > 1.5e6 / self._rate_hz:
                starts.append(index)
        return [self._frame(times_us[a:b], words[a:b].tobytes()) for a, b in pairwise([*starts, len(times_us)])]

    def _frame(self, times_us: list[int], body: bytes) -> bytes:
        count = len(times_us)
        frame = bytes([0xC7, 0x53, self._layout, count, self._layout ^ count ^ 0xFF, self._scales])
        frame += struct.pack(">HHIH", self._rate_hz, self._counter, times_us[0] % 2**32, times_us[-1] - times_us[0])
        self._counter = (self._counter + count) % 2**16
        return frame + body + crc_hqx(frame + body, 0xFFFF).to_bytes(2)
