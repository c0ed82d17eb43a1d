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
from gaitstream.steps import Step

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
        self._payloads: list[tuple[str, bytes]] = []
        self._packets: list[bytes] = []
        self._arrived_s = math.inf

    def note(self, step: Step, arrived_s: float = math.inf) -> None:
        """Before the pipeline takes it. `arrived_s` is when its samples came."""
        self._steps.append(step)
        if arrived_s < self._arrived_s:
            self._arrived_s = arrived_s

    def emit(self, topic: str, message: Message) -> None:
        """A combined quantity leaves at once, since a controller is waiting for it. All else shares one write."""
        payload = self._stamper.stamp(message)
        if self._stamper.now_s() - message.known_at_s > MAX_AGE_S.get(message.leaf, DEFAULT_MAX_AGE_S):
            self._counters.dropped_messages["late"] += 1
        elif topic in self._urgent_topics:
            self._send([publish_packet(topic, payload)])
        else:
            self._packets.append(publish_packet(topic, payload))
        self._payloads.append((topic, payload))
        self._emitted.append((topic, message))

    def flush(self) -> None:
        """Send the rest of what was emitted, then do what could wait."""
        if self._packets:
            self._send(self._packets)
            self._packets = []
        if self._recorder:
            self._recorder.add(self._steps, self._payloads, self._stamper.now_s())
        emitted, self._emitted, self._steps, self._payloads, self._arrived_s = self._emitted, [], [], [], math.inf
        if self._on_message:
            for topic, message in emitted:
                self._on_message(topic, message)

    def _send(self, packets: list[bytes]) -> None:
        if self._publisher.send(packets) and self._arrived_s < math.inf:
            self._counters.latencies.add(self._stamper.now_s() - self._arrived_s, len(packets))

    def announce(self, topic: str, message: Message, *, retain: bool = False) -> None:
        """Publish something about the service itself. Unless retained, it waits for `flush`."""
        payload = self._stamper.number(topic, message)
        if retain:
            self._publisher.retain(topic, payload)
        else:
            self._packets.append(publish_packet(topic, payload))
        if self._recorder:
            self._recorder.add((), [(topic, payload)], self._stamper.now_s())
        if self._on_message:
            self._on_message(topic, message)
