"""Screens each accelerometer's samples, and averages the aligned pair into a ring of even bins.

Averaging keeps every integral, and makes the cost of a stride the same at any sample rate.
"""

import math
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitstream import channels
from gaitstream.estimators.signals import quality
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import Columns, Record
from gaitstream.estimators.signals.rotation import load, norm
from gaitstream.samples import Floats, columns_in

Ring: TypeAlias = NDArray[Any]

BIN_S = 0.01
RING_BINS = 1024  # the longest survey and the longest stride, with room to spare
MAX_ACC_M_S2 = 200.0  # a walking shank stays far below 20 g, even at heel strike
LOST_STEP = 1.5  # a step this many times the usual one has lost a sample
UNLIKE_M_S2 = 1.5  # between the sizes of the two forces: one sensor cannot rest while the other reads this

SCREENED = (*channels.ACC, "frozen", "repeating", "clipped")
FROZEN_COLUMN, REPEATING_COLUMN, CLIPPED_COLUMN, WIDTH = 3, 4, 5, len(SCREENED)

BIN = np.dtype(
    [
        ("acc", "f8", (2, 3)),  # the lower and the upper sensor's, in their own axes
        ("flags", "i8"),
        ("bridged", "?"),  # rests on interpolation over a lost sample
        ("rate_rad_s", "f8"),  # the swing finder's rough pitch rate, with an unknown drift
        ("spin_rad2_s2", "f8"),  # and its rough ω², with an unknown offset
    ],
    align=True,
)

GRID = np.dtype(
    [
        ("started", "?"),
        ("origin_s", "f8"),  # where bin 0 begins
        ("count", "i8"),  # bins completed
        ("time_s", "f8"),  # of the last usable row, from the origin
        ("step_s", "f8"),  # the first sensor's usual step
        ("other_step_s", "f8"),  # and the second's
        ("last", "f8", (2, 3)),
        ("last_flags", "i8"),
        ("last_bridged", "?"),
        ("skipped_flags", "i8"),  # of the rows left out since
        ("skipped_s", "f8"),  # the time of the newest of those, from the origin
    ],
    align=True,
)


@lru_cache(maxsize=16)
def acc_columns(names: tuple[str, ...]) -> Columns:
    """Where `screen` finds the accelerations and the clipping flag, which is -1 if absent."""
    flag = names.index(channels.ACC_CLIPPED) if channels.ACC_CLIPPED in names else -1
    return np.array([*columns_in(names, channels.ACC), flag], dtype=np.intp)


@kernel
def screen(states: NDArray[Any], sensor: int, time_s: Floats, values: Floats, columns: Columns) -> Floats:
    """One sensor's samples as `SCREENED`, with NaN for bad ones. No gyroscope is read."""
    state, screened = states[sensor], np.empty((len(time_s), WIDTH))
    imu = np.zeros((1, 7))  # the sample as `inspect` wants it: beside a silent gyroscope
    imu_columns = np.arange(8)
    imu_columns[6], imu_columns[7] = (6 if columns[3] >= 0 else -1), -1
    for row in range(len(time_s)):
        for axis in range(3):
            value = values[row, columns[axis]]
            imu[0, axis] = value if abs(value) <= MAX_ACC_M_S2 else math.nan
        imu[0, 6] = values[row, columns[3]]
        flags = quality.inspect(state, time_s[row], imu, 0, imu_columns)
        for axis in range(3):
            screened[row, axis] = math.nan if flags & quality.BAD else imu[0, axis]
        screened[row, FROZEN_COLUMN] = 1.0 if flags & quality.FROZEN else 0.0
        screened[row, REPEATING_COLUMN] = 1.0 if state.time_s - state.changed_s > quality.FROZEN_AFTER_S else 0.0
        screened[row, CLIPPED_COLUMN] = 1.0 if flags & quality.ACC_CLIPPED else 0.0
    return screened


