"""Runs a case's emulator, its driver, the service's supervision and clocks, and its estimator."""

import asyncio
import math
import time
from contextlib import AsyncExitStack
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from gaitstream.counters import Counters
from gaitstream.driver import Emulation, Samples
from gaitstream.driver.registry import load_driver
from gaitstream.rig import build_rig
from gaitstream.service.devices import Devices
from gaitstream.service.pipeline import Pipeline
from gaitstream.simulation import Stage, Walker
from gaitstream.steps import Feed, Interruption
from tests.conformance.wires import VirtualTime, Wiring

SPEED_M_S = 1.3
WALKS_FROM_S = 3.0
WALK_LASTS_S = 55.0  # in real time on a busy machine, enough for a second try


@cache
def walk(source):
    """Three seconds of standing, then a steady walk."""
    return list(source(Walker([Stage(WALKS_FROM_S, 0), Stage(WALK_LASTS_S, SPEED_M_S, transition_s=1)])))


def sources_of(case):
    return [walk(case.source), *([walk(case.companion)] if case.companion_is_emulated else [])]


def in_bursts(every_s, stall_at_s=math.inf):
    def pace(due_s):
        sent_s = math.ceil(due_s / every_s + 1e-6) * every_s
        return stall_at_s + 0.25 if stall_at_s <= sent_s < stall_at_s + 0.25 else sent_s

    return pace


class Listener:
    """Keeps what the service's feeds give for the sensors `s0`, `s1` and so on."""

    def __init__(self, case, sensors, origin_s):
        self.case = case
        self.sections = {
            f"s{index}": {"driver": case.driver, **keys, **case.keys} for index, keys in enumerate(sensors)
        }
        self.all_counters = Counters()
        rig = build_rig({"name": "bench", "sensors": self.sections}, Path(), "the bench")
        self.devices = Devices(rig, self.all_counters, self._drain, origin_s)
        self.counters = self.all_counters.sensors["s0"]
        self.pieces = {name: [] for name in self.sections}
        self.on_block = lambda name, block: None

    def _drain(self):
        for name, feed in self.devices.feeds.items():
            for interrupted, block in feed.drain():
                self.on_block(name, block)
                if interrupted or not self.pieces[name]:
                    self.pieces[name].append([])
                self.pieces[name][-1].append(block)

    def stretches(self, name="s0"):
        """The samples between interruptions."""
        return [Samples.join(blocks) for blocks in self.pieces[name]]

    def samples(self, name="s0"):
        return Samples.join(self.stretches(name))

    def strides(self):
        """The valid ones, from the service's pipeline."""
        case, messages = self.case, []
        if case.estimator is None:
            return []
        sections = {"s0": self.sections["s0"]}
        if case.companion:
            sections = {
                "companion": {"driver": "xsens", "port": "unused", "forward_axis": "+x", "up_axis": "+z"},
                **sections,
            }
        estimator = {**(case.estimator() if callable(case.estimator) else case.estimator), "sensors": list(sections)}
        rig = build_rig({"name": "bench", "sensors": sections, "estimators": {"leg": estimator}}, Path(), "the bench")
        counters = Counters()
        pipeline = Pipeline(rig, lambda topic, message: messages.append((topic, message)), counters, {"stride"})
        companion = Samples.join(walk(case.companion)) if case.companion else None
        if case.companion_is_emulated:
            companion = self.samples("s1")
        for index, stretch in enumerate(self.stretches()):
            if index:
                if companion and (count := np.searchsorted(companion.time_s, stretch.time_s[0])):
                    pipeline.apply(Feed({"companion": companion[:count]}))
                    companion = companion[count:]
                pipeline.apply(Interruption("s0"))
            size = max(1, round(0.05 * len(stretch) / max(0.05, np.ptp(stretch.time_s))))
            for start, end in pairwise([*range(0, len(stretch), size), len(stretch)]):
                blocks = {"s0": stretch[start:end]}
                if companion and (count := np.searchsorted(companion.time_s, stretch.time_s[end - 1])):
                    blocks["companion"], companion = companion[:count], companion[count:]
                pipeline.apply(Feed(blocks))
        assert not counters.estimators["leg"].restarts
        return [stride for topic, stride in messages if topic.endswith("/leg/stride") and stride.valid]


class Bench(Wiring):
    """One run in virtual time. A script is a coroutine that gets the bench and acts on it while it runs."""

    def __init__(self, case, monkeypatch, options, sources, prepare):
        self.driver = load_driver(case.driver)
        super().__init__(monkeypatch, prepare)
        if case.patch:
            case.patch(self, monkeypatch)
        self.time = VirtualTime(monkeypatch)
        self._case = case
        self._options = {**case.options, **options}
        self._sources = sources
        self._emulator = AsyncExitStack()

    @property
    def wire(self):
        return self.wires[1]

    async def plug_in(self):
        """A new device, with its factory settings, wherever the walk is by now."""
        devices = [(self._sources, self._options)]
        if self._case.sources_share_clock and len(ppms := self._options.get("clock_ppm", "").split(",")) > 1:
            devices = [
                ([source], self._options | {"clock_ppm": ppm}) for source, ppm in zip(self._sources, ppms, strict=True)
            ]
        sensors = []
        for sources, options in devices:
            sensors += await self._emulator.enter_async_context(self.driver.emulate(sources, Emulation(0.0, options)))
        return sensors

    async def unplug(self):
        await self._emulator.aclose()

    async def until(self, time_s):
        await asyncio.sleep(time_s - time.monotonic())

    async def listen(self, duration_s, script):
        async with self._emulator:
            self.heard = Listener(self._case, await self.plug_in(), origin_s=0.0)
            async with self.heard.devices:
                if script:
                    await script(self)
                await self.until(duration_s)
                for feed in self.heard.devices.feeds.values():
                    feed.watch(duration_s)
            self.mistake = self.heard.devices.mistake
            self.requests = [request for wire in self.wires.values() for request in wire.requests]


def run(case, duration_s, script=None, *, sources=None, pace=None, prepare=None, **options):
    """Returns the bench, whose `heard` has the outcome. Packets go out every 45 ms unless `pace` says otherwise."""

    def set_up(wire):
        wire.pace = pace or in_bursts(0.045)
        if prepare:
            prepare(wire)

    with pytest.MonkeyPatch.context() as monkeypatch:
        options = {key: str(value) for key, value in options.items()}
        bench = Bench(case, monkeypatch, options, sources or sources_of(case), set_up)
        bench.time.run(bench.listen(duration_s, script))
    return bench
