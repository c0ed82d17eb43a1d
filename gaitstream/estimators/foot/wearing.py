"""Whether the sensor moves like a foot. On a shank, stance gives no zero velocity and speeds would be wrong.

A shank rolls forward all through stance and has no push-off. Both rates are taken as shares of the swing's peak.
"""

from gaitstream.estimators.foot.rhythm import Swing, Timing
from gaitstream.estimators.foot.spans import Seen
from gaitstream.estimators.signals import quality

STILL_RAD_S = 0.15  # this much unrest is a soft sole's and the sensor's own, and no rolling
WEAK_PUSH_SHARE = 0.8  # shanks have about 0.6, and walkers' feet 1 or more unless they are weak,
WALKING_ROLL_SHARE = 0.055  # but a weak foot lies flat: 0.01, against a shank's 0.07 or more
RUNNING_ROLL_SHARE = 0.26  # a runner's foot reaches 0.21, and a runner's shank has 0.3 or more
RESTLESS_ROLL_SHARE = 0.08  # at least, for a stance without rest: a jolt can stall a shank for an instant
ACQUITTED_SHARE = 0.7  # of the walking limit, for the first stride, and once the sensor has been taken for a shank
SLOWEST_SWING_RAD_S = 1.5  # a shuffle shows neither
STRIDES = 6  # are averaged, since single strides of foot and shank overlap


class Wearing:
    def __init__(self) -> None:
        self._strides, self._push, self._roll, self._running = 0, 0.0, 0.0, 0.0
        self._fits = True

    def fits(self, seen: Seen, swing: Swing, timing: Timing, from_standing: bool) -> bool:
        """Add one stride to the evidence, and judge."""
        if seen.flags & (quality.SPOILT | quality.GYR_CLIPPED) or seen.swing_rad_s < SLOWEST_SWING_RAD_S:
            return self._fits
        if from_standing and swing.rests:  # nobody pushes off hard at first
            return self._fits
        push = min(seen.push_rad_s / seen.swing_rad_s, 2 * WEAK_PUSH_SHARE)
        roll = min((seen.foothold_rad_s - STILL_RAD_S) / seen.swing_rad_s, 2 * RUNNING_ROLL_SHARE)
        self._strides = min(self._strides + 1, STRIDES)
        self._push += (push - self._push) / self._strides
        self._roll += (max(roll, 0.0 if swing.rests else RESTLESS_ROLL_SHARE) - self._roll) / self._strides
        self._running += ((timing.running and not from_standing) - self._running) / self._strides
        limit = RUNNING_ROLL_SHARE
        if self._push < WEAK_PUSH_SHARE and self._running < 0.5:
            limit = WALKING_ROLL_SHARE * (1 if self._fits and self._strides > 1 else ACQUITTED_SHARE)
        self._fits = self._roll < limit
        return self._fits
