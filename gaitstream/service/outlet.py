"""Stamps the live messages and hands each to the broker first, then to the recording."""

import math
import time
from collections import Counter
from collections.abc import Callable

from gaitstream.counters import Counters
from gaitstream.messages import Message
from gaitstream.messages.derived import QUANTITIES
from gaitstream.outputs.mqtt_link import publish_packet
from gaitstream.outputs.publisher import Publisher
from gaitstream.outputs.recorder import Recorder
from gaitstream.service.steps import Step

# A backlog is estimated and recorded, but not sent as if it were current.
MAX_AGE_S = {"phase": 0.1, "stance_speed": 0.1, "notice": math.inf, "mark": math.inf, "treadmill": math.inf}
DEFAULT_MAX_AGE_S = 1.0


class Stamper:
    def __init__(self, run_id: str, origin_s: float) -> None:
        self.run_id = run_id
        self.origin_s = origin_s
        self._sequence: Counter[str] = Counter()

    def now_s(self) -> float:
        return time.monotonic() - self.origin_s

    def stamp(self, message: Message) -> bytes:
        # The wall clock is read afresh and enters nothing else, so it may step.
        message.run_id, message.timestamp = self.run_id, time.time() - (self.now_s() - message.known_at_s)
        return message.to_json()

    def number(self, topic: str, message: Message) -> bytes:
        """For a message that does not come from the pipeline, which numbers its own."""
        message.seq = self._sequence[topic]
        self._sequence[topic] += 1
        return self.stamp(message)


class Outlet:
    def __init__(
        self,
        prefix: str,
        stamper: Stamper,
        publisher: Publisher,
        recorder: Recorder | None,
        counters: Counters,
        on_message: Callable[[str, Message], None] | None,
    ) -> None:
        self._urgent_topics = {f"{prefix}gait/{quantity.leaf}" for quantity in QUANTITIES}
        self._stamper = stamper
        self._publisher = publisher
        self._recorder = recorder
        self._counters = counters
        self._on_message = on_message
        self._steps: list[Step] = []
        self._emitted: list[tuple[str, Message]] = []

    def note(self, step: Step) -> None:
        self._steps.append(step)

    def emit(self, topic: str, message: Message) -> None:
        self._emitted.append((topic, message))

    def flush(self, arrived_s: float | None = None) -> None:
        """Send what was emitted, then do what could wait. `arrived_s` is when the oldest of the samples came."""
        now_s, emitted = self._stamper.now_s(), self._emitted
        payloads = self._send(emitted, now_s, arrived_s) if emitted else {}
        if self._recorder:
            for step in self._steps:
                self._recorder.add_step(step, now_s)
        self._steps.clear()
        if emitted:
            self._emitted = []
            for index, (topic, message) in enumerate(emitted):
                self._pass_on(topic, message, payloads[index], now_s)

    def _send(self, emitted: list[tuple[str, Message]], now_s: float, arrived_s: float | None) -> dict[int, bytes]:
        """The combined quantities go first, in a write of their own: a controller is waiting for those."""
        urgent = [index for index, (topic, _) in enumerate(emitted) if topic in self._urgent_topics]
        payloads: dict[int, bytes] = {}
        for indices in (urgent, range(len(emitted))):
            packets = []
            for index in indices:
                if index not in payloads:
                    topic, message = emitted[index]
                    payloads[index] = self._stamper.stamp(message)
                    if now_s - message.known_at_s <= MAX_AGE_S.get(message.leaf, DEFAULT_MAX_AGE_S):
                        packets.append(publish_packet(topic, payloads[index]))
                    else:
                        self._counters.dropped_messages["late"] += 1
            if packets and self._publisher.send(packets) and arrived_s is not None:
                self._counters.latencies.add(self._stamper.now_s() - arrived_s, len(packets))
        return payloads

    def announce(self, topic: str, message: Message, *, retain: bool = False) -> None:
        """Publish something about the service itself."""
        payload = self._stamper.number(topic, message)
        if retain:
            self._publisher.retain(topic, payload)
        else:
            self._publisher.send([publish_packet(topic, payload)])
        self._pass_on(topic, message, payload, self._stamper.now_s())

    def _pass_on(self, topic: str, message: Message, payload: bytes, now_s: float) -> None:
        if self._recorder:
            self._recorder.add_message(topic, payload, now_s)
        if self._on_message:
            self._on_message(topic, message)
