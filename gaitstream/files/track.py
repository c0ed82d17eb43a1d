"""Some channels of one table, as samples on that table's clock."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from gaitstream import channels
from gaitstream.errors import InputError
from gaitstream.files import cells, stamps
from gaitstream.files.columns import Columns, axes_of, choose_sensor
from gaitstream.files.layout import Layout, setting
from gaitstream.files.meanings import QUANTITIES
from gaitstream.files.skipped import DAMAGED, Skipped
from gaitstream.files.table import Rows
from gaitstream.files.timing import find_timing
from gaitstream.samples import Floats, Samples

_PROBED_ROWS = 2000  # several ticks of a clock that counts whole seconds
_MAX_TURN = 8
_AXES = frozenset(axis for quantity in QUANTITIES for axis in axes_of(quantity))


class Track:
    def __init__(self, columns: Columns, names: Sequence[str], layout: Layout, *, sparse: bool = False) -> None:
        """`sparse` says that other sensors have rows of their own in this table."""
        self.columns, self.names = columns, tuple(names)
        self._sparse = sparse
        self._numbers = [columns.channels[name] for name in names]
        self._vital = sum(name in _AXES for name in names)  # these come first; a slower channel may leave cells empty
        self._device = [] if columns.device is None else [columns.device]
        self._wanted, self._chosen = layout.sensor, None

        clocks = dict(columns.clocks_of(names[0]))
        probe = self._first_rows(list(clocks))
        if self._device:
            self._chosen = choose_sensor(_names_in(probe.texts[-1]), layout.sensor, columns.table.origin)
        own = self._own(probe)
        filled = np.isfinite(probe.numbers[own])
        # Some loggers write each sensor's reading on a row of its own.
        self.is_interleaved = self._vital > 3 and (filled[:, 0] != filled[:, 3]).mean() > 0.3
        usable = own & (np.isfinite(probe.numbers).any(axis=1) if self.is_interleaved else self._complete(probe))
        if not usable.any():
            raise self._no_samples(probe)
        first_cells = {column: list(compress(probe.texts[i], usable))[:_PROBED_ROWS] for i, column in enumerate(clocks)}
        self.timing = find_timing(columns, layout, clocks, first_cells)
        if self._vital and not layout.columns and not self.is_interleaved:
            self._require_one_sensor(probe.numbers[usable, :3])

    def blocks(self, skipped: Skipped) -> Iterator[Samples]:
        timing = self.timing
        blocks = stamps.in_order(self._stamped(skipped), skipped)
        if self._vital >= 3 or not timing.burst:  # one coarse channel does give the same reading twice
            blocks = stamps.without_repeats(blocks, skipped)
        burst_s = timing.burst and timing.burst * timing.tick_s
        return stamps.spread(blocks, 1 / timing.rate_hz, burst_s, skipped.origin)

    def _first_rows(self, clocks: Sequence[int]) -> Rows:
        table, first = self.columns.table, None
        for rows in table.rows(self._numbers, [*clocks, *self._device]):
            first = rows if first is None or not np.isfinite(first.numbers).any() else first
            if np.isfinite(rows.numbers).any() or rows.faults:
                break
        if first is None:
            raise InputError(f"{table.origin}: has no samples below its header; export it again")
        self._count_faults(first, Skipped(table.origin))
        return first

    def _require_one_sensor(self, values: Floats) -> None:
        """Where sensors take turns, a row is more like the one a turn back than like the one before it."""
        if len(values) < 10 * _MAX_TURN or self.timing.rate_hz < 5 * _MAX_TURN:  # or a turn could be a stride
            return
        values = np.clip(values, -1e9, 1e9)
        jumps = [np.abs(values[lag:] - values[:-lag]).mean() for lag in range(1, _MAX_TURN + 1)]
        if jumps[0] > 3 * min(jumps):
            cure = setting('columns = {sensor = "the column that tells them apart"} and sensor')
            raise InputError(f"{self.columns.table.origin}: its rows seem to come from several sensors in turn; {cure}")

    def _no_samples(self, rows: Rows) -> InputError:
        table = self.columns.table
        empty = self._numbers[int(np.isfinite(rows.numbers[:, : self._vital or None]).sum(axis=0).argmin())]
        why = f"line {rows.lines[rows.faults[0][0]]} {rows.faults[0][1]}" if rows.faults else None
        return InputError(f"{table.origin}: {why or f'{table.name(empty)} holds no numbers'}; export it again")

    def _own(self, rows: Rows) -> NDArray[np.bool_]:
        """Which rows are this sensor's."""
        if not self._device:
            return np.ones(len(rows.lines), bool)
        devices = rows.texts[-1].copy()
        for row, _ in rows.faults:
            devices[row] = ""
        if self._wanted is None:  # a second one may join at any time
            choose_sensor(_names_in([self._chosen or "", *devices]), None, self.columns.table.origin)
        return np.array([device.strip() in (self._chosen, "") for device in devices])

    def _complete(self, rows: Rows) -> NDArray[np.bool_]:
        finite = np.isfinite(rows.numbers[:, : self._vital or len(self.names)])
        if finite.all():
            return np.ones(len(finite), bool)
        return np.asarray(finite.all(axis=1) if self._vital else finite.any(axis=1))

    def _count_faults(self, rows: Rows, skipped: Skipped) -> None:
        skipped.rows += len(rows.lines)
        if rows.faults:
            row, fault = rows.faults[0]
            skipped.add(DAMAGED, len(rows.faults), f"line {rows.lines[row]} {fault}")

    def _stamped(self, skipped: Skipped) -> Iterator[Samples]:
        timing, counted = self.timing, 0
        clock = [] if timing.column is None else [timing.column]
        numbers, texts = (self._numbers, clock) if timing.is_text else (self._numbers + clock, [])
        unwrap = stamps.Unwrapper(timing.step, is_clock=timing.is_text)
        for rows in self.columns.table.rows(numbers, texts + self._device):
            self._count_faults(rows, skipped)
            own, values = self._own(rows), rows.numbers[:, : len(self.names)]
            if self._sparse:
                own &= np.isfinite(values[:, :3]).any(axis=1)
            if not clock:
                ticks = np.cumsum(own, dtype=np.float64) + (counted - 1)
                counted += int(own.sum())
            else:
                ticks = np.array(list(map(cells.moment_s, rows.texts[0])), float) if texts else rows.numbers[:, -1]
            own[[row for row, _ in rows.faults]] = False
            kept = own & self._complete(rows) & np.isfinite(ticks)
            _count(skipped, "with a value missing", own & ~kept, rows)
            if self.names[:3] == channels.ACC and (blank := self._all_zero(values) & kept).any():
                _count(skipped, "of zeros only", blank, rows)
                kept &= ~blank
            if not kept.all():
                ticks, values = ticks[kept], values[kept]
            if len(ticks):
                yield Samples(self.names, unwrap(ticks) * timing.tick_s, np.ascontiguousarray(values))

    def _all_zero(self, values: Floats) -> NDArray[np.bool_]:
        """No sensor measures that: it is what some write until they have started."""
        zero: NDArray[np.bool_] = values[:, 0] == 0
        if zero.any():
            zero[zero] = ~values[zero, : self._vital].any(axis=1)
        return zero


def _count(skipped: Skipped, kind: str, which: NDArray[np.bool_], rows: Rows) -> None:
    if which.any():
        skipped.add(kind, np.count_nonzero(which), f"line {rows.lines[which][0]}")


def _names_in(devices: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, map(str.strip, devices)))) or [""]
