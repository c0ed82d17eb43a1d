"""A stride's times, and what stands in for those that were not seen."""

import math
from typing import NamedTuple

WALKING_LEAD_S = 0.28  # a stride from standing begins this long before the heel rises, as one in mid-walk would
RUNNING_LEAD_S = 0.05
FLAT_M = 0.55  # in mid-walk a foot lies flat while the body moves at most this far,
BRISK_FLAT_S, SLOW_FLAT_S = 0.45, 1.15  # within these times
RUNNING_STANCE_SHARE = 0.5  # with less, both feet are in the air at times
GUESSED_SD_SHARE = 0.2  # of a stride from standing, which no landing began
BORROWED_SD_SHARE = 0.05  # of one that takes the last whole stride's stance
CHANGE_SD_SHARE = 0.15  # while cadence changes, a stride's time depends on where it is cut


class Swing(NamedTuple):
    """What `footfalls` knows at a foothold."""

    earlier_land_s: float  # NaN if no landing began this stride: the walk has just started, or a gap has hidden it
    left_rest_s: float
    lift_s: float
    land_s: float
    foothold_s: float
    rests: bool
    by_force: bool

    @property
    def stance_s(self) -> float:
        return self.lift_s - self.earlier_land_s

    @property
    def start_from_standing_s(self) -> float:
        return self.left_rest_s - (WALKING_LEAD_S if self.rests else RUNNING_LEAD_S)


def may_be_mid_walk(rest_s: float, speed_m_s: float) -> bool:
    """Whether samples that begin with this much rest may have missed the start of a stance, not of a walk."""
    return rest_s < BRISK_FLAT_S or (rest_s < SLOW_FLAT_S and rest_s * speed_m_s < FLAT_M)


class Timing(NamedTuple):
    duration_s: float
    duration_sd_s: float
    running: bool


class Rhythm:
    """The last whole stride of one walk."""

    def __init__(self) -> None:
        self._stance_s = self._stride_s = math.nan
        self._doubted_s = math.nan

    def doubt(self, land_s: float) -> None:
        """This landing may have fallen into a gap, so the next stride must not be timed from it."""
        self._doubted_s = land_s

    def vetted(self, swing: Swing) -> Swing:
        can_borrow = not math.isnan(self._stance_s)
        return (
            swing._replace(earlier_land_s=math.nan) if can_borrow and swing.earlier_land_s == self._doubted_s else swing
        )

    def from_standing(self, swing: Swing) -> bool:
        return math.isnan(swing.earlier_land_s) and math.isnan(self._stance_s)

    def time(self, swing: Swing) -> Timing:
        if self.from_standing(swing):
            duration_s = swing.foothold_s - swing.start_from_standing_s
            return Timing(duration_s, GUESSED_SD_SHARE * duration_s, running=not swing.rests)
        guessed = math.isnan(swing.stance_s)
        stance_s = self._stance_s if guessed else swing.stance_s
        duration_s = stance_s + swing.land_s - swing.lift_s
        if guessed:
            sd_s = BORROWED_SD_SHARE * duration_s
        elif math.isnan(self._stride_s):
            sd_s = CHANGE_SD_SHARE * GUESSED_SD_SHARE * duration_s
        else:
            sd_s = CHANGE_SD_SHARE * abs(duration_s - self._stride_s)
        return Timing(duration_s, sd_s, running=stance_s < RUNNING_STANCE_SHARE * duration_s)

    def remember(self, swing: Swing) -> None:
        if not math.isnan(swing.stance_s):
            self._stance_s, self._stride_s = swing.stance_s, swing.land_s - swing.earlier_land_s
