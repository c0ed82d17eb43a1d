"""What can be checked of the container and systemd files without an engine or an init system."""

import re
import subprocess

import yaml

from tests.deployment.shipped import CONFIG, adapted
from tests.support.parts import GAITSTREAM, ROOT, program

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())


def test_compose_publishes_on_loopback_and_mounts_what_exists(secrets):
    for service in COMPOSE["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        for source in (volume.partition(":")[0] for volume in service["volumes"]):
            assert (ROOT / source).exists() if source.startswith(".") else source in COMPOSE["volumes"]
    for secret in COMPOSE["secrets"].values():
        assert (secrets / secret["file"].removeprefix("./config/secrets/")).is_file()


def test_each_container_is_given_the_files_that_its_configuration_names():
    texts = {
        "gaitstream": (CONFIG / "docker/rig.toml").read_text(),
        "mosquitto": (CONFIG / "mosquitto/mosquitto.conf").read_text(),
        "prometheus": (CONFIG / "prometheus/prometheus.yml").read_text(),
        "grafana": str(COMPOSE["services"]["grafana"]["environment"]),
    }
    for name, text in texts.items():
        service = COMPOSE["services"][name]
        given = {f"/run/secrets/{each}" if isinstance(each, str) else each["target"] for each in service["secrets"]}
        given |= {volume.split(":")[1] for volume in service["volumes"]}
        needed = set(re.findall(r"(?:/run/secrets|/etc/mosquitto/gaitstream)/[\w.]+", text))
        assert needed
        assert needed <= given


def test_the_image_copies_what_exists_and_is_not_ignored():
    admitted = {line[1:] for line in (ROOT / ".dockerignore").read_text().splitlines() if line.startswith("!")}
    lines = re.findall(r"^COPY (?!--)(.+) \S+$", (ROOT / "Dockerfile").read_text(), re.MULTILINE)
    assert set(" ".join(lines).split()) == admitted
    assert all((ROOT / path).exists() for path in admitted)


def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "gaitstream.service"
    unit.write_text(adapted("systemd/gaitstream.service", {"/opt/gaitstream/bin/gaitstream": GAITSTREAM}))
    result = subprocess.run([program("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "gaitstream.service" not in result.stderr  # an unknown key is only a warning
