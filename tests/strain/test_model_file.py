import json
from pathlib import Path

import numpy as np
import pytest

from gaitstream.estimators import Setup, create_estimator
from gaitstream.estimators.strain.model import parse_model
from gaitstream.simulation import Stage
from tests.support.processes import gaitstream
from tests.support.strain import save_csv, strain_of

# Fitted with 2 harmonics on the simulated walker at 1 m/s. Never write it again: users hold files like it.
VERSION_1 = Path(__file__).parent / "data/model-version-1.json"


def analyze(folder, model, keel_deg=0):
    save_csv(folder / "walk.csv", strain_of(Stage(30, 1.0, 1.0), offset_deg=keel_deg))
    (folder / "rig.toml").write_text(
        f'name = "lab"\n[sensors.orthosis]\ndriver = "file"\npath = "walk.csv"\n[ankle]\noffset_deg = {keel_deg}\n'
        f'[estimators.strain]\nmethod = "strain"\nsensors = ["orthosis"]\nmodel = "{model}"\n'
    )
    return gaitstream("analyze", "--topic", "stride", "rig.toml", cwd=folder)


@pytest.mark.parametrize("keel_deg", [-3, 3])
def test_a_version_1_model_opens_and_the_rigs_keel_turns_its_error_into_the_slope(tmp_path, keel_deg):
    lines = map(json.loads, analyze(tmp_path, VERSION_1, keel_deg).stdout.splitlines())
    strides = [line["payload"] for line in lines if line["topic"] == "gaitstream/lab/strain/stride"]
    valid = [stride for stride in strides if stride["valid"]]
    assert len(valid) > 20
    assert np.mean([stride["control_error_deg"] for stride in valid]) == pytest.approx(1 - keel_deg, abs=0.4)
    assert np.mean([stride["inclination_deg"] for stride in valid]) == pytest.approx(1, abs=0.4)
    assert all((stride["ankle_offset_target_deg"] - keel_deg) * keel_deg < 0 for stride in valid)


def test_a_cut_off_model_ends_the_command_with_one_message(tmp_path):
    (tmp_path / "anna.json").write_text(VERSION_1.read_text()[:900])
    done = analyze(tmp_path, "anna.json")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert "anna.json is damaged" in done.stderr


@pytest.mark.parametrize(
    "damage",
    [
        lambda model: "",
        lambda model: json.dumps(model)[:500],
        lambda model: "[" * 100_000,
        lambda model: json.dumps([model]),
        lambda model: json.dumps({**model, "weights_deg_per_v": model["weights_deg_per_v"][1:]}),
        lambda model: json.dumps({**model, "intercept_deg": float("nan")}),
        lambda model: json.dumps({**model, "zero_v": "1.8"}),
        lambda model: json.dumps({key: value for key, value in model.items() if key != "mean_v"}),
    ],
)
def test_a_damaged_model_is_named_as_such(damage):
    with pytest.raises(ValueError, match=r"anna\.json is damaged.*calibrate strain"):
        create_estimator("strain", Setup(model_json=damage(json.loads(VERSION_1.read_text()))), model="anna.json")


def test_a_newer_model_asks_for_an_upgrade():
    with pytest.raises(ValueError, match=r"version 2.*upgrade"):
        create_estimator("strain", Setup(model_json='{"format": "gaitstream-strain-model", "version": 2}'), model="m")


def test_a_model_saved_again_with_8_as_8_point_0_is_the_same():
    text = VERSION_1.read_text()
    assert parse_model(json.dumps(json.loads(text, parse_int=float))) == parse_model(text)
