"""Turns a file's time stamps into strictly rising times: wraps, strays, repeats and stamps that rows share."""

from collections.abc import Iterable, Iterator

import numpy as np

from gaitstream.errors import InputError
from gaitstream.files.skipped import Skipped
from gaitstream.samples import Floats, Samples

_NUMBER_WRAPS = (2**8, 2**16, 2**24, 864_000_000, 2**32)  # the fourth is a day of Xsens's ticks
_CLOCK_WRAPS = (3600, 86_400)  # a spreadsheet shows minutes and seconds only
_MAX_ROWS_BEHIND = 200  # more than a radio link sends again: the clock has started anew
_MAX_ROWS_A_STAMP = 50_000


class Unwrapper:
    def __init__(self, step: float, *, is_clock: bool) -> None:
        self._wraps = _CLOCK_WRAPS if is_clock else _NUMBER_WRAPS
        self._step = step
        self._last = -np.inf
        self._offset = 0.0

    def __call__(self, ticks: Floats) -> Floats:
        before = np.append(self._last, ticks[:-1])
        unwrapped = ticks + self._offset
        for row in np.flatnonzero(ticks < before - self._wraps[0] / 2):
            wrap = next((wrap for wrap in self._wraps if wrap > before[row]), 0)
            if 0 < ticks[row] + wrap - before[row] <= min(wrap / 8, 2000 * self._step):
                self._offset += wrap
                unwrapped[row:] += wrap
        self._last = ticks[-1]
        return unwrapped


def in_order(blocks: Iterable[Samples], skipped: Skipped) -> Iterator[Samples]:
    """Without the rows whose time strays from their neighbours'. Equal times stay."""
    newest_s, behind = -np.inf, 0
    for block, following_s in _looking_ahead(blocks):
        time_s = np.concatenate(([newest_s], block.time_s, following_s))
        if (time_s[1:] >= time_s[:-1]).all():
            behind = 0
        else:
            before, own, after, later = time_s[:-3], time_s[1:-2], time_s[2:-1], time_s[3:]
            ahead = (own > after) & (own > later) & (after >= before)
            reached_s = np.maximum.accumulate(np.append(newest_s, np.where(ahead, -np.inf, own)))[:-1]
            kept = ~ahead & (own >= reached_s)
            places = np.concatenate(([-1 - behind], np.flatnonzero(kept), [len(own)]))
            if len(long := np.flatnonzero(np.diff(places) > _MAX_ROWS_BEHIND + 1)):
                row = max(0, places[long[0]] + 1)
                raise InputError(
                    f"{skipped.origin}: the time runs back from {reached_s[row]:.3f} s to {own[row]:.3f} s; "
                    "give each recording and each sensor a file of its own"
                )
            behind = len(own) - 1 - places[-2]
            if not kept.all():
                skipped.add("out of order", np.count_nonzero(~kept), f"at {own[~kept][0]:.3f} s")
            block = block[kept]
        if len(block):
            newest_s = block.time_s[-1]
            yield block


def _looking_ahead(blocks: Iterable[Samples]) -> Iterator[tuple[Samples, Floats]]:
    """Blocks, each with the two times that follow it."""
    held = None
    for block in blocks:
        held = Samples.join([held, block]) if held else block
        if len(held) > 2:
            yield held[:-2], held.time_s[-2:]
            held = held[-2:]
    if held:
        yield held, np.full(2, np.inf)


def without_repeats(blocks: Iterable[Samples], skipped: Skipped) -> Iterator[Samples]:
    last = None
    for block in blocks:
        time_s = np.append(last.time_s if last else np.nan, block.time_s)
        repeats = time_s[1:] == time_s[:-1]
        if repeats.any():
            values = np.vstack(((last or block).values[:1], block.values))
            repeats &= ((values[1:] == values[:-1]) | np.isnan(values[1:])).all(axis=1)
        last = block[-1:]
        if repeats.any():
            skipped.add("repeated", np.count_nonzero(repeats), f"at {block.time_s[repeats][0]:.3f} s")
            block = block[~repeats]
        if len(block):
            yield block


def spread(blocks: Iterable[Samples], step_s: float, burst_s: float | None, origin: str) -> Iterator[Samples]:
    """Different samples under one stamp were taken one after another, so they are spaced evenly.

    With `burst_s`, that is the rule in this file: its stamps are rounded, or tell when a packet arrived.
    Then they are trusted only from second to second, and on both sides of a pause.
    """
    held = None
    for block in blocks:
        held = Samples.join([held, block]) if held else block
        time_s, settled = _spaced(held.time_s, step_s, burst_s)
        if settled:
            yield Samples(held.channels, time_s[:settled], held.values[:settled])
        held = held[settled:]
        if len(held) > _MAX_ROWS_A_STAMP:
            raise InputError(f"{origin}: the time stands still at {held.time_s[0]:.3f} s; cut the file there")
    if held:
        yield Samples(held.channels, _spaced(held.time_s, step_s, burst_s)[0], held.values)


def _spaced(time_s: Floats, step_s: float, burst_s: float | None) -> tuple[Floats, int]:
    """The new times, and how many of them no later row can change."""
    is_new = np.diff(time_s) > (step_s / 4 if burst_s else 0)
    if not burst_s and is_new.all():
        return time_s, len(time_s) - 1
    starts = np.flatnonzero(np.append(True, is_new))
    stamps_s, counts = time_s[starts], np.diff(starts, append=len(time_s))
    unfilled_s = np.diff(stamps_s, append=np.inf) - counts * step_s
    pauses = unfilled_s > (max(0.6 * burst_s, 2 * step_s) if burst_s else step_s / 2)
    trusted = np.append(True, pauses[:-1] | (np.diff(np.floor(stamps_s)) > 0) | (burst_s is None))
    settled = int(starts[trusted][-1])
    trusted |= pauses
    ends = pauses & (counts > 1)
    rows = np.concatenate((starts[trusted], (starts + counts - 1)[ends]))
    knots_s = np.concatenate((stamps_s[trusted], (stamps_s + (counts - 1) * step_s)[ends]))
    order = np.argsort(rows)
    return np.interp(np.arange(len(time_s)), rows[order], knots_s[order]), settled
