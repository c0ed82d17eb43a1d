"""The server's guards, health and stream, with a real Mosquitto."""

import asyncio
import json
import socket
from contextlib import asynccontextmanager

import aiohttp
import pytest
from pydantic import ValidationError

from gaitstream.counters import Counters, SensorCounters
from gaitstream.errors import InputError
from gaitstream.outputs.web.server import serve_web
from gaitstream.outputs.web.stream import MAX_BROWSERS
from gaitstream.rig.http import HttpSettings
from gaitstream.rig.mqtt import MqttSettings
from tests.support.parts import free_port


@asynccontextmanager
async def served(mqtt_port, rig_name="lab", counters=None, **keys):
    http = HttpSettings(port=free_port(), **keys)
    async with (
        serve_web(http, MqttSettings(host="127.0.0.1", port=mqtt_port), rig_name, counters or Counters()),
        aiohttp.ClientSession(f"http://127.0.0.1:{http.port}") as session,
    ):
        yield session, http.port


async def status_of(session, path, **options):
    async with session.get(path, **options) as response:
        return response.status


async def open_stream(session, rig="", **options):
    ticket = (await (await session.get("/ticket")).json())["ticket"]
    return await session.ws_connect("/stream", params={"ticket": ticket, "rig": rig}, **options)


async def receive_until(stream, wanted):
    """Everything up to the frame that holds `wanted`."""
    received = b""
    async with asyncio.timeout(60):
        while wanted not in received:
            data = (await stream.receive()).data
            received += data.encode() if isinstance(data, str) else data
    return received


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"listen": "0.0.0.0"}, "needs a password"),
        ({"listen": "::", "password_env": ""}, "needs a password"),
        ({"listen": ""}, "needs an address"),
        ({"allowed_hosts": ["http://pi:8080"]}, "bare name"),
        ({"allowed_hosts": ["*"]}, "bare name"),
    ],
)
def test_unsafe_settings_are_refused(keys, cure):
    with pytest.raises(ValidationError, match=cure):
        HttpSettings(**keys)


async def test_a_taken_port_names_the_cure(mosquitto):
    with pytest.raises(InputError, match=rf"port {mosquitto.port} is in use.*\[http\]"):
        async with serve_web(HttpSettings(port=mosquitto.port), MqttSettings(port=mosquitto.port), "lab", None):
            pass


async def test_foreign_hosts_and_origins_are_refused(mosquitto):
    async with served(mosquitto.port, allowed_hosts=["Pi.example"]) as (session, port):
        for host in ("localhost", f"[::1]:{port}", f"pi.example:{port}", socket.gethostname()):
            assert await status_of(session, "/", headers={"Host": host, "Origin": f"http://{host}"}) == 200
        for path in ("/", "/ticket", "/metrics", "/health"):
            for host in ("other.example", "127.0.0.1.example", "192.0.2.1", "other.example@localhost", "[", ""):
                assert await status_of(session, path, headers={"Host": host}) in (400, 403)
            for origin in ("http://other.example", "null", f"http://127.0.0.1:{port + 1}"):
                assert await status_of(session, path, headers={"Origin": origin}) == 403
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            await open_stream(session, origin="http://other.example")
        assert "default-src 'none'" in (await session.get("/")).headers["Content-Security-Policy"]


async def test_the_password_guards_everything_but_the_verdict_on_health(mosquitto, monkeypatch):
    monkeypatch.setenv("PAGE_PASSWORD", "right")
    counters = Counters(sensors={"shank": SensorCounters()})
    right = {"Authorization": "Basic eDpyaWdodA=="}  # x:right
    async with served(mosquitto.port, counters=counters, password_env="PAGE_PASSWORD") as (session, _):
        for path in ("/", "/static/main.js", "/ticket", "/metrics"):
            assert await status_of(session, path) == 401
            for wrong in ("Basic eDp3cm9uZw==", "Basic é", "Basic", "right"):
                assert await status_of(session, path, headers={"Authorization": wrong}) == 401
            assert await status_of(session, path, headers=right) == 200
        for query in ("", "?ticket=guess", "?ticket=%ff"):
            with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                await session.ws_connect(f"/stream{query}")
        assert await (await session.get("/health")).text() == "unhealthy\n"
        assert "sensor shank: connecting" in await (await session.get("/health", headers=right)).text()


async def test_health_needs_every_sensor_and_the_broker(mosquitto):
    counters = Counters(broker_connected=True)
    async with served(mosquitto.port, counters=counters) as (session, _):
        assert await status_of(session, "/health") == 503
        counters.sensors = {"a": SensorCounters("streaming"), "b": SensorCounters("stale")}
        assert await status_of(session, "/health") == 503
        counters.sensors["b"].state = "streaming"
        assert await status_of(session, "/health") == 200
        counters.broker_connected = False
        assert await status_of(session, "/health") == 503


async def test_each_browser_gets_the_retained_states_but_no_retained_estimate(mosquitto, subscriber):
    subscriber.publish("gaitstream/lab/gait/speed", {"speed_m_s": 9}, retain=True, qos=1)
    subscriber.publish("gaitstream/other/status", {"state": "online"}, retain=True, qos=1)
    subscriber.publish("gaitstream/lab/status", {"state": "online"}, retain=True, qos=1)
    async with served(mosquitto.port) as (session, _):
        streams = []
        for _ in range(2):
            streams.append(await open_stream(session, rig="other"))  # a service shows its own rig only
            received = await receive_until(streams[-1], b'gaitstream/lab/status\0{"state": "online"}\0')
            assert b"speed" not in received
            assert b"other" not in received


async def test_it_is_subscribed_only_while_a_browser_watches(mosquitto):
    def working():
        return [task for task in asyncio.all_tasks() if task.get_name() == "dashboard"]

    async with served(mosquitto.port) as (session, _):
        assert not working()
        streams = [await open_stream(session) for _ in range(MAX_BROWSERS)]
        await receive_until(streams[0], b'"broker": true')
        assert working()
        with pytest.raises(aiohttp.WSServerHandshakeError, match="503"):
            await open_stream(session)
        for stream in streams:
            await stream.close()
        async with asyncio.timeout(60):
            while working():
                await asyncio.sleep(0.01)


async def test_wildcards_and_bad_marks_are_refused(mosquitto):
    async with served(mosquitto.port, rig_name=None) as (session, _):
        for name in ("#", "+", "lab/input", "a\0b", "x" * 300):
            with pytest.raises(aiohttp.WSServerHandshakeError, match="400"):
                await open_stream(session, rig=name)
        stream = await open_stream(session, rig="lab")
        for text in ("{", json.dumps({"label": "two\nlines"}), json.dumps({"label": "x" * 201})):
            await stream.send_str(text)
            await receive_until(stream, b"1 to 200 characters")
        mosquitto.stop()
        await receive_until(stream, b"nothing listens")
        await stream.send_json({"label": "lost"})
        await receive_until(stream, b'"mark_refused": "the broker is not connected"')
