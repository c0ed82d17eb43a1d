"""Real processes and a real Mosquitto. Deadlines in seconds are checked in virtual time, in test_feed.py."""

import json
import signal
import time
from itertools import pairwise

import pytest

from gaitstream.client import Client
from gaitstream.recording.reader import Recording
from gaitstream.samples import Samples
from tests.support.lab import SPEED_M_S, walk
from tests.support.mqtt import Subscriber
from tests.support.parts import wait_until
from tests.support.processes import gaitstream


def more(subscriber, ending, count=1, **keys):
    """Wait for further messages, and return just those."""
    before = len(subscriber.payloads(ending, **keys))
    return subscriber.wait_for(ending, before + count, **keys)[before:]


def recorded(lab, ending):
    if not list(lab.folder.glob("recordings/*.mcap")) or not lab.recording().stat().st_size:
        return []
    return [payload for topic, payload in Recording(lab.recording()).messages() if topic.endswith(ending)]


def test_without_a_broker_work_goes_on_and_nothing_is_queued(lab, mosquitto):
    mosquitto.stop()
    service = lab.run({"left": lab.file("left")})
    for _ in ("no broker at the start", "broker restarted"):
        missed = len(recorded(lab, "left/speed")) + 2
        wait_until(lambda missed=missed: len(recorded(lab, "left/speed")) >= missed, 120)
        mosquitto.start()
        subscriber = Subscriber(mosquitto.port)
        assert subscriber.wait_for("left/speed")[0]["seq"] >= missed
        assert subscriber.wait_for("status")[-1]["state"] == "online"
        subscriber.wait_for("sensor/left", state="streaming")
        subscriber.close()
        mosquitto.stop()
    wait_until(lambda: service.stderr.count("lost the broker") == 2)
    assert service.stop() == 0
    assert service.stderr.count("trying again") == 3  # once for each outage


def test_a_broker_frozen_for_a_minute_delivers_nothing_old(lab, mosquitto, subscriber):
    lab.run({"left": lab.file("left", walk(duration_s=280))})
    accepted = []
    with Client("lab", port=mosquitto.port, on_message=lambda m: accepted.append(time.time() - m.timestamp)) as client:
        wait_until(client.speed, 120)
        mosquitto.process.send_signal(signal.SIGSTOP)
        frozen_at = time.time()
        wait_until(lambda: not client.online)
        assert (client.speed(), client.phase()) == (None, None)
        time.sleep(60)
        mosquitto.process.send_signal(signal.SIGCONT)
        thawed_at = time.time()
        assert wait_until(client.speed).message.timestamp > thawed_at - 1
    assert max(accepted) < 2
    more(subscriber, "left/speed")
    assert subscriber.payloads("status")[-1]["state"] == "online"
    meanwhile = [m for m in recorded(lab, "left/speed") if frozen_at + 5 < m["timestamp"] < thawed_at - 1]
    assert len(meanwhile) > 40
    assert not [m for m in subscriber.payloads("left/speed") if m in meanwhile]


def test_a_sensor_that_is_absent_unplugged_or_silent_recovers_and_spares_the_other(lab, subscriber):
    service = lab.run({"left": lab.port("left"), "right": lab.file("right", walk("right", 280))})
    assert "does not exist" in subscriber.wait_for("sensor/left", state="failed")[0]["reason"]
    more(subscriber, "gait/speed", 2)
    assert service.stderr.count("does not exist") == 1

    emulator = lab.plug_in("left")
    for fault, cure in [(signal.SIGSTOP, signal.SIGCONT), (signal.SIGKILL, None)]:
        more(subscriber, "left/phase", valid=True)
        if not cure:  # the link outlives the emulator, and would lead to whichever test gets its terminal next
            (port := lab.port("left")["port"]).unlink()
            port.symlink_to("/dev/pts/gone")
        emulator.process.send_signal(fault)
        wait_until(lambda: subscriber.payloads("sensor/left")[-1]["state"] != "streaming")
        more(subscriber, "right/speed", 2)
        assert subscriber.payloads("left/phase")[-1]["valid"] is False
        assert subscriber.payloads("gait/phase", side="left")[-1]["valid"] is False
        assert more(subscriber, "gait/speed")[0]["sources"] == ["right"]
        if cure:
            emulator.process.send_signal(cure)
        else:
            lab.plug_in("left")
        assert more(subscriber, "left/speed", 3)[-1]["speed_m_s"] == pytest.approx(SPEED_M_S, abs=0.1)
    assert not subscriber.payloads("gait/speed", speed_m_s=0)
    right = subscriber.payloads("right/stride")
    assert all(earlier["end_s"] == later["start_s"] for earlier, later in pairwise(right))


