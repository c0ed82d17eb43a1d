import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from gaitstream.cli.calibrate_strain import command
from gaitstream.errors import InputError
from gaitstream.estimators import Samples
from gaitstream.estimators.strain.model import parse_model
from gaitstream.messages import AnkleOffsetInput, TreadmillInput
from gaitstream.recording.encoder import Encoder
from gaitstream.rig import build_rig
from gaitstream.simulation import Stage, Walker
from gaitstream.steps import Feed, Received
from tests.support.estimating import valid_strides, with_values
from tests.support.parts import wait_until
from tests.support.strain import emulated_logger, save_csv, strain_estimator, strain_of

DOWN, UP = strain_of(Stage(25, 1.0, -4), seed=1), strain_of(Stage(25, 1.0, 4), seed=2)


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_csv("down.csv", DOWN)
    save_csv("up.csv", UP)


def calibrate(*arguments):
    """What it printed, and the model."""
    result = CliRunner().invoke(command, ["--out", "model.json", *arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output, parse_model(Path("model.json").read_text(encoding="utf-8"))


def mean_deg(model, samples):
    return np.mean([stride.control_error_deg for stride in valid_strides(strain_estimator(model).update(samples))])


def test_labelled_files_give_a_model_and_a_row_each():
    output, model = calibrate("down.csv=−4°", "up.csv=4,0", "--harmonics", "5")
    assert [(row.control_error_deg, row.cycles, row.checked_cycles) for row in model.conditions] == [
        (-4, 19, 8),
        (4, 19, 8),
    ]
    assert f"{model.conditions[0].rms_error_deg:.2f}°  down.csv" in output
    assert len(model.weights_deg_per_v) == 11
    assert mean_deg(model, strain_of(Stage(25, 1.0, 2))) == pytest.approx(2, abs=0.6)


def test_a_loggers_bare_counts_are_read_with_the_file_drivers_keys():
    for name, walk in (("down.txt", DOWN), ("up.txt", UP)):
        np.savetxt(name, walk.values * 1024 / 5, "%d")
    keys = ["rate_hz=50", 'columns=["strain_v"]', f"scale={{strain_v={5 / 1024}}}"]
    model = calibrate("down.txt=-4", "up.txt=4", *(f"--set={key}" for key in keys))[1]
    assert mean_deg(model, strain_of(Stage(25, 1.0, 2))) == pytest.approx(2, abs=0.6)
    with pytest.raises(InputError, match=r"--set: rate: unknown key.*rate_hz"):
        calibrate("down.txt=-4", "up.txt=4", "--set", "rate=50")


def test_the_check_uses_cycles_that_the_fit_has_not_seen():
    save_csv("up.csv", strain_of(Stage(16, 1.0, 4), Stage(9, 1.0, 2, transition_s=0.01)))
    assert calibrate("down.csv=-4", "up.csv=4")[1].conditions[1].bias_deg == pytest.approx(-2, abs=0.7)


def test_a_bridge_may_be_wired_backwards_with_another_zero_for_each_file():
    save_csv("down.csv", with_values(DOWN, 3.0 - DOWN.values))
    save_csv("up.csv", with_values(UP, 3.6 - UP.values))
    model = calibrate("down.csv=-4", "up.csv=4")[1]
    level = strain_of(Stage(25, 1.0))
    assert model.push_off_sign == 1
    assert mean_deg(model, with_values(level, 3.3 - level.values)) == pytest.approx(0, abs=0.7)


@pytest.mark.parametrize(
    ("samples", "label", "reason"),
    [
        (UP, "-4", "one slope only"),
        (UP, "steep", "'steep' is no slope"),
        (UP, "nan", "is no slope"),
        (UP[:200], "4", r"bad\.csv: too few cycles"),
        (with_values(UP, np.full_like(UP.values, 1.8)), "4", r"bad\.csv: the signal is flat"),
        (strain_of(Stage(25, 0), drift_v=0), "4", r"bad\.csv: the signal is flat"),
        (with_values(UP, np.random.default_rng(0).normal(1.8, 0.3, UP.values.shape)), "4", "only noise"),
        (with_values(UP, UP.values.clip(1.0)), "4", r"bad\.csv: the signal is clipped"),
        (with_values(UP, UP.values.clip(None, 1.75)), "4", r"bad\.csv: the signal is clipped"),
        (Samples(("force_z_n",), UP.time_s, UP.values), "4", "strain_v"),
        (strain_of(Stage(25, 1.0, -4), seed=3), "4", "does not tell these slopes apart"),
    ],
)
def test_a_refusal_gives_its_reason_and_keeps_the_old_model(tmp_path, samples, label, reason):
    save_csv("bad.csv", samples)
    (tmp_path / "model.json").write_text("old")
    with pytest.raises(InputError, match=reason):
        calibrate("down.csv=-4", f"bad.csv={label}")
    assert (tmp_path / "model.json").read_text() == "old"


def test_a_failed_write_keeps_the_old_model_and_leaves_nothing(tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "model.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        calibrate("down.csv=-4", "up.csv=4")
    assert (tmp_path / "model.json").read_text() == "old"
    assert {path.name for path in tmp_path.iterdir()} == {"down.csv", "up.csv", "model.json"}


@pytest.mark.parametrize(
    ("out", "reason"), [("up.csv", "replace data"), ("no/model.json", "cannot be written"), (".", "folder")]
)
def test_a_wrong_place_for_the_model_is_refused(out, reason):
    with pytest.raises(InputError, match=reason):
        calibrate("down.csv=-4", "up.csv=4", "--out", out)


def test_the_model_never_replaces_one_of_its_walks():
    walk = save_csv(Path("up.dat"), UP)
    with pytest.raises(InputError, match="replace data"):
        calibrate("down.csv=-4", "up.dat=4", "--out", "./up.dat")
    assert walk.read_text().startswith("time_s")


def record(path, belt_from):
    """A run with a keel of 1°, whose belt reports each second, also while it is on its way."""
    stages = [Stage(10, 0), Stage(35, 1.0, -3), Stage(35, 1.0, 5), Stage(35, 0.6, 5), Stage(25, 1.0, -3)]
    walker = Walker(stages, ankle_offset_deg=1.0)
    sensors = {name: {"driver": "pic-strain", "port": name} for name in ("orthosis", "belt")}
    encoder = Encoder(build_rig({"name": "lab", "sensors": sensors}, path.parent, "rig"), {}, 0.0)
    for block in walker.orthosis(block_s=1):
        time_s = float(block.time_s[-1])
        speed_m_s, slope_deg = walker.belt(time_s)
        steps = [Feed({"orthosis": block}), Received(time_s, AnkleOffsetInput(ankle_offset_deg=1.0))]
        if belt_from == "input":
            steps.append(Received(time_s, TreadmillInput(speed_m_s=speed_m_s, inclination_deg=slope_deg)))
        elif belt_from == "sensor":
            channels = ("belt_speed_m_s", "belt_inclination_deg")
            steps.append(Feed({"belt": Samples(channels, np.array([time_s]), np.array([[speed_m_s, slope_deg]]))}))
        for step in steps:
            encoder.add_step(step, time_s)
    path.write_bytes(encoder.take(last=True))


@pytest.mark.parametrize("belt_from", ["input", "sensor"])
def test_a_recorded_run_is_labelled_by_its_treadmill_and_ankle(tmp_path, belt_from):
    record(tmp_path / "run.mcap", belt_from)
    output, model = calibrate("run.mcap")
    assert [row.control_error_deg for row in model.conditions] == pytest.approx([-4, 4, 4])
    assert "+5.0°, 0.60 m/s, offset +1.0°" in output
    assert mean_deg(model, UP) == pytest.approx(4, abs=0.5)


def test_a_recorded_run_without_a_slope_is_refused(tmp_path):
    record(tmp_path / "run.mcap", None)
    with pytest.raises(InputError, match="no slope from a treadmill"):
        calibrate("run.mcap")


def test_the_guided_mode_asks_for_each_slope_and_keeps_the_walks(tmp_path, launch):
    walks = {slope: Walker([Stage(600, 1.9, slope)], seed=5).orthosis() for slope in (-5, 5)}
    belt = {"slope": -5}
    source = (blocks[belt["slope"] > 0] for blocks in zip(*walks.values(), strict=True))
    with emulated_logger(source) as port:
        (tmp_path / "rig.toml").write_text(
            f'name = "lab"\n[sensors.orthosis]\ndriver = "pic-strain"\nport = "{port}"\n'
            '[sensors.absent]\ndriver = "ion"\nport = "absent"\n'
            '[estimators.strain]\nmethod = "strain"\nsensors = ["orthosis"]\nmodel = "model.json"\n'
        )
        options = ["--live", "rig.toml", "--slopes=-5,5", "--speeds=1.9", "--strides=6"]
        guided = launch("calibrate", "strain", "--out", "model.json", *options, stdin=subprocess.PIPE)
        with guided.process.stdin as keyboard:
            for slope in walks:
                request = f"set the treadmill to {slope:+}°"
                wait_until(lambda request=request: request in guided.stderr or guided.process.poll(), what=request)
                belt["slope"] = slope
                keyboard.write(b"\n")
                keyboard.flush()
            assert guided.process.wait(120) == 0
    model = parse_model((tmp_path / "model.json").read_text())
    assert mean_deg(model, strain_of(Stage(20, 1.9, 5))) == pytest.approx(5, abs=1.5)
    saved = [line.strip() for line in guided.stderr.splitlines() if ".csv=" in line]
    assert [row.control_error_deg for row in calibrate(*saved)[1].conditions] == [-5, 5]
