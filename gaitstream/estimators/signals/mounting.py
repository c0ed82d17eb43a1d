"""Axis conventions, and finding a foot or shank sensor's axes from its motion.

Segment axes are x forward, y left and z up, on either leg. So the rate about y, the pitch rate, is negative while
the leg swings forward and positive while the shank rolls over the foot.

Keep one `AXES` record for each sensor, set up by `configure`, and call `watch` on every good sample. Once `known`,
its `forward`, `left` and `up` are unit vectors in sensor axes. Without configured axes that is just after the first
landing, so a method that wants the first stride keeps its samples until then.
"""

import math

import numpy as np

from gaitstream.body import Mounting
from gaitstream.channels import GRAVITY_M_S2
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import Record
from gaitstream.estimators.signals.rotation import (
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    load,
    norm,
    scale,
    store,
    unit,
)
from gaitstream.samples import Floats

# What `watch` returns.
UNCHANGED = 0
FOUND = 1  # the axes are new, and whatever was derived from earlier ones is void

SLOT_S = 0.0195  # the pitch rate has little above 10 Hz; just under 20 ms, so that 50 Hz fills every slot
LONGEST_GAP_S = 0.15  # a swing's direction survives a shorter one
SLOTS = 200  # 4 s hold a whole stance and a whole swing of the slowest walk
SEARCH_EVERY_SLOTS = 3  # until the motion has shown the axes
CHECK_EVERY_SLOTS = 50  # from then on
MOVING_RAD_S = 1.0  # any swing is faster
LOBE_RAD_S = 0.35  # well above gyroscope bias
MIN_SWEEP_RAD = 0.3  # a swing turns the segment further
MIN_PLANAR_SHARE = 0.7  # of the rotation about level axes; less is fidgeting or strapping the sensor on
MIN_SWING_LEAD = 1.25  # a leg that dangles swings alike both ways, and tells nothing
MIN_SWEEP_SHARE = 0.8  # a swing undoes the stance before it; a brief jolt does not
SETTLING_SLOTS = 9  # a push-off can outdo a short first swing, until the swing after it is under way
REST_RAD_S = 0.8  # a flat foot, loosely: only the direction of travel is wanted
REST_M_S2 = 1.5
REST_SLOTS = 3  # longer than the instants in swing that look alike
MAX_MOVE_S = 1.6  # rough integration holds no longer
MIN_TRAVEL_M = 0.25  # above its error, below a short stride
RUNNING_AFTER_SLOTS = 70  # a foot that has not rested for 1.4 s is not walking
UNQUIET_WEIGHT = 0.02  # against about 1 in a walking stance
AGREES = 0.5  # cos 60°: the nearest axis can be 55° from the true one
REFINE_SHARE = 0.3  # a turn or a stumble moves the axes only a little
DOUBTS_UNPROVEN = 2  # contrary findings in a row that overrule axes that never gave a valid stride
DOUBTS_PROVEN = 10  # and ones that did: some steps backwards look like a sensor turned round

AXES = np.dtype(
    [
        ("on_foot", "?"),
        ("known", "?"),
        ("seen", "?"),  # the motion has shown them at least once
        ("proven", "?"),  # set by the method when a stride was valid with them
        ("contradicted", "?"),  # they differ from the configured ones
        ("forward", "f8", 3),
        ("left", "f8", 3),
        ("up", "f8", 3),
        ("configured_forward", "f8", 3),  # zero when left out
        ("configured_up", "f8", 3),
        ("doubts", "i8"),
        ("filled", "i8"),  # slots since the start
        ("moved_at", "i8"),  # the last slot with motion
        ("reviewed_at", "i8"),
        ("slot_began_s", "f8"),
        ("summed", "i8"),
        ("acc_sum", "f8", 3),
        ("gyr_sum", "f8", 3),
        ("slots", [("span_s", "f8"), ("acc", "f8", 3), ("gyr", "f8", 3)], SLOTS),
    ],
    align=True,
)


def axis_vector(axis: str | None) -> Vector:
    """A name such as "-y" as a unit vector in sensor axes. Zero for None."""
    if axis is None:
        return ZERO
    sign = -1.0 if axis[0] == "-" else 1.0
    x, y, z = (sign if name == axis[1] else 0.0 for name in "xyz")
    return x, y, z


def nearest_axis(direction: Vector, other_than: str = "") -> str:
    index = max((i for i in range(3) if "xyz"[i] not in other_than), key=lambda i: abs(direction[i]))
    return ("-" if direction[index] < 0 else "+") + "xyz"[index]


