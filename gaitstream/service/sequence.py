"""Puts a device's time stamps in order: drops repeats, finds jumps and counts what is missing."""

import math
from collections import deque

import numpy as np

from gaitstream.counters import SensorCounters
from gaitstream.samples import Floats, Samples

REMEMBERED_BLOCKS = 512
GAP_PERIODS = 1.6


class Sequence:
    def __init__(self, counters: SensorCounters) -> None:
        self._counters = counters
        self._last_s = -math.inf
        self._recent: deque[Samples] = deque(maxlen=REMEMBERED_BLOCKS)

    def forget(self) -> None:
        self._last_s = -math.inf
        self._recent.clear()

    def sort(self, block: Samples) -> list[tuple[bool, Samples]]:
        """Pieces with rising times, each with whether the clock jumped back before it."""
        last_s = self._last_s
        for time_s in block.time_s.tolist():  # for a few samples, quicker than numpy
            if not last_s < time_s < math.inf:
                return self._untangle(block)
            last_s = time_s
        self._last_s = last_s
        self._recent.append(block)
        return [(False, block)]

    def _untangle(self, block: Samples) -> list[tuple[bool, Samples]]:
        # A restarted clock also gives old times, but with other values.
        seen: dict[float, Floats] = {}
        for old in self._recent:
            seen.update(zip(old.time_s.tolist(), old.values, strict=True))
        runs: list[list[int]] = [[]]
        for row, time_s in enumerate(block.time_s.tolist()):
            values = block.values[row]
            if not math.isfinite(time_s):
                self._counters.bad_frames += 1
            elif time_s == self._last_s or (time_s in seen and seen[time_s].tobytes() == values.tobytes()):
                self._counters.repeated_samples += 1
            else:
                if time_s < self._last_s:
                    runs.append([])
                    seen = {}
                    self._recent.clear()
                runs[-1].append(row)
                seen[time_s], self._last_s = values, time_s
        pieces = [
            (index > 0, Samples(block.channels, block.time_s[rows], block.values[rows]))
            for index, rows in enumerate(runs)
            if rows
        ]
        self._recent.extend(piece for _, piece in pieces[-1:])
        return pieces


class Tally:
    """Rate and losses over one unbroken stretch. The period is the device's own usual step, not the nominal one."""

    def __init__(self, first: Samples) -> None:
        self._period_s = float(np.median(np.diff(first.time_s))) if len(first) > 1 else math.inf
        self._first_s = self._last_s = float(first.time_s[0])
        self._steps = -1

    def add(self, times_s: list[float]) -> int:
        """Returns how many samples are missing before or between these."""
        lost, last_s, gap_s = 0, self._last_s, GAP_PERIODS * self._period_s
        for time_s in times_s:
            if time_s - last_s > gap_s:
                lost += round((time_s - last_s) / self._period_s) - 1
            last_s = time_s
        self._last_s = last_s
        self._steps += len(times_s) + lost
        return lost

    def rate_hz(self) -> float | None:
        """In device time."""
        return self._steps / (self._last_s - self._first_s) if self._last_s > self._first_s else None
