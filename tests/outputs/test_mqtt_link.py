import asyncio
import json
import signal

import pytest

from gaitstream.outputs.mqtt_link import connect, publish_packet
from gaitstream.rig.mqtt import MqttSettings


async def test_mosquitto_reads_packets_of_every_length_of_header(mosquitto, subscriber):
    topic = "gaitstream/läb/x"
    overhead = 2 + len(topic.encode()) + len('{"x": ""}')
    payloads = [{"x": "a" * (length - overhead)} for length in (40, 127, 128, 16383, 16384, 100_000)]
    async with connect(MqttSettings(host="127.0.0.1", port=mosquitto.port)) as connection:
        assert connection.send_now(b"".join(publish_packet(topic, json.dumps(each).encode()) for each in payloads))
        assert await asyncio.to_thread(subscriber.wait_for, "läb/x", len(payloads)) == payloads


async def test_a_full_socket_refuses_messages_and_tears_none(mosquitto, subscriber):
    def packet(seq):
        return publish_packet("gaitstream/lab/x", json.dumps({"seq": seq, "x": "a" * 30_011}).encode())

    async with connect(MqttSettings(host="127.0.0.1", port=mosquitto.port)) as connection:
        mosquitto.process.send_signal(signal.SIGSTOP)
        accepted = next(seq for seq in range(10_000) if not connection.send_now(packet(seq)))
        mosquitto.process.send_signal(signal.SIGCONT)
        while not connection.send_now(packet(-1)):
            await asyncio.sleep(0.01)
        await asyncio.to_thread(subscriber.wait_for, "lab/x", seq=-1)
    assert [each["seq"] for each in subscriber.payloads("lab/x")] == [*range(accepted), -1]


async def test_overtaking_a_queued_packet_leaves_the_loop_idle(mosquitto):
    async with connect(MqttSettings(host="127.0.0.1", port=mosquitto.port)) as connection:
        queued = asyncio.create_task(connection.publish("gaitstream/lab/x", "1", qos=1))
        await asyncio.sleep(0)
        assert connection.send_now(publish_packet("gaitstream/lab/x", b"2"))
        await queued
        assert not asyncio.get_running_loop().remove_writer(connection._client.socket())


async def test_leaving_with_a_packet_queued_logs_no_error(mosquitto, caplog):
    with pytest.raises(KeyError):
        async with connect(MqttSettings(host="127.0.0.1", port=mosquitto.port)) as connection:
            connection._client.publish("gaitstream/lab/x", "{}")
            raise KeyError
    await asyncio.sleep(0)
    assert connection._client.socket() is None
    assert not caplog.records
