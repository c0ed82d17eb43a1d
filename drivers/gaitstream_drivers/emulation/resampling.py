"""Reads a lazy source at the times when a device would sample it."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from gaitstream.driver import InputError, Samples
from gaitstream.samples import Floats

_GAP_S = 0.1  # a longer hole in a source, if also several of its steps, is played as a hole
_ROUNDING_S = 1e-6
_SAME_RATE = 1e-3  # wider than any crystal is off


class Resampler:
    """Reads no further ahead than it must, so that a source can react to what happens meanwhile."""

    def __init__(self, source: Iterable[Samples], channels: tuple[str, ...] | None) -> None:
        self._blocks = (block for block in source if len(block))
        first = next(self._blocks, None)
        if first is None:
            raise InputError("there are no samples to play")
        self.channels = first.channels if channels is None else channels
        require_channels(self.channels, first)
        self.first_s = float(first.time_s[0])
        self._time_s = first.time_s
        self._values = first.select(self.channels)

    def sample(self, times_s: Floats, period_s: float) -> tuple[Floats, NDArray[np.bool_]]:
        """Values at the first few of these rising times, and which are real. No rows once the source has ended."""
        while self._time_s[-1] < times_s[0] + period_s / 2 and (block := next(self._blocks, None)) is not None:
            keep = max(0, int(np.searchsorted(self._time_s, times_s[0] - period_s)) - 8)
            self._time_s = np.concatenate([self._time_s[keep:], block.time_s])
            self._values = np.concatenate([self._values[keep:], block.select(self.channels)])
        count = int(np.searchsorted(times_s, self._time_s[-1] - period_s / 2))
        times_s = times_s[: count or int(times_s[0] <= self._time_s[-1] + _ROUNDING_S)]
        if not len(times_s):
            return self._values[:0], np.zeros(0, dtype=np.bool_)

        first, last = np.searchsorted(self._time_s, [times_s[0] - period_s, times_s[-1] + period_s])
        near = slice(max(0, first - 8), last + 8)
        known_s, known = self._time_s[near], self._values[near]
        steps_s = np.diff(known_s)
        step_s = float(np.median(steps_s)) if len(steps_s) else period_s
        # A device that samples more slowly than the source averages, as its anti-alias filter would.
        taps = min(64, max(1, round(period_s / max(step_s, _ROUNDING_S))))
        spread_s = times_s[:, None] + period_s * ((np.arange(taps) + 0.5) / taps - 0.5)
        values = np.column_stack([np.interp(spread_s, known_s, column).mean(axis=1) for column in known.T])
        # At the source's own rate its samples pass one for one, and none is made up where it has lost one.
        is_own_rate = abs(period_s - step_s) < _SAME_RATE * step_s
        is_hole = np.concatenate(
            [[False], steps_s > (1.9 * step_s if is_own_rate else max(_GAP_S, 5 * step_s)), [False]]
        )
        in_hole = is_hole[np.searchsorted(known_s, times_s - _ROUNDING_S)]
        in_hole &= is_hole[np.searchsorted(known_s, times_s + _ROUNDING_S)]
        return values, ~in_hole & np.isfinite(values).all(axis=1)


def side_by_side(sources: Sequence[Iterable[Samples]], channels: tuple[str, ...]) -> Iterator[Samples]:
    """Several sources as one, at the first one's times, for a device that samples them all by one clock."""
    others = [Resampler(source, channels) for source in sources[1:]]
    names = tuple(f"{name}_{index}" for index in range(len(sources)) for name in channels)
    for block in sources[0]:
        require_channels(channels, block)
        while block:
            columns = [block.select(channels)] + [other.sample(block.time_s, 0.0)[0] for other in others]
            count = min(len(column) for column in columns)
            if not count:
                return
            yield Samples(names, block.time_s[:count], np.hstack([column[:count] for column in columns]))
            block = block[count:]


def require_channels(channels: tuple[str, ...], block: Samples) -> None:
    if missing := [name for name in channels if name not in block.channels]:
        cause = f"this device needs {', '.join(missing)}, but the data has {', '.join(block.channels)}"
        raise InputError(f"{cause}; choose another file or driver")
