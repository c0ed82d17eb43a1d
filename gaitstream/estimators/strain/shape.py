"""What one gait cycle of strain looks like: its unloaded level and its Fourier coefficients.

Load is the strain with its sign set so that push-off is the highest peak.
"""

from functools import cache

import numpy as np

from gaitstream.samples import Floats

_POINTS = 128  # over a cycle: finer than 50 Hz at the slowest walk, and ample for 20 harmonics
_PHASES = np.arange(_POINTS) / _POINTS
# The foot is in the air for the first 27 % of even a very slow cycle, and the orthosis rings for the first few.
_SWING_PHASES = np.linspace(0.08, 0.23, 9)
_SWING_FLATNESS = 0.2  # of the push-off: a "swing" that varies by more is part of a stance
_RAIL_SHARE = 0.05  # of a cycle: a real peak does not stay within one count for so long
_ALIGN_SHARE = 0.1  # of a cycle: how far its start may be moved


def unloaded_level_v(time_s: Floats, load_v: Floats, start_s: float, end_s: float) -> float | None:
    """The bridge's zero, from the swing that opens the cycle. None if that is no swing."""
    swing_v = sorted(np.interp(start_s + (end_s - start_s) * _SWING_PHASES, time_s, load_v).tolist())
    level_v: float = sum(swing_v[2:-2]) / (len(swing_v) - 4)
    tolerance_v = _SWING_FLATNESS * (load_v.max() - level_v)
    is_flat = swing_v[-1] - swing_v[0] < tolerance_v
    is_heel_peak = rough_unloaded_level_v(load_v) - level_v > tolerance_v / 2  # its top can be flat too
    return level_v if is_flat and not is_heel_peak else None


def rough_unloaded_level_v(load_v: Floats) -> float:
    """From a few seconds of walking, cycles unknown: only the heel's short peak lies below the long swing."""
    return float(np.sort(load_v)[int(0.3 * len(load_v))])


def has_flat_peak(load_v: Floats, cycle_samples: int) -> bool:
    """Whether the push-off or the heel strike sat on a rail. `load_v` is from the unloaded level."""
    highest_v, lowest_v = load_v.max(), load_v.min()
    enough = max(4, _RAIL_SHARE * cycle_samples)
    if np.count_nonzero(load_v == highest_v) >= enough:
        return True
    return bool(-lowest_v > 0.1 * highest_v and np.count_nonzero(load_v == lowest_v) >= 2 * enough)


def fall_near_s(time_s: Floats, load_v: Floats, through_v: float, start_s: float, end_s: float) -> float | None:
    """When the load falls through `through_v` next to the cycle's start. None if it does not fall there."""
    falls = np.flatnonzero((load_v[:-1] > through_v) & (load_v[1:] <= through_v))
    if not len(falls):
        return None
    row = falls[np.abs(time_s[falls] - start_s).argmin()]
    share = (load_v[row] - through_v) / (load_v[row] - load_v[row + 1])
    fall_s = float(time_s[row] + share * (time_s[row + 1] - time_s[row]))
    return fall_s if abs(fall_s - start_s) <= _ALIGN_SHARE * (end_s - start_s) else None


def fourier_coefficients(
    time_s: Floats, load_v: Floats, start_s: float, end_s: float, phase_zero_s: float, harmonics: int
) -> Floats:
    """The mean, the cosine and then the sine coefficients of the period from `start_s` to `end_s`."""
    period_s = end_s - start_s
    at_s = phase_zero_s - start_s + period_s * _PHASES
    at_s[at_s > period_s] -= period_s
    return _basis(harmonics) @ np.interp(start_s + at_s, time_s, load_v)


@cache
def _basis(harmonics: int) -> Floats:
    angles = 2 * np.pi * np.outer(np.arange(1, harmonics + 1), _PHASES)
    basis: Floats = np.vstack([np.ones(_POINTS), 2 * np.cos(angles), 2 * np.sin(angles)]) / _POINTS
    return basis
