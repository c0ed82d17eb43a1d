import signal
import socket
import sys
from contextlib import closing, contextmanager

import psutil
import pytest

from gaitstream.demo import main
from tests.support.mqtt import Subscriber
from tests.support.parts import ROOT, free_port, listens, wait_until
from tests.support.processes import gaitstream


@contextmanager
def running_demo(launch, *options):
    mqtt_port, http_port = free_port(), free_port()
    demo = launch("demo", "--mqtt-port", mqtt_port, "--http-port", http_port, *options)
    wait_until(lambda: listens(mqtt_port) or demo.process.poll() is not None, 280, "the demo's broker")
    with closing(Subscriber(mqtt_port)) as subscriber:
        subscriber.wait_for("status", state="online")
        yield demo, subscriber, mqtt_port, http_port


def wait_for_the_ankle_on_the_slope(subscriber):
    """Strain feels where the simulated ankle really is, so its error vanishes only if that has moved."""
    wait_until(
        lambda: any(
            payload["ankle_offset_deg"] > 3.5 and abs(payload["control_error_deg"]) < 1
            for payload in subscriber.payloads("strain/control_error")
        ),
        150,
        "the ankle to follow the slope",
    )


def end(demo, signal_number):
    """Gives the exit status, once the demo's other processes have ended too."""
    children = psutil.Process(demo.process.pid).children()
    assert children
    demo.process.send_signal(signal_number)
    wait_until(lambda: not any(map(is_alive, children)), what="the demo's processes to end")
    return demo.process.wait(60)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_the_demo_runs_every_method_moves_the_ankle_and_leaves_nothing_behind(launch):
    with running_demo(launch) as (demo, subscriber, mqtt_port, http_port):
        status = subscriber.payloads("status")[0]
        assert status["simulated"]
        assert set(status["methods"]) == {"foot", "shank", "two-accelerometers", "pendulum", "strain"}
        for name in ("foot", "left_shoe", "right_shoe", "shank", "pair", "pendulum"):
            assert subscriber.wait_for(f"{name}/speed", 3)[2]["speed_m_s"] == pytest.approx(1.2, abs=0.2)
        wait_until(lambda: any("stance_time_asymmetry_percent" in p for p in subscriber.payloads("gait/stride")))
        wait_for_the_ankle_on_the_slope(subscriber)
        assert listens(http_port)

    assert "SIMULATED" in demo.stdout
    assert f"mosquitto_sub -h 127.0.0.1 -p {mqtt_port}" in demo.stdout
    assert f"http://127.0.0.1:{http_port}/" in demo.stdout
    assert max(map(len, demo.stdout.splitlines())) <= 80
    rows = [line.split() for line in demo.stdout.splitlines() if line[:3].strip().isdigit()]
    valid = [row for row in rows if row[2] != "x"]
    assert len(valid) > 5
    assert [float(row[2]) for row in valid] == pytest.approx([float(row[0]) for row in valid], abs=0.2)
    end(demo, signal.SIGKILL)


def test_the_example_controller_can_take_over_the_demos_ankle(launch):
    with running_demo(launch, "--no-controller") as (demo, subscriber, mqtt_port, _):
        script = ROOT / "examples/follow_slope.py"
        controller = launch(script, "--rig", "demo", "--port", mqtt_port, program=sys.executable)
        wait_for_the_ankle_on_the_slope(subscriber)
    assert "ankle to +" in controller.stdout
    assert end(demo, signal.SIGTERM) == 0
    assert "Traceback" not in demo.stderr


def test_a_taken_port_is_named_with_its_option():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = gaitstream("demo", "--mqtt-port", taken.getsockname()[1], "--http-port", free_port())
    assert done.returncode == 1
    assert "choose another with --mqtt-port" in done.stderr


def test_a_taken_usual_port_gives_way_to_a_free_one():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        usual = taken.getsockname()[1]
        assert main._free_port(None, usual, "--mqtt-port") not in (0, usual)


def test_a_folder_that_cannot_be_made_is_named_with_its_option(tmp_path):
    (tmp_path / "file").touch()
    done = gaitstream("demo", "--mqtt-port", free_port(), "--http-port", free_port(), "--record", tmp_path / "file/x")
    assert (done.returncode, done.stdout) == (1, "")
    assert "give --record another folder" in done.stderr
