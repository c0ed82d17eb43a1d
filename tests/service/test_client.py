import sys
import time

import pytest

from gaitstream.client import Client
from gaitstream.messages import Speed
from tests.support.parts import ROOT, wait_until


@pytest.fixture
def service(mosquitto, subscriber):
    """Speaks for a rig by hand, to a client that is connected."""

    def send(topic, age_s=0.0, run_id="one", retain=False, **keys):
        payload = {"seq": 0, "known_at_s": 5.0, "run_id": run_id, "timestamp": time.time() - age_s, **keys}
        subscriber.publish(f"gaitstream/lab/{topic}", payload, retain=retain)

    send("status", state="online", retain=True)
    with Client("lab", port=mosquitto.port) as send.client:
        wait_until(lambda: send.client.status)
        yield send


def speed(service, **keys):
    service("gait/speed", **{"start_s": 4.0, "end_s": 5.0, "speed_m_s": 1.25, **keys})


def until_read(service, **keys):
    return wait_until(lambda: speed(service, **keys) or service.client.speed())


def test_a_value_comes_typed_with_its_age_and_expires(service):
    reading = until_read(service, age_s=0.3, a_later_key=1)
    assert (type(reading.message), reading.message.speed_m_s) == (Speed, 1.25)
    assert reading.age_s >= 0.3
    assert service.client.newest(Speed, max_age_s=0.2) is None
    wait_until(lambda: service("heartbeat") or not service.client.speed())
    assert wait_until(lambda: service("heartbeat") or service.client.online)
    assert service.client.speed() is None


@pytest.mark.parametrize("keys", [{"age_s": 1.5}, {"age_s": -60}, {"speed_m_s": "fast"}, {"timestamp": None}], ids=str)
def test_what_is_old_from_the_future_or_malformed_is_rejected(service, keys):
    service("heartbeat")
    speed(service, **keys)
    wait_until(lambda: service.client.rejected_messages)
    assert service.client.speed() is None


@pytest.mark.parametrize("keys", [{"state": "offline"}, {"state": "online", "run_id": "two"}], ids=str)
def test_nothing_outlives_its_run(service, keys):
    until_read(service)
    service("status", version="marker", **keys)
    wait_until(lambda: service.client.status.version)
    assert service.client.speed() is None


def test_phase_is_extrapolated_and_kept_apart_by_leg(service):
    def phase(side, **keys):
        service("gait/phase", side=side, time_s=5.0, **{"valid": True, "phase": 0.5, "rate_hz": 1.0, **keys})

    assert 0.52 <= wait_until(lambda: phase("left", age_s=0.02) or service.client.phase("left")) <= 0.6
    assert 0.1 <= wait_until(lambda: phase("right", phase=0.1) or service.client.phase("right")) <= 0.2
    assert service.client.phase() is None
    phase("right", valid=False)
    until_read(service)
    assert service.client.phase("right") is None


def test_asking_for_a_leg_that_the_rig_does_not_name_is_explained(service, caplog):
    def ask():
        service("gait/phase", time_s=5.0, valid=True, phase=0.5, rate_hz=1.0)
        assert service.client.phase("left") is None
        return "set side in the rig's estimator" in caplog.text

    wait_until(ask)


def test_a_misspelt_rig_or_source_is_explained(service, mosquitto, caplog):
    service("status", state="online", estimators=["left"], retain=True)
    with Client("lba", port=mosquitto.port), Client("lab", port=mosquitto.port, source="lfet"):
        wait_until(lambda: "nothing comes on gaitstream/lba/status" in caplog.text)
        wait_until(lambda: "no estimator 'lfet'; as source, choose from gait, left" in caplog.text)


def test_the_service_takes_each_input_that_the_client_sends(lab, mosquitto, subscriber):
    lab.run({"left": lab.file("left")})
    with Client("lab", port=mosquitto.port) as client:
        assert wait_until(client.inclination, 120).message.inclination_deg == pytest.approx(0, abs=2)
        assert client.send_mark("boots on")
        assert client.send_treadmill(speed_m_s=1.2)
        wait_until(lambda: client.send_ankle_offset(3) and (e := client.control_error()) and e.message.ankle_offset_deg)
    assert subscriber.wait_for("lab/mark")[0]["label"] == "boots on"
    assert subscriber.wait_for("lab/treadmill")[0]["speed_m_s"] == 1.2
    assert not client.send_mark("too late")


def test_the_example_controller_assists_only_while_the_service_lives(lab, mosquitto, launch):
    service = lab.run({"left": lab.file("left")})
    arguments = ROOT / "examples/controller.py", "--rig", "lab", "--port", mosquitto.port
    controller = launch(*arguments, program=sys.executable)

    def torques():
        return [float(line.split()[-2]) for line in controller.stdout.splitlines() if line.endswith("N·m")]

    wait_until(lambda: max(torques(), default=0) > 8, 120)
    assert max(torques()) < 14
    service.process.kill()
    wait_until(lambda: all("no estimate" in line for line in controller.stdout.splitlines()[-15:]))
