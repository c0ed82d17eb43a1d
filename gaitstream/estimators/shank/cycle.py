"""Finds swings, contacts and stops in the shank's pitch rate, and times the stance in which the ankle is at rest.

A swing shows as one deep negative lobe. The toe leaves as the peak before that lobe falls away, and the heel lands
where the steep rise after it ends.
"""

import numpy as np

from gaitstream.estimators.shank.history import oldest, point
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import Record
from gaitstream.estimators.signals.rotation import Vector, dot, load

STANCE, SWING, LANDING, SETTLING = range(4)  # SETTLING lasts from the landing to the stride's end
NOTHING, SWUNG, LANDED, SETTLED, STOPPED = range(5)  # what `step` saw

LOBE_RAD_S = -0.15  # below a gyroscope bias of 5 °/s, so that standing is no lobe
SWING_RAD_S = -1.0  # half the peak at 1 km/h
SWING_RAD = 0.12  # a wobble at landing or in stance turns less
MAX_LOBE_S = 1.5
PUSH_OFF_S = 0.45  # searched for the peak before a lobe
TOE_OFF_SHARE = 0.75  # of that peak; within 10 ms of force plates on average
RISE_ENDS_SHARE = 0.2  # of the steepest rise
MAX_RISE_S = 0.16
MIN_STANCE_S = 0.2

# A stride's time from its lobe's, while there is no earlier landing. A slow swing takes a smaller share of it.
STRIDES_PER_LOBE = 2.4
SLOW_SWING_RAD_S = 6.0  # over the swing's peak rate, added to that
USUAL_LOBE_S = 0.33  # for one whose start was not seen
MAX_STRIDES_PER_LOBE = 6.0  # any longer is a hesitation, which does not delay the foot's coming down flat

# The ankle rests from foot-flat until the heel unloads. As shares of a stride:
FLAT_AFTER_LANDING = 0.15
END_AFTER_LANDING = 0.25
LIFT_BEFORE_LOBE = 0.35
PROMPT_END_S = 0.38  # ends slow strides sooner, since a controller waits for them
EARLIEST_END = 0.2
MIN_REST_S = 0.09

STILL_RAD_S = 0.3
STILL_S = 0.3
STOP_IF_STILL = 1.0  # strides after a landing; the next lobe is due at two thirds
STOP_ANYWAY = 1.8
MIN_STOP_S = 1.0

CYCLE = np.dtype(
    [
        ("stage", "i8"),
        ("next", "i8"),  # the first point not yet seen
        ("rate_rad_s", "f8"),
        ("time_s", "f8"),
        ("lobe_start_s", "f8"),
        ("lobe_end_s", "f8"),
        ("lobe_whole", "?"),  # its start was seen
        ("sweep_rad", "f8"),
        ("peak_rad_s", "f8"),
        ("push_off_rad_s", "f8"),
        ("rise_rad_s2", "f8"),
        ("steepest_rad_s2", "f8"),
        ("toe_off_s", "f8"),
        ("landed", "?"),  # `landing_s` belongs to this walk
        ("landing_s", "f8"),
        ("timed", "?"),  # `stride_s` is from landing to landing
        ("stride_s", "f8"),
        ("pace_s", "f8"),  # the stride time that the stance is timed by
        ("swung", "?"),  # since the last stop
        ("moved_s", "f8"),
    ],
    align=True,
)


@kernel
def reset(cycle: Record, first: int) -> None:
    """Begin afresh at a point. A walk that was under way can still come to its stop."""
    cycle.stage, cycle.next, cycle.landed = STANCE, first, False


@kernel
def rest_after_landing(cycle: Record) -> tuple[float, float]:
    """When the foot is flat, and when the stride ends."""
    end_s = min(END_AFTER_LANDING * cycle.pace_s, max(PROMPT_END_S, EARLIEST_END * cycle.pace_s))
    return cycle.landing_s + min(FLAT_AFTER_LANDING * cycle.pace_s, end_s - MIN_REST_S), cycle.landing_s + end_s


@kernel
def heel_lift_s(cycle: Record) -> float:
    """When the rest before the last swing ended."""
    return float(cycle.lobe_start_s - LIFT_BEFORE_LOBE * cycle.pace_s)


@kernel
def _crossing_s(earlier_s: float, earlier: float, later_s: float, later: float, level: float) -> float:
    share = (level - earlier) / (later - earlier) if later != earlier else 0.0
    return earlier_s + (later_s - earlier_s) * min(max(share, 0.0), 1.0)


