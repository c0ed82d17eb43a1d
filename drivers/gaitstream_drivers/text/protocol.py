"""Lines of numbers. They have no checksum, so a line counts only if it has the shape of its neighbours."""

import math
import re
from operator import mul

from gaitstream.driver import Samples, channels
from gaitstream_drivers.protocols.counter import Unwrapper
from gaitstream_drivers.protocols.rows import CLIPPED_SHARE, beyond, to_samples
from gaitstream_drivers.text.settings import COUNTER, MEASURED, TIME, TextSettings

LONGEST_LINE_BYTES = 1024

_PLAIN = bytes.maketrans(b"\r,;\t|", b"\n    ")
_LABEL = re.compile(rb"(?<![^ ])[A-Za-z][^ :=]* *[:=]")  # as in Arduino's plotter: ax:0.12
_NUMBER = re.compile(rb"(?<![^ ])[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?")
_USUAL_STEPS = 2.5  # a time that moves further than so many of its last step may have a wrong digit

_Row = list[float]


class _StampCheck:
    """Holds back a line with a surprising time until the next shows whether the clock jumped or a digit is wrong."""

    def __init__(self) -> None:
        self.dropped = 0
        self._last: float | None = None
        self._step = math.inf
        self._held: tuple[float, _Row] | None = None

    def admit(self, stamp: float, row: _Row) -> list[tuple[float, _Row]]:
        admitted = []
        if self._held is not None and self._last is not None:
            held, self._held = self._held, None
            if held[0] <= stamp and not held[0] < self._last < stamp:
                admitted.append(held)
                self._last, self._step = held[0], math.inf
            else:
                self.dropped += 1
        step = 0 if self._last is None else stamp - self._last
        if 0 <= step <= _USUAL_STEPS * self._step:
            admitted.append((stamp, row))
            self._last, self._step = stamp, step or self._step
        else:
            self._held = stamp, row
        return admitted


class TextDecoder:
    """One connection's lines. Without a time or a counter they are timed by their count, damaged ones included."""

    def __init__(self, settings: TextSettings, unwrap: Unwrapper | None = None) -> None:
        columns = settings.columns
        self.has_clock = TIME in columns
        self.refused_line: bytes | None = None  # the latest, unless a good one has followed
        self._width = len(columns)
        self._measured = [index for index, column in enumerate(columns) if column in MEASURED]
        self._factors = [settings.si_per_number(columns[index]) for index in self._measured]
        self._stamp = next((index for index, column in enumerate(columns) if column in (TIME, COUNTER)), None)
        self._stamp_s = settings.si_per_number(TIME) if self.has_clock else 1 / (settings.rate_hz or 1)
        self._unwrap = unwrap or Unwrapper(2**settings.wrap_bits)
        self.channels = tuple(columns[index] for index in self._measured)
        self._limits: list[tuple[float, list[int]]] = []
        if settings.acc_range_g:
            self._flag(channels.ACC_CLIPPED, channels.ACC, settings.acc_range_g * channels.GRAVITY_M_S2)
        if settings.gyr_range_deg_s:
            self._flag(channels.GYR_CLIPPED, channels.GYR, math.radians(settings.gyr_range_deg_s))

        self._partial: bytes | None = None  # None until a line end: the port may have opened in the middle of a line
        self._labels: list[bytes] | None = None
        self._last_labels: list[bytes] | None = None
        self._stamps = _StampCheck()
        self._bad_lines = 0
        self._count = -1
        self._stray_numbers = 0

    @property
    def bad_frames(self) -> int:
        return self._bad_lines + self._stamps.dropped

    def feed(self, data: bytes) -> Samples | None:
        times_s, rows = [], []
        for line in self._lines(data):
            for stamp, row in self._read(line):
                for limit, axes in self._limits:
                    row.append(beyond(limit, *[row[axis] for axis in axes]))
                times_s.append(stamp * self._stamp_s)
                rows.append(row)
        return to_samples(self.channels, times_s, rows)

    def _flag(self, flag: str, axes: tuple[str, ...], range_si: float) -> None:
        self._limits.append((CLIPPED_SHARE * range_si, [self.channels.index(axis) for axis in axes]))
        self.channels += (flag,)

    def _lines(self, data: bytes) -> list[bytes]:
        *lines, rest = ((self._partial or b"") + data.translate(_PLAIN)).split(b"\n")
        if self._partial is None and not lines:
            return []
        first = 1 if self._partial is None else 0
        self._partial = rest[: LONGEST_LINE_BYTES + 1]
        return [line for line in lines[first:] if line.strip()]

    def _read(self, line: bytes) -> list[tuple[float, _Row]]:
        if len(line) > LONGEST_LINE_BYTES:
            return self._refuse(line[:LONGEST_LINE_BYTES])
        labels = _LABEL.findall(line) if b":" in line or b"=" in line else []
        fields = (_LABEL.sub(b" ", line) if labels else line).split()
        if len(fields) != self._width:
            return self._refuse(line)
        try:
            row = list(map(mul, self._factors, [_number(fields[index]) for index in self._measured]))
            stamp = None if self._stamp is None else _number(fields[self._stamp])
        except ValueError:
            return self._refuse(line)
        # Two lines in a row set the labels, or their lack, so that neither noise nor "Battery: 80" passes for a sample.
        if labels == self._last_labels:
            self._labels = labels
        self._last_labels = labels
        if labels != self._labels:
            return [] if self._labels is None else self._refuse(line)
        self.refused_line = None
        if stamp is not None:
            return [(self._unwrapped(stamp), row) for stamp, row in self._stamps.admit(stamp, row)]
        self._count += 1 + round(self._stray_numbers / self._width)
        self._stray_numbers = 0
        return [(self._count, row)]

    def _refuse(self, line: bytes) -> list[tuple[float, _Row]]:
        self._bad_lines += 1
        self.refused_line = line
        if not line.isascii():
            self._last_labels = None
        # Damage splits and joins lines but keeps most numbers, whereas a log message has few.
        if self._count >= 0 and not (self._width == 1 and line[:2].isalpha()):
            self._stray_numbers += len(_NUMBER.findall(_LABEL.sub(b" ", line)))
        return []

    def _unwrapped(self, stamp: float) -> float:
        whole = math.floor(stamp)
        return self._unwrap(whole) + (stamp - whole)


def _number(field: bytes) -> float:
    """Python's `float` also reads nan, inf and 1_0, which no working sensor prints."""
    value = float(field)
    if not -1e19 < value < 1e19 or b"_" in field:
        raise ValueError
    return value
