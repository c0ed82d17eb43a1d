"""A bare data file finds its method, and a run without strides says why."""

import json

import numpy as np
import pytest

from gaitstream.analysis.offline import analyze, open_source
from gaitstream.errors import InputError
from gaitstream.files import Layout
from gaitstream.files.placement import placement
from gaitstream.files.samples import SampleFile
from tests.support.parts import shared_path
from tests.support.tables import OWN_NAMES, lines, save, walk


def method_of(path, **options):
    return [spec.method for spec in open_source(path, **options).rig.estimators.values()]


@pytest.mark.parametrize("place", ["foot", "shank"])
@pytest.mark.parametrize("speed_m_s", [0.4, 1.2, 1.9])
def test_the_motion_tells_the_place_however_the_sensor_is_turned(place, speed_m_s, tmp_path):
    rows = walk(place, speed_m_s=speed_m_s)
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    turn *= np.linalg.det(turn)
    rows[:, 1:4], rows[:, 4:] = rows[:, 1:4] @ turn, rows[:, 4:] @ turn
    assert method_of(save(tmp_path / "a.csv", lines(rows))) == [place]


@pytest.mark.parametrize("recordings", ["als_10mwt", "gaitmap_healthy", "exoboot_treadmill", "neura_two_imu"])
def test_real_walks_tell_their_place(recordings):
    told = []
    for trial in shared_path("recordings", recordings).iterdir():
        for sensor, about in json.loads((trial / "trial.json").read_text())["sensors"].items():
            told.append(placement(SampleFile(trial / f"{sensor}.csv", Layout()).survey))
            assert told[-1] in (about["placement"], None), (trial.name, sensor)
    assert told.count(None) < len(told) / 10


def test_a_motion_that_tells_nothing_needs_a_method(tmp_path):
    time_s = np.arange(2000) / 200
    phase = np.sin(2 * np.pi * time_s)
    rate = 3 * phase - 0.45 * np.cos(4 * np.pi * time_s)  # between a foot's symmetry and a shank's lack of it
    pitch, zero = np.cumsum(rate) / 200, 0 * time_s
    rows = np.column_stack((time_s, -9.81 * np.sin(pitch), zero, 9.81 * np.cos(pitch), zero, rate, zero))
    path = save(tmp_path / "a.csv", lines(rows))
    with pytest.raises(InputError, match="--method foot or --method shank"):
        method_of(path)
    assert method_of(path, method="Shank") == ["shank"]


def test_keys_go_to_the_table_that_knows_them(tmp_path):
    path = save(tmp_path / "+my walk #2.csv", lines(walk("shank")))
    rig = open_source(path, sensor_keys={"side": "left", "height_m": 1.8, "up_axis": "z"}).rig
    assert (rig.name, rig.subject.height_m) == ("my_walk_2", 1.8)
    assert (rig.estimators["shank"].setup.side, rig.sensors["shank"].settings.up_axis) == ("left", "+z")


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        (4, {}, "has no gyroscope.*gyr_path"),
        (7, {"method": "shnak"}, "did you mean 'shank'"),
        (7, {"method": "two_accelerometers"}, "in a rig"),
        (7, {"sensor_keys": {"rate": 100, "gyr_unit": "fast"}}, "(?s)2 mistakes.*'rate_hz'.*deg/s"),
    ],
)
def test_mistakes(columns, options, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        method_of(save(tmp_path / "a.csv", lines(walk()[:, :columns], OWN_NAMES[:columns])), **options)


def with_even_times(rows):
    return np.column_stack((np.arange(len(rows)) / 200, rows[:, 1:]))


@pytest.mark.parametrize(
    ("make", "why"),
    [
        (lambda: walk()[1000:1200], "too short (1 s)"),
        (lambda: with_even_times(np.tile(walk()[:400], (5, 1))), "no motion like walking in its 10 s"),
        (lambda: with_even_times(np.tile(walk()[:1], (1000, 1))), "never change"),
        (lambda: walk(time=20), "10 samples a second are too few"),
        (lambda: walk(gyr=0), "hardly turns"),
    ],
)
def test_why_there_are_no_strides(make, why, tmp_path, caplog):
    rows = make()
    source = open_source(save(tmp_path / "a.csv", lines(rows)), method="foot")
    assert not any(stride.valid for _, stride in analyze(source, ["stride"]))
    assert "found no valid stride" in caplog.text
    assert why in caplog.text


def test_the_wrong_method_is_pointed_out(tmp_path, caplog):
    list(analyze(open_source(save(tmp_path / "a.csv", lines(walk("foot"))), method="shank"), ["stride"]))
    assert "moves like a foot, not a shank" in caplog.text
