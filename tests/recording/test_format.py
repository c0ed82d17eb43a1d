import hashlib
import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from mcap.reader import NonSeekingReader, SeekingReader
from mcap.stream_reader import StreamReader

from gaitstream.analysis.offline import analyze
from gaitstream.messages import AnkleOffsetInput, MarkInput, TreadmillInput
from gaitstream.recording.encoder import CHUNK_BYTES, Encoder
from gaitstream.recording.reader import Recording
from gaitstream.samples import Samples
from gaitstream.simulation import Stage
from gaitstream.steps import Feed, Health, Interruption, Received
from tests.support.recordings import STARTED_UNIX_S, feeds, joined, record, rig_of
from tests.support.strain import simulated_model, strain_of

PLAIN = {"name": "lab", "sensors": {"a": {"driver": "file", "path": "a.csv"}}}


def test_version_1_opens_whole(version_1, caplog):
    recording = Recording(version_1)
    rig = recording.rig()
    assert (recording.about["format_version"], recording.about["simulated"]) == ("1", "true")
    assert (rig.name, rig.subject.height_m, rig.sensors["shank"].settings.height_above_ankle_m) == ("lab", 1.75, 0.15)
    for sensor, count, digest in (("shank", 1200, "92ba1551a8834ced"), ("orthosis", 600, "0678aa892cd7aec4")):
        samples = joined(recording.samples(sensor))
        assert len(samples) == count
        assert hashlib.sha256(samples.time_s.tobytes() + samples.values.tobytes()).hexdigest().startswith(digest)
    assert [step for step in recording.steps() if not isinstance(step, Feed)] == [
        Health("shank", 0.0, True),
        Health("orthosis", 0.0, True),
        Received(0.25, TreadmillInput(speed_m_s=1.0, inclination_deg=2.9)),
        Received(0.25, AnkleOffsetInput(ankle_offset_deg=0.0)),
        Received(4.0, MarkInput(label="uphill, 2.9°")),
        Interruption("orthosis"),
        Health("shank", 12.0, False),
    ]
    assert Counter(topic.rpartition("/")[2] for topic, _ in recording.messages())["stride"] == 26
    assert recording.last_sensor_statuses()["shank"].bad_frames == 2
    assert not caplog.records


def test_version_1_still_gives_its_walk(version_1):
    strides = [(topic.split("/")[2], stride) for topic, stride in analyze(version_1, ["stride"]) if stride.valid]
    for name in ("shank", "strain"):
        slopes_deg = [stride.inclination_deg for owner, stride in strides if owner == name]
        assert len(slopes_deg) >= 6
        assert np.median(slopes_deg) == pytest.approx(2.9, abs=1)
    assert np.median([stride.speed_m_s for owner, stride in strides if owner == "shank"]) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("reader_type", [SeekingReader, NonSeekingReader])
def test_the_mcap_library_reads_what_is_written(tmp_path, reader_type):
    samples = Samples(("acc_x", "acc_y"), np.arange(300) / 100, np.arange(600.0).reshape(-1, 2))
    steps = feeds("a", samples[:100], 0.01) + feeds("a", samples[100:]) + [(1.5, Received(1.5, MarkInput(label="é")))]
    path = record(tmp_path / "run.mcap", rig_of(PLAIN), steps)
    with path.open("rb") as file:
        messages = [(channel, message) for _, channel, message in reader_type(file, True).iter_messages()]
    with path.open("rb") as file:
        statistics = reader_type(file).get_summary().statistics
    with path.open("rb") as file:
        (header,) = NonSeekingReader(file).iter_metadata()
    assert (header.name, json.loads(header.metadata["rig"])) == ("gaitstream", PLAIN)
    rows = np.frombuffer(b"".join(m.data for channel, m in messages if channel.topic == "samples/a"), "<f8")
    assert np.array_equal(rows.reshape(-1, 3), np.column_stack([samples.time_s, samples.values]))
    ((mark, time_ns),) = [(m.data, m.log_time) for channel, m in messages if channel.topic == "input/mark"]
    assert (json.loads(mark), time_ns / 1e9) == ({"time_s": 1.5, "label": "é"}, STARTED_UNIX_S + 1.5)
    assert statistics.channel_message_counts == Counter(message.channel_id for _, message in messages)
    assert (statistics.message_start_time, statistics.message_end_time) == (
        messages[0][1].log_time,
        messages[-1][1].log_time,
    )


def test_samples_come_back_bit_for_bit(tmp_path):
    values = np.array([[np.nan], [np.inf], [-0.0], [5e-324], [0.1 + 0.2]])
    samples = Samples(("strain_v",), 1e9 + np.arange(5) / 3, values)
    steps = [(0.0, Feed({"a": samples[:1]})), (1.0, Feed({"a": samples[1:]}))]
    read = joined(Recording(record(tmp_path / "run.mcap", rig_of(PLAIN), steps)).samples("a"))
    assert (read.time_s.tobytes(), read.values.tobytes()) == (samples.time_s.tobytes(), values.tobytes())


def test_much_data_between_two_flushes_is_cut_into_chunks(tmp_path):
    encoder, path = Encoder(rig_of(PLAIN), {}, 0.0), tmp_path / "run.mcap"
    for index in range(3000):
        encoder.add_json("gaitstream/lab/mark", json.dumps({"label": "x" * 1000, "seq": index}).encode(), 0.0)
    path.write_bytes(encoder.take(last=True))
    with path.open("rb") as file:
        sizes = [getattr(each, "uncompressed_size", 0) for each in StreamReader(file, emit_chunks=True).records]
    assert CHUNK_BYTES < max(sizes) < CHUNK_BYTES + 2000
    assert [payload["seq"] for _, payload in Recording(path).messages()] == list(range(3000))


def test_no_secret_is_stored(tmp_path, monkeypatch):
    monkeypatch.setenv("BROKER_PASSWORD", "hunter2")
    mqtt = {"host": "hunter2.invalid", "username": "hunter2", "password_env": "BROKER_PASSWORD"}
    rig = rig_of(PLAIN | {"mqtt": mqtt, "record": {"folder": "hunter2"}})
    foreign = {"driver": "theirs", "url": "ws://me:hunter2@box/imu", "login": {"Password": "hunter2"}, "rate_hz": 50}
    sensors = {"token": foreign | {"api_key": "hunter2", "access_token": "hunter2", "pin": "hunter2"}}
    path = record(tmp_path / "run.mcap", replace(rig, document=rig.document | {"sensors": sensors}), [])
    assert b"hunter2" not in path.read_bytes()
    assert b"BROKER_PASSWORD" not in path.read_bytes()
    kept = {"driver": "theirs", "url": "ws://box/imu", "login": {}, "rate_hz": 50}
    assert json.loads(Recording(path).about["rig"])["sensors"] == {"token": kept}
    assert list(Recording(path).rig().sensors) == ["token"]  # though its driver is not installed


def test_a_strain_model_travels_with_the_recording(tmp_path):
    model = tmp_path / "model.json"
    model.write_text(simulated_model().model_dump_json())
    rig = rig_of(PLAIN | {"estimators": {"a": {"method": "strain", "sensors": ["a"], "model": model.name}}}, tmp_path)
    path = record(tmp_path / "run.mcap", rig, feeds("a", strain_of(Stage(15, 1.0, -2.9))), leaves=["inclination"])
    model.unlink()
    live = [payload["inclination_deg"] for _, payload in Recording(path).messages()]
    assert np.median(live) == pytest.approx(-2.9, abs=1)
    assert [message.inclination_deg for _, message in analyze(path, ["inclination"])] == live
