"""One MQTT subscription, passed on unread to the browsers that watch a rig.

This runs on the pipeline's event loop, so a message costs one append and the rest is done a few times a second.
"""

import asyncio
import json
import logging
from contextlib import suppress
from secrets import token_hex
from typing import Protocol

import aiomqtt
from paho.mqtt.client import MQTTMessage, topic_matches_sub

from gaitstream.errors import InputError
from gaitstream.messages import MarkInput
from gaitstream.outputs.mqtt_link import BrokerError, connect
from gaitstream.rig.mqtt import MqttSettings

log = logging.getLogger(__name__)

BATCH_S = 0.1  # too short to see in a number; the page extrapolates phase between batches
BATCHES_PER_HEARTBEAT = 4  # the page gives the link up after three missed heartbeats
RETRY_S = 1.0
MAX_PAYLOAD_BYTES = 32 * 1024  # a foot's path, the largest message, is a few kB
MAX_BATCH_BYTES = 128 * 1024  # some thirty times what a full rig sends

_RETAINED = ("status", "sensor/+")
_LIVE = (
    *("gait/speed", "gait/inclination", "gait/control_error", "gait/phase", "gait/event"),
    *("+/stride", "+/path", "+/notice"),
    *("trace/+", "treadmill", "mark", "heartbeat"),
)


class Watcher(Protocol):
    def offer(self, frame: bytes | str) -> None:
        """Take a batch (bytes) or a heartbeat (JSON text) without waiting."""


class Relay:
    """A batch is `topic NUL payload NUL`, repeated: neither a topic nor JSON can hold a NUL."""

    def __init__(self, mqtt: MqttSettings, rig_name: str | None, *, list_rigs: bool) -> None:
        self.watchers: set[Watcher] = set()
        self._mqtt = mqtt
        self._rig_name = rig_name
        self._retained = ["gaitstream/+/status"] if list_rigs else []
        self._live: list[str] = []
        if rig_name is not None:
            self._retained += [f"gaitstream/{rig_name}/{leaf}" for leaf in _RETAINED[list_rigs:]]
            self._live += [f"gaitstream/{rig_name}/{leaf}" for leaf in _LIVE]
        self._batch = bytearray()
        self._client: aiomqtt.Client | None = None
        self._problem: str | None = None
        self._newcomer = asyncio.Event()
        self._tasks = [asyncio.create_task(work, name="dashboard") for work in (self._stay_subscribed(), self._send())]

    def add(self, watcher: Watcher) -> None:
        self.watchers.add(watcher)
        self._newcomer.set()

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)

    async def publish_mark(self, mark: MarkInput) -> None:
        """Raises BrokerError. A mark is never kept for later: it names this moment."""
        if self._client is None or self._rig_name is None:
            raise BrokerError("the broker is not connected")
        try:
            await self._client.publish(f"gaitstream/{self._rig_name}/input/mark", mark.model_dump_json())
        except aiomqtt.MqttError as error:
            raise BrokerError("the broker is not connected") from error

    def _keep(self, _client: object, _userdata: object, message: MQTTMessage) -> None:
        payload, topic = message.payload, message.topic
        if message.retain and not any(topic_matches_sub(retained, topic) for retained in self._retained):
            return  # somebody else's leftover: gaitstream retains no estimate
        if len(payload) <= MAX_PAYLOAD_BYTES and len(self._batch) < MAX_BATCH_BYTES and 0 not in payload:
            self._batch += b"\0".join((topic.encode(), payload, b""))

    async def _send(self) -> None:
        while True:
            self._offer(json.dumps({"broker": self._client is not None, "problem": self._problem}))
            for _ in range(BATCHES_PER_HEARTBEAT):
                await asyncio.sleep(BATCH_S)
                if self._batch:
                    self._offer(bytes(self._batch))
                    self._batch.clear()

    def _offer(self, frame: bytes | str) -> None:
        for watcher in self.watchers:
            watcher.offer(frame)

    async def _stay_subscribed(self) -> None:
        while True:
            try:
                await self._subscribe()
            except InputError as error:
                self._problem = str(error)
            log.debug("dashboard: %s", self._problem)
            await asyncio.sleep(RETRY_S)

    async def _subscribe(self) -> None:
        async with connect(self._mqtt, identifier=f"gaitstream-page-{token_hex(3)}") as client:
            # Straight from paho: aiomqtt's queue would start a task for each message.
            client._client.on_message = self._keep
            if self._live:
                await client.subscribe([(topic, 0) for topic in self._live])
            self._client, self._problem = client, None
            self._newcomer.set()
            greeting = asyncio.create_task(self._greet_newcomers(client), name="dashboard")
            try:
                await anext(client.messages)  # nothing gets that far: this ends when the connection does
            finally:
                self._client = None
                greeting.cancel()

    async def _greet_newcomers(self, client: aiomqtt.Client) -> None:
        """Subscribing again makes the broker repeat its retained messages, so none need be kept here."""
        while True:
            await self._newcomer.wait()
            self._newcomer.clear()
            with suppress(aiomqtt.MqttError):
                await client.subscribe([(topic, 0) for topic in self._retained])
