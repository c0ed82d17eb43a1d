"""Slips at the command line: each gets one message with its cure."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.parts import GAITSTREAM
from tests.support.processes import gaitstream

TOO_LONG = "x" * 300  # refused like a folder without rights, but also for root


@pytest.fixture
def folder(tmp_path):
    rows = "".join(f"{index / 100},0,0,9.81,0,0,{index % 2 / 100},{1 + index % 7 / 10}\n" for index in range(300))
    (tmp_path / "walk é.csv").write_text("time_s,acc_x,acc_y,acc_z,gyr_x,gyr_y,gyr_z,strain_v\n" + rows)
    (tmp_path / "lab.toml.txt").write_text('name = "lab"\n')
    (tmp_path / "nameless.toml").write_text('[sensors.a]\ndriver = "file"\npath = "walk é.csv"\n')
    (tmp_path / "run.mcap").write_bytes(b"\x89MCAP0\r\n\0")
    return tmp_path


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["analyse"], "did you mean 'analyze'?"),
        (["calibrate", "strian"], "did you mean 'strain'?"),
        (["calibrate", "strain", "--out", "m.json", "walk é.csv", "-4.7"], "FILE=DEGREES, such as downhill.csv=-4.7"),
        (["run", "walk é.csv"], "is a data file, not a rig"),
        (["run", "run.mcap"], "is a recording, not a rig"),
        (["run", "."], "is a folder; give the path of the rig file"),
        (["run", "lab.toml"], "did you mean 'lab.toml.txt'?"),
        (["run", "nameless.toml"], 'make name = "lab" the first line'),
        (["analyze", "wlak é.csv"], "did you mean 'walk é.csv'?"),
        (["analyze", "other.csv"], "there is no such file; check the path"),
        (["analyze", "walk é.csv", "--method", "strain"], "add --set model=MODEL.json"),
        (["analyze", "walk é.csv", "--method", "pendulum"], "--set height_m=1.78"),
        (["analyze", "walk é.csv", "--method", "shank", "--set", "side=links"], "csv: --set side: must be 'left'"),
        (["analyze", TOO_LONG], "check the path and its rights"),
        (["report", TOO_LONG, "--out", "a.html"], "check the path and its rights"),
        (["emulate", "ion", TOO_LONG], "check the path and its rights"),
        (["calibrate", "strain", "--out", TOO_LONG, "walk é.csv=0"], "check the path and its rights"),
    ],
    ids=lambda value: " ".join(value)[:50] if isinstance(value, list) else "",
)
def test_a_slip_gets_its_cure(folder, arguments, cure):
    result = gaitstream(*arguments, cwd=folder)
    assert result.returncode
    assert "Traceback" not in result.stderr
    assert cure in result.stderr.splitlines()[-1]


@pytest.mark.parametrize("arguments", [["--log-json", "run", "absent.toml"], ["run", "absent.toml", "--log-json"]])
def test_shared_flags_go_before_or_after_the_command(tmp_path, arguments):
    assert "no such rig file" in json.loads(gaitstream(*arguments, cwd=tmp_path).stderr)["message"]


def test_after_two_dashes_a_flag_is_a_file(tmp_path):
    assert "-v: there is no such rig file" in gaitstream("run", "--", "-v", cwd=tmp_path).stderr


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_output_to_a_full_disk_is_named(folder):
    with Path("/dev/full").open("w") as full:
        command = [GAITSTREAM, "check", "nameless.toml", "--seconds", "1"]
        result = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, cwd=folder)
    assert result.returncode == 1
    assert result.stderr.splitlines()[-1].startswith("Error: the disk is full")


def test_a_sensor_can_be_checked_before_its_model_is_made(folder):
    estimator = '[estimators.b]\nmethod = "strain"\nsensors = ["a"]\nmodel = "later.json"\n'
    (folder / "rig.toml").write_text((folder / "nameless.toml").read_text() + estimator)
    result = gaitstream("check", folder / "rig.toml", "--seconds", 1)
    assert result.returncode == 1
    assert "a (file)\n  ok      link" in result.stdout
    assert f"PROBLEM model    {folder / 'later.json'} does not exist" in result.stdout


def test_it_runs_as_a_module(tmp_path):
    result = subprocess.run([sys.executable, "-m", "gaitstream", "-h"], capture_output=True, text=True, cwd=tmp_path)
    assert result.stdout == gaitstream("-h").stdout != ""
