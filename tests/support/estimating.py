"""Running estimators in tests: shared recordings, ways to disturb them, and the properties every method must have."""

import csv
import json
from dataclasses import dataclass
from functools import cache
from itertools import cycle

import numpy as np

from gaitstream.channels import ACC, GYR, IMU
from gaitstream.estimators import Mounting, Samples
from gaitstream.messages import Stride
from tests.support.parts import shared_path


@dataclass(frozen=True)
class Recorded:
    samples: Samples
    mounting: Mounting
    reference: list[dict]  # the rows of reference.csv; an empty cell is None


@cache
def recorded(trial, sensor):
    """One sensor of a shared trial, such as ("walk_wbds/wbds01_t1_left", "shank_low"). Its arrays are shared."""
    folder = shared_path("recordings", trial)
    with (folder / f"{sensor}.csv").open() as file:
        channels = tuple(file.readline().strip().split(",")[1:])
        table = np.loadtxt(file, delimiter=",")
    with (folder / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row.pop("sensor") == sensor]
    about = json.loads((folder / "trial.json").read_text())["sensors"][sensor]
    return Recorded(
        Samples(channels, table[:, 0].copy(), table[:, 1:].copy()),
        Mounting(**{key: about.get(key) for key in Mounting.model_fields}),
        [{key: float(text) if text else None for key, text in row.items()} for row in rows],
    )


def between(samples, start_s=-np.inf, end_s=np.inf):
    return samples[(samples.time_s >= start_s) & (samples.time_s < end_s)]


def with_values(samples, values):
    return Samples(samples.channels, samples.time_s, np.ascontiguousarray(values))


def remounted(samples, matrix):
    """The same motion from a sensor whose axes are the rows of `matrix`."""
    values = samples.values.copy()
    for names in (ACC, GYR):
        if samples.has(*names):
            values[:, [samples.channels.index(name) for name in names]] = samples.select(names) @ np.transpose(matrix)
    return with_values(samples, values)


def backwards(samples):
    """A walk played in reverse stands in for walking backwards."""
    return Samples(IMU, 100 - samples.time_s[::-1], samples.select(IMU)[::-1] * [1, 1, 1, -1, -1, -1])


def feed(estimator, *sensors, sizes=None):
    """Everything that an estimator says. The first sensor is cut into blocks of `sizes`, the others at those times."""
    if sizes is None:
        return list(estimator.update(*sensors))
    estimates, starts, lead = [], [0] * len(sensors), sensors[0].time_s
    for size in cycle(sizes):
        end = starts[0] + size
        ends = [np.searchsorted(each.time_s, lead[end]) if end < len(lead) else len(each) for each in sensors]
        estimates += estimator.update(*(each[a:b] for each, a, b in zip(sensors, starts, ends, strict=True)))
        if end >= len(lead):
            break
        starts = ends
    return estimates


def of_kind(estimates, kind):
    return [estimate for estimate in estimates if isinstance(estimate, kind)]


def valid_strides(estimates):
    return [stride for stride in of_kind(estimates, Stride) if stride.valid]


def check_block_sizes(create, *sensors, sizes):
    """Blocks of `sizes`, repeated, give exactly what one block gives. `create` makes a fresh estimator."""
    whole = feed(create(), *sensors)
    assert valid_strides(whole), "the check would prove nothing"
    assert feed(create(), *sensors, sizes=sizes) == whole


def check_cut_short(create, *sensors, cut_s):
    """Ending the recording at `cut_s` leaves exactly what was known before then."""
    whole = feed(create(), *sensors)
    assert valid_strides(whole), "the check would prove nothing"
    short = feed(create(), *(between(each, end_s=cut_s) for each in sensors))
    assert short == [estimate for estimate in whole if estimate.known_at_s < cut_s]
