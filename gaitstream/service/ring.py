"""A sensor's samples between its driver and the pipeline, in fixed memory."""

from collections import deque

import numpy as np

from gaitstream.samples import Floats, Samples

CAPACITY = 16384  # 16 s at 1 kHz: more than any operating system buffers for a paused process


class Ring:
    """When full it drops the oldest samples, counts them, and marks the break."""

    def __init__(self, channels: tuple[str, ...], capacity: int = CAPACITY) -> None:
        self.channels = channels
        self.capacity = capacity
        # Filled, not empty: the pages are then resident from the start and memory stays flat.
        self._time_s = np.full(capacity, np.nan)
        self._values = np.full((capacity, len(channels)), np.nan)
        self._read = self._written = 0
        self._breaks: deque[int] = deque()

    def __len__(self) -> int:
        return self._written - self._read

    def mark_break(self) -> None:
        """The next sample does not continue the last."""
        if not self._breaks or self._breaks[-1] != self._written:
            self._breaks.append(self._written)

    def write(self, time_s: list[float], values: Floats) -> int:
        """Returns how many samples were dropped."""
        count, at = len(time_s), self._written % self.capacity
        if at + count <= self.capacity:
            self._time_s[at : at + count] = time_s
            self._values[at : at + count] = values
        else:
            rows = np.arange(at, at + count)[-self.capacity :] % self.capacity
            self._time_s[rows] = time_s[-self.capacity :]
            self._values[rows] = values[-self.capacity :]
        self._written += count
        overrun = self._written - self._read - self.capacity
        if overrun <= 0:
            return 0
        self._read += overrun
        self._breaks = deque([self._read, *(index for index in self._breaks if index > self._read)])
        return overrun

    def drain(self) -> list[tuple[bool, Samples]]:
        """Copies of all unread samples in unbroken pieces, each with whether a break precedes it."""
        pieces = []
        while self._read < self._written:
            interrupted = bool(self._breaks) and self._breaks[0] == self._read
            if interrupted:
                self._breaks.popleft()
            at = self._read % self.capacity
            count = min((self._breaks[0] if self._breaks else self._written) - self._read, self.capacity - at)
            block = Samples(self.channels, self._time_s[at : at + count].copy(), self._values[at : at + count].copy())
            pieces.append((interrupted, block))
            self._read += count
        return pieces
