"""Tells a shank that walks forward from two things that pass for it in every other way.

A foot pushes off faster than it swings, and then lies still. Walking backwards looks like a sensor turned round, but
for the order of the stance: the shank then turns further after a swing than before it. One odd stride of a turn or
a stop can look like either, so each likeness is a running mean.
"""

import numpy as np

from gaitstream.estimators.shank import verdict
from gaitstream.estimators.shank.history import index_at, means
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import Record
from gaitstream.estimators.signals.rotation import Vector, dot, load, norm

NEWEST_SHARE = 0.35
REST_WEIGHT = 2.0  # the rest's rate against the push-off's, both as shares of the swing's
FOOT = 0.68  # walking shanks score about 0.4, and feet 0.9 to 1.5
FIRST_STRIDE_MARGIN = 0.15  # one stride is weak evidence
NO_LONGER_FOOT = 0.55  # a sensor does not move to the shank between two strides
BACKWARDS = 0.02  # forwards scores about -0.2, and backwards 0.2
FROM_STANDING = 0.27  # taken off that: a first swing starts from upright, with little turn before it
STRIDES_TO_OVERRULE = 2  # the rig's axes

LIKENESS = np.dtype([("strides", "i8"), ("foot", "f8"), ("is_foot", "?"), ("backwards", "f8")], align=True)


@kernel
def _rate_rad_s(history: Record, left: Vector, from_s: float, until_s: float) -> float:
    return dot(means(history, index_at(history, from_s), index_at(history, until_s))[1], left)


@kernel
def add_stride(state: Record, history: Record, cycle: Record, facts: Record, left: Vector) -> None:
    span_s = facts.end_s - cycle.lobe_end_s
    before = _rate_rad_s(history, left, cycle.lobe_start_s - span_s, cycle.lobe_start_s)
    after = _rate_rad_s(history, left, cycle.lobe_end_s, facts.end_s)
    foot = (cycle.push_off_rad_s - REST_WEIGHT * max(facts.rest_rad_s, 0.0)) / -cycle.peak_rad_s
    state.strides += 1
    share = max(NEWEST_SHARE, 1 / state.strides)
    state.foot += share * (foot - state.foot)
    limit = NO_LONGER_FOOT if state.is_foot and state.strides > 2 else FOOT + FIRST_STRIDE_MARGIN / state.strides
    state.is_foot = state.foot > limit
    backwards = (after - before) * span_s / cycle.sweep_rad - (FROM_STANDING if facts.from_standing else 0.0)
    state.backwards += share * (backwards - state.backwards)


@kernel
def reason(state: Record, axes: Record) -> int:
    """Why the newest stride is invalid after all, if it is."""
    if state.is_foot:
        return verdict.WRONG_PLACEMENT
    configured = norm(load(axes.configured_forward)) > 0 and not axes.contradicted
    if state.backwards > BACKWARDS and not configured:  # only axes read from the motion can be turned round by it
        return verdict.NOT_WALKING
    return verdict.SETTLING if axes.contradicted and state.strides < STRIDES_TO_OVERRULE else verdict.VALID
