"""Finds swings and landings in the difference of the two accelerometers, before it is calibrated.

The difference's integral is the pitch rate with an unknown drift. A swing is a dip of that rate below the straight
line between an earlier and a later value, which no steady drift can change.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitstream.estimators.signals import quality, rotation
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import Record
from gaitstream.estimators.two_accelerometers import plane
from gaitstream.estimators.two_accelerometers.grid import BIN_S, GRID, RING_BINS, Ring, add_row
from gaitstream.samples import Floats

BEFORE_BINS, AFTER_BINS = 30, 22  # from mid-swing back to push-off, and on to the landing
SMOOTHING = 0.35  # of each bin: about 7 Hz, below strap wobble
SMOOTHING_LAG_BINS = (1 - SMOOTHING) / SMOOTHING
MIN_DIP_RAD_S = 2.0  # walking at 0.5 m/s dips by about 4
DIP_SHARE = 0.35  # of the last swing's; the dip of mid-stance is under a quarter
OVER_SHARE = 0.6  # a dip is over when it has shrunk to this share
MIN_STRIDE_BINS, MAX_STRIDE_BINS = 55, 300
RISE_SHARE = 0.55  # the steepest part of the rise before landing, so the most repeatable instant of a stride
BRAKED_SHARE = 0.3  # the heel is down when the shank's braking has fallen to this share of its peak
MOVING_M_S2 = 1.2  # from the recent mean force; swaying while standing stays below
RECENT = 0.03  # of each bin: a third of a second
MAX_BRIDGE_S = 0.4  # a whole swing fits into anything longer

# What `advance` stopped for.
END_OF_BLOCK, SWING, DUE, BREAK = range(4)

FINDER = np.dtype(
    [
        ("grid", GRID),
        ("separation_m", "f8"),
        ("watched", "i8"),  # bins checked for motion
        ("recent", "f8", 3),
        ("moved", "i8"),  # the last bin with motion, or that cannot rule it out
        ("has_frames", "?"),
        ("first", "i8"),  # the bin at which the search began
        ("searched", "i8"),  # bins searched for swings; set back to search them again
        ("integral_rad_s", "f8"),
        ("dip_rad_s", "f8"),  # the deepest of the dip in progress, or 0
        ("dip_bin", "i8"),
        ("swing_rad_s", "f8"),  # the last swing's dip
        ("swing_bin", "i8"),
        ("due", "i8"),  # stop when this many bins are searched
    ],
    align=True,
)


@kernel
def _watch(finder: Record, ring: Ring) -> None:
    entry = ring[finder.watched % RING_BINS]
    acc = rotation.load(entry.acc[plane.LOW])
    recent = rotation.load(finder.recent) if finder.watched else acc
    change = rotation.subtract(acc, recent)
    rotation.store(finder.recent, rotation.add_scaled(recent, change, RECENT))
    if rotation.norm(change) > MOVING_M_S2 or entry.flags & quality.SPOILT:
        finder.moved = finder.watched
    finder.watched += 1


@kernel
def _below_chord(before: float, middle: float, after: float) -> float:
    return (AFTER_BINS * before + BEFORE_BINS * after) / (BEFORE_BINS + AFTER_BINS) - middle


@kernel
def _search(finder: Record, ring: Ring, frames: Floats, index: int) -> bool:
    """Whether a swing is over with this bin."""
    entry, last = ring[index % RING_BINS], ring[(index - 1) % RING_BINS]
    difference = rotation.subtract(
        plane.force(ring, index, frames, plane.HIGH), plane.force(ring, index, frames, plane.LOW)
    )
    spin = -difference[2] / finder.separation_m
    if index == finder.first:
        finder.integral_rad_s, finder.dip_rad_s, entry.rate_rad_s, entry.spin_rad2_s2 = 0.0, 0.0, 0.0, spin
        return False
    finder.integral_rad_s += difference[0] / finder.separation_m * BIN_S
    entry.rate_rad_s = last.rate_rad_s + SMOOTHING * (finder.integral_rad_s - last.rate_rad_s)
    entry.spin_rad2_s2 = last.spin_rad2_s2 + SMOOTHING * (spin - last.spin_rad2_s2)

    centre = index - AFTER_BINS
    since = centre - finder.swing_bin
    if centre - BEFORE_BINS < finder.first or since < MIN_STRIDE_BINS:
        return False
    before, middle = ring[(centre - BEFORE_BINS) % RING_BINS], ring[centre % RING_BINS]
    dip = _below_chord(before.rate_rad_s, middle.rate_rad_s, entry.rate_rad_s)
    least = max(MIN_DIP_RAD_S, DIP_SHARE * finder.swing_rad_s if since < MAX_STRIDE_BINS else 0.0)
    # In mid-stance the rate dips too, but towards zero: the shank then spins less than before and after.
    spins = _below_chord(before.spin_rad2_s2, middle.spin_rad2_s2, entry.spin_rad2_s2) < 0
    if dip > max(least, finder.dip_rad_s) and spins:
        finder.dip_rad_s, finder.dip_bin = dip, centre
    if finder.dip_rad_s == 0 or dip > OVER_SHARE * finder.dip_rad_s:
        return False
    finder.swing_rad_s, finder.swing_bin, finder.dip_rad_s = finder.dip_rad_s, finder.dip_bin, 0.0
    return True


@kernel
def advance(
    finders: NDArray[Any], ring: Ring, frames: Floats, time_s: Floats, pairs: Floats, bridged_s: Floats, row: int
) -> tuple[int, int]:
    """Take aligned rows from `row` on until something needs attention. Returns what, and the next row to take."""
    finder = finders[0]
    grid = finder.grid
    while True:
        while finder.searched < grid.count:
            index = finder.searched
            if index == finder.watched:
                _watch(finder, ring)
            finder.searched += 1
            if finder.has_frames and _search(finder, ring, frames, index):
                return SWING, row
            if finder.searched >= finder.due:
                return DUE, row
        if row == len(time_s):
            return END_OF_BLOCK, row
        if grid.started and time_s[row] - grid.origin_s - grid.time_s > MAX_BRIDGE_S:
            return BREAK, row
        add_row(grid, ring, time_s[row], pairs[row], bridged_s[row])
        row += 1


@kernel
def landing(ring: Ring, swing_bin: int, dip_rad_s: float, end: int) -> tuple[int, float]:
    """The bin in which the shank's braking after a swing is half done, and the contact as a fractional bin."""
    level = ring[swing_bin % RING_BINS].rate_rad_s + RISE_SHARE * dip_rad_s
    rise = swing_bin
    while rise < end - 1 and ring[rise % RING_BINS].rate_rad_s < level:
        rise += 1
    peak, last = 0.0, math.inf
    for index in range(rise, end):
        braking = ring[index % RING_BINS].rate_rad_s - ring[(index - 1) % RING_BINS].rate_rad_s
        peak = max(peak, braking)
        if braking < BRAKED_SHARE * peak:
            early = (BRAKED_SHARE * peak - braking) / (last - braking) if last > braking else 0.0
            return rise, index + 0.5 - early - SMOOTHING_LAG_BINS
        last = braking
    return rise, end - SMOOTHING_LAG_BINS
