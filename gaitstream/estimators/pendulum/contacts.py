"""Heel strike from the ankle moment or, failing that, from the gyroscope; and toe-off from the gyroscope.

`travel_m` is any quantity whose value at heel strike is wanted: it is noted as each candidate instant passes.
"""

import math

import numpy as np

from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import Record

SWING_RAD_S = -1.0  # backward rotation in stance stays slower, even with a wobbling strap
MIN_SWEEP_RAD = 0.25  # a swing turns the shank by about 1 rad, and a first short step by a third of that
MIN_STANCE_S = 0.25  # the landing's own peak in the rate is over by then
TOE_OFF_SHARE = 0.8  # of the push-off's peak rate, on the way down
MOMENT_WAIT_S = 0.15  # from the end of the swing; the heel is loaded well within that
MAX_MOMENT_NM = 1000.0  # beyond any ankle
MISSES = 3  # landings without the moment's dip, after which it is no longer waited for
DELAY_SHARE = 0.3  # of each new delay in the usual one

TOE_OFF, HEEL_STRIKE = 1, 2

CONTACTS = np.dtype(
    [
        ("threshold_nm", "f8"),
        ("misses", "i8"),
        ("delay_s", "f8"),  # how long after the swing's end the moment usually crosses
        ("has_delay", "?"),
        ("swinging", "?"),
        ("sweep_rad", "f8"),
        ("push_rad_s", "f8"),
        ("pushed_s", "f8"),
        ("toe_off_s", "f8"),
        ("landing", "?"),  # the swing has gone far enough to end in a heel strike
        ("reported", "?"),
        ("turned_s", "f8"),  # when the shank began to turn forward again, or NaN
        ("gyroscope_travel_m", "f8"),
        ("crossed_s", "f8"),  # when the moment crossed its threshold, or NaN
        ("moment_travel_m", "f8"),
        ("by_moment", "?"),
        ("heel_strike_s", "f8"),
        ("heel_strike_travel_m", "f8"),
    ],
    align=True,
)

INSTANT = np.dtype([("time_s", "f8"), ("rate_rad_s", "f8"), ("moment_nm", "f8"), ("travel_m", "f8")], align=True)


@kernel
def restart(state: Record) -> None:
    state.swinging = state.landing = False
    state.push_rad_s, state.heel_strike_s, state.pushed_s = 0.0, -math.inf, math.nan


@kernel
def _travel_at(time_s: float, last: Record, now: Record) -> float:
    share = max(0.0, (time_s - last.time_s) / (now.time_s - last.time_s))
    travel_m: float = last.travel_m + share * (now.travel_m - last.travel_m)
    return travel_m


@kernel
def _stand(state: Record, last: Record, now: Record) -> int:
    if now.time_s - state.heel_strike_s < MIN_STANCE_S:
        return 0
    # An old peak fades, so that a jolt while standing is not taken for the next push-off.
    state.push_rad_s = max(state.push_rad_s * (1 - (now.time_s - last.time_s)), now.rate_rad_s)
    if now.rate_rad_s >= TOE_OFF_SHARE * state.push_rad_s:
        state.pushed_s = now.time_s
    if now.rate_rad_s > SWING_RAD_S:
        return 0
    state.swinging, state.landing, state.sweep_rad = True, False, 0.0
    state.toe_off_s = state.pushed_s
    return 0


@kernel
def _swing(state: Record, last: Record, now: Record) -> int:
    state.sweep_rad -= now.rate_rad_s * (now.time_s - last.time_s)
    if state.sweep_rad >= MIN_SWEEP_RAD:
        state.swinging, state.landing, state.reported = False, True, False
        state.turned_s = state.crossed_s = state.gyroscope_travel_m = math.nan
        return TOE_OFF
    if now.rate_rad_s >= 0:
        state.swinging = False
    return 0


@kernel
def _land(state: Record, last: Record, now: Record) -> int:
    step_s = now.time_s - last.time_s
    if math.isnan(state.turned_s) and now.rate_rad_s >= 0:
        state.turned_s = now.time_s - step_s * now.rate_rad_s / (now.rate_rad_s - last.rate_rad_s)
    crossing = -MAX_MOMENT_NM < now.moment_nm < state.threshold_nm <= last.moment_nm
    # The foot's own inertia can load the ankle in mid-swing, so the swing must have slowed.
    slowed = now.rate_rad_s > 2 * SWING_RAD_S or not math.isnan(state.turned_s)
    if crossing and slowed and math.isnan(state.crossed_s):
        share = (state.threshold_nm - now.moment_nm) / (last.moment_nm - now.moment_nm)
        state.crossed_s = now.time_s - share * step_s
        state.moment_travel_m = _travel_at(state.crossed_s, last, now)
    # The fallback keeps the moment's usual delay, so that the speed does not jump when the source changes.
    gyroscope_s = state.turned_s + state.delay_s
    if math.isnan(state.gyroscope_travel_m) and now.time_s >= gyroscope_s:
        state.gyroscope_travel_m = _travel_at(gyroscope_s, last, now)

    crossed, waited = not math.isnan(state.crossed_s), now.time_s - state.turned_s >= MOMENT_WAIT_S
    expected = state.misses < MISSES and not math.isnan(now.moment_nm)
    found = 0
    if not state.reported and (crossed or (now.time_s >= gyroscope_s and (waited or not expected))):
        state.reported, state.by_moment, found = True, crossed, HEEL_STRIKE
        state.heel_strike_s = state.crossed_s if crossed else gyroscope_s
        state.heel_strike_travel_m = state.moment_travel_m if crossed else state.gyroscope_travel_m
    if state.reported and waited:
        state.landing, state.push_rad_s, state.pushed_s = False, 0.0, math.nan
        state.misses = 0 if crossed else state.misses + 1
        if crossed:
            delay_s = min(max(state.crossed_s - state.turned_s, 0.0), MOMENT_WAIT_S)
            state.delay_s += (DELAY_SHARE if state.has_delay else 1.0) * (delay_s - state.delay_s)
            state.has_delay = True
    return found


@kernel
def watch(state: Record, last: Record, now: Record) -> int:
    """Take the step between two `INSTANT`s. Returns `TOE_OFF`, `HEEL_STRIKE` or 0."""
    if state.landing:
        return _land(state, last, now)
    return _swing(state, last, now) if state.swinging else _stand(state, last, now)
