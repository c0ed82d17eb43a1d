import os

import numpy as np
import pytest
import serial
from click.testing import CliRunner

from gaitstream.body import Mounting
from gaitstream.channels import ACC_CLIPPED, GRAVITY_M_S2, IMU, STRAIN
from gaitstream.checking import listening
from gaitstream.checking.findings import judge
from gaitstream.cli.main import cli
from gaitstream.counters import SensorCounters
from gaitstream.samples import Samples
from tests.support.lab import walk, write_csv, write_toml
from tests.support.parts import wait_until

TIME_S = np.arange(400) / 100


def still(gravity=GRAVITY_M_S2):
    return Samples(IMU, TIME_S, np.random.default_rng(0).normal([0, 0, gravity, 0, 0, 0], 0.002, (400, 6)))


def changed(samples, rows, columns, values):
    samples.values[rows, columns] = values
    return samples


def scaled(samples, acc=1.0, gyr=1.0):
    return Samples(IMU, samples.time_s, samples.values * np.repeat([acc, gyr], 3))


def walking():
    return walk(duration_s=8)[400:800]


def problems(samples, nominal_hz=100, up_axis="+z", **counters):
    counters = SensorCounters(**{"state": "streaming", "rate_hz": 100, "samples": len(samples), **counters})
    findings = judge(samples, counters, nominal_hz, Mounting(up_axis=up_axis))
    return {finding.topic: f"{finding.text}: {finding.cure}" for finding in findings if finding.cure}


def test_a_good_sensor_has_no_problem_still_or_walking():
    assert problems(still()) == problems(walking()) == {}
    assert problems(changed(still(), slice(None), slice(3, 6), 0)) == {}  # a gyroscope that zeroes itself at rest


@pytest.mark.parametrize(
    "make, keys, topic, words",
    [
        (still, {"rate_hz": 70}, "rate", "70.0 Hz, not 100 Hz: set rate_hz"),
        (still, {"rate_hz": 12, "nominal_hz": 12}, "rate", "too slow for gait"),
        (still, {"lost_samples": 100}, "loss", "20.0% of 500 samples: bring the receiver nearer"),
        (still, {"bad_frames": 30}, "loss", "check the cable and the baud rate"),
        (still, {"reconnects": 2}, "link", "check its battery"),
        (still, {"up_axis": "-y"}, "mounting", 'set up_axis = "+z"'),
        (lambda: still(1), {}, "gravity", "seem to be in g"),
        (lambda: scaled(walking(), acc=1 / GRAVITY_M_S2), {}, "gravity", "seem to be in g"),
        (lambda: still(0), {}, "gravity", "takes gravity out"),
        (lambda: still(10.6), {}, "gravity", "calibrate the accelerometer"),
        (lambda: still(2 * GRAVITY_M_S2), {}, "gravity", "unit or range"),
        (lambda: scaled(walking(), gyr=57.3), {}, "turning", "seem to be in °/s"),
        (lambda: changed(walking(), slice(0, None, 100), 2, 39.2), {}, "clipping", "limit in 4 samples"),
        (lambda: changed(still(), slice(None), 1, 0.1), {}, "frozen", "no change in acc_y"),
        (lambda: changed(still(), slice(100, 300), slice(None), still().values[0]), {}, "frozen", "for 2.0 s"),
        (lambda: changed(still(), 7, 0, np.nan), {}, "values", "1 samples are not numbers"),
        (lambda: Samples((STRAIN,), TIME_S, np.ones((400, 1))), {}, "frozen", "no change in strain_v"),
    ],
)
def test_each_problem_is_found_alone_and_has_its_cure(make, keys, topic, words):
    found = problems(make(), **keys)
    assert list(found) == [topic] and words in found[topic]


def test_a_devices_own_flag_shows_clipping():
    flagged = Samples((*IMU, ACC_CLIPPED), TIME_S, np.column_stack([still().values, TIME_S < 0.02]))
    assert "in 2 samples: choose a wider range" in problems(flagged)["clipping"]


def test_what_emulate_prints_can_be_checked_as_it_is(tmp_path, launch):
    emulator = launch("emulate", "xsens", write_csv(tmp_path / "shank.csv", still()), "--loop")
    (rig := tmp_path / "rig.toml").write_text(wait_until(lambda: emulator.stdout))
    result = CliRunner().invoke(cli, ["check", str(rig), "--seconds", "1"])
    assert result.exit_code == 0, result.output
    assert "shank (xsens)" in result.stdout and "9.81 m/s² at rest" in result.stdout
    assert [line.split()[1] for line in result.stdout.splitlines()[1:-1]] == [
        *("link", "rate", "loss", "gravity", "clipping", "frozen")
    ]


def test_an_absent_sensor_and_one_that_lacks_its_methods_channels_are_problems(tmp_path, monkeypatch):
    monkeypatch.setattr(listening, "GIVE_UP_S", 0.1)
    strain = Samples((STRAIN,), np.arange(6000) / 100, np.random.default_rng(0).random((6000, 1)))
    sensors = {
        "absent": {"driver": "xsens", "port": tmp_path / "tty"},
        "other": {"driver": "file", "path": write_csv(tmp_path / "strain.csv", strain)},
    }
    rig = {"sensors": sensors, "estimators": {"left": {"method": "shank", "sensors": ["other"]}}}
    result = CliRunner().invoke(cli, ["check", str(write_toml(tmp_path / "rig.toml", rig)), "--seconds", "1"])
    assert result.exit_code == 1
    assert f"PROBLEM link     the port {tmp_path / 'tty'} does not exist" in result.stdout
    assert "→ plug the device in" in result.stdout and "the estimator left (shank) needs acc_x" in result.stdout


def test_a_port_that_a_running_rig_holds_is_named(tmp_path):
    master, slave = os.openpty()
    rig = write_toml(tmp_path / "rig.toml", {"sensors": {"shank": {"driver": "xsens", "port": os.ttyname(slave)}}})
    with serial.Serial(os.ttyname(slave), exclusive=True):
        result = CliRunner().invoke(cli, ["check", str(rig)])
    os.close(master), os.close(slave)
    assert result.exit_code == 1 and "is in use by another program" in result.stderr
