"""Walks for the two-accelerometer and pendulum methods, and ways to judge their speed."""

import json
from functools import cache

import numpy as np

from gaitstream.channels import ACC
from gaitstream.estimators import Mounting, Samples, Setup, Subject, create_estimator
from gaitstream.messages import Event
from gaitstream.simulation import Stage, Walker
from tests.support.estimating import of_kind, valid_strides
from tests.support.parts import shared_path

SEPARATION_M = 0.063
LOW_M = 0.18
HEIGHT_M = 1.75
UPRIGHT = Mounting(forward_axis="+x", up_axis="+z")
AT_LOW = Mounting(height_above_ankle_m=LOW_M)
STOP_AND_GO = (Stage(4, 0), Stage(10, 1.2), Stage(6, 0), Stage(10, 0.9), Stage(6, 0))


def steady(speed_m_s, duration_s=16, inclination_deg=0):
    return (Stage(duration_s, speed_m_s, inclination_deg),)


def only(samples, channels):
    return Samples(channels, samples.time_s, samples.select(channels).copy())


@cache
def pair_walk(schedule, rates_hz=(100, 100), separation_m=SEPARATION_M):
    """The lower and the upper accelerometer. Their arrays are shared."""
    streams = (
        Walker(schedule).shank(rate_hz=rate_hz, height_above_ankle_m=height_m, block_s=60)
        for rate_hz, height_m in zip(rates_hz, (LOW_M, LOW_M + separation_m), strict=True)
    )
    return tuple(only(Samples.join(list(stream)), ACC) for stream in streams)


def pair_estimator(low=AT_LOW, high=Mounting(), **settings):  # noqa: B008
    return create_estimator("two-accelerometers", Setup((low, high)), **{"separation_m": SEPARATION_M, **settings})


@cache
def prosthesis_walk(schedule, height_m=HEIGHT_M):
    """The shank's IMU with the ankle moment, and the true strides. Both are shared."""
    walker = Walker(schedule, prosthesis="left", height_m=height_m)
    return Samples.join(list(walker.shank(ankle_moment=True, block_s=60))), list(walker.strides("left"))


def pendulum_estimator(mounting=UPRIGHT, height_m=HEIGHT_M, **settings):
    return create_estimator("pendulum", Setup((mounting,), Subject(height_m=height_m)), **settings)


def speeds(estimates):
    return np.array([stride.speed_m_s for stride in valid_strides(estimates)])


def starts_and_stops(estimates):
    return [event for event in of_kind(estimates, Event) if event.event in ("start", "stop")]


def trials(pattern):
    """Shared trials by name, each with its subject's height or None."""
    folder = shared_path("recordings")
    return {
        str(path.parent.relative_to(folder)): json.loads(path.read_text())["subject"]["height_m"]
        for path in sorted(folder.glob(f"{pattern}/trial.json"))
    }


def against(reference, estimates):
    """Each valid stride with the reference row that holds its swing."""
    return [
        (stride, row)
        for stride in valid_strides(estimates)
        for row in reference
        if row["speed_m_s"] is not None and row["start_s"] <= stride.initial_contact_s - 0.15 < row["end_s"]
    ]


def errors_m_s(pairs):
    return np.array([stride.speed_m_s - row["speed_m_s"] for stride, row in pairs])


def share_within_two_sd(pairs):
    return np.mean(np.abs(errors_m_s(pairs)) <= [2 * stride.speed_sd_m_s for stride, _ in pairs])


def rms(values):
    return np.sqrt(np.mean(np.square(values)))
