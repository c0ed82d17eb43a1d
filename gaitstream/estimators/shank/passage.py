"""Runs the ankle filter through the history from one stance to the next, and gathers the facts of that stride.

The filter follows behind the newest sample, because a stance's end is known only from the swing after it.
"""

import math

import numpy as np

from gaitstream.channels import GRAVITY_M_S2
from gaitstream.estimators.shank import ankle_filter
from gaitstream.estimators.shank.cycle import heel_lift_s, rest_after_landing
from gaitstream.estimators.shank.history import index_at, means, oldest, point
from gaitstream.estimators.signals import quality
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import Record
from gaitstream.estimators.signals.rotation import (
    UP,
    Vector,
    dot,
    load,
    load_quaternion,
    norm,
    rotate,
    rotate_back,
    store,
    subtract,
    unit,
)

SMOOTHING_S = 0.045  # to either side: the sensor's wobble on the skin is no rolling over the ankle
FIRST_REST = 0.1  # share of a stride taken as rest before a first swing
MIN_FIRST_REST_S = 0.03
HEEL_S = 0.05  # averages the ankle's rise over the ringing of the landing
IMPACT_S = 0.18  # a jolt further from the landing is a glitch or a knock, and cannot be integrated
AIMS = 5  # without standing, mid-stance shows the axis; it is then held, since posture changes with the slope
FIRST_SHIFT_S = 0.2  # the end of standing is a shift of weight
STANDING_RAD_S = 0.35
STANDING_M_S2 = 0.8
STANDING_S = (0.4, 1.2)  # enough to show the shank's axis, and as much as helps the biases

FACTS = np.dtype(
    [
        ("start_s", "f8"),
        ("end_s", "f8"),
        ("from_standing", "?"),
        ("flags", "i8"),
        ("jolted", "?"),  # away from the landing
        ("acc_clipped_s", "f8"),
        ("gyr_clipped_s", "f8"),
        ("length_m", "f8"),
        ("length_sd_m", "f8"),
        ("rise_m", "f8"),
        ("rise_sd_m", "f8"),
        ("height_m", "f8"),
        ("rest_m_s2", "f8"),  # the mean acceleration in the closing rest
        ("rest_rad_s", "f8"),  # the pitch rate there
        ("first_rest_rad_s", "f8"),  # and in the opening one
        ("lean_change_rad", "f8"),  # between the two
        ("lean_rad", "f8"),
        ("turn_m_per_m", "f8"),  # how far a point of the foot moves round the ankle as the heading changes
        ("heel_m_s", "f8"),  # how fast the ankle seemed to rise at the end of the closing rest
        ("surprise", "f8"),  # the filter's, summed over the rests
    ],
    align=True,
)
PASSAGE = np.dtype(
    [
        ("anchored", "?"),  # the filter has come from a stance, and `facts` is being gathered
        ("mounted", "?"),
        ("given_height_m", "f8"),  # NaN if the rig has none
        ("aims", "i8"),  # how often the shank's axis has been set since mounting
        ("stood_until_s", "f8"),
        ("landing_s", "f8"),
        ("at", "i8"),  # the point that the filter has reached
        ("anchor_up", "f8", 3),  # in sensor axes
        ("anchor_left", "f8", 3),  # in world axes
        ("facts", FACTS),
        ("filter", ankle_filter.FILTER),
    ],
    align=True,
)


@kernel
def _smoothed_gyr(history: Record, index: int) -> Vector:
    reach, time_s = 0, point(history, index).time_s
    while oldest(history) < index - reach and index + reach + 1 < history.count:
        if point(history, index + reach + 1).time_s - time_s > SMOOTHING_S:
            break
        reach += 1
    return means(history, index - reach, index + reach)[1]


@kernel
def _follow(passage: Record, history: Record, left: Vector, last: int, rest_from_s: float, rest_until_s: float) -> None:
    facts = passage.facts
    while passage.at < last:
        earlier, later = point(history, passage.at), point(history, passage.at + 1)
        passage.at += 1
        step_s = later.time_s - earlier.time_s
        ankle_filter.predict(passage.filter, earlier, later)
        facts.flags |= later.flags
        facts.jolted |= later.jolted and abs(later.time_s - passage.landing_s) > IMPACT_S
        facts.acc_clipped_s += step_s if later.flags & quality.ACC_CLIPPED else 0.0
        facts.gyr_clipped_s += step_s if later.flags & quality.GYR_CLIPPED else 0.0
        if rest_from_s <= later.time_s <= rest_until_s:
            gyr = _smoothed_gyr(history, passage.at)
            standing = later.time_s < passage.stood_until_s
            surprise, rising_m_s = ankle_filter.rest(passage.filter, gyr, left, step_s, standing)
            facts.surprise += surprise
            facts.heel_m_s += (rising_m_s - facts.heel_m_s) * min(step_s / HEEL_S, 1.0)


