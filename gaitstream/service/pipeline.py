"""From steps to messages. Live runs, replays and `analyze` all pass through here; it has no clock and never waits."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Collection
from typing import TypeAlias

from gaitstream.channels import BELT_INCLINATION, BELT_SPEED
from gaitstream.counters import Counters, EstimatorCounters
from gaitstream.estimators.ankle import AnkleControl
from gaitstream.estimators.combined import Combiner, Member
from gaitstream.estimators.foot.room import add_room_frame
from gaitstream.estimators.legs import LegPair
from gaitstream.messages import (
    AnkleOffsetInput,
    Belt,
    Estimate,
    Event,
    FootPath,
    Mark,
    MarkInput,
    Message,
    Notice,
    Stride,
    TreadmillInput,
)
from gaitstream.messages.derived import QUANTITIES, quantity_of, standstill
from gaitstream.rig import Rig
from gaitstream.samples import Samples
from gaitstream.service.stage import Stage
from gaitstream.steps import Feed, Health, Interruption, Step

log = logging.getLogger(__name__)

Emit: TypeAlias = Callable[[str, Message], None]
"""Takes a full topic and its message."""


class Pipeline:
    def __init__(self, rig: Rig, emit: Emit, counters: Counters, leaves: Collection[str] | None = None) -> None:
        """`leaves` limits what is emitted, and changes none of it."""
        self._prefix = rig.topic_prefix
        self._emit = emit
        self._leaves = leaves
        self._sequence: Counter[str] = Counter()
        self._counters = counters.estimators = {name: EstimatorCounters() for name in rig.estimators}
        phase = leaves is None or "phase" in leaves or "event" in leaves  # gait/event follows a leg's phase
        self._stages = [Stage(rig, name, self._counters[name], phase=phase) for name in rig.estimators]
        self._readers = {name: [s for s in self._stages if name in s.spec.sensors] for name in rig.sensors}
        self._ankles = {name: AnkleControl(rig.ankle) for name in [*rig.estimators, "gait"]}
        self._pairs = _leg_pairs(self._stages)
        members = [Member(stage.name, stage.spec.method, stage.spec.setup.side) for stage in self._stages]
        self._combiner = Combiner(members, self._ankles["gait"])
        self._belt_speed_m_s: float | None = None

    def warm_ups(self) -> list[Callable[[], None]]:
        methods = dict.fromkeys(stage.type for stage in self._stages)
        return [*(estimator.warm_up for estimator in methods), Combiner.warm_up]

    def topics(self) -> list[str]:
        """The estimates' topics, below the rig's prefix."""
        own = [(stage.name, leaf) for stage in self._stages for leaf in stage.type.publishes]
        combined = dict.fromkeys(leaf for _, leaf in own if leaf in Combiner.LEAVES)
        return [f"{name}/{leaf}" for name, leaf in own] + [f"gait/{leaf}" for leaf in combined]

    def apply(self, step: Step) -> None:
        if isinstance(step, Feed):
            self._feed(step)
        elif isinstance(step, Interruption):
            for stage in self._readers.get(step.sensor, ()):
                stage.interrupt()
        elif isinstance(step, Health):
            for stage in self._readers.get(step.sensor, ()):
                if not step.streaming:
                    self._combiner.drop(stage.name)
                for estimate in stage.set_health(step.sensor, step.time_s, streaming=step.streaming):
                    self._take(stage, estimate)
        elif isinstance(step.input, AnkleOffsetInput):
            for ankle in self._ankles.values():
                ankle.set_offset(step.time_s, step.input.ankle_offset_deg)
        elif isinstance(step.input, TreadmillInput):
            self._take_belt(Belt(known_at_s=step.time_s, **step.input.model_dump()))
        elif isinstance(step.input, MarkInput):
            self._send("mark", Mark(known_at_s=step.time_s, label=step.input.label))

    def _feed(self, step: Feed) -> None:
        known: list[tuple[Stage | None, Message]] = []
        readers = self._stages
        for sensor, block in step.blocks.items():
            if BELT_SPEED in block.channels or BELT_INCLINATION in block.channels:
                known += [(None, belt) for belt in _belt_messages(block)]
            if len(step.blocks) == 1:
                readers = self._readers.get(sensor, [])
        for reader in readers:
            for estimate in reader.feed(step.blocks):
                known.append((reader, estimate))
        if len(known) > 1:
            # The order of knowing, so that how files were cut into blocks changes nothing that is combined.
            known.sort(key=lambda item: item[1].known_at_s)
        for stage, message in known:
            if isinstance(message, Belt):
                self._take_belt(message)
            elif stage and isinstance(message, Estimate):
                self._take(stage, message)

    def _take_belt(self, belt: Belt) -> None:
        if belt.speed_m_s is not None:
            self._belt_speed_m_s = belt.speed_m_s
        self._send("treadmill", belt)

    def _take(self, stage: Stage, estimate: Estimate) -> None:
        name = stage.name
        if side := stage.spec.setup.side:
            estimate.side = side
        kind = type(estimate)
        if kind is Stride:
            assert isinstance(estimate, Stride)
            self._complete(stage, estimate)
        elif kind is FootPath and self._belt_speed_m_s is not None:
            assert isinstance(estimate, FootPath)
            add_room_frame(estimate, self._belt_speed_m_s)
        elif kind is Notice:
            assert isinstance(estimate, Notice)
            log.warning("%s%s: %s", self._prefix.removeprefix("gaitstream/"), name, estimate.text)
        for combined in self._combiner.take(name, estimate, self._wants):  # first: a controller waits for these
            self._send(f"gait/{combined.leaf}", combined)
        self._send(f"{name}/{estimate.leaf}", estimate)
        if isinstance(estimate, Stride) and estimate.valid:
            for quantity in QUANTITIES:
                if self._wants(quantity.leaf) and (message := quantity_of(estimate, quantity)):
                    self._send(f"{name}/{quantity.leaf}", message)
        elif isinstance(estimate, Event) and estimate.event == "stop" and "speed" in stage.type.publishes:
            self._send(f"{name}/speed", standstill(estimate))

    def _complete(self, stage: Stage, stride: Stride) -> None:
        stage.stride_end_s = stride.end_s
        if stride.valid:
            self._counters[stage.name].valid_strides += 1
        else:
            self._counters[stage.name].invalid_strides += 1
        self._ankles[stage.name].complete(stride)
        if pair := self._pairs.get(stage.name):
            pair.complete(stride)

    def _wants(self, leaf: str) -> bool:
        return self._leaves is None or leaf in self._leaves

    def _send(self, topic: str, message: Message) -> None:
        if self._wants(message.leaf):
            message.seq = self._sequence[topic]
            self._sequence[topic] += 1
            self._emit(self._prefix + topic, message)


def _leg_pairs(stages: list[Stage]) -> dict[str, LegPair]:
    """Legs are compared within a method only, since each method places contacts a little differently."""
    pairs: dict[str, LegPair] = {}
    first = {(stage.spec.method, stage.spec.setup.side): stage.name for stage in reversed(stages)}
    for (method, side), left in first.items():
        if side == "left" and (right := first.get((method, "right"))):
            pairs[left] = pairs[right] = LegPair()
    return pairs


def _belt_messages(block: Samples) -> list[Belt]:
    keys = {BELT_SPEED: "speed_m_s", BELT_INCLINATION: "inclination_deg"}
    messages = []
    for time_s, row in zip(block.time_s.tolist(), block.values.tolist(), strict=True):
        pairs = zip(block.channels, row, strict=True)
        if known := {keys[name]: value for name, value in pairs if name in keys and math.isfinite(value)}:
            messages.append(Belt(known_at_s=time_s, **known))
    return messages
