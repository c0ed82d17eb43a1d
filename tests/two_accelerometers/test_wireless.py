"""Two emulated Inertia-Link nodes behind one base station, 200 ppm apart and losing 1 % of their packets."""

import asyncio
import random
import selectors
import tomllib
from contextlib import asynccontextmanager, suppress

import numpy as np
import pytest

from gaitstream.analysis.offline import Source, analyze
from gaitstream.channels import IMU
from gaitstream.counters import SensorCounters
from gaitstream.driver import Emulation
from gaitstream.rig import load_rig
from gaitstream.samples import Samples
from gaitstream.service.feed import SensorFeed
from gaitstream.simulation import Stage, Walker
from gaitstream.steps import Feed, Interruption
from gaitstream_drivers.emulation.device import Player
from gaitstream_drivers.emulation.playback import playbacks
from gaitstream_drivers.inertia_link import driver
from gaitstream_drivers.inertia_link.emulator import BaseStation, InertiaLinkOptions
from gaitstream_drivers.transports.link import Link
from tests.support.lab import write_csv, write_toml
from tests.support.parts import ROOT, free_port, wait_until
from tests.support.speed import LOW_M, SEPARATION_M, rms, steady

RIG = ROOT / "config/rigs/bishop-two-accelerometers.toml"
RADIO = {"wireless": "true", "clock_ppm": "100,-100", "clock_start_s": "3,200", "loss": "0.01"}
PAPER_SPEEDS_M_S = (0.8, 1.0, 1.2, 1.4, 1.6, 1.8)
STAGE_S = 14


def shank_pair(schedule):
    """Finely sampled, so that each node can take its own instants."""
    walker = Walker(schedule)
    return [walker.shank(rate_hz=500, height_above_ankle_m=m, block_s=4) for m in (LOW_M, LOW_M + SEPARATION_M)]


class SkippingSelector(selectors.DefaultSelector):
    now_s = 0.0

    def select(self, timeout=None):
        self.now_s += timeout
        return []


class SkippingLoop(asyncio.SelectorEventLoop):
    """Jumps to its next timer instead of waiting, so a long walk is quick and comes out the same under any load."""

    def __init__(self):
        self._skipping = SkippingSelector()
        super().__init__(self._skipping)

    def time(self):
        return self._skipping.now_s


class Radio(Link):
    """The base station's port. Packets come in order, 2 to 8 ms late."""

    def __init__(self, station):
        super().__init__("the base station", silence_cure="", noise_cure="")
        self.player = Player(station, lambda packets: self._send(b"".join(packets)))
        self._station, self._random, self._free_s = station, random.Random(0), 0.0

    async def write(self, data):
        self._send(self._station.receive(data, asyncio.get_running_loop().time()))
        self.player.wake()

    def _send(self, data):
        loop = asyncio.get_running_loop()
        self._free_s = max(self._free_s + 1e-4, loop.time() + self._random.uniform(0.002, 0.008))
        loop.call_at(self._free_s, self.receive, data)


class LoopTimedFeed(SensorFeed):
    def __init__(self, name, steps):
        super().__init__(name, SensorCounters(), 0.0)
        self._steps = steps

    def deliver(self, samples, arrived_s=None):
        super().deliver(samples, asyncio.get_running_loop().time())
        for interrupted, block in self.drain():
            self._steps += [Interruption(self.name)] * interrupted + [Feed({self.name: block})]


def test_the_papers_speeds_come_through_the_driver_within_8_cm_s(monkeypatch):
    schedule = [Stage(STAGE_S, speed_m_s) for speed_m_s in PAPER_SPEEDS_M_S]
    emulation = Emulation(origin_s=0.0, options=RADIO)
    options = InertiaLinkOptions.parse(emulation)
    radio = Radio(BaseStation(playbacks(shank_pair(schedule), emulation, options, IMU), (95, 96), options))
    rig, steps = load_rig(RIG), []
    feeds = {name: LoopTimedFeed(name, steps) for name in rig.sensors}

    @asynccontextmanager
    async def open_radio(_settings):
        yield radio

    async def walk():
        nodes = driver.InertiaLinkDriver({name: sensor.settings for name, sensor in rig.sensors.items()})
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(nodes.run(feeds), radio.player.run()), STAGE_S * len(schedule))

    monkeypatch.setattr(driver, "open_serial", open_radio)
    with asyncio.Runner(loop_factory=SkippingLoop) as runner:
        runner.run(walk())

    for counters in (feed.counters for feed in feeds.values()):
        assert counters.lost_samples / counters.samples == pytest.approx(0.01, abs=0.004)
    strides = [message for topic, message in analyze(Source(rig, steps), {"stride"}) if "/shank/" in topic]
    assert np.mean([stride.valid for stride in strides]) >= 0.95
    truth = list(Walker(schedule).strides("left"))
    for index, speed_m_s in enumerate(PAPER_SPEEDS_M_S):
        settled = [
            s for s in strides if s.valid and s.start_s > index * STAGE_S + 2 and s.end_s < (index + 1) * STAGE_S
        ]
        errors_m_s = np.array([stride.speed_m_s - speed_m_s for stride in settled])
        assert len(settled) >= 6
        assert rms(errors_m_s) < 0.06
        for stride in settled:  # the walker's strides truly differ from the belt, by up to 4 %
            true = min(truth, key=lambda each: abs(each.initial_contact_s - stride.initial_contact_s))
            assert stride.speed_m_s == pytest.approx(true.speed_m_s, abs=0.08)


def test_the_example_rig_runs_live_on_a_pseudo_terminal(lab, launch, subscriber):
    files = [
        write_csv(lab.folder / f"node{index}.csv", Samples.join(list(stream)))
        for index, stream in enumerate(shank_pair(steady(1.4, 60)))
    ]
    port = lab.folder / "station.tty"
    emulator = launch("emulate", "inertia-link", *files, *(f"-o{k}={v}" for k, v in (RADIO | {"port": port}).items()))
    wait_until(lambda: "port" in emulator.stdout, what="the emulator")
    rig = tomllib.loads(RIG.read_text()) | {"name": "lab", "mqtt": lab.mqtt, "http": {"port": free_port()}}
    for sensor in rig["sensors"].values():
        sensor["port"] = port
    launch("run", write_toml(lab.folder / "rig.toml", rig))
    messages = subscriber.wait_for("shank/speed", 7)
    assert np.median([message["speed_m_s"] for message in messages]) == pytest.approx(1.4, abs=0.08)
    assert messages[-1]["average_speed_m_s"] == pytest.approx(1.4, abs=0.08)
