"""Starts the simulated laboratory, and runs the service on its devices."""

import asyncio
import json
import logging
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gaitstream.errors import DeviceError, InputError

if TYPE_CHECKING:
    from gaitstream.rig import Rig

log = logging.getLogger(__name__)

_USUAL_MQTT_PORT, _USUAL_HTTP_PORT = 1883, 8080
_QUIET_START_S = 4.0  # loading compiled methods takes less

_INTRODUCTION = """\
SIMULATED: nobody is being measured. A simulated walker changes speed and slope,
runs and stops. Emulated devices send its signals through the real drivers.
"""
_COMPILING = "The first start compiles the methods, in about a minute. Later ones are quick."


def run_demo(
    mqtt_port: int | None, http_port: int | None, duration_s: float | None, record: Path | None, *, controller: bool
) -> None:
    mqtt_port = _free_port(mqtt_port, _USUAL_MQTT_PORT, "--mqtt-port")
    http_port = _free_port(http_port, _USUAL_HTTP_PORT, "--http-port")
    if mqtt_port == http_port:
        raise InputError(f"the broker and the dashboard cannot share port {mqtt_port}; give each its own")
    if record:
        _make_folder(record)
    print(_INTRODUCTION, flush=True)
    _leave_the_screen_to_the_table()
    # Ctrl-C then ends the start at once, where the compiler would swallow a KeyboardInterrupt or print it.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    with _laboratory() as process:
        # Imported while the other process starts. Compiled first, so that the walk is seen from its beginning.
        from gaitstream.demo import scene
        from gaitstream.rig import build_rig

        _warm_up()
        answer = _start(process, {"mqtt_port": mqtt_port, "controller": controller})
        document = {
            "name": scene.NAME,
            "subject": scene.SUBJECT,
            "mqtt": {"port": mqtt_port},
            "http": {"port": http_port},
            "record": {"folder": str(record.resolve())} if record else {"enabled": False},
            "sensors": answer["sensors"],
            "estimators": scene.ESTIMATORS,
        }
        asyncio.run(_serve(build_rig(document, Path(answer["folder"]), "the demo"), answer["origin_s"], duration_s))


def _make_folder(record: Path) -> None:
    try:
        record.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=record).close()
    except OSError as error:
        raise InputError(f"{record}: cannot record there ({error.strerror}); give --record another folder") from error


def _leave_the_screen_to_the_table() -> None:
    """The service's progress lines would say the same twice. Warnings stay, and --verbose shows everything."""
    log.setLevel(logging.INFO)
    for package in map(logging.getLogger, ("gaitstream", "gaitstream_drivers")):
        if package.level == logging.INFO:
            package.setLevel(logging.WARNING)


def _free_port(wanted: int | None, usual: int, option: str) -> int:
    """A usual port is often taken, by a system's Mosquitto for one. Unless it was asked for, any other will do."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", wanted or usual))
        except OSError as error:
            if wanted:
                raise InputError(f"port {wanted}: {error.strerror}; choose another with {option}") from error
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def _laboratory() -> Iterator["subprocess.Popen[str]"]:
    """A process of its own, so that simulating delays no sample. Its input closes however this one ends."""
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "gaitstream.demo.laboratory"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,  # Ctrl-C is for the service, which still has to stop the devices
    )
    try:
        yield process
    finally:
        try:
            process.communicate(timeout=10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _warm_up() -> None:
    from gaitstream.estimators.methods import METHODS

    is_slow, current = threading.Event(), ""

    def explain() -> None:
        log.info("%s\n%s", _COMPILING, current)
        is_slow.set()

    note = threading.Timer(_QUIET_START_S, explain)
    note.start()
    try:
        for number, method in enumerate(METHODS, 1):
            current = f"  {number}/{len(METHODS)} {method}"
            if is_slow.is_set():
                log.info("%s", current)
            METHODS[method].estimator.warm_up()
    finally:
        note.cancel()
    if is_slow.is_set():
        log.info("Ready.\n")


def _start(process: "subprocess.Popen[str]", order: dict[str, object]) -> dict[str, Any]:
    assert process.stdin and process.stdout
    with suppress(BrokenPipeError):
        print(json.dumps(order), file=process.stdin, flush=True)
    answer: dict[str, Any] = json.loads(process.stdout.readline() or '{"error": "its process ended; see above"}')
    if "error" in answer:
        raise DeviceError(f"the simulated laboratory did not start: {answer['error']}")
    return answer


async def _serve(rig: "Rig", origin_s: float, duration_s: float | None) -> None:
    from gaitstream.demo.display import Screen, Table
    from gaitstream.service.live import serve

    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    screen = Screen(lambda: loop.call_soon_threadsafe(stop.set))
    table = Table(screen.show, origin_s, rig.mqtt.port, rig.http.port)
    if duration_s:
        loop.call_later(duration_s, stop.set)
    await serve(rig, simulated=True, on_message=table.take, stop=stop)
