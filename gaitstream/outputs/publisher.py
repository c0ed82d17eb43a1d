"""The service's connection to its broker. Estimates go out now or never; states are sent again on reconnecting."""

import asyncio
import logging
from collections.abc import Callable
from typing import Protocol

import aiomqtt

from gaitstream.counters import Counters
from gaitstream.outputs.mqtt_link import KEEPALIVE_S, BrokerError, Connection, connect
from gaitstream.outputs.name_claim import HEARTBEAT_EVERY_S, NameClaim, NameTakenError
from gaitstream.rig.mqtt import MqttSettings

log = logging.getLogger(__name__)

RETRY_S = 0.5
STALL_S = 0.5  # without an answer for this long, the broker is not reading: send it nothing more


class Voice(Protocol):
    """What the service says about itself."""

    def heartbeat(self) -> bytes: ...

    def last_will(self) -> bytes: ...


class Publisher:
    def __init__(
        self,
        settings: MqttSettings,
        claim: NameClaim,
        voice: Voice,
        counters: Counters,
        on_input: Callable[[str, bytes, bool], None],
    ) -> None:
        """`on_input` gets the leaf, the payload, and whether the broker had retained it."""
        self._settings = settings
        self._claim = claim
        self._prefix = claim.prefix
        self._voice = voice
        self._counters = counters
        self._on_input = on_input
        self._connection: Connection | None = None
        self._stalled = False
        self._retained: dict[str, bytes] = {}
        self._unsent: dict[str, None] = {}
        self._wake = asyncio.Event()
        self._closing = False
        self._complaint: str | None = None

    def send(self, packets: list[bytes]) -> bool:
        """In one write, so that the broker is woken once for all that a sample decided."""
        if self._connection and not self._stalled and self._connection.send_now(b"".join(packets)):
            self._counters.published_messages += len(packets)
            return True
        self._counters.dropped_messages["slow_broker" if self._connection else "no_broker"] += len(packets)
        return False

    def retain(self, topic: str, payload: bytes) -> None:
        self._retained[topic] = payload
        self._unsent[topic] = None
        self._wake.set()

    def close(self) -> bool:
        """Let `run` send the last states and return. False if there is no broker to wait for."""
        self._closing = True
        self._wake.set()
        return self._counters.broker_connected

    async def run(self) -> None:
        """Raises if the name is taken, or if a broker that it has never reached refuses the service."""
        reached = False
        while not self._closing:
            try:
                await self._claim.check()
                will = aiomqtt.Will(self._prefix + "status", self._voice.last_will(), qos=1, retain=True)
                async with connect(self._settings, identifier=self._claim.client_id, will=will) as connection:
                    self._counters.broker_reconnects += reached
                    reached = True
                    taken = await self._serve(connection)
                if taken:  # raised only now, after a clean goodbye, so that no will overwrites the other's status
                    raise taken
            except BrokerError as error:
                if error.permanent and not reached:
                    raise
                if self._complaint is None or (error.permanent and str(error) != self._complaint):
                    log.warning("%s. Estimating and recording go on; trying again.", error)
                self._complaint = str(error)
                await asyncio.sleep(RETRY_S)

    async def _serve(self, connection: Connection) -> NameTakenError | None:
        await connection.subscribe([(self._prefix + topic, 1) for topic in ("input/+", "status", "heartbeat")])
        embedded = "" if self._settings.host else " (embedded broker)"
        log.info("publishing %s# on %s%s", self._prefix, self._settings.address, embedded)
        self._complaint, self._unsent = None, dict.fromkeys(self._retained)
        self._connection, self._stalled, self._counters.broker_connected = connection, False, True
        tasks = [asyncio.create_task(job(connection)) for job in (self._send_states, self._beat, self._listen)]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        except NameTakenError as error:
            return error
        finally:
            self._connection, self._counters.broker_connected = None, False
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        return None

    async def _send_states(self, connection: Connection) -> None:
        while True:
            self._wake.clear()
            while self._unsent:
                topic = next(iter(self._unsent))
                del self._unsent[topic]
                await connection.publish(topic, self._retained[topic], qos=1, retain=True, timeout=2 * KEEPALIVE_S)
                self._counters.published_messages += 1
            if self._closing:
                return
            await self._wake.wait()

    async def _beat(self, connection: Connection) -> None:
        """The broker's acknowledgement shows that it is reading, long before the socket's buffers fill."""
        loop = asyncio.get_running_loop()
        while True:
            alarm = loop.call_later(STALL_S, self._set_stalled, True)
            try:
                beat = self._voice.heartbeat()
                await connection.publish(self._prefix + "heartbeat", beat, qos=1, timeout=2 * KEEPALIVE_S)
            finally:
                alarm.cancel()
            self._set_stalled(False)
            await asyncio.sleep(HEARTBEAT_EVERY_S)

    def _set_stalled(self, stalled: bool) -> None:
        self._stalled, self._counters.broker_connected = stalled, not stalled

    async def _listen(self, connection: Connection) -> None:
        async for message in connection.messages:
            topic = message.topic.value.removeprefix(self._prefix)
            if topic.startswith("input/"):
                self._on_input(topic.removeprefix("input/"), message.payload, message.retain)
            elif not (message.retain or self._closing) and self._claim.is_disputed(topic, message.payload):
                self.retain(self._prefix + "status", self._retained[self._prefix + "status"])
