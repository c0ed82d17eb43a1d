"""The embedded broker's password. It works alike wherever the broker listens, so these tests stay on loopback."""

import asyncio
import os
import socket
import sys

import aiohttp
import aiomqtt
import paho.mqtt.client as paho
import psutil
import pytest
from pydantic import ValidationError

from gaitstream.outputs.broker import EmbeddedBroker
from gaitstream.outputs.mqtt_link import BrokerError, connect
from gaitstream.rig.mqtt import MqttSettings
from tests.support.lab import write_toml
from tests.support.parts import free_port, listens, wait_until
from tests.web.test_server import open_stream, receive_until

PASSWORD = "pässword: 1"
TOPIC = "gaitstream/lab/gait/control_error"
FLOOD_MESSAGES = 400  # 40 MB


@pytest.fixture
async def settings(tmp_path):
    (tmp_path / "password").write_text(PASSWORD, encoding="utf-8")
    settings = MqttSettings(port=free_port(), password_file=tmp_path / "password")
    broker = EmbeddedBroker(settings)
    broker.launch()
    try:
        async with broker.supervised():
            yield settings
    finally:
        await broker.close()


def client(settings, username="gaitstream", password=PASSWORD, **options):
    return aiomqtt.Client("127.0.0.1", settings.port, username=username, password=password, timeout=60, **options)


async def next_payload(subscribed):
    async with asyncio.timeout(60):
        return (await anext(subscribed.messages)).payload


@pytest.mark.parametrize("listen", ["0.0.0.0", "::", "192.0.2.1"])
def test_beyond_loopback_it_needs_a_password(listen):
    with pytest.raises(ValidationError, match="needs a password"):
        MqttSettings(listen=listen)
    assert MqttSettings(listen=listen, password_env="PASSWORD").login == "gaitstream"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a second loopback address from the start")
async def test_a_run_listens_where_it_is_told_and_logs_in_without_showing_the_password(launch, tmp_path):
    mqtt_port, http_port = free_port(), free_port()
    rig = {
        "name": "lab",
        "mqtt": {"listen": "127.0.0.2", "port": mqtt_port, "password_env": "BROKER_PASSWORD"},
        "http": {"port": http_port},
        "sensors": {"a": {"driver": "inertia-link", "port": tmp_path / "absent"}},
    }
    environment = os.environ | {"BROKER_PASSWORD": "hunter2-hunter2"}
    service = launch("--verbose", "run", write_toml(tmp_path / "rig.toml", rig), env=environment)
    wait_until(lambda: listens(http_port) or service.process.poll() is not None, what="the service")
    async with aiohttp.ClientSession(f"http://127.0.0.1:{http_port}") as session:
        shown = await receive_until(await open_stream(session), b'"state":"online"')
    assert not listens(mqtt_port)
    with pytest.raises(BrokerError, match="refuses a client without a password"):
        async with connect(MqttSettings(host="127.0.0.2", port=mqtt_port)):
            pass
    assert service.stop() == 0
    (path,) = (tmp_path / "recordings").glob("*.mcap")
    assert b"hunter2" not in shown + service.stderr.encode() + path.read_bytes()


async def test_it_listens_on_ipv6_too():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this computer has no IPv6")
    settings = MqttSettings(listen="::1", port=free_port())
    broker = EmbeddedBroker(settings)
    broker.launch()
    try:
        async with broker.supervised(), connect(settings) as connection:
            await connection.subscribe(TOPIC)
            await connection.publish(TOPIC, "here")
            assert await next_payload(connection) == b"here"
    finally:
        await broker.close()


async def test_a_wrong_login_is_refused_and_disturbs_nobody(settings):
    will = aiomqtt.Will(TOPIC, "from a refused client", retain=True)
    wrong = ((None, None), ("gaitstream", None), ("gaitstream", ""), ("gaitstream", "other"), ("other", PASSWORD))
    async with client(settings, identifier="controller") as controller:
        await controller.subscribe("#")
        for login in wrong:
            for clean in (True, False):
                # A second copy of the controller, set up wrongly: it has the same identifier.
                with pytest.raises(aiomqtt.MqttCodeError, match="Not authorized"):
                    async with client(settings, *login, identifier="controller", will=will, clean_session=clean):
                        pass
        async with client(settings) as service:
            await service.publish(TOPIC, "from the service")
            assert await next_payload(controller) == b"from the service"


async def test_a_controller_that_comes_back_replaces_its_old_connection(settings):
    for clean in (True, False):
        old = await client(settings, identifier="controller", clean_session=clean).__aenter__()
        async with client(settings, identifier="controller", clean_session=clean) as new:
            await new.subscribe(TOPIC)
            await new.publish(TOPIC, "again")
            assert await next_payload(new) == b"again"
            with pytest.raises(aiomqtt.MqttError, match="Disconnected"):
                await next_payload(old)


async def test_the_password_is_on_no_command_line_and_its_file_may_vanish(settings):
    def brokers():
        children = psutil.Process().children()
        alive = [child for child in children if child.status() != psutil.STATUS_ZOMBIE]
        return [child for child in alive if "gaitstream.outputs.broker_process" in child.cmdline()]

    (process,) = brokers()
    assert PASSWORD not in f"{process.cmdline()}{process.environ()}"
    settings.password_file.unlink()
    # Not just an InputError, which would end a run that is reconnecting.
    with pytest.raises(BrokerError, match="check password_file"):
        async with connect(settings):
            pass
    process.kill()
    async with asyncio.timeout(60):
        while brokers() in ([], [process]):
            await asyncio.sleep(0.05)


async def test_messages_of_every_qos_arrive_once_and_retained_ones_can_be_cleared(settings):
    async with client(settings) as controller, client(settings) as sender:
        await controller.subscribe([("gaitstream/#", 1), ("gaitstream/+/gait/+", 2)])
        for qos in (0, 1, 2):
            await sender.publish(TOPIC, str(qos) * 5000, qos=qos)
            assert await next_payload(controller) == str(qos).encode() * 5000
        for topic, payload in (("cleared", "old"), ("cleared", ""), ("kept", "old"), ("kept", "new")):
            await sender.publish(f"retained/{topic}", payload, qos=1, retain=True)
        await controller.subscribe("retained/#")
        assert await next_payload(controller) == b"new"
        async with client(settings) as brief:  # as mosquitto_pub: it leaves straight after sending
            await brief.publish(TOPIC, "last")
        assert await next_payload(controller) == b"last"


async def test_a_subscriber_that_stops_reading_costs_the_others_nothing(settings):
    stalled = paho.Client(paho.CallbackAPIVersion.VERSION2)
    subscribed = []
    stalled.username_pw_set("gaitstream", PASSWORD)
    stalled.on_connect = lambda *_: stalled.subscribe(TOPIC)
    stalled.on_subscribe = lambda *_: subscribed.append(True)
    stalled.connect("127.0.0.1", settings.port)
    wait_until(lambda: stalled.loop(0.05) or subscribed)
    received = []
    stalled.on_message = lambda *call: received.append(call[2].payload[:4])
    async with client(settings) as controller:
        await controller.subscribe(TOPIC)
        for _ in range(FLOOD_MESSAGES):
            await controller.publish(TOPIC, b"old " * 25_000)
            await next_payload(controller)
        async with asyncio.timeout(60):
            while b"new" not in received:
                stalled.loop(0.01)
                await controller.publish(TOPIC, "new", qos=1)
    stalled.disconnect()
    assert 0 < received.count(b"old ") < FLOOD_MESSAGES / 2  # only what its sockets held
