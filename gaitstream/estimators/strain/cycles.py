"""Cuts strain into gait cycles, from toe-off to toe-off, by the paper's two thresholds.

The load must pass a high threshold, which push-off does, and then fall through a low one, which the oscillation at
heel lift does not. Both are measured from the bridge's zero, which is followed from swing to swing.

This is plain Python: at a logger's rates a sample costs less here than a call into a compiled kernel.
"""

from bisect import bisect_left
from dataclasses import dataclass
from math import inf

import numpy as np

from gaitstream.channels import STRAIN, STRAIN_CLIPPED
from gaitstream.estimators.signals import reasons
from gaitstream.estimators.strain import shape
from gaitstream.messages import Event
from gaitstream.samples import Floats, Samples, columns_in

LONGEST_CYCLE_S = 3.5  # a stride at 0.3 m/s takes about 2 s
_SHORTEST_CYCLE_S = 0.4  # quicker than a sprint
_MAX_STEP_S = 0.065  # two lost samples at 50 Hz; the fall at toe-off fits into anything longer
_MAX_STRAIN_V = 1e9  # whatever the unit, and far from overflow
_LEAD_S = 0.3  # kept from before a cycle, to align it
_MAX_SAMPLES = 50_000  # only a clock that crawls puts so many into one cycle
_LOST_AFTER_CYCLES = 2  # one without a swing may be a stumble; more are cut at the heel's peak, by a wrong zero
_STILL_S = 1.2  # longer than any swing
_STILL_SHARE = 0.3  # of the load threshold: swaying while standing stays within this


@dataclass(frozen=True)
class CycleRule:
    push_off_sign: int  # -1 where push-off lowers the voltage, as in the paper
    load_threshold_v: float
    release_threshold_v: float
    aligned_at_v: float  # the release threshold of the calibration
    harmonics: int


@dataclass(frozen=True)
class Cycle:
    start_s: float
    end_s: float
    known_at_s: float
    reason: str | None = None  # why it has no coefficients
    coefficients_v: Floats | None = None

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


