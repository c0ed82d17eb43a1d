import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.lab import Lab
from tests.support.mqtt import Mosquitto, Subscriber
from tests.support.processes import Launched

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# No test may reach this computer's real Bluetooth. Those that need a bus start their own.
os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = "unix:path=/nonexistent"


@pytest.fixture
def mosquitto(tmp_path):
    broker = Mosquitto(tmp_path)
    broker.start()
    yield broker
    broker.stop()


@pytest.fixture
def subscriber(mosquitto):
    client = Subscriber(mosquitto.port)
    yield client
    client.close()


@pytest.fixture
def launch(tmp_path):
    """Starts `gaitstream ARGUMENTS…` in the test's folder, and ends it with the test."""
    started = []

    def start(*arguments, **options):
        started.append(Launched(tmp_path / f"process{len(started)}", arguments, **{"cwd": tmp_path, **options}))
        return started[-1]

    yield start
    for launched in reversed(started):
        launched.stop()
        print(launched.stderr)


@pytest.fixture
def lab(tmp_path, mosquitto, launch):
    return Lab(tmp_path, launch, {"host": "127.0.0.1", "port": mosquitto.port})
