import pytest
from hypothesis import HealthCheck, settings

from tests.support.mqtt import Mosquitto, Subscriber
from tests.support.processes import Launched

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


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
