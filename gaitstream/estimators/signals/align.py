"""Brings a second sensor's channels onto the time stamps of a first."""

import math
from typing import NamedTuple

import numpy as np

from gaitstream.estimators.signals.compiled import kernel
from gaitstream.samples import Floats, Samples

PATIENCE_S = 0.25  # longer than a radio's retries, shorter than a stance
MAX_BACKLOG = 4096  # samples of the second sensor kept while the first is silent: 4 s at 1 kHz


class Aligned(NamedTuple):
    """Rows of the first sensor, each with the second's channels at the same instant."""

    time_s: Floats
    values: Floats
    """The first sensor's channels, then the second's. Those are NaN where it has a gap or has stalled."""
    known_at_s: Floats
    """The newest sample of either sensor that had to be seen. Never falls."""
    bridged_s: Floats
    """The step of the second sensor that was interpolated over: 0 on one of its samples, inf without a value."""


class Aligner:
    """Holds each row of the first sensor until the second has reached its time, then interpolates linearly.

    A second sensor that falls `PATIENCE_S` behind holds nothing up: rows pass at once, with NaN, until it is back.
    The result does not depend on how samples are cut into blocks, or on which sensor's come first, as long as
    the second is not delivered that late.
    """

    def __init__(self, first: tuple[str, ...] | None, second: tuple[str, ...], max_gap_s: float = 0.05) -> None:
        """`first` and `second` name the channels to take. None takes all that the first sensor has."""
        self._first_channels = first
        self._second_channels = second
        self._max_gap_s = max_gap_s
        width = len(first or ()) + len(second)
        self._nothing = Aligned(np.empty(0), np.empty((0, width)), np.empty(0), np.empty(0))
        self.reset()

    def reset(self) -> None:
        """Forget what is held: the next samples do not continue the last."""
        self._first_s, self._first = np.empty(0), np.empty((0, 0))
        self._second_s, self._second = np.empty(0), np.empty((0, len(self._second_channels)))
        self._began_s = math.nan

    def update(self, first: Samples, second: Samples) -> Aligned:
        """The rows that these blocks complete. Either may be empty."""
        if len(first):
            values = first.values if self._first_channels is None else first.select(self._first_channels)
            self._first = np.concatenate((self._first, values)) if len(self._first_s) else values.copy()
            self._first_s = np.concatenate((self._first_s, first.time_s))
            if math.isnan(self._began_s):
                self._began_s = float(first.time_s[0])
        if len(second):
            self._second_s = np.concatenate((self._second_s, second.time_s))
            self._second = np.concatenate((self._second, second.select(self._second_channels)))
        aligned = self._release() if len(self._first_s) else self._nothing
        if len(self._second_s) > MAX_BACKLOG:
            self._second_s, self._second = self._second_s[-MAX_BACKLOG:], self._second[-MAX_BACKLOG:]
        return aligned

    def _release(self) -> Aligned:
        values, known_at_s, bridged_s, spent = _merge(
            self._first_s, self._first, self._second_s, self._second, self._began_s, self._max_gap_s
        )
        count = len(known_at_s)
        if not count:
            return self._nothing
        aligned = Aligned(self._first_s[:count], values, known_at_s, bridged_s)
        self._first_s, self._first = self._first_s[count:], self._first[count:]
        self._second_s, self._second = self._second_s[spent:], self._second[spent:]
        return aligned

    @staticmethod
    def warm_up() -> None:
        block = Samples(("any",), np.zeros(1), np.zeros((1, 1)))
        Aligner(block.channels, block.channels).update(block, block)


@kernel
def _merge(
    first_s: Floats, first: Floats, second_s: Floats, second: Floats, began_s: float, max_gap_s: float
) -> tuple[Floats, Floats, Floats, int]:
    """The leading rows that can be decided, and how many samples of the second sensor are no longer needed."""
    rows, width = first.shape
    values = np.empty((rows, width + second.shape[1]))
    known_at_s = np.empty(rows)
    bridged_s = np.empty(rows)
    after = 0  # the second sensor's first sample at or after the row
    overdue = 0  # the row that shows the second sensor to have stalled
    count = 0
    for row in range(rows):
        time_s = first_s[row]
        while after < len(second_s) and second_s[after] < time_s:
            after += 1
        deadline_s = (second_s[after - 1] if after else began_s) + PATIENCE_S
        step_s = math.inf
        if after < len(second_s) and second_s[after] <= deadline_s:
            known_at_s[row] = second_s[after]
            if second_s[after] == time_s:
                step_s = 0.0
            elif after and second_s[after] - second_s[after - 1] <= max_gap_s:
                step_s = second_s[after] - second_s[after - 1]
        else:
            overdue = max(overdue, row)
            while overdue < rows and first_s[overdue] <= deadline_s:
                overdue += 1
            if overdue == rows:
                break
            known_at_s[row] = first_s[overdue]
        bridged_s[row] = step_s
        for column in range(width):
            values[row, column] = first[row, column]
        for column in range(second.shape[1]):
            value = math.nan if step_s == math.inf else second[after, column]
            if 0 < step_s < math.inf:
                value += (second[after - 1, column] - value) * (second_s[after] - time_s) / step_s
            values[row, width + column] = value
        count += 1
    return values[:count], known_at_s[:count], bridged_s[:count], max(after - 1, 0)
