"""Running the shank method on recorded and simulated walks, and pairing its strides with the truth."""

from functools import cache

import numpy as np

from gaitstream.estimators import Mounting, Samples, Setup, create_estimator
from gaitstream.simulation import Imu, Stage, Walker
from tests.support.estimating import feed, recorded, valid_strides
from tests.support.parts import shared_path

UPRIGHT = Mounting(forward_axis="+x", up_axis="+z", height_above_ankle_m=0.15)
NO_AXES = Mounting(height_above_ankle_m=0.15)
WALK = ((2, 0), (14, 1.2), (6, 0))  # from standing to standing


def shank(mounting=UPRIGHT, phase=True):
    return create_estimator("shank", Setup(mountings=(mounting,), phase=phase))


def estimate(samples, mounting=UPRIGHT, phase=False):
    return feed(shank(mounting, phase), samples)


@cache
def simulated(stages=WALK, rate_hz=100, height_m=0.15, imu=Imu(), **walker):  # noqa: B008
    """A left shank's samples and its true strides. Each stage is the arguments of a `Stage`."""
    person = Walker([Stage(*stage) for stage in stages], **walker)
    blocks = person.shank(rate_hz=rate_hz, height_above_ankle_m=height_m, imu=imu, block_s=60)
    return Samples.join(list(blocks)), list(person.strides("left"))


def errors(estimates, truth, key):
    """For each valid stride, how far `key` is from that of the true stride that lands nearest."""

    def error(stride):
        true = min(truth, key=lambda true: abs(true.initial_contact_s - stride.initial_contact_s))
        return getattr(stride, key) - getattr(true, key)

    return np.array([error(stride) for stride in valid_strides(estimates)])


def trials(pattern, sensor):
    root = shared_path("recordings")
    return [recorded(str(folder.relative_to(root)), sensor) for folder in sorted(root.glob(pattern))]


def paired(trial, mounting=None):
    """Each reference row with the valid strides whose swing lies in it."""
    strides = valid_strides(estimate(trial.samples, mounting or trial.mounting))
    for row in trial.reference:
        yield row, [stride for stride in strides if row["start_s"] <= stride.initial_contact_s - 0.15 < row["end_s"]]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))
