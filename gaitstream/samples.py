"""The block of samples that travels from a driver to the estimators."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]

_FLOAT64 = np.dtype(np.float64)


@dataclass(frozen=True, slots=True, init=False)
class Samples:
    """Consecutive samples of one sensor: `values[i, j]` is channel `channels[j]` at `time_s[i]`.

    Both arrays are float64, C-contiguous and writeable, so that a compiled kernel needs one signature only. Any other
    numbers are copied into that form. Steps in time may be uneven. `gaitstream.channels` has the names and units.
    """

    channels: tuple[str, ...]
    time_s: Floats
    values: Floats

    def __init__(self, channels: Sequence[str], time_s: ArrayLike, values: ArrayLike) -> None:
        """Raises ValueError unless the shapes agree: kernels check no index."""
        if not (
            type(channels) is tuple
            and type(time_s) is type(values) is np.ndarray
            and time_s.dtype is values.dtype is _FLOAT64
            and time_s.ndim == 1
            and values.shape == (len(time_s), len(channels))
            and time_s.flags.carray
            and values.flags.carray
        ):
            channels, time_s, values = _converted(channels, time_s, values)
        _set_channels(self, channels)
        _set_time_s(self, time_s)
        _set_values(self, values)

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
        return Samples(self.channels, self.time_s[rows], self.values[rows])

    def has(self, *names: str) -> bool:
        return all(name in self.channels for name in names)

    def select(self, names: tuple[str, ...]) -> Floats:
        """The named channels as contiguous columns. May be the block's own array: do not write to it."""
        if names == self.channels:
            return self.values
        return self.values.take(columns_in(self.channels, names), axis=1)


# Twice as quick as the `object.__setattr__` of a frozen dataclass, which pays for most of the checks.
_set_channels, _set_time_s, _set_values = (vars(Samples)[name].__set__ for name in ("channels", "time_s", "values"))


@lru_cache(maxsize=256)
def columns_in(channels: tuple[str, ...], names: tuple[str, ...]) -> NDArray[np.intp]:
    """Where `names` stand among `channels`. The array is shared: do not write to it."""
    if lacking := [name for name in names if name not in channels]:
        raise ValueError(f"the samples lack {', '.join(lacking)}; they have {', '.join(channels) or 'no channel'}")
    return np.array([channels.index(name) for name in names], dtype=np.intp)


def _converted(channels: Sequence[str], time_s: ArrayLike, values: ArrayLike) -> tuple[tuple[str, ...], Floats, Floats]:
    names = tuple(channels)
    if isinstance(channels, str) or not all(isinstance(name, str) for name in names):
        raise ValueError(f'channels must be a sequence of names, such as ("acc_x", "acc_y"), not {channels!r}')
    times, table = _floats("time_s", time_s), _floats("values", values)
    if times.ndim != 1:
        raise ValueError(f"time_s must be a flat sequence with one time for each sample, not of shape {times.shape}")
    shape = (len(times), len(names))
    if table.ndim == 1 and table.size == len(times) and (len(names) == 1 or not table.size):
        table = table.reshape(shape)
    if table.shape != shape:
        raise ValueError(f"values needs a row for each time and a column for each channel: {shape}, not {table.shape}")
    return names, times, table


def _floats(name: str, numbers: ArrayLike) -> Floats:
    """A masked value becomes NaN, which spoils its stride, and not whatever lies under the mask."""
    try:
        array = np.asanyarray(numbers)
        if array.dtype.kind not in "biufO":  # numpy would take dates for nanoseconds, and drop imaginary parts
            raise TypeError(f"it holds {array.dtype}")
        if type(array) is not np.ndarray:  # spares most callers the import of numpy.ma
            array = np.ma.filled(array.astype(np.float64), np.nan)
        return np.require(array, np.float64, ("C", "ALIGNED", "WRITEABLE", "ENSUREARRAY"))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers in SI units ({error})") from error
