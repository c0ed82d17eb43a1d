"""Judges each sample of an accelerometer and gyroscope: bad values, gaps, a frozen sensor and clipping.

Keep one `QUALITY` record for each sensor, zeroed at first, and call `inspect` on every sample. It returns flags,
which a method gathers with `|` over a stride.
"""

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitstream import channels
from gaitstream.channels import GRAVITY_M_S2
from gaitstream.estimators.signals import reasons
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.rotation import Vector, norm
from gaitstream.samples import Floats, columns_in

Record: TypeAlias = Any  # one element of a structured array; numba reads its fields as attributes
Columns: TypeAlias = NDArray[np.intp]

BAD = 1  # NaN or absurd: do not use the values
GAP = 2  # too long since the last good sample to integrate across
FROZEN = 4
ACC_CLIPPED = 8
GYR_CLIPPED = 16
SPOILT = BAD | GAP | FROZEN

MAX_ACC_M_S2 = 4000.0  # above a ±400 g part, the widest that is worn
MAX_GYR_RAD_S = 75.0  # above a ±4000 °/s part
MAX_STEP_S = 0.065  # two lost samples at 50 Hz; a landing fits into anything longer
FROZEN_AFTER_S = 0.05  # a moving limb changes some digit of six channels far sooner
REST_RAD_S = 0.15  # a coarse or noiseless sensor may repeat itself at rest, which is this slow
REST_M_S2 = 0.6  # and this near to gravity
LOWEST_ACC_RAIL_M_S2 = 18.5  # just under ±2 g, the narrowest range sold
LOWEST_GYR_RAIL_RAD_S = 4.1  # just under ±250 °/s
RAIL_WIDTH = 0.005  # calibration mixes a little of the other axes into a clipped one
FLAT = 2e-4  # two samples this alike, as a share of their size, are a plateau
ABRUPT = 100.0  # a smooth peak flattens gradually; a rail is hit with a step this many times a flat one
SAME = 1e-5  # below one step of a 16-bit converter: two impacts do not peak this alike by chance
SPIKE = 0.1  # a jump of this share in one sample is no smooth peak

QUALITY = np.dtype(
    [
        ("started", "?"),
        ("time_s", "f8"),  # of the last good sample
        ("changed_s", "f8"),
        ("last", "f8", 6),
        ("last_change", "f8", 6),
        ("extreme", "f8", 12),  # for each channel the largest positive, then the largest negative size
        ("railed", "u1", 12),  # a plateau was seen at that extreme
    ],
    align=True,
)


@lru_cache(maxsize=64)
def imu_columns(names: tuple[str, ...]) -> Columns:
    """Where `read` and `inspect` find the six channels and the two clipping flags. Absent flags are -1."""
    flags = [names.index(name) if name in names else -1 for name in (channels.ACC_CLIPPED, channels.GYR_CLIPPED)]
    return np.array([*columns_in(names, channels.IMU), *flags], dtype=np.intp)


def reason_for(flags: int) -> str | None:
    """The phrase for flags that spoil a stride. Whether clipping does is for the method to judge."""
    if flags & BAD:
        return reasons.BAD_SAMPLES
    if flags & FROZEN:
        return reasons.FROZEN
    return reasons.GAP if flags & GAP else None


@kernel
def read(values: Floats, row: int, columns: Columns) -> tuple[Vector, Vector]:
    """One sample's acceleration and angular rate."""
    return (
        (values[row, columns[0]], values[row, columns[1]], values[row, columns[2]]),
        (values[row, columns[3]], values[row, columns[4]], values[row, columns[5]]),
    )


@kernel
def _unlike_rest(values: Floats, row: int, columns: Columns) -> bool:
    acc, gyr = read(values, row, columns)
    return norm(gyr) > REST_RAD_S or abs(norm(acc) - GRAVITY_M_S2) > REST_M_S2


@kernel
def _at_rail(state: Record, channel: int, value: float, lowest_rail: float, fresh: bool) -> bool:
    """A rail is a running extreme that is met again: as a plateau, or by a later spike. It holds until exceeded."""
    size, side = abs(value), 2 * channel + (value < 0)
    extreme = state.extreme[side]
    if size < lowest_rail or size < extreme * (1 - RAIL_WIDTH):
        return False
    change = abs(value - state.last[channel])
    plateau = change <= FLAT * size and state.last_change[channel] > ABRUPT * FLAT * size
    same_spike = abs(size - extreme) <= SAME * size and change > SPIKE * size
    if size > extreme * (1 + RAIL_WIDTH):
        state.railed[side] = False
    elif fresh and (plateau or same_spike):
        state.railed[side] = True
    state.extreme[side] = max(extreme, size)
    return bool(state.railed[side])


@kernel
def inspect(state: Record, time_s: float, values: Floats, row: int, columns: Columns) -> int:
    """The flags of one sample."""
    changed = False
    for channel in range(6):
        value = values[row, columns[channel]]
        if not abs(value) <= (MAX_ACC_M_S2 if channel < 3 else MAX_GYR_RAD_S):
            return BAD
        changed |= value != state.last[channel]

    flags = GAP if state.started and time_s - state.time_s > MAX_STEP_S else 0
    if changed or not state.started:
        state.changed_s = time_s
    elif time_s - state.changed_s > FROZEN_AFTER_S and _unlike_rest(values, row, columns):
        flags |= FROZEN
    state.started, state.time_s = True, time_s

    for channel in range(6):
        value = values[row, columns[channel]]
        is_acc = channel < 3
        # A device's flag knows its nominal range only, and a part can rail before that.
        told = columns[6 if is_acc else 7]
        railed = _at_rail(state, channel, value, LOWEST_ACC_RAIL_M_S2 if is_acc else LOWEST_GYR_RAIL_RAD_S, changed)
        if railed or (told >= 0 and values[row, told] > 0):
            flags |= ACC_CLIPPED if is_acc else GYR_CLIPPED
        state.last_change[channel] = abs(value - state.last[channel])
        state.last[channel] = value
    return flags


@kernel
def restart(state: Record) -> None:
    """The next sample does not continue the last. The rails are kept."""
    state.started = False
