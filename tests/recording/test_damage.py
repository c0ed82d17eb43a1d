import io

import numpy as np
import pytest
from mcap.writer import Writer

from gaitstream.analysis.offline import analyze
from gaitstream.errors import InputError
from gaitstream.recording import layout
from gaitstream.recording.encoder import Encoder
from gaitstream.recording.reader import Recording
from gaitstream.samples import Samples
from gaitstream.steps import Feed, Interruption
from tests.support.processes import gaitstream
from tests.support.recordings import joined, rig_of

RIG = {"name": "lab", "subject": {"height_m": 1.75}, "sensors": {"a": {"driver": "file", "path": "a.csv"}}}
FLUSHES = 4


@pytest.fixture
def parts():
    """The header, then one flush for each sample (its time is its number), then the ending."""
    encoder = Encoder(rig_of(RIG), {}, 0.0)
    pieces = [encoder.take()]
    for index in range(FLUSHES):
        encoder.add_step(Feed({"a": Samples(("strain_v",), np.array([index * 1.0]), np.array([[2.5]]))}), index)
        pieces.append(encoder.take())
    return [*pieces, encoder.take(last=True)]


@pytest.fixture
def opened(tmp_path):
    def open_bytes(data):
        (tmp_path / "run.mcap").write_bytes(data)
        return Recording(tmp_path / "run.mcap")

    return open_bytes


def story(recording):
    return ["break" if isinstance(s, Interruption) else int(s.blocks["a"].time_s[0]) for s in recording.steps()]


def test_cut_at_any_byte_it_gives_every_whole_flush(parts, opened, caplog):
    data, ends = b"".join(parts), np.cumsum([len(part) for part in parts])
    for size in range(ends[0]):
        with pytest.raises(InputError, match=r"run\.mcap: (is empty|not a recording|cut off)"):
            opened(data[:size])
    for size in range(ends[0], len(data)):
        caplog.clear()
        assert story(opened(data[:size])) == [index for index in range(FLUSHES) if ends[index + 1] <= size]
        assert size > ends[FLUSHES] or "did not finish" in caplog.text


@pytest.mark.parametrize("mask", [0x01, 0x80])
def test_a_flipped_bit_costs_one_flush_at_most_and_never_passes_unnoticed(parts, opened, caplog, mask):
    ends = np.cumsum([len(part) for part in parts])
    for position in range(ends[0], ends[FLUSHES]):
        data = bytearray(b"".join(parts))
        data[position] ^= mask
        caplog.clear()
        recording, hit = opened(data), int(np.searchsorted(ends, position, "right")) - 1
        without_it = [index if index != hit else "break" for index in range(FLUSHES)]
        assert story(recording) == (without_it if "damaged" in caplog.text else list(range(FLUSHES)))
        assert set(joined(recording.samples("a")).values[:, 0]) == {2.5}
        assert len(caplog.records) <= 1


def test_zeros_after_a_power_cut_are_passed_over(parts, opened, caplog):
    assert story(opened(b"".join(parts[:3]) + bytes(3_000_000) + parts[4] + bytes(4096))) == [0, 1, "break", 3]
    assert ["damaged" in line for line in caplog.messages] == [True, False]


def test_a_topic_whose_name_is_lost_is_reported(parts, opened, caplog):
    assert story(opened(parts[0] + bytes(len(parts[1])) + b"".join(parts[2:-1]))) == ["break"]
    assert "that whole topic is left out" in caplog.text


def test_a_changed_digit_in_the_rig_is_refused(parts, opened):
    with pytest.raises(InputError, match="header is damaged"):
        opened(b"".join(parts).replace(b"1.75", b"1.95"))


def test_damage_in_a_walk_spares_the_strides_on_both_sides(version_1, tmp_path):
    data = bytearray(version_1.read_bytes())
    middle = len(data) * 3 // 5
    data[middle : middle + 512] = bytes(512)
    (tmp_path / "run.mcap").write_bytes(data)
    strides = [s for topic, s in analyze(tmp_path / "run.mcap", ["stride"]) if "/shank/" in topic and s.valid]
    assert strides[0].end_s < 5 < 9 < strides[-1].end_s
    assert [stride.speed_m_s for stride in strides] == pytest.approx([1.0] * len(strides), abs=0.1)


def test_a_newer_version_is_refused_before_anything_else_is_read(opened, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(layout, "FORMAT_VERSION", 2)
        later.setattr(layout, "checksum", lambda _: "of another kind")
        data = Encoder(rig_of(RIG), {}, 0.0).take(last=True)
    with pytest.raises(InputError, match="format version 2, newer than this gaitstream; upgrade"):
        opened(data)


def test_another_programs_mcap_is_named_as_such(opened):
    writer = Writer(stream := io.BytesIO())
    writer.start("ros2")
    writer.add_message(writer.register_channel("/imu", "cdr", 0), 0, b"data", 0)
    writer.finish()
    with pytest.raises(InputError, match="gaitstream did not record"):
        opened(stream.getvalue())


@pytest.mark.parametrize(("topic", "payload"), [("samples/a", b"{}"), ("input/mark", b"[]"), ("pipeline/health", b"{")])
def test_a_message_outside_the_format_is_refused(opened, topic, payload):
    encoder = Encoder(rig_of(RIG), {}, 0.0)
    encoder.add_json(topic, payload, 0.0)
    with pytest.raises(InputError, match="not in the recording format"):
        story(opened(encoder.take(last=True)))


def test_topics_that_a_later_release_adds_are_passed_over(opened):
    encoder = Encoder(rig_of(RIG), {}, 0.0)
    for topic in ("input/heart_rate", "pipeline/other", "video"):
        encoder.add_json(topic, b"{}", 0.0)
    assert story(opened(encoder.take(last=True))) == []


@pytest.mark.parametrize(
    ("content", "words"), [(b"", "is empty"), (b"time_s,acc_x\n0,1\n", "not a recording"), (None, "No such file")]
)
def test_what_is_no_recording_gets_one_line(tmp_path, content, words):
    if content is not None:
        (tmp_path / "run.mcap").write_bytes(content)
    done = gaitstream("export", "run.mcap", cwd=tmp_path)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (1, "")
    assert f"run.mcap: {words}" in line
    assert not (tmp_path / "run").exists()
