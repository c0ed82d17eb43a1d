"""`gaitstream calibrate pendulum`, and the example rig."""

import tomllib

import numpy as np
import pytest
from click.testing import CliRunner

from gaitstream.analysis.offline import Source, analyze
from gaitstream.channels import BELT_SPEED
from gaitstream.cli.calibrate_pendulum import command
from gaitstream.errors import InputError
from gaitstream.messages import Speed, StanceSpeed, TreadmillInput
from gaitstream.rig import load_rig
from gaitstream.samples import Samples
from gaitstream.simulation import Stage, Walker
from gaitstream.steps import Feed, Received
from tests.support.lab import write_csv, write_toml
from tests.support.parts import ROOT
from tests.support.processes import gaitstream
from tests.support.recordings import feeds, record
from tests.support.speed import HEIGHT_M, STOP_AND_GO, prosthesis_walk, steady

TOO_TALL_M = 1.1 * HEIGHT_M  # so the formula reads 10 % high
ONE_SPEED = (Stage(3, 0), Stage(22, 1.1), Stage(4, 0))
TWO_SPEEDS = (Stage(16, 0.8), Stage(14, 1.4))


def write_rig(folder, schedule, *, belt=False, name="leg", **settings):
    samples = prosthesis_walk(schedule)[0]
    sensors = {"shank": {"driver": "file", "path": write_csv(folder / "shank.csv", samples)}}
    if belt:
        time_s = samples.time_s[::25].copy()
        speeds_m_s = np.array([[Walker(schedule).belt(at_s)[0]] for at_s in time_s])
        path = write_csv(folder / "belt.csv", Samples((BELT_SPEED,), time_s, speeds_m_s))
        sensors["belt"] = {"driver": "file", "path": path}
    estimators = {f'"{name}"': {"method": "pendulum", "sensors": ["shank"], **settings}}
    rig = {"name": "lab", "subject": {"height_m": TOO_TALL_M}, "sensors": sensors, "estimators": estimators}
    return write_toml(folder / "rig.toml", rig)


def calibrate(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def offset_m_s(printed, name="leg"):
    return tomllib.loads(printed)["estimators"][name]["speed_offset_m_s"]


def test_the_printed_key_removes_the_persons_error_on_another_walk(tmp_path):
    done = gaitstream("calibrate", "pendulum", write_rig(tmp_path, ONE_SPEED), "--speed", 1.1)
    assert (done.returncode, done.stderr) == (0, "")
    for settings, error_m_s in (({}, 0.12), ({"speed_offset_m_s": offset_m_s(done.stdout)}, 0)):
        messages = analyze(write_rig(tmp_path, steady(1.2), **settings), {"speed"})
        assert np.mean([speed.speed_m_s for _, speed in messages]) - 1.2 == pytest.approx(error_m_s, abs=0.025)


def test_an_earlier_offset_or_a_bare_data_file_gives_the_same_answer(tmp_path):
    first = offset_m_s(calibrate(write_rig(tmp_path, ONE_SPEED), "--speed", 1.1).stdout)
    again = calibrate(write_rig(tmp_path, ONE_SPEED, name="left leg", speed_offset_m_s=0.2), "--speed", 1.1)
    bare = calibrate(tmp_path / "shank.csv", "--speed", 1.1, "--height", TOO_TALL_M)
    assert [offset_m_s(again.stdout, "left leg"), offset_m_s(bare.stdout, "prosthesis")] == pytest.approx(
        [first, first], abs=0.005
    )


def test_a_recorded_belt_gives_the_truth_at_each_speed(tmp_path):
    assert offset_m_s(calibrate(write_rig(tmp_path, TWO_SPEEDS, belt=True)).stdout) == pytest.approx(-0.115, abs=0.025)


def test_a_recording_brings_the_treadmills_messages(tmp_path):
    belt = [Received(at_s, TreadmillInput(speed_m_s=Walker(ONE_SPEED).belt(at_s)[0])) for at_s in range(29)]
    steps = feeds("shank", prosthesis_walk(ONE_SPEED)[0]) + [(step.time_s, step) for step in belt]
    path = record(tmp_path / "run.mcap", load_rig(write_rig(tmp_path, ONE_SPEED)), steps)
    assert offset_m_s(calibrate(path).stdout) == pytest.approx(-0.11, abs=0.025)


def test_a_span_picks_one_speed_out_of_a_walk(tmp_path):
    rig = write_rig(tmp_path, TWO_SPEEDS)
    assert offset_m_s(calibrate(rig, "--speed", 0.8, "--to", 16).stdout) == pytest.approx(-0.08, abs=0.025)
    assert offset_m_s(calibrate(rig, "--speed", 1.4, "--from", 18).stdout) == pytest.approx(-0.14, abs=0.025)


@pytest.mark.parametrize(
    ("schedule", "file", "options", "cure"),
    [
        (ONE_SPEED, "rig.toml", [], "--speed"),
        (ONE_SPEED, "rig.toml", ["--speed", 2.4], "km/h"),
        (ONE_SPEED, "rig.toml", ["--speed", 1.1, "--to", 9], "7 are needed"),
        (ONE_SPEED, "rig.toml", ["--speed", 1.1, "--height", 1.8], "leave --height out"),
        (ONE_SPEED, "shank.csv", ["--speed", 1.1], "add --height"),
        (ONE_SPEED, "shank.csv", ["--speed", 1.1, "--height", 175], "height_m"),
        (ONE_SPEED, "absent.mcap", [], "check the path"),
        (TWO_SPEEDS, "rig.toml", ["--speed", 0.8], "--from and --to"),
    ],
)
def test_a_mistake_names_the_file_and_the_cure(tmp_path, schedule, file, options, cure):
    write_rig(tmp_path, schedule)
    with pytest.raises(InputError, match=f"(?s){file}.*{cure}"):
        calibrate(tmp_path / file, *options)


@pytest.mark.parametrize("options", [["--speed", 4], ["--speed", 0], ["--speed", "nan"], ["--from", 9, "--to", 3]])
def test_an_impossible_option_is_refused(options):
    done = calibrate("walk.mcap", *options)
    assert done.exit_code == 2
    assert options[0] in done.stderr


def test_a_rig_without_the_method_is_refused(tmp_path):
    with pytest.raises(InputError, match='method = "pendulum"'):
        calibrate(write_rig(tmp_path, ONE_SPEED, method="shank"), "--speed", 1.1)


def test_the_example_rig_publishes_stance_speed_and_a_speed_of_zero_on_stopping():
    rig = load_rig(ROOT / "config/rigs/dauriac-prosthesis-pendulum.toml")
    samples, _ = prosthesis_walk(STOP_AND_GO, rig.subject.height_m)
    topics = dict(analyze(Source(rig, [Feed({"shank": samples})])))
    assert isinstance(topics["gaitstream/prosthesis/prosthesis/stance_speed"], StanceSpeed)
    for name in ("prosthesis", "gait"):
        last = topics[f"gaitstream/prosthesis/{name}/speed"]
        assert isinstance(last, Speed)
        assert last.speed_m_s == 0