# The file reader would skip a row that says NaN; a device's floats arrive as they are.
MARKER_BECOMES_NAN = """
from gaitstream.service.feed import SensorFeed
deliver = SensorFeed.deliver
def deliver_nan(self, samples, **rest):
    samples.values[samples.values == 12.5] = float("nan")
    deliver(self, samples, **rest)
SensorFeed.deliver = deliver_nan
"""


def test_frozen_and_absurd_values_give_no_number(lab, subscriber):
    clean = walk(duration_s=40)
    values = clean.values.copy()
    values[600:1000] = values[600]
    values[1600, 0], values[1900, 4] = 12.5, 1e30
    lab.run({"left": lab.file("left", Samples(clean.channels, clean.time_s, values))}, MARKER_BECOMES_NAN)
    stale = subscriber.wait_for(
        "sensor/left", state="stale", reason="its values are frozen; switch the sensor off and on"
    )
    frozen_s = stale[0]["known_at_s"]
    wait_until(lambda: any(each["start_s"] > frozen_s + 15 for each in subscriber.payloads("left/speed")), 120)
    assert not [m for m in subscriber.payloads("left/phase", valid=True) if frozen_s <= m["time_s"] < frozen_s + 2]
    assert len(subscriber.payloads("left/stride", reason="bad samples")) == 2
    assert [m["speed_m_s"] for m in subscriber.payloads("left/speed")] == pytest.approx(
        [SPEED_M_S] * len(subscriber.payloads("left/speed")), abs=0.15
    )


def test_a_paused_process_loses_no_sample_and_sends_no_old_phase(lab, subscriber):
    lab.plug_in("left")
    service = lab.run({"left": lab.port("left")})
    subscriber.wait_for("left/phase", 50, valid=True)
    service.process.send_signal(signal.SIGSTOP)
    paused_at = time.time()
    time.sleep(0.3)
    resumed_at = time.time()
    service.process.send_signal(signal.SIGCONT)
    more(subscriber, "left/speed", 2)
    assert service.stop() == 0
    backlog = [m for m in recorded(lab, "left/phase") if paused_at + 0.1 < m["timestamp"] < resumed_at - 0.11]
    assert backlog
    assert not [m for m in subscriber.payloads("left/phase") if m in backlog]
    assert recorded(lab, "sensor/left")[-1]["lost_samples"] == 0
    assert all(stride["valid"] for stride in recorded(lab, "left/stride") if stride["timestamp"] > paused_at)


RAISES_ON_THE_LEFT = """
from gaitstream.estimators.shank.estimator import ShankEstimator
update, failures = ShankEstimator.update, [800, 1100]
def failing(self, block):
    if self.setup.side == "left":
        failures[:] = [count - len(block) for count in failures]
        if failures and failures[0] < 0:
            del failures[0]
            raise ZeroDivisionError("on purpose")
    return update(self, block)
ShankEstimator.update = failing
"""


def test_an_estimator_that_raises_is_restarted_and_logged_once(lab, subscriber):
    service = lab.run({"left": lab.file("left"), "right": lab.file("right")}, RAISES_ON_THE_LEFT)
    subscriber.wait_for("left/stride", 2, valid=False, reason="estimator restarted")
    assert more(subscriber, "left/speed", 2)[-1]["speed_m_s"] == pytest.approx(SPEED_M_S, abs=0.1)
    assert all(stride["valid"] for stride in subscriber.payloads("right/stride")[2:])
    assert service.stderr.count("on purpose") == 1
    assert "Traceback" not in service.stderr


def test_after_sigkill_subscribers_get_offline_and_the_recording_opens(lab, subscriber):
    service = lab.run({"left": lab.file("left")})
    live = subscriber.wait_for("left/stride", 4)
    wait_until(lambda: len(recorded(lab, "left/stride")) >= 4)
    service.process.kill()
    subscriber.wait_for("status", state="offline")
    replay = gaitstream("analyze", "--topic", "stride", lab.recording())
    assert (replay.returncode, replay.stderr.count("did not finish")) == (0, 1)
    lines = [json.loads(line) for line in replay.stdout.splitlines()]
    strides = [line["payload"] for line in lines if line["topic"].endswith("left/stride")]
    assert [stride["end_s"] for stride in strides[:4]] == [stride["end_s"] for stride in live[:4]]


