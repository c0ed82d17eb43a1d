"""Finds the thresholds that cut calibration walks into cycles, and refuses signals that have none."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from gaitstream.calibration.strain.conditions import Condition
from gaitstream.errors import InputError
from gaitstream.estimators.signals import reasons
from gaitstream.estimators.strain.cycles import Cycle, CycleFinder, CycleRule
from gaitstream.estimators.strain.shape import rough_unloaded_level_v
from gaitstream.samples import Floats, Samples

MIN_CYCLES = 4  # for each condition: two to fit on and two to check
# For load and release, as shares of the weakest condition's push-off. The first leaves the widest margins, for
# weaker strides and for the oscillation at heel lift; the others are for signals that it cuts badly.
_SHARES = ((0.6, 0.2), (0.75, 0.12), (0.45, 0.15), (0.85, 0.2), (0.7, 0.35))
_GOOD_ENOUGH = 0.9  # of the cycles found
_SAME_DURATION = 0.25
_FEWEST_LEVELS = 20  # converter steps, or times the noise, in a signal that can show a slope
_MAX_CLIPPED_SHARE = 0.1
_MAX_SHARE_AT_EXTREME = 0.2  # of all samples: then the swing itself lies on the rail


@dataclass(frozen=True)
class Cutting:
    rule: CycleRule
    zero_v: float
    cycles: list[list[Cycle]]  # for each condition, usable or not

    def regular(self) -> list[list[Cycle]]:
        """The usable cycles that last about as long as the others of their condition."""
        usable = [[cycle for cycle in cycles if cycle.reason is None] for cycles in self.cycles]
        usual_s = [median([cycle.duration_s for cycle in cycles] or [1.0]) for cycles in usable]
        return [
            [cycle for cycle in cycles if abs(cycle.duration_s / duration_s - 1) < _SAME_DURATION]
            for cycles, duration_s in zip(usable, usual_s, strict=True)
        ]


def cut_into_cycles(conditions: Sequence[Condition], harmonics: int) -> Cutting:
    """Raises InputError unless every condition has enough good cycles."""
    for condition in conditions:
        _refuse_flat(condition)
    cutting = best_cutting(conditions, harmonics)
    for condition, cycles, regular in zip(conditions, cutting.cycles, cutting.regular(), strict=True):
        faults = Counter(cycle.reason for cycle in cycles if cycle.reason)
        if faults[reasons.CLIPPED] > _MAX_CLIPPED_SHARE * len(cycles):
            raise _clipped(condition, f"in {faults[reasons.CLIPPED]} of {len(cycles)} cycles")
        if len(regular) < MIN_CYCLES:
            others = "".join(f", {count} × {reason}" for reason, count in faults.most_common())
            raise InputError(
                f"{condition.name}: too few cycles ({len(regular)} usable{others}); "
                f"each condition needs {MIN_CYCLES}, and 30 or more make a good model: record a longer steady walk"
            )
    return cutting


def best_cutting(conditions: Sequence[Condition], harmonics: int) -> Cutting:
    best, most = None, -1
    for rule in _rules(conditions, harmonics):
        cutting = _cut(conditions, rule)
        regular = sum(map(len, cutting.regular()))
        if regular > most:
            best, most = cutting, regular
        if regular > _GOOD_ENOUGH * sum(map(len, cutting.cycles)) and min(map(len, cutting.cycles)) >= MIN_CYCLES:
            break
    assert best
    return best


def _rules(conditions: Sequence[Condition], harmonics: int) -> Iterator[CycleRule]:
    """A bridge may be wired either way round, but push-off is always the larger excursion."""
    signals_v = [_volts(condition.walks) for condition in conditions]
    sign = 1 if sum(np.quantile(v, 0.98) + np.quantile(v, 0.02) - 2 * np.median(v) for v in signals_v) > 0 else -1
    push_offs_v = [float(np.quantile(sign * v, 0.98)) - rough_unloaded_level_v(sign * v) for v in signals_v]
    # One walk without strides must not drag the thresholds into the noise.
    push_off_v = max(min(push_offs_v), 0.3 * median(push_offs_v), 1e-12)
    for load_share, release_share in _SHARES:
        yield CycleRule(
            sign, load_share * push_off_v, release_share * push_off_v, release_share * push_off_v, harmonics
        )


def _cut(conditions: Sequence[Condition], rule: CycleRule) -> Cutting:
    cycles: list[list[Cycle]] = []
    zeros_v = []
    for condition in conditions:
        cycles.append([])
        for walk in condition.walks:
            sign = rule.push_off_sign
            finder = CycleFinder(rule, sign * rough_unloaded_level_v(sign * _volts([walk])))
            cycles[-1] += [found for found in finder.update(walk) if isinstance(found, Cycle)]
            zeros_v.append(finder.zero_v)
    return Cutting(rule, median(zeros_v), cycles)


def _volts(walks: Sequence[Samples]) -> Floats:
    volts = np.concatenate([walk.values[:, 0] for walk in walks])
    volts = volts[np.abs(volts) < 1e9]
    return volts if len(volts) else np.zeros(1)


def _refuse_flat(condition: Condition) -> None:
    volts = _volts(condition.walks)
    low_v, high_v = np.quantile(volts, [0.02, 0.98])
    levels = np.unique(volts)
    if len(levels) > 2:
        noise_v = max(np.diff(levels).min(), np.quantile(np.abs(np.diff(volts, 2)), 0.3))
        if high_v - low_v >= _FEWEST_LEVELS * noise_v:
            if max(np.mean(volts == levels[0]), np.mean(volts == levels[-1])) > _MAX_SHARE_AT_EXTREME:
                raise _clipped(condition, "for much of each cycle")
            return
    raise InputError(
        f"{condition.name}: the signal is flat, or only noise (it spans {high_v - low_v:.3g} V); "
        "check that the person walked, and the bridge's wiring, supply and gain"
    )


def _clipped(condition: Condition, extent: str) -> InputError:
    cure = "lower the amplifier's gain or move its zero, and record again"
    return InputError(f"{condition.name}: the signal is clipped {extent}; {cure}")
