"""A real Mosquitto with the shipped rules and TLS."""

import asyncio
import subprocess
import sys
from contextlib import AsyncExitStack

import pytest

from gaitstream import messages
from gaitstream.messages.inputs import INPUTS
from gaitstream.outputs.mqtt_link import BrokerError, connect
from gaitstream.rig.mqtt import MqttSettings
from tests.deployment.shipped import CONFIG
from tests.support.parts import free_port
from tests.support.processes import gaitstream


def account(broker, secrets, name, **keys):
    usual = {"password_file": secrets / f"{name}.password", "ca_file": secrets / "ca.crt"}
    return MqttSettings(host="127.0.0.1", port=broker.port, username=name, **{**usual, **keys})


def service_topics():
    """From the message models, so that a new one cannot be left out of the rules."""
    models = [getattr(messages, name) for name in messages.__all__]
    for model in models:
        if not issubclass(model, messages.Message) or not hasattr(model, "leaf"):
            continue
        if issubclass(model, messages.Estimate):
            yield from (f"left/{model.leaf}", f"gait/{model.leaf}")
        else:
            yield f"{model.leaf}/shank" if model.leaf in ("sensor", "trace") else model.leaf


async def test_each_account_reads_everything_and_publishes_only_its_own(guarded_broker, secrets):
    outputs, inputs = set(service_topics()), {f"input/{leaf}" for leaf in INPUTS}
    assert {"status", "heartbeat", "gait/control_error"} <= outputs
    allowed = {"dashboard": set(), "operator": {"input/mark"}, "controller": inputs}
    allowed["gaitstream"] = outputs | {"input/mark"}
    async with AsyncExitStack() as stack:
        clients = {n: await stack.enter_async_context(connect(account(guarded_broker, secrets, n))) for n in allowed}
        for client in clients.values():
            await client.subscribe("gaitstream/#")
        for name, client in clients.items():
            for topic in outputs | inputs:
                await client.publish(f"gaitstream/lab/{topic}", name, qos=1)
        await clients["controller"].publish("gaitstream/lab/input/speed", "controller", qos=1)  # would match +/speed
        await clients["gaitstream"].publish("gaitstream/lab/status", "end")

        for client in clients.values():
            delivered = {name: set() for name in allowed}
            async with asyncio.timeout(60):
                while (message := await anext(client.messages)).payload != b"end":
                    delivered[message.payload.decode()].add(message.topic.value.removeprefix("gaitstream/lab/"))
            assert delivered == allowed


@pytest.mark.parametrize(
    ("command", "keys", "words"),
    [
        (
            "run",
            'username = "gaitstream"\npassword_file = "wrong"\nca_file = "{secrets}/ca.crt"',
            "refuses the password",
        ),
        ("run", 'password_file = "{secrets}/gaitstream.password"\ntls = true', "untrusted certificate"),
        ("dashboard", 'ca_file = "{secrets}/ca.crt"', "refuses a client without a password"),
    ],
    ids=["wrong password", "untrusted certificate", "anonymous"],
)
def test_each_refusal_has_its_own_message(guarded_broker, secrets, tmp_path, command, keys, words):
    (tmp_path / "wrong").write_text("not-the-secret\n")
    rig = tmp_path / "rig.toml"
    rig.write_text(
        f'name = "lab"\n[sensors.a]\ndriver = "inertia-link"\nport = "{tmp_path}/tty"\n[http]\nport = {free_port()}\n'
        f'[mqtt]\nhost = "127.0.0.1"\nport = {guarded_broker.port}\n{keys.format(secrets=secrets)}'
    )
    result = gaitstream("--verbose", command, rig)
    assert result.returncode == 1
    assert words in result.stderr
    for absent in ("Traceback", "not-the-secret", (secrets / "gaitstream.password").read_text().strip()):
        assert absent not in result.stderr


@pytest.mark.parametrize("guarded_broker", [{"require_certificate false": "require_certificate true"}], indirect=True)
async def test_a_client_certificate_can_be_required(guarded_broker, secrets):
    pair = {"cert_file": secrets / "controller.crt", "key_file": secrets / "controller.key"}
    async with connect(account(guarded_broker, secrets, "controller", **pair)) as client:
        await client.subscribe("gaitstream/#")
    with pytest.raises(BrokerError, match="client certificate"):
        async with connect(account(guarded_broker, secrets, "controller")):
            pass


def test_secrets_are_private_and_never_overwritten(secrets):
    before = (secrets / "passwords").read_bytes()
    again = subprocess.run(
        [sys.executable, CONFIG / "mosquitto/make_secrets.py", "--out", secrets], capture_output=True
    )
    assert again.returncode == 1
    assert (secrets / "passwords").read_bytes() == before
    assert secrets.stat().st_mode & 0o077 == 0


async def test_a_connection_that_ends_just_after_sending_leaves_nothing_on_the_loop(mosquitto):
    complaints = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: complaints.append(context))
    with pytest.raises(InterruptedError):
        async with connect(MqttSettings(port=mosquitto.port)) as client:
            client._client.publish("gaitstream/lab/status", "offline")
            raise InterruptedError
    await asyncio.sleep(0)
    assert not complaints
