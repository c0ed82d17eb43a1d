"""Reads the node frame, version 1. docs/node-frame.md has the layout."""

import struct
from abc import abstractmethod
from binascii import crc_hqx
from typing import ClassVar

import numpy as np

from gaitstream.driver import DeviceError, Samples
from gaitstream_drivers.protocols.counter import Unwrapper
from gaitstream_drivers.protocols.framing import NEED_MORE, NOT_A_FRAME, Framer

VERSION = 1
MOTION, MOTION_HIGH_G, STRAIN = 1, 2, 3
SAMPLE_BYTES = {MOTION: 12, MOTION_HIGH_G: 18, STRAIN: 2}
DRIVERS = {MOTION: "ion", MOTION_HIGH_G: "ion", STRAIN: "pic-strain"}

_SYNC = b"\xc7\x53"
_HEADER = struct.Struct(">2xBBxBHHIH")
_HEADER_BYTES = _HEADER.size
_OVERHEAD_BYTES = _HEADER_BYTES + 2
_LONGEST_BYTES = 244

# Noise passes the sync and the header's check once in 2^24 bytes, so this many in a row are no accident.
_FOREIGN_HEADERS = 20
# A timer in the wrong unit is off by a factor of a thousand; a node that is merely slow is the service's to judge.
_TIMER_CHECK_SAMPLES = 50
_TIMER_TOLERANCE = 10


def timer() -> Unwrapper:
    return Unwrapper(2**32)


class NodeFramer(Framer):
    def __init__(self) -> None:
        super().__init__(_SYNC[:1])
        self._foreign_headers = 0

    def measure(self, data: bytes, start: int) -> int:
        if len(data) < start + 5:
            return NEED_MORE
        _, sync, layout, count, check = data[start : start + 5]
        if sync != _SYNC[1] or layout ^ count ^ check != 0xFF:
            return NOT_A_FRAME
        if layout >> 4 != VERSION or layout & 15 not in SAMPLE_BYTES:
            self._foreign_headers += 1
            if self._foreign_headers >= _FOREIGN_HEADERS:
                text = f"the node sends frames of version {layout >> 4} and kind {layout & 15}, which are unknown"
                raise DeviceError(f"{text}; update gaitstream", permanent=True)
            return NOT_A_FRAME
        self._foreign_headers = 0
        length = _OVERHEAD_BYTES + count * SAMPLE_BYTES[layout & 15]
        return length if count and length <= _LONGEST_BYTES else NOT_A_FRAME

    def is_intact(self, frame: bytes) -> bool:
        return crc_hqx(frame, 0xFFFF) == 0


def kind_of(frame: bytes) -> int:
    return frame[2] & 15


class NodeDecoder(NodeFramer):
    """One connection's frames. They must keep the kind, scales and rate of the first."""

    driver: ClassVar[str]
    channels: tuple[str, ...]

    def __init__(self, unwrap_us: Unwrapper | None = None) -> None:
        super().__init__()
        self.rate_hz: int | None = None
        self._unwrap_us = unwrap_us or timer()
        self._setup: tuple[int, int, int] | None = None
        self._timer_start: tuple[int, int] | None = None
        self._timer_is_checked = False

    @abstractmethod
    def prepare(self, kind: int, scales: int) -> None:
        """Set `channels`, and get ready to convert frames like the first."""

    @abstractmethod
    def convert(self, body: bytes) -> list[float]:
        """The samples' values, row after row. A frame holds few, so plain floats beat array arithmetic."""

    def feed(self, data: bytes) -> Samples | None:
        times_s: list[float] = []
        values: list[float] = []
        for frame in self.split(data):
            layout, count, scales, rate_hz, counter, first_us, span_us = _HEADER.unpack_from(frame)
            if (layout, scales, rate_hz) != self._setup:
                self._begin(layout, scales, rate_hz)
            first_us = self._unwrap_us(first_us)
            if not self._timer_is_checked:
                self._check_timer(counter, first_us, rate_hz)
            first_s, step_s = first_us * 1e-6, span_us * 1e-6 / (count - 1 or 1)
            times_s += [first_s + index * step_s for index in range(count)]
            values += self.convert(frame[_HEADER_BYTES:-2])
        if not times_s:
            return None
        return Samples(self.channels, np.array(times_s), np.array(values, np.float64).reshape(len(times_s), -1))

    def _begin(self, layout: int, scales: int, rate_hz: int) -> None:
        kind = layout & 15
        if DRIVERS[kind] != self.driver:
            raise DeviceError(f'this node needs driver = "{DRIVERS[kind]}"; correct the rig', permanent=True)
        if self._setup is not None:
            raise DeviceError("the node has changed its rate or ranges; connecting anew")
        if not rate_hz or (kind != MOTION and scales >> 4 < 8):
            raise DeviceError("the node's frames state no rate or no ADC width; correct its firmware", permanent=True)
        self._setup = layout, scales, rate_hz
        self.rate_hz = rate_hz
        self.prepare(kind, scales)

    def _check_timer(self, counter: int, time_us: int, rate_hz: int) -> None:
        """The counter tells how many samples the timer's advance covers, whatever the link has lost."""
        first_counter, first_us = self._timer_start or (counter, time_us)
        samples, elapsed_us = (counter - first_counter) % 2**16, time_us - first_us
        if self._timer_start is None or elapsed_us < 0 or samples >= 2**15:  # also a repeat or a restart
            self._timer_start = counter, time_us
        elif samples >= _TIMER_CHECK_SAMPLES:
            self._timer_is_checked = True
            if elapsed_us * _TIMER_TOLERANCE < samples * 1e6 / rate_hz:
                raise DeviceError(
                    f"the node's timer advanced by {elapsed_us} in {samples} samples at {rate_hz} Hz; "
                    "its firmware must pass microseconds as time_us"
                )
