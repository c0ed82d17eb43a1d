"""Stamps the live messages and hands each to the broker first, then to the recording."""

import time
from collections import Counter
from collections.abc import Callable

from gaitstream.counters import Counters
from gaitstream.messages import Message
from gaitstream.outputs.publisher import Publisher
from gaitstream.outputs.recorder import Recorder
from gaitstream.service.steps import Step

# A backlog is estimated and recorded, but not sent as if it were current.
MAX_AGE_S = {"phase": 0.1, "stance_speed": 0.1}
DEFAULT_MAX_AGE_S = 1.0
_TIMELESS = ("notice", "mark", "treadmill")


class Stamper:
    def __init__(self, run_id: str, origin_s: float) -> None:
        self.run_id = run_id
        self.origin_s = origin_s
        self._sequence: Counter[str] = Counter()

    def now_s(self) -> float:
        return time.monotonic() - self.origin_s

    def stamp(self, message: Message, now_s: float) -> bytes:
        # The wall clock is read afresh and enters nothing else, so it may step.
        message.run_id, message.timestamp = self.run_id, time.time() - (now_s - message.known_at_s)
        return message.to_json()

    def number(self, topic: str, message: Message) -> bytes:
        """For a message that does not come from the pipeline, which numbers its own."""
        message.seq = self._sequence[topic]
        self._sequence[topic] += 1
        return self.stamp(message, self.now_s())


class Outlet:
    def __init__(
        self,
        stamper: Stamper,
        publisher: Publisher,
        recorder: Recorder | None,
        counters: Counters,
        on_message: Callable[[str, Message], None] | None,
    ) -> None:
        self._stamper = stamper
        self._publisher = publisher
        self._recorder = recorder
        self._counters = counters
        self._on_message = on_message
        self._sent: list[tuple[str, Message, bytes]] = []
        self.arrived_s: float | None = None  # of the samples now in the pipeline

    def emit(self, topic: str, message: Message) -> None:
        now_s = self._stamper.now_s()
        payload = self._stamper.stamp(message, now_s)
        late = now_s - message.known_at_s > MAX_AGE_S.get(message.leaf, DEFAULT_MAX_AGE_S)
        if late and message.leaf not in _TIMELESS:
            self._counters.dropped_messages["late"] += 1
        elif self._publisher.send(topic, payload) and self.arrived_s is not None:
            self._counters.latencies.add(self._stamper.now_s() - self.arrived_s)
        self._sent.append((topic, message, payload))

    def conclude(self, step: Step) -> None:
        """Do what can wait until all of the step's messages are out."""
        if recorder := self._recorder:
            now_s = self._stamper.now_s()
            recorder.add_step(step, now_s)
            for topic, _, payload in self._sent:
                recorder.add_message(topic, payload, now_s)
        sent, self._sent = self._sent, []
        if self._on_message:
            for topic, message, _ in sent:
                self._on_message(topic, message)

    def announce(self, topic: str, message: Message, *, retain: bool = False) -> None:
        """Publish something about the service itself."""
        payload = self._stamper.number(topic, message)
        (self._publisher.retain if retain else self._publisher.send)(topic, payload)
        if self._recorder:
            self._recorder.add_message(topic, payload, message.known_at_s)
        if self._on_message:
            self._on_message(topic, message)
