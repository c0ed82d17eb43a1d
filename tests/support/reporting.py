"""Trials whose strides are given outright, so that every figure of a report can be worked out by hand."""

from pathlib import Path

import numpy as np

from gaitstream.messages import Mark, Stride
from gaitstream.report.losses import SensorLosses
from gaitstream.report.reference import read_reference
from gaitstream.report.study import Study
from gaitstream.report.trial import Series, Trial
from gaitstream.samples import Samples
from tests.support.recordings import rig_of


def stride(start_s, **keys):
    """One second long, landing 0.9 s in. A reason makes it invalid."""
    timing = {} if "reason" in keys else {"initial_contact_s": start_s + 0.9, "stride_time_s": 1.0}
    span = {"start_s": start_s, "end_s": start_s + 1, "known_at_s": start_s + 1}
    return Stride(valid="reason" not in keys, **span, **timing | keys)


def leg(name, strides, method="foot"):
    return Series(name, method, name if name in ("left", "right") else None, (f"{name}_imu",), list(strides))


def trial_of(*series, name="walk.toml", marks=(), belt=()):
    sensors = {sensor: {"driver": "file", "path": "absent.csv"} for each in series for sensor in each.sensors}
    losses, end_s = SensorLosses(), max((s.end_s for each in series for s in each.strides), default=0) + 0.5
    losses.add(Samples(("acc_x",), np.linspace(0, end_s, 50), np.zeros((50, 1))))
    losses.settle()
    rig = rig_of({"name": "lab", "sensors": sensors})
    trial = Trial(Path(name), name, rig, list(series), dict.fromkeys(sensors, losses))
    trial.marks = [Mark(known_at_s=time_s, label=label) for time_s, label in marks]
    for report in belt:
        trial.belt.add(*report)
    return trial


def study_of(trial, reference=None):
    study = Study()
    study.add(trial, reference and read_reference(reference))
    return study


def rows_of(table):
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]
