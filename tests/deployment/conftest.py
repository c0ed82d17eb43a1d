"""The shipped configuration files, changed only in their paths, ports and host names."""

import os
import pwd
import subprocess
import sys

import pytest

from tests.deployment.shipped import CONFIG, adapted
from tests.support.mqtt import Mosquitto
from tests.support.parts import free_port, program


@pytest.fixture(scope="session")
def secrets(tmp_path_factory):
    program("openssl")
    folder = tmp_path_factory.mktemp("laboratory") / "secrets"
    subprocess.run([sys.executable, CONFIG / "mosquitto/make_secrets.py", "--out", folder], check=True)
    return folder


@pytest.fixture
def guarded_broker(request, tmp_path, secrets):
    """Its `port` is the TLS listener. Parametrize it with further replacements."""
    broker = Mosquitto(tmp_path)
    replacements = {
        "/etc/mosquitto/gaitstream/acl": CONFIG / "mosquitto/acl",
        "/etc/mosquitto/gaitstream": secrets,
        "listener 1883": f"listener {free_port()}",
        "listener 8883": f"listener {broker.port} 127.0.0.1",
        # Started by root, it would otherwise become a user who cannot enter the test's folder.
        "allow_anonymous": f"user {pwd.getpwuid(os.getuid()).pw_name}\nallow_anonymous",
        **getattr(request, "param", {}),
    }
    broker.config.write_text(adapted("mosquitto/mosquitto.conf", replacements))
    broker.start()
    yield broker
    broker.stop()
