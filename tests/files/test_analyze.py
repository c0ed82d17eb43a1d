"""`gaitstream analyze` as a real process."""

import csv
import json
import os
import pty
import signal
import subprocess
from contextlib import suppress

import psutil
import pytest

from tests.support.parts import GAITSTREAM, wait_until
from tests.support.processes import gaitstream
from tests.support.tables import G, lines, save, walk

RIG = """name = "lab"
[sensors.foot]
driver = "file"
path = "plain.txt"
columns = ["acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z"]
rate_hz = 200
acc_unit = "G"
gyr_unit = "rad/s"
[estimators.left]
method = "foot"
sensors = ["foot"]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("analyze")
    save(folder / "long.csv", lines(walk(seconds=60)))
    save(folder / "=walk.csv", lines(walk()))
    save(folder / "plain.txt", lines(walk(acc=1 / G)[:, 1:], []))
    (folder / "rig.toml").write_text(RIG)
    (folder / "binary.csv").write_bytes(bytes(range(256)) * 100)
    return folder


@pytest.fixture(scope="module")
def everything(folder):
    done = gaitstream("analyze", "--jobs", 2, "long.csv", "=walk.csv", "rig.toml", cwd=folder)
    assert done.returncode == 0, done.stderr
    return done


def messages(done, prefix=""):
    return [each for each in map(json.loads, done.stdout.splitlines()) if each["topic"].startswith(prefix)]


def test_messages_only_on_standard_output_and_assumptions_on_standard_error(everything):
    assert all(each.keys() == {"topic", "payload"} for each in messages(everything))
    assert not any({"run_id", "timestamp"} & each["payload"].keys() for each in messages(everything))
    speeds = [each["payload"]["speed_m_s"] for each in messages(everything, "gaitstream/long/foot/speed")]
    assert speeds[5:] == pytest.approx([1.2] * len(speeds[5:]), abs=0.1) and len(speeds) > 40
    assert "=walk.csv: gaitstream format; 200 Hz" in everything.stderr
    assert "=walk.csv: it moves like a foot" in everything.stderr


def test_the_order_is_that_of_the_inputs_and_the_output_repeats(everything, folder):
    rigs = [each["topic"].split("/")[1] for each in messages(everything)]
    assert rigs == sorted(rigs, key=["long", "walk", "lab"].index) and len(set(rigs)) == 3
    in_turn = gaitstream("analyze", "--jobs", 1, "long.csv", "=walk.csv", "rig.toml", cwd=folder)
    assert (in_turn.stdout, in_turn.stderr) == (everything.stdout, everything.stderr)


def test_topic_only_filters(everything, folder):
    done = gaitstream("analyze", "--topic", "speed", "--topic", "event", "rig.toml", cwd=folder)
    expected = [each for each in messages(everything, "gaitstream/lab") if each["topic"].endswith(("/speed", "/event"))]
    assert messages(done) == expected != []


def test_csv_is_one_table_of_the_same_strides(everything, folder):
    done = gaitstream("analyze", "--csv", "=walk.csv", "rig.toml", cwd=folder)
    rows = list(csv.DictReader(done.stdout.splitlines()))
    strides = [
        each for each in messages(everything, ("gaitstream/walk", "gaitstream/lab")) if "stride" in each["topic"]
    ]
    assert [(row["topic"], float(row["end_s"])) for row in rows] == [
        (s["topic"], s["payload"]["end_s"]) for s in strides
    ]
    assert {row["input"] for row in rows} == {"'=walk.csv", "rig.toml"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["binary.csv"], "binary.csv: is a binary file"),
        (["rig.toml", "absent.csv"], "absent.csv: there is no such file"),
        (["--jobs", "2", "binary.csv", "long.csv"], "binary.csv: is a binary file"),
        (["--topic", "strides", "rig.toml"], "did you mean 'stride'"),
        (["--set", "rate_hz=100", "rig.toml"], "change the rig"),
        (["--set", "rate_hz=100", "long.csv"], "but rate_hz is 100"),
    ],
)
def test_a_mistake_gives_one_line(arguments, cause, folder):
    done = gaitstream("analyze", *arguments, cwd=folder)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (1, "", 1)
    assert cause in done.stderr


def started(folder, *arguments, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
    return subprocess.Popen([GAITSTREAM, "analyze", *arguments], cwd=folder, start_new_session=True, **streams)


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_reader_that_leaves_ends_it_quietly(jobs, folder):
    with started(folder, "--jobs", jobs, "long.csv", "long.csv") as process:
        assert process.stdout.readline().startswith(b'{"topic"')
        process.stdout.close()
        assert all(line.startswith(b"long.csv: ") for line in process.stderr)


def test_a_full_disk_is_named(folder):
    with open("/dev/full", "wb") as full, started(folder, "rig.toml", stdout=full) as process:  # noqa: PTH123
        assert process.stderr.readlines()[-1].startswith(b"Error: the disk is full")
    assert process.returncode == 1


@pytest.mark.parametrize(("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGKILL)])
def test_no_worker_outlives_it(send, number, folder):
    with started(folder, "--jobs", "2", *["long.csv"] * 20) as process:
        process.stdout.readline()
        workers = psutil.Process(process.pid).children()
        send(process.pid, number)
        assert b"Traceback" not in process.communicate()[1]
    assert len(workers) == 2
    wait_until(lambda: not any(map(is_alive, workers)))


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_a_terminal_shows_progress_and_the_output_stays_clean(everything, folder, tmp_path):
    screen, terminal = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    with (tmp_path / "out").open("w") as out:
        process = started(folder, "long.csv", stdout=out, stderr=terminal, env=environment)
    os.close(terminal)
    shown = b""
    with suppress(OSError):  # the terminal's other end has closed
        while chunk := os.read(screen, 4096):
            shown += chunk
    os.close(screen)
    assert process.wait() == 0
    assert b"analysing" in shown and b"it moves like a foot" in shown
    assert everything.stdout.startswith((tmp_path / "out").read_text())