@kernel
def _anchor(passage: Record, history: Record, left: Vector) -> None:
    ankle_filter.anchor(passage.filter)
    attitude, facts = load_quaternion(passage.filter.attitude), passage.facts
    store(passage.anchor_up, rotate_back(attitude, UP))
    store(passage.anchor_left, rotate(attitude, left))
    facts.start_s = point(history, passage.at).time_s
    facts.first_rest_rad_s = dot(_smoothed_gyr(history, passage.at), left)
    facts.flags, facts.acc_clipped_s, facts.gyr_clipped_s, facts.surprise = 0, 0.0, 0.0, 0.0
    facts.jolted, passage.anchored = False, True


@kernel
def _begin(passage: Record, history: Record, axes: Record, first: int, last: int) -> None:
    """Start the filter afresh in the rest between two points, and anchor it at the last."""
    mean_acc, _ = means(history, first, last)
    last_s = point(history, last).time_s
    standing = last_s - point(history, first).time_s > STANDING_S[0]
    passage.stood_until_s = last_s - FIRST_SHIFT_S if standing else -math.inf
    if not passage.mounted:
        along = unit(mean_acc) if standing or not axes.seen else load(axes.up)
        ankle_filter.mount(passage.filter, along, passage.given_height_m)
        passage.aims = AIMS if standing else 0
    ankle_filter.start(passage.filter, mean_acc, load(point(history, first).gyr))
    passage.at = first
    _follow(passage, history, load(axes.left), last, -math.inf, math.inf)
    _anchor(passage, history, load(axes.left))


@kernel
def _begin_before_swing(passage: Record, history: Record, cycle: Record, axes: Record) -> None:
    """The first stride of a walk starts from the stance before its swing, or the standing, if the history has it."""
    lift_s = heel_lift_s(cycle)
    first, last = index_at(history, lift_s - FIRST_REST * cycle.pace_s), index_at(history, lift_s)
    if not cycle.lobe_whole or point(history, last).time_s - point(history, first).time_s < MIN_FIRST_REST_S:
        return
    while first > oldest(history) and point(history, first).time_s > lift_s - STANDING_S[1]:
        earlier = point(history, first - 1)
        if norm(load(earlier.gyr)) > STANDING_RAD_S or abs(norm(load(earlier.acc)) - GRAVITY_M_S2) > STANDING_M_S2:
            break
        first -= 1
    _begin(passage, history, axes, first, last)


@kernel
def follow_swing(passage: Record, history: Record, cycle: Record, axes: Record) -> None:
    """Catch up at a landing, so that little is left to do when the stride is due."""
    passage.landing_s = cycle.landing_s
    if not passage.anchored or passage.at < oldest(history):
        passage.anchored = False
        _begin_before_swing(passage, history, cycle, axes)
    if passage.anchored:
        _follow(passage, history, load(axes.left), index_at(history, cycle.landing_s), -math.inf, heel_lift_s(cycle))


@kernel
def finish(passage: Record, history: Record, cycle: Record, axes: Record) -> None:
    """Follow an anchored stride to its end and complete its facts."""
    flat_s, end_s = rest_after_landing(cycle)
    left, last, facts, state = load(axes.left), index_at(history, end_s), passage.facts, passage.filter
    _follow(passage, history, left, last, flat_s, math.inf)
    way, facts.length_sd_m, facts.rise_sd_m = ankle_filter.travel(state)
    facts.end_s, facts.length_m, facts.rise_m = point(history, last).time_s, norm(way), way[2]
    facts.from_standing = not cycle.timed and passage.stood_until_s > -math.inf
    facts.height_m = ankle_filter.height_m(state)
    rest_acc, rest_gyr = means(history, index_at(history, flat_s), last)
    facts.rest_m_s2, facts.rest_rad_s = norm(rest_acc), dot(rest_gyr, left)
    attitude = load_quaternion(state.attitude)
    facts.lean_change_rad = math.acos(min(rotate(attitude, load(passage.anchor_up))[2], 1.0))
    facts.turn_m_per_m = norm(subtract(rotate(attitude, left), load(passage.anchor_left)))
    facts.lean_rad = math.acos(min(rotate(attitude, load(state.along))[2], 1.0))


@kernel
def carry_on(passage: Record, history: Record, cycle: Record, axes: Record, valid: bool) -> None:
    """Open the next stride where this one ended. After any but a valid one the filter starts afresh."""
    if valid:
        passage.mounted = True
        if passage.aims < AIMS and axes.seen:
            ankle_filter.aim(passage.filter, load(axes.up))
            passage.aims += 1
        ankle_filter.trust(passage.filter)
        _anchor(passage, history, load(axes.left))
    else:
        flat_s, end_s = rest_after_landing(cycle)
        _begin(passage, history, axes, index_at(history, flat_s), index_at(history, end_s))
