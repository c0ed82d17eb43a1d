import pytest

from tests.support.browser import chromium, open_page
from tests.support.parts import free_port, listens, wait_until
from tests.web.scripted_rig import ScriptedRig


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    with open_page(browser) as opened:
        yield opened


@pytest.fixture
def rig(mosquitto):
    scripted = ScriptedRig(mosquitto.port)
    yield scripted
    scripted.close()


@pytest.fixture
def dashboard(launch, mosquitto):
    """`gaitstream dashboard` on the test's broker."""
    port = free_port()

    def start():
        launched = launch("dashboard", "--mqtt-port", mosquitto.port, "--http-port", port)
        wait_until(lambda: listens(port) or launched.process.poll() is not None, what="the dashboard")
        launched.port, launched.url, launched.again = port, f"http://127.0.0.1:{port}/", start
        return launched

    return start()
