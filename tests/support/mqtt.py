"""A private Mosquitto, and a subscriber that shares no code with gaitstream."""

import json
import subprocess
import threading
import time
from dataclasses import dataclass

import paho.mqtt.client as paho

from tests.support.parts import free_port, listens, program, wait_until


class Mosquitto:
    def __init__(self, folder):
        self.port = free_port()
        self.config = folder / "mosquitto.conf"
        self.config.write_text(f"listener {self.port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n")
        self.process = None

    def start(self):
        self.process = subprocess.Popen([program("mosquitto"), "-c", self.config], stderr=subprocess.DEVNULL)
        wait_until(lambda: listens(self.port), what="Mosquitto")

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()


@dataclass
class Received:
    topic: str
    payload: dict
    retained: bool
    at_s: float


class Subscriber:
    def __init__(self, port, topic="gaitstream/#"):
        self.messages = []
        subscribed = threading.Event()
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.client.reconnect_delay_set(0.05, 0.1)
        self.client.on_connect = lambda client, *_: client.subscribe(topic)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = self._keep
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert subscribed.wait(30)

    def _keep(self, _client, _data, message):
        if "/input/" not in message.topic:
            self.messages.append(Received(message.topic, json.loads(message.payload), message.retain, time.monotonic()))

    def payloads(self, ending, **keys):
        """The payloads so far whose topic ends so and that have these values."""
        found = [message.payload for message in list(self.messages) if message.topic.endswith(f"/{ending}")]
        return [payload for payload in found if keys.items() <= payload.items()]

    def wait_for(self, ending, count=1, timeout_s=120, **keys):
        wait_until(lambda: len(self.payloads(ending, **keys)) >= count, timeout_s, f"{count} of {ending} {keys}")
        return self.payloads(ending, **keys)

    def publish(self, topic, payload, **options):
        text = json.dumps(payload) if isinstance(payload, dict) else payload
        self.client.publish(topic, text, **options).wait_for_publish(10)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