class CycleFinder:
    def __init__(self, rule: CycleRule, zero_v: float) -> None:
        self._rule = rule
        self._level_v = rule.push_off_sign * zero_v
        self.interrupt()

    @property
    def zero_v(self) -> float:
        return self._rule.push_off_sign * self._level_v

    def interrupt(self) -> None:
        self._times_s: list[float] = []
        self._loads_v: list[float] = []
        self._start_s: float | None = None  # None while not walking
        self._fault: str | None = None
        self._loaded = False
        self._without_swing = 0  # cycles in a row
        self._still_v, self._still_since_s = inf, inf
        self._review_at_s = -inf

    def update(self, block: Samples) -> list[Cycle | Event]:
        found: list[Cycle | Event] = []
        if not len(block):
            return found
        names = block.channels
        column = columns_in(names, (STRAIN,)).item()
        flag = names.index(STRAIN_CLIPPED) if STRAIN_CLIPPED in names else None
        for time_s, row in zip(block.time_s.tolist(), block.values.tolist(), strict=True):
            if not abs(row[column]) < _MAX_STRAIN_V:
                self._fault = reasons.BAD_SAMPLES
                self._still_v = inf
                continue
            if flag is not None and row[flag] > 0:
                self._fault = self._fault or reasons.CLIPPED
                self._still_v = inf  # a bridge on its rail says nothing about standing
            self._step(time_s, self._rule.push_off_sign * row[column], found)
        return found

    def _step(self, time_s: float, load_v: float, found: list[Cycle | Event]) -> None:
        rule, times_s = self._rule, self._times_s
        if times_s and time_s - times_s[-1] > _MAX_STEP_S:
            self._fault = self._fault or reasons.GAP
            self._still_v = inf
        times_s.append(time_s)
        self._loads_v.append(load_v)

        if abs(load_v - self._still_v) > _STILL_SHARE * rule.load_threshold_v:
            self._still_v, self._still_since_s = load_v, time_s
        elif self._start_s is not None and time_s - self._still_since_s > _STILL_S:
            found.append(Event(event="stop", time_s=self._still_since_s, known_at_s=time_s))
            self._start_s = None

        if load_v - self._level_v > rule.load_threshold_v:
            self._loaded = True
        elif self._loaded and load_v - self._level_v < rule.release_threshold_v:
            self._loaded = False
            self._release(time_s, found)
        if self._start_s is not None and time_s - self._start_s > LONGEST_CYCLE_S:
            found.append(Cycle(self._start_s, time_s, time_s, self._fault or reasons.TOO_LONG))
            self._start_s, self._fault = time_s, reasons.TOO_LONG
        if time_s >= self._review_at_s or len(times_s) > _MAX_SAMPLES:
            self._review(time_s)

    def _release(self, time_s: float, found: list[Cycle | Event]) -> None:
        """Toe-off: one cycle ends and the next begins."""
        (before_s, _), (before_v, load_v) = self._times_s[-2:], self._loads_v[-2:]
        share = (before_v - self._level_v - self._rule.release_threshold_v) / (before_v - load_v)
        end_s = before_s + share * (time_s - before_s)
        start_s, fault = self._start_s, self._fault
        # A toe-off inside a gap is misplaced for the next cycle too.
        self._start_s, self._fault = end_s, reasons.GAP if time_s - before_s > _MAX_STEP_S else None
        if start_s is None:
            found.append(Event(event="start", time_s=end_s, known_at_s=time_s))
        elif fault or end_s - start_s < _SHORTEST_CYCLE_S:
            found.append(Cycle(start_s, end_s, time_s, fault or reasons.NOT_WALKING))
        else:
            found.append(self._close(start_s, end_s, time_s))
        self._forget_before(end_s - _LEAD_S)

    def _close(self, start_s: float, end_s: float, now_s: float) -> Cycle:
        rule, time_s, load_v = self._rule, np.array(self._times_s), np.array(self._loads_v)
        first = bisect_left(self._times_s, start_s)
        level_v = shape.unloaded_level_v(time_s[first:], load_v[first:], start_s, end_s)
        if level_v is None:
            self._without_swing += 1
            if self._without_swing >= _LOST_AFTER_CYCLES:
                self._adopt(shape.rough_unloaded_level_v(load_v[first:]))
            return Cycle(start_s, end_s, now_s, reasons.NOT_WALKING)
        moved_v = level_v - self._level_v
        self._level_v, self._review_at_s, self._without_swing = level_v, now_s + LONGEST_CYCLE_S, 0
        load_v -= level_v
        if shape.has_flat_peak(load_v[first:], len(load_v) - first):
            return Cycle(start_s, end_s, now_s, reasons.CLIPPED)
        # The zero has moved since the start was cut, and a rig may have its own threshold. Neither may stretch or
        # turn the cycle: so its period is taken between equal loads, and its phase from the calibration's threshold.
        period_from_s = shape.fall_near_s(time_s, load_v, rule.release_threshold_v - moved_v, start_s, end_s)
        phase_zero_s = shape.fall_near_s(time_s, load_v, rule.aligned_at_v, start_s, end_s)
        if period_from_s is None or phase_zero_s is None or abs(moved_v) > rule.release_threshold_v / 2:
            return Cycle(start_s, end_s, now_s, reasons.SETTLING)
        coefficients_v = shape.fourier_coefficients(time_s, load_v, period_from_s, end_s, phase_zero_s, rule.harmonics)
        return Cycle(start_s, end_s, now_s, None, coefficients_v)

    def _review(self, now_s: float) -> None:
        """No swing has been seen for a while. If that is because the zero has moved far, find it again."""
        self._forget_before(now_s - LONGEST_CYCLE_S - _LEAD_S)
        if len(self._times_s) > _MAX_SAMPLES:
            self._forget_before(self._times_s[-2])
            self._fault = reasons.BAD_SAMPLES
        self._review_at_s = now_s + LONGEST_CYCLE_S
        load_v = np.array(self._loads_v)
        level_v = shape.rough_unloaded_level_v(load_v)
        peaks = load_v - level_v > self._rule.load_threshold_v
        if np.count_nonzero(peaks[1:] > peaks[:-1]) >= 2:
            self._adopt(level_v)

    def _adopt(self, rough_level_v: float) -> None:
        """A rough zero only replaces one that is far off. The cycle under way was cut with that one."""
        if abs(rough_level_v - self._level_v) > self._rule.release_threshold_v / 2:
            self._level_v, self._loaded, self._fault = rough_level_v, False, self._fault or reasons.SETTLING

    def _forget_before(self, time_s: float) -> None:
        count = min(bisect_left(self._times_s, time_s), len(self._times_s) - 2)
        del self._times_s[: max(count, 0)], self._loads_v[: max(count, 0)]
