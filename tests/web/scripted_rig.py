"""Publishes what a rig would, so that a test can show the page any message at any moment."""

import json
import threading
import time

import paho.mqtt.client as paho


class ScriptedRig:
    def __init__(self, port, name="lab"):
        self.name = name
        self.run_id = "first"
        self.late_s = 0.0
        self.inputs = []
        self.repeated = {"heartbeat": {}}
        self._began_s = time.monotonic()
        self._closed = threading.Event()
        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self._client.reconnect_delay_set(0.05, 0.1)
        self._client.on_connect = lambda client, *_: (client.subscribe("gaitstream/+/input/#"), self.announce())
        self._client.on_message = lambda *call: self.inputs.append((call[2].topic, json.loads(call[2].payload)))
        self._client.connect("127.0.0.1", port)
        self._client.loop_start()
        threading.Thread(target=self._repeat, daemon=True).start()

    def announce(self, **keys):
        status = {"state": "online", "sensors": ["shoe", "shank"], "estimators": ["left"], "methods": ["foot"]}
        self.send("status", {**status, "recording": "on", **keys}, retain=True)
        for sensor in keys.get("sensors", status["sensors"]):
            self.set_sensor(sensor, "streaming")

    def set_sensor(self, name, state, **keys):
        self.send(f"sensor/{name}", {"state": state, "rate_hz": 100.2, "samples": 980, **keys}, retain=True)

    def send(self, topic, payload, retain=False):
        if isinstance(payload, dict):
            now_s = time.monotonic() - self._began_s - self.late_s
            span = {"start_s": now_s - 1.1, "end_s": now_s, "time_s": now_s}
            # The rig's wall clock is decades from the browser's.
            payload = json.dumps({"known_at_s": now_s, "timestamp": now_s, "run_id": self.run_id, **span, **payload})
        self._client.publish(f"gaitstream/{self.name}/{topic}", payload, retain=retain)

    def _repeat(self):
        while not self._closed.wait(0.1):
            for topic, payload in list(self.repeated.items()):
                self.send(topic, payload)

    def close(self):
        self._closed.set()
        self._client.disconnect()
        self._client.loop_stop()