@kernel
def _flags(pair: Floats, bridged_s: float) -> int:
    if bridged_s == math.inf:
        return quality.GAP
    flags = 0
    unlike = abs(norm(load(pair)) - norm(load(pair[WIDTH:]))) > UNLIKE_M_S2
    for first in (0, WIDTH):
        if math.isnan(pair[first]):
            flags |= quality.BAD
        if pair[first + FROZEN_COLUMN] > 0 or (unlike and pair[first + REPEATING_COLUMN] > 0):
            flags |= quality.FROZEN
        if pair[first + CLIPPED_COLUMN] > 0:
            flags |= quality.ACC_CLIPPED
    return flags


@kernel
def _usual(usual_s: float, step_s: float) -> float:
    """Follows the short steps at once, and the long ones slowly."""
    return step_s if usual_s == 0 or step_s < usual_s / LOST_STEP else usual_s + 0.05 * (step_s - usual_s)


@kernel
def _clear(entry: Record) -> None:
    for sensor in range(2):
        for axis in range(3):
            entry.acc[sensor, axis] = 0.0
    entry.flags, entry.bridged = 0, False


@kernel
def _spread(grid: Record, ring: Ring, until_s: float, pair: Floats, flags: int, bridged: bool) -> None:
    """Add the straight line from the last row to this one to the bins that it crosses."""
    from_s = grid.time_s
    while from_s < until_s:
        entry, edge_s = ring[grid.count % RING_BINS], (grid.count + 1) * BIN_S
        to_s = min(edge_s, until_s)
        along = ((from_s + to_s) / 2 - grid.time_s) / (until_s - grid.time_s)
        for sensor in range(2):
            for axis in range(3):
                last = grid.last[sensor, axis]
                value = last + along * (pair[sensor * WIDTH + axis] - last)
                entry.acc[sensor, axis] += value * (to_s - from_s) / BIN_S
        if from_s <= grid.skipped_s < to_s:
            entry.flags |= grid.skipped_flags
        if to_s - from_s > 1e-3 * BIN_S:  # rounding must not carry a flag into the next bin
            entry.flags |= flags
            entry.bridged |= bridged
        if to_s == edge_s:
            grid.count += 1
            _clear(ring[grid.count % RING_BINS])
        from_s = to_s


@kernel
def add_row(grid: Record, ring: Ring, time_s: float, pair: Floats, bridged_s: float) -> None:
    """Take one aligned row of both sensors' `SCREENED` channels. An unusable one is bridged, and flagged."""
    flags = _flags(pair, bridged_s)
    if flags & (quality.BAD | quality.GAP):
        grid.skipped_flags |= flags
        grid.skipped_s = time_s - grid.origin_s
        return
    bridged = False
    if grid.started:
        step_s = time_s - grid.origin_s - grid.time_s
        bridged = 0 < LOST_STEP * grid.other_step_s < bridged_s
        lost = bridged or grid.last_bridged or 0 < LOST_STEP * grid.step_s < step_s
        # A few bad samples spoil only one bin, and so one stride. The bins beside it count as bridged.
        spoilt = grid.skipped_flags | quality.GAP if step_s > quality.MAX_STEP_S else 0
        _spread(grid, ring, time_s - grid.origin_s, pair, flags | grid.last_flags | spoilt, lost)
        grid.step_s = _usual(grid.step_s, step_s)
        grid.other_step_s = _usual(grid.other_step_s, bridged_s if bridged_s > 0 else grid.step_s)
    else:
        grid.started, grid.origin_s, grid.count = True, time_s, 0
        _clear(ring[0])
    grid.time_s = time_s - grid.origin_s
    grid.last_flags, grid.last_bridged, grid.skipped_flags = flags, bridged, 0
    for sensor in range(2):
        for axis in range(3):
            grid.last[sensor, axis] = pair[sensor * WIDTH + axis]


@kernel
def flags_between(ring: Ring, first: int, end: int) -> tuple[int, int]:
    """All flags of these bins, and how many bins are clipped."""
    flags, clipped = 0, 0
    for index in range(first, end):
        flags |= ring[index % RING_BINS].flags
        clipped += 1 if ring[index % RING_BINS].flags & quality.ACC_CLIPPED else 0
    return flags, clipped
