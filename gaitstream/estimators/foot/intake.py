"""All that is done for every sample, in one compiled loop that returns only when there is something to say."""

import math
from functools import lru_cache

import numpy as np

from gaitstream import channels
from gaitstream.estimators.foot import footfalls, impacts, shoe, thinning, trajectory
from gaitstream.estimators.foot.history import CAPACITY, Records, discard
from gaitstream.estimators.signals import mounting, phase, quality
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import Columns, Record
from gaitstream.estimators.signals.rotation import dot, load, store
from gaitstream.samples import Floats

# What can be due, beside what `footfalls` reveals
PHASE_DUE = 32
RESTING = 64  # the foot is down and still, and the integration must begin or catch up
NEW_AXES = 128
SWUNG = 256  # between landing and foothold: there is time to integrate

LONGEST_BRIDGE_S = 0.15  # a longer gap can hide a runner's stance; shorter ones are judged by the error they bring
SWUNG_AFTER_S = 0.03  # a later block than the landing's, whose event must not wait
LAST_CALL_S = footfalls.SETTLE_S - 0.03  # after the landing; an earlier block than a resting foot's foothold
CATCH_UP_S = 1.0  # while standing
LARGEST_FORCE_N = 20_000.0

# Where the optional channels follow those of `quality.imu_columns`
_FORCE_COLUMN, _HIGH_COLUMNS, _SHOE_COLUMNS = 8, 9, 12

TRACK = np.dtype(
    [
        ("quality", quality.QUALITY),
        ("impacts", impacts.IMPACTS, 3),
        ("thinning", thinning.THINNING),
        ("shoe", shoe.SHOE),
        ("axes", mounting.AXES),
        ("phase", phase.PHASE),
        ("footfalls", footfalls.FOOTFALLS),
        ("trajectory", trajectory.TRAJECTORY),
        ("wants_phase", "?"),
        ("flags", "i8"),  # of the samples since the last that was kept
        ("peak_acc_m_s2", "f8"),  # likewise
        ("rows", "i8"),  # in the history
        ("watched", "i8"),  # rows that `footfalls` has seen; it goes over them again when the axes are new
        ("anchor", "i8"),  # the row up to which the trajectory is known, or -1 if it is lost
        ("lost_by", "i8"),  # the flags that lost it
        ("start_s", "f8"),  # of the stride under way
        ("swung_s", "f8"),  # when SWUNG is due; NaN when it is not
    ],
    align=True,
)


@lru_cache(maxsize=64)
def columns_of(names: tuple[str, ...]) -> Columns:
    """Where `take` finds its channels. Those of a group that is not whole are -1."""
    groups = ((channels.FORCE_Z,), channels.ACC_HIGH, channels.FORCE_SHOE[len(channels.IMU) :])
    extra = [names.index(name) if set(group) <= set(names) else -1 for group in groups for name in group]
    return np.concatenate((quality.imu_columns(names), np.array(extra, dtype=np.intp)))


@kernel
def _merge_impacts(track: Record, values: Floats, row: int, columns: Columns, flags: int) -> int:
    signal, replaced, short = track.thinning.values, False, False
    clipped = flags & quality.ACC_CLIPPED != 0
    for axis in range(3):
        replaced |= abs(signal[axis]) > impacts.REPLACE_ABOVE_M_S2
        coarse = values[row, columns[_HIGH_COLUMNS + axis]]
        signal[axis], still_clipped = impacts.merge(track.impacts[axis], signal[axis], coarse, clipped)
        short |= still_clipped
    if short:
        return flags | quality.ACC_CLIPPED
    return flags & ~quality.ACC_CLIPPED if replaced else flags


@kernel
def _keep(track: Record, sample: Record, time_s: float, values: Floats, row: int, columns: Columns) -> bool:
    """Merge and thin one sound sample. True if `sample` then holds a new row."""
    signal = track.thinning.values
    sample.time_s = time_s
    store(sample.gyr, (signal[3], signal[4], signal[5]))
    force_n = sample.rolling_m_s[0] = sample.pressure_m[0] = math.nan
    if columns[_SHOE_COLUMNS] >= 0:
        force_n = shoe.read_shoe(track.shoe, sample, values, row, columns[_SHOE_COLUMNS:])
    if columns[_FORCE_COLUMN] >= 0:
        force_n = values[row, columns[_FORCE_COLUMN]]
    signal[6] = force_n if abs(force_n) < LARGEST_FORCE_N else math.nan
    track.peak_acc_m_s2 = max(track.peak_acc_m_s2, math.sqrt(signal[0] ** 2 + signal[1] ** 2 + signal[2] ** 2))
    if track.thinning.target_hz > 0 and not thinning.thin(track.thinning, time_s):
        return False
    sample.time_s = time_s - track.thinning.delay_s
    store(sample.acc, (signal[0], signal[1], signal[2]))
    store(sample.gyr, (signal[3], signal[4], signal[5]))
    sample.force_n, sample.flags, sample.peak_acc_m_s2 = signal[6], track.flags, track.peak_acc_m_s2
    return True


