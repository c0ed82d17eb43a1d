"""A folder, a Mosquitto and the processes of one measurement."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.request import urlopen

import paho.mqtt.client as paho
import psutil
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.scenes import rig_document
from gaitstream.calibration.strain.store import write_model
from gaitstream.demo.laboratory import calibrate
from tests.support.lab import write_toml
from tests.support.mqtt import Mosquitto
from tests.support.parts import GAITSTREAM, ROOT, free_port, wait_until

SETTLE_S = 6.0  # clocks settle and the first strides pass
Sensors = dict[str, dict[str, object]]


@dataclass
class World:
    process: psutil.Popen
    origin_s: float
    rigs: list[Sensors]

    def end(self) -> list[tuple[float, float, str]]:
        return json.loads(self.process.communicate()[0])


@dataclass
class Service:
    process: psutil.Popen
    http_port: int

    def is_healthy(self) -> bool:
        assert self.process.poll() is None, "the service has ended"
        try:
            with urlopen(f"http://127.0.0.1:{self.http_port}/health"):
                return True
        except OSError:
            return False

    def total(self, *names: str) -> int:
        """The sum of these metrics over all their labels."""
        with urlopen(f"http://127.0.0.1:{self.http_port}/metrics") as answer:
            families = list(text_string_to_metric_families(answer.read().decode()))
        found = [sample for family in families if family.name in names for sample in family.samples]
        assert set(names) <= {family.name for family in families}, f"the service lacks one of {names}"
        return round(sum(sample.value for sample in found))

    def lost_samples(self) -> int:
        return self.total("gaitstream_sensor_lost_samples", "gaitstream_sensor_overruns")


class Bench(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="gaitstream-bench-")))
        self.broker = Mosquitto(self.folder)
        self.callback(self.broker.stop)
        self.broker.start()
        write_model(calibrate(), self.folder / "strain.json")

    def start(self, *command: object, **options: object) -> psutil.Popen:
        process = psutil.Popen([str(part) for part in command], cwd=ROOT, **options)
        self.callback(kill, process)
        return process

    def module(self, name: str, *arguments: object, **options: object) -> psutil.Popen:
        return self.start(sys.executable, "-m", f"benchmarks.{name}", *arguments, **options)

    def world(self, scene: str, copies: int = 1) -> World:
        process = self.module("world", scene, copies, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        return World(process, **json.loads(process.stdout.readline()))

    def service(
        self,
        scene: str,
        sensors: Sensors,
        *,
        name: str = "bench",
        command: Sequence[object] = (GAITSTREAM, "run"),
        environment: Mapping[str, str] | None = None,
    ) -> Service:
        """Started, with recording on, but not yet online."""
        http_port, mqtt = free_port(), {"host": "127.0.0.1", "port": self.broker.port}
        document = rig_document(scene, sensors, name=name, mqtt=mqtt, http={"port": http_port})
        rig = write_toml(self.folder / f"{name}.toml", document)
        with (self.folder / f"{name}.log").open("a") as log:
            return Service(self.start(*command, rig, stderr=log, env=environment), http_port)

    @contextmanager
    def serving(self, scene: str, sensors: Sensors, *, watched: bool = True, **options: object) -> Iterator[Service]:
        """Streaming, with its dashboard open if `watched`. It is killed, so that its devices stream on for a relay."""
        service = self.service(scene, sensors, **options)
        wait_until(service.is_healthy, 300, "the service")
        pages = [self.module("page", service.http_port)] if watched else []
        time.sleep(SETTLE_S)
        yield service
        for page in pages:
            assert page.poll() is None, "the dashboard's stream has ended"
            kill(page)
        kill(service.process)

    @contextmanager
    def relaying(self, kind: str, sensors: Sensors) -> Iterator[psutil.Popen]:
        relay = self.module("relay", kind, self.broker.port, *{keys["port"] for keys in sensors.values()})
        time.sleep(2)
        yield relay
        assert relay.poll() is None, "the relay has ended"
        kill(relay)

    @contextmanager
    def listening(self, *topics: str) -> Iterator[list[tuple[float, paho.MQTTMessage]]]:
        """Messages with their times of arrival. They are parsed afterwards, so that none delays the next."""
        heard: list[tuple[float, paho.MQTTMessage]] = []
        client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_message = lambda _client, _data, message: heard.append((time.monotonic(), message))
        client.connect("127.0.0.1", self.broker.port)
        client.subscribe([(topic, 0) for topic in topics])
        client.loop_start()
        try:
            yield heard
        finally:
            client.disconnect()
            client.loop_stop()


def kill(process: psutil.Popen) -> None:
    if process.poll() is None:
        process.kill()
        process.wait()


def processor_s(process: psutil.Process) -> float:
    times = process.cpu_times()
    return times.user + times.system


def shares_of_a_core(processes: Sequence[psutil.Process], duration_s: float) -> list[float]:
    before_s, began_s = [processor_s(process) for process in processes], time.monotonic()
    time.sleep(duration_s)
    elapsed_s = time.monotonic() - began_s
    return [(processor_s(process) - used_s) / elapsed_s for process, used_s in zip(processes, before_s, strict=True)]