FULL_DISK = """
import resource
from gaitstream.outputs import recorder
create = recorder.create_file
def create_on_a_small_disk(*arguments):
    resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))
    return create(*arguments)
recorder.create_file = create_on_a_small_disk
"""
STUCK_DISK = "import os, time\nos.fsync = lambda descriptor: time.sleep(1000)"


@pytest.mark.parametrize(
    ("disk", "reason"), [(FULL_DISK, "free some space"), (STUCK_DISK, "too slow")], ids=["full", "slow"]
)
def test_a_bad_disk_stops_the_recording_and_nothing_else(lab, subscriber, disk, reason):
    service = lab.run({"left": lab.file("left")}, disk)
    status = subscriber.wait_for("status", recording="stopped")[0]
    assert (status["state"], reason in status["recording_reason"]) == ("online", True)
    more(subscriber, "left/speed", 2)
    assert [stride["seq"] for stride in subscriber.payloads("left/stride")][:3] == [0, 1, 2]
    assert service.stop() == 0
    assert recorded(lab, "left/phase")


STEPPING_CLOCK = """
import signal, time
real, offset = time.time, [0]
time.time = lambda: real() + offset[0]
signal.signal(signal.SIGUSR1, lambda *_: offset.__setitem__(0, -3600))
"""


def test_a_step_of_the_wall_clock_moves_only_the_timestamp(lab, subscriber):
    service = lab.run({"left": lab.file("left")}, STEPPING_CLOCK)
    before = subscriber.wait_for("left/speed", 3)[-1]
    service.process.send_signal(signal.SIGUSR1)
    after = more(subscriber, "left/speed", 3)[-1]
    assert after["timestamp"] - before["timestamp"] == pytest.approx(after["end_s"] - before["end_s"] - 3600, abs=1)
    strides = [stride for stride in subscriber.payloads("left/stride") if stride["end_s"] >= before["end_s"]]
    assert [stride["stride_time_s"] for stride in strides] == pytest.approx(
        [strides[0]["stride_time_s"]] * len(strides), abs=0.1
    )
    phases = [each for each in subscriber.payloads("left/phase") if each["time_s"] > before["end_s"]]
    assert all(each["valid"] for each in phases)
    assert all(earlier["time_s"] < later["time_s"] for earlier, later in pairwise(phases))


def test_a_second_service_of_the_same_name_is_refused(lab, subscriber):
    sensors = {"left": lab.file("left")}
    lab.run(sensors)
    subscriber.wait_for("left/speed")
    second = lab.run(sensors)
    assert second.process.wait(120) == 1
    assert "another gaitstream named 'lab'" in second.stderr
    more(subscriber, "left/speed")
    assert len({message.payload["run_id"] for message in subscriber.messages}) == 1
    assert [status["state"] for status in subscriber.payloads("status")] == ["online"]


def test_of_two_that_started_without_a_broker_the_younger_leaves(lab, mosquitto):
    mosquitto.stop()
    sensors, services = {"left": lab.file("left")}, []
    for _ in range(2):
        services.append(lab.run(sensors))
        wait_until(lambda: "trying again" in services[-1].stderr, 120)
    mosquitto.start()
    assert wait_until(lambda: [service for service in services if service.process.poll() == 1])
    subscriber = Subscriber(mosquitto.port)
    run_id = subscriber.wait_for("heartbeat", 4)[-1]["run_id"]
    status = subscriber.payloads("status")[-1]
    assert (status["state"], status["run_id"]) == ("online", run_id)
    assert sum(service.process.poll() is None for service in services) == 1
    subscriber.close()


def test_a_status_left_by_a_power_cut_does_not_block_the_name(lab, subscriber):
    left_over = {"state": "online", "seq": 0, "known_at_s": 1.0, "run_id": "gone"}
    subscriber.publish("gaitstream/lab/status", left_over, qos=1, retain=True)
    lab.run({"left": lab.file("left")})
    assert subscriber.wait_for("left/speed")