@kernel
def _accept(track: Record, history: Records, time_s: float, values: Floats, row: int, columns: Columns) -> int:
    """Take one sample into the history, the axes and the phase."""
    due, pitch_rad_s = 0, 0.0
    flags = quality.inspect(track.quality, time_s, values, row, columns) & ~quality.GAP
    if flags & quality.SPOILT:
        track.flags |= flags
        phase.halt(track.phase)
    else:
        acc, gyr = quality.read(values, row, columns)
        for axis in range(3):
            track.thinning.values[axis], track.thinning.values[3 + axis] = acc[axis], gyr[axis]
        if columns[_HIGH_COLUMNS] >= 0:
            flags = _merge_impacts(track, values, row, columns, flags)
        track.flags |= flags
        sample = history[track.rows]
        kept = _keep(track, sample, time_s, values, row, columns)
        if kept and (track.rows == 0 or sample.time_s > history[track.rows - 1].time_s):
            track.rows, track.flags, track.peak_acc_m_s2 = track.rows + 1, 0, 0.0
        if mounting.watch(track.axes, time_s, acc, gyr) == mounting.FOUND:
            due, track.watched, track.anchor = NEW_AXES, 0, -1
            phase.halt(track.phase)
        pitch_rad_s = dot(gyr, load(track.axes.left))
    if track.wants_phase and phase.advance(track.phase, time_s, pitch_rad_s):
        due |= PHASE_DUE
    return due


@kernel
def _watch(track: Record, history: Records) -> int:
    """Show `footfalls` the next row."""
    row, state = track.watched, track.footfalls
    track.watched += 1
    sample = history[row]
    if row == 0 or sample.time_s - history[row - 1].time_s > LONGEST_BRIDGE_S:
        footfalls.begin(state, sample, load(track.axes.left))
        if row == 0:
            track.start_s = sample.time_s
        else:
            track.anchor, track.lost_by = -1, track.lost_by | sample.flags | quality.GAP
        return 0
    due = footfalls.watch(state, history, row, load(track.axes.left))
    if track.watched < track.rows:  # going over old rows: their contacts are stale
        due &= ~(footfalls.LIFTED | footfalls.LANDED)
    if due & footfalls.LANDED:
        phase.contact(track.phase, state.land_s)
        track.swung_s = sample.time_s + SWUNG_AFTER_S
    elif state.stage != footfalls.LANDING:
        track.swung_s = math.nan
    elif sample.time_s >= track.swung_s:
        last_call_s = state.land_s + LAST_CALL_S
        due |= SWUNG if state.rests or sample.time_s < last_call_s else 0
        track.swung_s = last_call_s if sample.time_s < last_call_s else math.nan
    if due & footfalls.STOPPED:
        phase.halt(track.phase)
    if state.stage == footfalls.DOWN and state.rested_s == sample.time_s and not due & footfalls.FOOTHOLD:
        behind = not state.walking and sample.time_s - history[track.anchor].time_s > CATCH_UP_S
        if track.anchor < 0 or behind:
            due |= RESTING
    return due


@kernel
def restart(tracks: Records) -> None:
    """The next sample does not continue the last. A walk stays a walk, so that its stop is still reported."""
    track = tracks[0]
    track.rows = track.watched = track.flags = track.lost_by = 0
    track.anchor, track.peak_acc_m_s2 = -1, 0.0
    track.thinning.last_s = track.shoe.flex_rad = math.nan
    quality.restart(track.quality)
    phase.halt(track.phase)


@kernel
def forget_rows(track: Record, history: Records, count: int) -> None:
    discard(history, count, track.rows)
    track.rows, track.watched = track.rows - count, max(track.watched - count, 0)
    track.anchor = max(track.anchor - count, -1)


@kernel
def take(
    tracks: Records, history: Records, time_s: Floats, values: Floats, columns: Columns, row: int
) -> tuple[int, int]:
    """Go on from `row` until something is due. Returns the next row, and what is due: nothing at the block's end."""
    track = tracks[0]
    due = 0
    while True:
        # A tick is sent before a landing in its sample can make it valid, as its phase would still be an old one.
        while not due and track.axes.known and track.watched < track.rows:
            due |= _watch(track, history)
        if due or row == len(time_s):
            return row, due
        if track.rows == CAPACITY:
            forget_rows(track, history, CAPACITY // 2)
        due = _accept(track, history, time_s[row], values, row, columns)
        row += 1
