"""The block of samples that travels from a driver to the estimators."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Samples:
    """Consecutive samples of one sensor: `values[i, j]` is channel `channels[j]` at `time_s[i]`.

    Both arrays are float64 and C-contiguous, so that a compiled kernel needs one signature only.
    Steps in time may be uneven. `gaitstream.channels` has the names and units.
    """

    channels: tuple[str, ...]
    time_s: Floats
    values: Floats

    @staticmethod
    def empty(channels: tuple[str, ...] = ()) -> "Samples":
        return Samples(channels, np.empty(0), np.empty((0, len(channels))))

    @staticmethod
    def join(blocks: Sequence["Samples"]) -> "Samples":
        """One block from one or more with the same channels."""
        if len(blocks) == 1:
            return blocks[0]
        time_s = np.concatenate([block.time_s for block in blocks])
        return Samples(blocks[0].channels, time_s, np.concatenate([block.values for block in blocks]))

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> "Samples":
        return Samples(self.channels, np.ascontiguousarray(self.time_s[rows]), np.ascontiguousarray(self.values[rows]))

    def has(self, *names: str) -> bool:
        return all(name in self.channels for name in names)

    def select(self, names: tuple[str, ...]) -> Floats:
        """The named channels as contiguous columns. May be the block's own array: do not write to it."""
        if names == self.channels:
            return self.values
        return self.values.take(_columns(self.channels, names), axis=1)


@lru_cache(maxsize=256)
def _columns(channels: tuple[str, ...], names: tuple[str, ...]) -> NDArray[np.intp]:
    return np.array([channels.index(name) for name in names], dtype=np.intp)
