import csv
import re
import shutil

import numpy as np
import pytest

from gaitstream.errors import InputError
from gaitstream.report.agreement import agreements
from gaitstream.report.output import Targets, check_targets, choose_targets, write_targets
from gaitstream.report.quantities import INITIAL_CONTACT, LENGTH
from gaitstream.report.study import run_study
from tests.support.lab import AXES, SPEED_M_S, shank_rig, walk, write_csv, write_toml
from tests.support.parts import ROOT, shared_path
from tests.support.processes import gaitstream

RECORDING = ROOT / "tests/recording/version-1.mcap"


def read_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_recording_is_compared_with_its_belt_and_the_report_is_not_overwritten(tmp_path):
    shutil.copy(RECORDING, tmp_path / "run.mcap")
    done = gaitstream("report", "run.mcap", cwd=tmp_path)
    assert (done.returncode, done.stdout.split(), done.stderr) == (0, ["run.html", "run-strides.csv"], "")
    page = (tmp_path / "run.html").read_text("utf-8")
    assert all(words in page for words in ("Simulated.", "uphill, 2.9° · 1.00 m/s, +2.9°", "bland-altman-inclination"))
    rows = read_rows(tmp_path / "run-strides.csv")
    analyzed = gaitstream("analyze", "--csv", "run.mcap", cwd=tmp_path).stdout.splitlines()
    assert sorted(row["speed_m_s"] for row in rows) == sorted(row["speed_m_s"] for row in csv.DictReader(analyzed))
    compared = [row for row in rows if row["method"] == "shank" and row["reference_speed_m_s"] and row["speed_m_s"]]
    rms_m_s = np.sqrt(np.mean([(float(row["speed_m_s"]) - 1) ** 2 for row in compared]))
    assert re.search(rf"Speed \(m/s\) shank {len(compared)} \S+ \S+ {rms_m_s:.3f}", re.sub(r"(<.*?>|\s)+", " ", page))

    (tmp_path / "run.html").unlink()
    (tmp_path / "run-strides.csv").write_text("edited")
    again = gaitstream("report", "run.mcap", cwd=tmp_path)
    assert again.returncode == 1
    assert "run-strides.csv: exists already" in again.stderr
    assert (tmp_path / "run-strides.csv").read_text() == "edited"
    assert gaitstream("report", "run.mcap", "--overwrite", cwd=tmp_path).returncode == 0
    assert (tmp_path / "run.html").read_text("utf-8") == page
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run-strides.csv", "run.html", "run.mcap"]


def test_bare_data_files_each_with_its_reference(tmp_path):
    arguments = []
    for side in ("left", "right"):
        (tmp_path / side).mkdir()
        write_csv(tmp_path / side / "walk.csv", walk(side, 20))
        (tmp_path / side / "true.csv").write_text(f"sensor,start_s,end_s,speed_m_s\nwalk,0,20,{SPEED_M_S}\n")
        arguments += [f"{side}/walk.csv", "--reference", f"{side}/true.csv"]
    done = gaitstream("report", *arguments, "--out", "out/both.html", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "out/both.html").read_text("utf-8")
    assert re.search(r"Assumptions.*<li>left/walk.csv: [^<]*shank", page, re.DOTALL)
    assert "right/walk.csv · 1.20 m/s" in page
    rows = [row for row in read_rows(tmp_path / "out/both-strides.csv") if row["reference_speed_m_s"]]
    assert {(row["input"], row["method"]) for row in rows} == {("left/walk.csv", "shank"), ("right/walk.csv", "shank")}
    assert np.median([float(row["speed_m_s"]) for row in rows if row["speed_m_s"]]) == pytest.approx(SPEED_M_S, abs=0.1)


def test_a_recording_can_be_reported_with_another_rig(tmp_path):
    rig = shank_rig({"shank": {"driver": "file", "path": "absent.csv", **AXES, "height_above_ankle_m": 0.3}})
    (series,) = run_study([RECORDING], rig=write_toml(tmp_path / "rig.toml", rig)).series
    assert {stride.height_above_ankle_m for stride in series.strides if stride.valid} == {0.3}


def test_real_feet_against_motion_capture(tmp_path):
    folder = shared_path("recordings", "gaitmap_healthy", "s5047_2x20m")
    sides = ("left", "right")
    rig = {
        "name": "lab",
        "sensors": {f"{side}_foot": {"driver": "file", "path": folder / f"{side}_foot.csv"} for side in sides},
        "estimators": {side: {"method": "foot", "sensors": [f"{side}_foot"], "side": side} for side in sides},
    }
    found = agreements(run_study([write_toml(tmp_path / "rig.toml", rig)], [folder / "reference.csv"]).series)
    lengths_m, contacts_ms = found[LENGTH][0].spread, found[INITIAL_CONTACT][0].spread
    # Matched with the wrong leg or stride, these would be 0.2 m and 500 ms.
    assert (lengths_m.size > 55, lengths_m.rms < 0.06, contacts_ms.size > 50, contacts_ms.rms < 50) == (True,) * 4


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.csv"], "absent.csv: there is no such file"),
        (["a.csv", "a.csv", "--reference", "a.csv"], "one for each input"),
        (["a.csv", "--out", "a.csv"], "ends in .html"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_file(tmp_path, arguments, words):
    (tmp_path / "a.csv").write_text("mine")
    done = gaitstream("report", *arguments, cwd=tmp_path)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert words in line
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_input_is_never_replaced_even_when_asked(tmp_path):
    (tmp_path / "walk-strides.csv").write_text("motion capture")
    with pytest.raises(InputError, match="is an input"):
        check_targets(
            choose_targets(tmp_path / "walk.csv.gz", tmp_path), [tmp_path / "walk-strides.csv"], overwrite=True
        )


def test_a_file_that_appears_during_the_analysis_is_kept(tmp_path):
    targets = Targets(tmp_path / "a.html", tmp_path / "a.csv")
    targets.table.write_text("theirs")
    with pytest.raises(InputError, match="cannot write the report"):
        write_targets(targets, "page", "table", overwrite=False)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]
