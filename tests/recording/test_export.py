import json
import shutil

import numpy as np
import pytest

from gaitstream.analysis.offline import analyze
from gaitstream.errors import InputError
from gaitstream.recording.export import export_samples
from gaitstream.recording.reader import Recording
from gaitstream.samples import Samples
from gaitstream.steps import Feed
from tests.support.lab import AXES, shank_rig
from tests.support.processes import gaitstream
from tests.support.recordings import record, rig_of


def recorded(folder, *blocks):
    rig = rig_of({"name": "lab", "sensors": {"a": {"driver": "file", "path": "a.csv"}}})
    return Recording(record(folder / "run.mcap", rig, [(0.0, Feed({"a": block})) for block in blocks]))


def one_sample(channel, time_s=0.0, value=1.0):
    return Samples((channel,), np.array([time_s]), np.array([[value]]))


def test_exported_samples_give_the_same_strides_and_are_never_overwritten(version_1, tmp_path):
    shutil.copy(version_1, tmp_path / "run.mcap")
    done = gaitstream("export", "run.mcap", cwd=tmp_path)
    assert (done.stdout.split(), done.stderr) == (["run/orthosis.csv", "run/shank.csv"], "")
    document = shank_rig({"shank": {"driver": "file", "path": "run/shank.csv", **AXES}})
    document["estimators"]["shank"]["side"] = "left"
    rig = rig_of(document | {"subject": {"height_m": 1.75, "mass_kg": 72}}, tmp_path)

    def strides(source):
        """Without the ankle's offset, which is an input and no sample."""
        own = [json.loads(stride.to_json()) for topic, stride in analyze(source, ["stride"]) if "/shank/" in topic]
        return [{key: value for key, value in stride.items() if not key.startswith("ankle_")} for stride in own]

    assert len(strides(rig)) > 6
    assert strides(rig) == strides(version_1)

    (tmp_path / "run/orthosis.csv").unlink()
    (tmp_path / "run/shank.csv").write_text("edited")
    again = gaitstream("export", "run.mcap", cwd=tmp_path)
    assert again.returncode == 1
    assert "shank.csv: exists already" in again.stderr
    assert [path.read_text() for path in (tmp_path / "run").iterdir()] == ["edited"]


def test_a_sensor_that_returns_with_other_channels_gets_a_second_file(tmp_path):
    recording = recorded(tmp_path, one_sample("strain_v"), one_sample("=1+1", 1.0, np.nan), one_sample("strain_v", 2.0))
    assert {path.name: path.read_text() for path in export_samples(recording, tmp_path / "out")} == {
        "a.csv": "time_s,strain_v\n0.0,1.0\n2.0,1.0\n",
        "a (2).csv": "time_s,'=1+1\n1.0,\n",
    }


def test_an_export_that_fails_half_way_leaves_nothing_of_its_own(tmp_path):
    recording = recorded(tmp_path, one_sample("strain_v"), one_sample("force_z_n", 1.0))
    (tmp_path / "a (2).csv").write_text("mine")
    with pytest.raises(InputError, match=r"a \(2\)\.csv: File exists"):
        export_samples(recording, tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.glob("*.csv")} == {"a (2).csv": "mine"}


def test_a_run_without_samples_says_so(tmp_path):
    with pytest.raises(InputError, match="holds no samples"):
        export_samples(recorded(tmp_path), tmp_path / "out")
    assert not (tmp_path / "out").exists()