@kernel
def _find_toe_off(cycle: Record, history: Record, left: Vector) -> None:
    """Where the rate last fell through its share of the push-off's peak."""
    first = cycle.next - 1
    cycle.push_off_rad_s, cycle.toe_off_s = 0.0, cycle.lobe_start_s
    while first > oldest(history) and point(history, first).time_s > cycle.lobe_start_s - PUSH_OFF_S:
        first -= 1
        if cycle.landed and point(history, first).time_s < cycle.landing_s + MIN_STANCE_S:
            break
        cycle.push_off_rad_s = max(cycle.push_off_rad_s, dot(load(point(history, first).gyr), left))
    level = TOE_OFF_SHARE * cycle.push_off_rad_s
    for index in range(first, cycle.next - 1):
        earlier, later = point(history, index), point(history, index + 1)
        before, after = dot(load(earlier.gyr), left), dot(load(later.gyr), left)
        if before >= level > after:
            cycle.toe_off_s = _crossing_s(earlier.time_s, before, later.time_s, after, level)


@kernel
def _land(cycle: Record, landing_s: float) -> None:
    lobe_s = cycle.lobe_end_s - cycle.lobe_start_s
    cycle.timed = cycle.landed
    if cycle.timed:
        cycle.stride_s = landing_s - cycle.landing_s
        cycle.pace_s = min(cycle.stride_s, MAX_STRIDES_PER_LOBE * lobe_s)
    else:
        lobes = min(STRIDES_PER_LOBE - SLOW_SWING_RAD_S / cycle.peak_rad_s, MAX_STRIDES_PER_LOBE)
        cycle.stride_s = cycle.pace_s = lobes * (lobe_s if cycle.lobe_whole else max(lobe_s, USUAL_LOBE_S))
    cycle.stage, cycle.landed, cycle.landing_s = SETTLING, True, landing_s


@kernel
def _has_stopped(cycle: Record, time_s: float) -> bool:
    if cycle.stage == SWING:
        return bool(time_s - cycle.lobe_start_s > MAX_LOBE_S)
    if not cycle.swung or cycle.stage != STANCE or cycle.sweep_rad > 0:
        return False
    still = time_s - cycle.moved_s > STILL_S
    patience_s = max(cycle.pace_s, MIN_STOP_S) * (STOP_IF_STILL if still else STOP_ANYWAY)
    return bool(time_s - cycle.landing_s > patience_s)


@kernel
def step(cycle: Record, history: Record, left: Vector) -> int:
    """Look at the next point."""
    newest, fresh = point(history, cycle.next), cycle.next <= oldest(history)
    time_s, rate = newest.time_s, dot(load(newest.gyr), left)
    before_s, before = cycle.time_s, cycle.rate_rad_s
    cycle.next, cycle.time_s, cycle.rate_rad_s = cycle.next + 1, time_s, rate
    if abs(rate) > STILL_RAD_S:
        cycle.moved_s = time_s
    if fresh:
        cycle.lobe_start_s, cycle.lobe_whole, cycle.sweep_rad, cycle.peak_rad_s = time_s, False, 0.0, 0.0
        cycle.landing_s = cycle.moved_s = time_s
        return NOTHING
    step_s, rise_before = time_s - before_s, cycle.rise_rad_s2
    cycle.rise_rad_s2 = rise = (rate - before) / step_s

    if cycle.stage == SWING or (cycle.stage == STANCE and rate < LOBE_RAD_S):
        if cycle.stage == STANCE and before >= LOBE_RAD_S:
            cycle.lobe_start_s, cycle.lobe_whole = _crossing_s(before_s, before, time_s, rate, LOBE_RAD_S), True
            cycle.peak_rad_s = 0.0
        cycle.sweep_rad -= rate * step_s
        cycle.peak_rad_s = min(cycle.peak_rad_s, rate)
    elif cycle.stage == STANCE:
        cycle.sweep_rad = 0.0

    if cycle.stage == STANCE and cycle.sweep_rad > SWING_RAD and cycle.peak_rad_s < SWING_RAD_S:
        cycle.stage, cycle.swung = SWING, True
        _find_toe_off(cycle, history, left)
        return SWUNG
    if cycle.stage == SWING and rate >= LOBE_RAD_S:
        cycle.stage, cycle.lobe_end_s = LANDING, _crossing_s(before_s, before, time_s, rate, LOBE_RAD_S)
        cycle.steepest_rad_s2 = max(rise, rise_before)
    elif cycle.stage == LANDING:
        cycle.steepest_rad_s2 = max(cycle.steepest_rad_s2, rise)
        level = RISE_ENDS_SHARE * cycle.steepest_rad_s2
        if rise <= level or time_s - cycle.lobe_end_s > MAX_RISE_S:
            _land(cycle, _crossing_s(before_s, rise_before, time_s, rise, level) - step_s / 2)
            return LANDED
    elif cycle.stage == SETTLING and time_s >= rest_after_landing(cycle)[1]:
        cycle.stage, cycle.rate_rad_s = STANCE, max(rate, LOBE_RAD_S)
        return SETTLED
    if _has_stopped(cycle, time_s):
        cycle.stage, cycle.sweep_rad, cycle.peak_rad_s = STANCE, 0.0, 0.0
        cycle.swung = cycle.landed = False
        return STOPPED
    return NOTHING
