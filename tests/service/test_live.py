import json
import signal
import socket

import numpy as np
import psutil
import pytest

from gaitstream.files import read_samples
from gaitstream.recording.reader import Recording
from gaitstream.samples import Samples
from tests.support.lab import AXES, SPEED_M_S, Lab, shank_rig, write_toml
from tests.support.mqtt import Subscriber
from tests.support.parts import free_port, listens, wait_until
from tests.support.processes import gaitstream


@pytest.fixture
def embedded(tmp_path, launch):
    return Lab(tmp_path, launch, {"port": free_port()})


def subscribe(lab, topic="gaitstream/#"):
    wait_until(lambda: listens(lab.mqtt["port"]), what="the embedded broker")
    return Subscriber(lab.mqtt["port"], topic)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_embedded_broker_says_offline_and_ends_with_the_service(embedded, ending):
    service = embedded.run({"left": embedded.file("left")})
    subscriber = subscribe(embedded)
    subscriber.wait_for("left/phase")
    assert "left/speed" in subscriber.wait_for("status", state="online")[0]["topics"]
    (broker,) = psutil.Process(service.process.pid).children()
    service.process.send_signal(ending)
    subscriber.wait_for("status", state="offline")
    assert service.process.wait(30) == (-ending if ending == signal.SIGKILL else 0)
    wait_until(lambda: not broker.is_running() or broker.status() == psutil.STATUS_ZOMBIE)
    assert "Traceback" not in service.stderr
    subscriber.close()


def test_the_embedded_broker_sends_only_what_was_asked_for_and_comes_back(embedded):
    service = embedded.run({"left": embedded.file("left")})
    everything = subscribe(embedded)
    everything.wait_for("status")
    controller = subscribe(embedded, "gaitstream/lab/gait/speed")
    assert controller.wait_for("gait/speed")[0]["speed_m_s"] == pytest.approx(SPEED_M_S, abs=0.15)
    psutil.Process(service.process.pid).children()[0].kill()
    controller.wait_for("gait/speed", len(controller.messages) + 2)
    assert {(message.topic, message.retained) for message in controller.messages} == {
        ("gaitstream/lab/gait/speed", False)
    }
    everything.close()
    controller.close()


def test_a_taken_broker_port_gives_one_message_with_the_cure(embedded):
    with socket.create_server(("127.0.0.1", embedded.mqtt["port"])):
        service = embedded.run({"left": embedded.file("left")})
        assert service.process.wait(120) == 1
    (message,) = service.stderr.splitlines()
    assert "already in use" in message
    assert "choose another port" in message


def test_a_missing_file_ends_the_run_with_one_message(lab):
    service = lab.run({"left": {"driver": "file", "path": "absent.csv"}})
    assert service.process.wait(120) == 1
    assert service.stderr.count("absent.csv") == 1
    assert "Traceback" not in service.stderr
    assert not list(lab.folder.glob("recordings/*"))


def test_a_recording_repeats_its_run_exactly_and_can_be_rerun_replayed_and_exported(lab, subscriber, monkeypatch):
    monkeypatch.setenv("BROKER_PASSWORD", "hunter2-hunter2")
    lab.plug_in("left")
    service = lab.run(
        {"left": lab.port("left"), "right": lab.file("right")}, mqtt=lab.mqtt | {"password_env": "BROKER_PASSWORD"}
    )
    subscriber.wait_for("left/speed", 2)
    subscriber.publish("gaitstream/lab/input/ankle_offset", {"ankle_offset_deg": 3})
    subscriber.publish("gaitstream/lab/input/mark", {"label": "fast, é"})
    subscriber.wait_for("left/control_error", 3, ankle_offset_deg=3)
    assert service.stop() == 0
    path = lab.recording()
    recording = Recording(path)
    published = list(recording.messages())
    assert "hunter2" not in json.dumps([recording.about, published, service.stderr])
    assert all((m.topic, m.payload) in published for m in subscriber.messages if m.topic.endswith("/stride"))

    def analyzed(*arguments):
        done = gaitstream("analyze", *arguments)
        assert (done.returncode, done.stderr) == (0, "")
        return [(line["topic"], line["payload"]) for line in map(json.loads, done.stdout.splitlines())]

    estimates = [(t, p) for t, p in published if t.split("/")[2] in ("left", "right", "gait", "mark")]
    assert analyzed(path) == [
        (t, {k: v for k, v in p.items() if k not in ("run_id", "timestamp")}) for t, p in estimates
    ]

    changed = shank_rig({"left": lab.port("left") | {"height_above_ankle_m": 0.3}})
    rerun = analyzed("--topic", "stride", "--rig", write_toml(lab.folder / "changed.toml", changed), path)
    assert {payload["height_above_ankle_m"] for _, payload in rerun if payload["valid"]} == {0.3}

    exported = gaitstream("export", path).stdout.splitlines()[0]
    stored, read = (
        Samples.join(list(blocks)) for blocks in (recording.samples("left"), read_samples(lab.folder / exported))
    )
    assert np.array_equal(read.time_s, stored.time_s)
    assert np.array_equal(read.select(stored.channels), stored.values)
    assert "exists already" in gaitstream("export", path).stderr

    lab.run({"again": {"driver": "file", "path": path, "sensor": "left", **AXES}})
    assert subscriber.wait_for("again/speed", 2)[-1]["speed_m_s"] == pytest.approx(SPEED_M_S, abs=0.1)
