"""Puts channels that were sampled apart onto one clock."""

from collections.abc import Iterable, Iterator

import numpy as np

from gaitstream.samples import Samples

_MAX_BRIDGED_STEPS = 3.5  # two lost samples; across more, an interpolated value is an invented one


def merged(base: Iterable[Samples], other: Iterator[Samples], other_step_s: float) -> Iterator[Samples]:
    """The samples of `base` that `other` surrounds, with the channels of both."""
    around = next(other, None)
    for block in base:
        while around and len(block):
            count = int(np.searchsorted(block.time_s, around.time_s[-1], side="right"))
            if count and len(both := _interpolated(block[:count], around, other_step_s)):
                yield both
            block = block[count:]
            if len(block):
                following = next(other, None)
                around = following and Samples.join([around[-1:], following])
    for _ in other:  # so that its damaged rows are counted too
        pass


def _interpolated(block: Samples, around: Samples, step_s: float) -> Samples:
    after = np.searchsorted(around.time_s, block.time_s)
    span_s = around.time_s[after] - around.time_s[np.maximum(after - 1, 0)]
    covered = (around.time_s[after] == block.time_s) | ((after > 0) & (span_s <= _MAX_BRIDGED_STEPS * step_s))
    block = block[covered]
    added = [np.interp(block.time_s, around.time_s, column) for column in around.values.T]
    return Samples(block.channels + around.channels, block.time_s, np.column_stack((block.values, *added)))