def segment_axes(mounting: Mounting) -> Floats | None:
    """Rows forward, left and up in sensor axes, so that `axes @ sample` is in segment axes. Needs both axes."""
    if mounting.forward_axis is None or mounting.up_axis is None:
        return None
    forward, up = np.array(axis_vector(mounting.forward_axis)), np.array(axis_vector(mounting.up_axis))
    return np.array([forward, np.cross(up, forward), up])


def configure(state: Record, mounting: Mounting, *, on_foot: bool) -> None:
    """Prepare a zeroed record with what the rig says."""
    state["on_foot"] = on_foot
    state["configured_forward"] = axis_vector(mounting.forward_axis)
    state["configured_up"] = axis_vector(mounting.up_axis)
    if (axes := segment_axes(mounting)) is not None:
        state["forward"], state["left"], state["up"] = axes
        state["known"] = True


def contradiction(state: Record) -> str:
    """The text of the notice for a record whose `contradicted` is set."""
    return contradiction_text(state["forward"], state["up"])


def contradiction_text(forward: Vector, up: Vector, whose: str = "the") -> str:
    up_axis = nearest_axis(up)
    return (
        f"{whose} configured axes contradict the motion, which shows "
        f'forward_axis = "{nearest_axis(forward, other_than=up_axis)}" and up_axis = "{up_axis}". '
        "Those are used instead. Check how the sensor is strapped on, then correct both keys or leave them out."
    )


@kernel
def _upright(state: Record, count: int) -> Vector:
    """Gravity's direction while the segment is quietest, which is in stance. A running shank is never quiet, and
    gets the mean of all its acceleration."""
    total = ZERO
    for index in range(count):
        slot = state.slots[index]
        acc, gyr = load(slot.acc), load(slot.gyr)
        unrest = dot(gyr, gyr) + ((norm(acc) - GRAVITY_M_S2) / REST_M_S2) ** 2
        total = add_scaled(total, acc, 1 / (0.5 + unrest) ** 2 + UNQUIET_WEIGHT)
    return unit(total)


@kernel
def _hinge(state: Record, count: int, up: Vector) -> Vector:
    """The level axis with the most rotation, of either sign. Zero if none stands out."""
    first = unit(cross(up, (1.0, 0.0, 0.0) if abs(up[0]) < 0.7 else (0.0, 1.0, 0.0)))
    second = cross(up, first)
    first_power = second_power = shared = 0.0
    for index in range(count):
        gyr = load(state.slots[index].gyr)
        a, b = dot(gyr, first), dot(gyr, second)
        first_power, second_power, shared = first_power + a * a, second_power + b * b, shared + a * b
    total = first_power + second_power
    if total + math.hypot(first_power - second_power, 2 * shared) <= 2 * MIN_PLANAR_SHARE * total:
        return ZERO
    angle = math.atan2(2 * shared, first_power - second_power) / 2
    return add_scaled(scale(first, math.cos(angle)), second, math.sin(angle))


@kernel
def _strongest_lobe(state: Record, count: int, axis: Vector, wait_slots: int) -> tuple[float, float]:
    """Strength (sweep times mean rate) and sweep of the strongest turn about `axis` in the positive sense.

    Its start must have been seen. So must its end, `wait_slots` ago or more; with none it may still be under way.
    """
    best = best_sweep = sweep = span_s = 0.0
    whole = False
    for age in range(state.filled - count, state.filled - wait_slots):
        slot = state.slots[age % SLOTS]
        rate = dot(load(slot.gyr), axis)
        if rate > LOBE_RAD_S:
            sweep, span_s = sweep + rate * slot.span_s, span_s + slot.span_s
            if age < state.filled - 1:
                continue
        if whole and sweep > MIN_SWEEP_RAD and sweep * sweep / span_s > best:
            best, best_sweep = sweep * sweep / span_s, sweep
        whole, sweep, span_s = True, 0.0, 0.0
    return best, best_sweep


@kernel
def _sign_from_swing(state: Record, count: int, hinge: Vector) -> float:
    """A swing undoes quickly what stance did slowly, and turns the negative way about left."""
    for sign in (1.0, -1.0):
        swing, swing_sweep = _strongest_lobe(state, count, scale(hinge, -sign), SETTLING_SLOTS)
        stance, stance_sweep = _strongest_lobe(state, count, scale(hinge, sign), 0)
        stood = _strongest_lobe(state, count, scale(hinge, sign), SETTLING_SLOTS)[0] > 0
        if stood and swing > MIN_SWING_LEAD * stance and swing_sweep > MIN_SWEEP_SHARE * stance_sweep:
            return sign
    return 0.0


