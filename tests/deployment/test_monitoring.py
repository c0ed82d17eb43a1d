"""The laboratory of docker-compose.yml without its containers: the shipped rig, Mosquitto and Prometheus."""

import json
import re
import subprocess
from base64 import b64encode
from urllib.error import URLError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np
import pytest
import yaml

from gaitstream.recording.reader import Recording
from gaitstream.samples import Samples
from gaitstream.simulation.walker import Stage, Walker
from tests.deployment.shipped import CONFIG, adapted
from tests.support.parts import ROOT, free_port, program, wait_until


def get(url, password=""):
    """The body of a 200, else None."""
    request = Request(url, headers={"Authorization": f"Basic {b64encode(f'x:{password}'.encode()).decode()}"})
    try:
        with build_opener(ProxyHandler({})).open(request, timeout=30) as response:
            return response.read().decode()
    except URLError:
        return None


def promtool(*arguments, **options):
    result = subprocess.run([program("promtool"), *arguments], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.fixture
def service(guarded_broker, secrets, launch, tmp_path):
    walk = Samples.join(list(Walker([Stage(60, 1.2, 0)]).shank("left", block_s=60)))
    table = np.column_stack([walk.time_s, walk.values])
    np.savetxt(tmp_path / "walk.csv", table, "%.5f", ",", header=",".join(["time_s", *walk.channels]), comments="")
    launch("emulate", "inertia-link", "walk.csv", "--loop", "-o", f"port={tmp_path / 'tty'}")
    wait_until((tmp_path / "tty").exists, what="the emulator")
    port = free_port()
    replacements = {
        'host = "mosquitto"': 'host = "localhost"',
        "port = 8883": f"port = {guarded_broker.port}",
        "port = 8080": f"port = {port}",
        "0.0.0.0": "127.0.0.1",
        "/run/secrets": secrets,
        "/var/lib/gaitstream": tmp_path,
        "/dev/ttyUSB0": tmp_path / "tty",
    }
    (tmp_path / "rig.toml").write_text(adapted("docker/rig.toml", replacements))
    launched = launch("--log-json", "--verbose", "run", "rig.toml")
    launched.port = port
    return launched


@pytest.fixture
def query(service, secrets, launch, tmp_path):
    """Asks a Prometheus that scrapes the service."""
    replacements = {
        "gaitstream:8080": f"127.0.0.1:{service.port}",
        "/run/secrets": secrets,
        "alerts.yml": CONFIG / "prometheus/alerts.yml",
        "_interval: 5s": "_interval: 500ms",
    }
    (tmp_path / "prometheus.yml").write_text(adapted("prometheus/prometheus.yml", replacements))
    promtool("check", "config", tmp_path / "prometheus.yml")
    address = f"127.0.0.1:{free_port()}"
    options = ("--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address={address}")
    launch(*options, program=program("prometheus"))

    def ask(expression):
        answer = get(f"http://{address}/api/v1/query?{urlencode({'query': expression})}")
        return answer and json.loads(answer)["data"]["result"]

    return ask


def test_prometheus_scrapes_the_service_and_no_password_leaks(service, query, secrets, tmp_path):
    url = f"http://127.0.0.1:{service.port}"
    wait_until(lambda: get(f"{url}/health") or service.process.poll() is not None, 240, "health")
    assert service.process.poll() is None
    wait_until(lambda: query('increase(gaitstream_strides_total{rig="lab",valid="true"}[1m]) > 0'), what="a stride")
    assert query('gaitstream_sensor_samples_total{sensor="shank"} > 100')
    assert query("gaitstream_publish_latency_seconds_count > 0")

    metrics = get(f"{url}/metrics", (secrets / "http.password").read_text().strip())
    promtool("check", "metrics", input=metrics)
    names = set(re.findall(r"^\w+", metrics, re.MULTILINE))
    assert all(name.startswith("gaitstream_") for name in names)
    assert set(re.findall(r"gaitstream_\w+", (CONFIG / "prometheus/alerts.yml").read_text())) <= names
    manual = (ROOT / "docs/deployment.md").read_text()
    for name in re.findall(r"^# TYPE gaitstream_(?!process_)(\w+)", metrics, re.MULTILINE):
        assert f"`{name}`" in manual

    grafana = json.loads((CONFIG / "grafana/dashboards/gaitstream.json").read_text())
    sources = yaml.safe_load((CONFIG / "grafana/provisioning/datasources/prometheus.yml").read_text())
    for panel in grafana["panels"]:
        assert panel["datasource"]["uid"] == sources["datasources"][0]["uid"]
        for target in panel["targets"]:
            assert query(target["expr"].replace("$rig", "lab").replace("$__rate_interval", "1m")), target["expr"]

    assert service.stop() == 0
    assert {json.loads(line)["level"] for line in service.stderr.splitlines()} >= {"info"}
    (path,) = (tmp_path / "recordings").glob("*.mcap")
    recording = Recording(path)
    published = list(recording.messages())
    assert any(topic.endswith("/status") for topic, _ in published)
    seen = f"{service.stderr}{metrics}{published}{recording.rig()}".encode() + path.read_bytes()
    for name in ("gaitstream", "http"):
        assert (secrets / f"{name}.password").read_bytes().strip() not in seen


def test_each_alert_fires_on_its_fault_and_only_then():
    promtool("test", "rules", ROOT / "tests/deployment/alerts_test.yml")
