"""The dashboard as a process of its own, for any rigs on a broker."""

import asyncio
import logging
import signal
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from gaitstream.outputs.mqtt_link import BrokerError, connect
from gaitstream.outputs.web.server import page_url, serve_web
from gaitstream.rig.http import HttpSettings
from gaitstream.rig.mistakes import Mistakes
from gaitstream.rig.mqtt import MqttSettings
from gaitstream.rig.text import read_document
from gaitstream.settings import Settings

log = logging.getLogger(__name__)


class DashboardSettings(Settings):
    mqtt: MqttSettings = MqttSettings()
    http: HttpSettings = HttpSettings()


def read_settings(path: Path | None, **overrides: Mapping[str, object]) -> DashboardSettings:
    """An override that is None leaves the file's value."""
    document = read_document(path) if path else {}
    if "sensors" in document:  # a whole rig, whose other tables are not ours to check
        document = {key: table for key, table in document.items() if key in DashboardSettings.model_fields}
    for name, values in overrides.items():
        if isinstance(table := document.setdefault(name, {}), dict):
            table.update({key: value for key, value in values.items() if value is not None})
    mistakes = Mistakes(str(path or "the options"), path.parent if path else Path())
    settings = mistakes.check(DashboardSettings, document, "")
    mistakes.raise_any()
    assert settings
    return settings


def serve_until_stopped(settings: DashboardSettings) -> None:
    with suppress(KeyboardInterrupt):
        asyncio.run(_serve(settings))


async def _serve(settings: DashboardSettings) -> None:
    stopped = asyncio.Event()
    with suppress(NotImplementedError):  # Windows
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stopped.set)
    await _try_broker(settings.mqtt)
    async with serve_web(settings.http, settings.mqtt, rig_name=None, counters=None):
        log.info("Dashboard: %s (for the broker at %s)", page_url(settings.http), settings.mqtt.address)
        await stopped.wait()


async def _try_broker(mqtt: MqttSettings) -> None:
    """A refusal ends the command. A broker that is merely away may come."""
    try:
        async with connect(mqtt):
            pass
    except BrokerError as error:
        if error.permanent:
            raise
        log.warning("%s. The page will keep trying.", error)