@kernel
def _sign_from_travel(state: Record, count: int, hinge: Vector, up: Vector) -> float:
    """A walking foot's push-off can outdo its swing, but it rests: integrate roughly from each rest to the next."""
    ahead = cross(hinge, up)
    travel_m = pitch = velocity = distance = moving_s = 0.0
    quiet, rested = 0, False
    for age in range(state.filled - count, state.filled):
        slot = state.slots[age % SLOTS]
        acc, gyr = load(slot.acc), load(slot.gyr)
        quiet = quiet + 1 if norm(gyr) < REST_RAD_S and abs(norm(acc) - GRAVITY_M_S2) < REST_M_S2 else 0
        if quiet >= REST_SLOTS:
            if rested and moving_s < MAX_MOVE_S:
                travel_m += distance - velocity * moving_s / 2
            rested, pitch, velocity, distance, moving_s = True, 0.0, 0.0, 0.0, 0.0
        elif rested:
            turn = dot(gyr, hinge) * slot.span_s
            middle = pitch + turn / 2
            velocity += (dot(acc, ahead) * math.cos(middle) + dot(acc, up) * math.sin(middle)) * slot.span_s
            pitch, distance, moving_s = pitch + turn, distance + velocity * slot.span_s, moving_s + slot.span_s
    if abs(travel_m) > MIN_TRAVEL_M:
        return math.copysign(1.0, travel_m)
    running = not rested and count > RUNNING_AFTER_SLOTS
    return _sign_from_swing(state, count, hinge) if running else 0.0


@kernel
def _find(state: Record) -> tuple[Vector, Vector]:
    """Left and up as the recent motion shows them. Left is zero if it does not."""
    count = min(state.filled, SLOTS)
    up = _upright(state, count)
    hinge = _hinge(state, count, up)
    sign = _sign_from_travel(state, count, hinge, up) if state.on_foot else _sign_from_swing(state, count, hinge)
    return scale(hinge, sign), up


@kernel
def _adopt(state: Record, left: Vector, up: Vector) -> None:
    up = unit(up)
    forward = unit(cross(left, up))
    store(state.forward, forward)
    store(state.left, cross(up, forward))
    store(state.up, up)
    state.known = state.seen = True
    state.doubts = 0


@kernel
def _differs(configured: Vector, found: Vector) -> bool:
    return norm(configured) > 0 and dot(configured, found) < AGREES


@kernel
def _review(state: Record) -> int:
    left, up = _find(state)
    if norm(left) == 0:
        return UNCHANGED
    old_left, old_up = load(state.left), load(state.up)
    if dot(left, old_left) > AGREES and dot(up, old_up) > AGREES:
        keep = 1 / REFINE_SHARE - 1 if state.seen else 0.0
        _adopt(state, add_scaled(left, old_left, keep), add_scaled(up, old_up, keep))
        return UNCHANGED
    state.doubts += 1
    if state.known and state.doubts < (DOUBTS_PROVEN if state.proven else DOUBTS_UNPROVEN):
        return UNCHANGED
    _adopt(state, left, up)
    state.proven = False
    state.contradicted = _differs(load(state.configured_up), up) or _differs(
        load(state.configured_forward), load(state.forward)
    )
    return FOUND


@kernel
def watch(state: Record, time_s: float, acc: Vector, gyr: Vector) -> int:
    """Take one good sample. Axes that agree with the motion are refined by it, and ones that do not are replaced."""
    store(state.acc_sum, add(load(state.acc_sum), acc))
    store(state.gyr_sum, add(load(state.gyr_sum), gyr))
    state.summed += 1
    span_s = time_s - state.slot_began_s
    if 0 <= span_s < SLOT_S and state.filled > 0:
        return UNCHANGED

    if span_s > LONGEST_GAP_S:  # motion spliced across a gap can seem to travel backwards
        state.filled = state.moved_at = state.reviewed_at = 0
    slot = state.slots[state.filled % SLOTS]
    slot.span_s = span_s if SLOT_S <= span_s < 4 * SLOT_S else SLOT_S
    store(slot.acc, scale(load(state.acc_sum), 1 / state.summed))
    store(slot.gyr, scale(load(state.gyr_sum), 1 / state.summed))
    store(state.acc_sum, ZERO)
    store(state.gyr_sum, ZERO)
    state.summed, state.slot_began_s = 0, time_s
    state.filled += 1
    if norm(load(slot.gyr)) > MOVING_RAD_S:
        state.moved_at = state.filled

    every = CHECK_EVERY_SLOTS if state.seen or state.doubts else SEARCH_EVERY_SLOTS
    if state.filled - state.reviewed_at < every or state.filled - state.moved_at > CHECK_EVERY_SLOTS:
        return UNCHANGED
    state.reviewed_at = state.filled
    return _review(state)
