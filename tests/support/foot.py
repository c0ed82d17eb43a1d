"""Running the `foot` method in tests, and matching its strides with the truth."""

import json
from functools import cache

import numpy as np

from gaitstream.channels import IMU
from gaitstream.estimators import Mounting, Samples, Setup, create_estimator
from gaitstream.simulation import Stage, Walker
from tests.support.estimating import feed, recorded, valid_strides
from tests.support.parts import shared_path

UPRIGHT = Mounting(forward_axis="+x", up_axis="+z")
SWING_BEFORE_CONTACT_S = 0.15


def foot(mounting=UPRIGHT, *, sensors=1, phase=False, **settings):
    return create_estimator("foot", Setup(mountings=(mounting,) * sensors, phase=phase), **settings)


def strides_of(samples, mounting=UPRIGHT, **settings):
    return valid_strides(feed(foot(mounting, **settings), samples))


def joined(stream):
    return Samples.join(list(stream))


@cache
def steady(speed_m_s, inclination_deg=0.0, **options):
    """A walker who is at this speed throughout, and the samples of the left foot. Do not write to them."""
    walker = Walker([Stage(20, speed_m_s, inclination_deg)])
    return walker, joined(walker.foot(block_s=20, **options))


def with_truth(strides, walker, side="left"):
    truths = list(walker.strides(side))
    return [
        (stride, min(truths, key=lambda truth: abs(truth.initial_contact_s - stride.initial_contact_s)))
        for stride in strides
    ]


def errors(pairs, key):
    return np.array([getattr(stride, key) - getattr(truth, key) for stride, truth in pairs])


def mean(strides, key):
    return np.mean([getattr(stride, key) for stride in strides])


def recordings(pattern, placement="foot"):
    """Every sensor so placed in the shared trials that match, with its inertial channels alone."""
    root = shared_path("recordings")
    for trial in sorted(root.glob(pattern)):
        for name, about in json.loads((trial / "trial.json").read_text())["sensors"].items():
            if about["placement"] == placement:
                found = recorded(str(trial.relative_to(root)), name)
                yield type(found)(
                    Samples(IMU, found.samples.time_s, found.samples.select(IMU)), found.mounting, found.reference
                )


def with_reference(strides, reference):
    """Each stride with the reference row that holds its swing."""
    return [
        (stride, row)
        for stride in strides
        for row in reference
        if row["start_s"] <= stride.initial_contact_s - SWING_BEFORE_CONTACT_S < row["end_s"]
    ]
