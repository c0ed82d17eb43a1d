"""The last few seconds of samples, averaged down to about 100 Hz so that the work does not grow with the rate."""

import numpy as np

from gaitstream.estimators.signals import quality
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import Record
from gaitstream.estimators.signals.rotation import (
    ZERO,
    Vector,
    add,
    add_scaled,
    dot,
    load,
    norm,
    scale,
    store,
    subtract,
)

POINT_S = 0.0087  # just under 10 ms, so that a jittery 100 Hz is kept as it is
POINTS = 1024  # 9 s or more: two of the longest strides, and the standing before them

# What integration misses. Each is the standard deviation of an error in velocity or angle.
ROUGHNESS = 0.025  # share of a sample's second difference: an impact is faster than the sampling
LOST_M_S2 = 6.0  # over the time of lost samples
LOST_RAD_S = 0.2
LATE = 1.6  # a step this many times the usual one has lost a sample

# Second differences that only a landing causes; a lone spike has twice its height. Push-offs reach 60 % of these.
JOLT_M_S2 = 110.0
JOLT_RAD_S = 18.0

POINT = np.dtype(
    [
        ("time_s", "f8"),
        ("acc", "f8", 3),
        ("gyr", "f8", 3),
        ("flags", "i8"),
        ("jolted", "?"),
        ("velocity_variance", "f8"),
        ("angle_variance", "f8"),
    ],
    align=True,
)
HISTORY = np.dtype(
    [
        ("count", "i8"),  # points ever made; a point's index is its place in that count
        ("first", "i8"),  # the first point after the last break
        ("samples", "i8"),  # since the last break
        ("sample_s", "f8"),
        ("usual_step_s", "f8"),
        ("acc", "f8", 3),
        ("acc_change", "f8", 3),
        ("gyr", "f8", 3),
        ("gyr_change", "f8", 3),
        ("summed", "i8"),
        ("began_s", "f8"),
        ("sum", POINT),  # its time counts from `began_s`
        ("points", POINT, POINTS),
    ],
    align=True,
)


@kernel
def point(history: Record, index: int) -> Record:
    return history.points[index % POINTS]


@kernel
def oldest(history: Record) -> int:
    return int(max(history.first, history.count - POINTS))


@kernel
def index_at(history: Record, time_s: float) -> int:
    """The last point at or before a time, or the oldest."""
    index: int = history.count - 1
    while index > oldest(history) and point(history, index).time_s > time_s:
        index -= 1
    return index


@kernel
def _clear_sum(history: Record) -> None:
    total = history.sum
    store(total.acc, ZERO)
    store(total.gyr, ZERO)
    total.time_s = total.velocity_variance = total.angle_variance = 0.0
    total.flags = history.summed = 0
    total.jolted = False


@kernel
def cut(history: Record) -> None:
    """The next sample does not continue the last."""
    history.first, history.samples = history.count, 0
    _clear_sum(history)


@kernel
def mark_bad(history: Record) -> None:
    history.sum.flags |= quality.BAD


@kernel
def _add_doubt(history: Record, step_s: float, acc_change: Vector, gyr_change: Vector) -> None:
    bend = subtract(acc_change, load(history.acc_change))
    history.sum.jolted |= norm(bend) > JOLT_M_S2 or norm(subtract(gyr_change, load(history.gyr_change))) > JOLT_RAD_S
    history.sum.velocity_variance += (ROUGHNESS * step_s) ** 2 * dot(bend, bend)
    if step_s > LATE * history.usual_step_s:
        lost_s = step_s - history.usual_step_s
        history.sum.velocity_variance += (LOST_M_S2 * lost_s) ** 2
        history.sum.angle_variance += (LOST_RAD_S * lost_s) ** 2


@kernel
def append(history: Record, time_s: float, acc: Vector, gyr: Vector, flags: int) -> bool:
    """Take a good sample. True if it completed a point."""
    step_s = time_s - history.sample_s
    acc_change, gyr_change = subtract(acc, load(history.acc)), subtract(gyr, load(history.gyr))
    if history.samples == 0:
        history.began_s = time_s - 2 * POINT_S
    elif history.samples == 1:
        history.usual_step_s = step_s
    else:
        _add_doubt(history, step_s, acc_change, gyr_change)
        history.usual_step_s += (step_s - history.usual_step_s) / min(history.samples, 50)
    history.samples, history.sample_s = history.samples + 1, time_s
    store(history.acc, acc)
    store(history.acc_change, acc_change)
    store(history.gyr, gyr)
    store(history.gyr_change, gyr_change)

    total = history.sum
    total.time_s += time_s - history.began_s
    total.flags |= flags
    store(total.acc, add(load(total.acc), acc))
    store(total.gyr, add(load(total.gyr), gyr))
    history.summed += 1
    if time_s - history.began_s < POINT_S:
        return False

    made = point(history, history.count)
    made.time_s, made.flags = min(history.began_s + total.time_s / history.summed, time_s), total.flags
    made.jolted = total.jolted
    made.velocity_variance, made.angle_variance = total.velocity_variance, total.angle_variance
    store(made.acc, scale(load(total.acc), 1 / history.summed))
    store(made.gyr, scale(load(total.gyr), 1 / history.summed))
    history.count, history.began_s = history.count + 1, time_s
    _clear_sum(history)
    return True


@kernel
def means(history: Record, first: int, last: int) -> tuple[Vector, Vector]:
    """Mean acceleration and angular rate from one point to another, both included."""
    acc = gyr = ZERO
    share = 1 / (last - first + 1)
    for index in range(first, last + 1):
        each = point(history, index)
        acc, gyr = add_scaled(acc, load(each.acc), share), add_scaled(gyr, load(each.gyr), share)
    return acc, gyr
