import socket

import psutil
import pytest

from tests.support.mqtt import Subscriber
from tests.support.parts import free_port, listens, wait_until
from tests.support.processes import gaitstream


def test_the_demo_runs_every_method_moves_the_ankle_and_leaves_nothing_behind(launch):
    mqtt_port, http_port = free_port(), free_port()
    demo = launch("demo", "--mqtt-port", mqtt_port, "--http-port", http_port)
    wait_until(lambda: listens(mqtt_port) or demo.process.poll(), 280, "the demo's broker")
    subscriber = Subscriber(mqtt_port)
    try:
        status = subscriber.wait_for("status", state="online")[0]
        assert status["simulated"]
        assert set(status["methods"]) == {"foot", "shank", "two-accelerometers", "pendulum", "strain"}
        for name in ("foot", "left_shoe", "right_shoe", "shank", "pair", "pendulum"):
            belt_m_s = subscriber.wait_for("treadmill")[-1]["speed_m_s"]
            assert subscriber.wait_for(f"{name}/speed", 3)[2]["speed_m_s"] == pytest.approx(belt_m_s, abs=0.35)
        subscriber.wait_for("strain/control_error")
        wait_until(lambda: any("stance_time_asymmetry_percent" in p for p in subscriber.payloads("gait/stride")))
        wait_until(lambda: any(p["ankle_offset_deg"] > 2 for p in subscriber.payloads("gait/control_error")), 120)
        assert listens(http_port)
    finally:
        subscriber.close()

    assert "SIMULATED" in demo.stdout
    assert f"mosquitto_sub -h 127.0.0.1 -p {mqtt_port}" in demo.stdout
    assert f"http://127.0.0.1:{http_port}/" in demo.stdout
    rows = [line.split() for line in demo.stdout.splitlines() if line[:3].strip().isdigit()]
    assert len(rows) > 5
    assert [float(row[2]) for row in rows[3:]] == pytest.approx([float(row[0]) for row in rows[3:]], abs=0.2)

    children = psutil.Process(demo.process.pid).children()
    assert len(children) == 2
    demo.process.kill()
    wait_until(lambda: not any(map(is_alive, children)), what="the demo's processes to end")


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_taken_port_is_named_with_its_option():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = gaitstream("demo", "--mqtt-port", taken.getsockname()[1], "--http-port", free_port())
    assert done.returncode == 1
    assert "choose another with --mqtt-port" in done.stderr
