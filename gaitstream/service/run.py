"""One live run: moves samples from the feeds through the pipeline, and speaks for the service."""

import asyncio
import math
import time
import uuid
from collections.abc import Callable
from importlib.metadata import version
from typing import Literal

from gaitstream.counters import Counters
from gaitstream.messages import Heartbeat, Message, Status
from gaitstream.outputs.name_claim import NameClaim
from gaitstream.outputs.publisher import Publisher
from gaitstream.outputs.recorder import Recorder
from gaitstream.recording.encoder import Encoder
from gaitstream.rig import Rig
from gaitstream.service.devices import Devices
from gaitstream.service.feed import SensorFeed
from gaitstream.service.inputs import InputGate
from gaitstream.service.outlet import Outlet, Stamper
from gaitstream.service.pipeline import Pipeline
from gaitstream.service.sensor_report import SensorReport
from gaitstream.steps import Feed, Health, Interruption, Received, Step

REPORT_EVERY_S = 0.2
REPORTS_AT_ONCE = 8  # waking costs more than a report, but many in a row would hold up the samples


class Run:
    def __init__(self, rig: Rig, simulated: bool, on_message: Callable[[str, Message], None] | None) -> None:
        self._rig = rig
        self._prefix = rig.topic_prefix
        self._simulated = simulated
        self._version = version("gaitstream")
        self._loop = asyncio.get_running_loop()
        self._stamper = stamper = Stamper(uuid.uuid4().hex[:12], time.monotonic())
        self.failure: asyncio.Future[Exception] = self._loop.create_future()
        self.counters = counters = Counters(recording="on" if rig.record.enabled else "off")
        self.claim = NameClaim(rig.mqtt, self._prefix, stamper.run_id, stamper.origin_s)
        self.publisher = Publisher(rig.mqtt, self.claim, self, counters, self._receive)
        about = {"run_id": stamper.run_id, "version": self._version, "simulated": str(simulated).lower()}
        self.recorder = (
            Recorder(Encoder(rig, about, time.time()), self._recording_stopped) if rig.record.enabled else None
        )
        self._recording_reason: str | None = None
        self._outlet = Outlet(self._prefix, stamper, self.publisher, self.recorder, counters, on_message)
        self.pipeline = Pipeline(rig, self._outlet.emit, counters)
        self.devices = Devices(rig, counters, self._schedule, stamper.origin_s)
        self._gate = InputGate(counters)
        self._reports = {n: SensorReport(n, s.driver_name, counters.sensors[n]) for n, s in rig.sensors.items()}
        self._streaming = dict.fromkeys(rig.sensors, False)
        self._scheduled = False

    def heartbeat(self) -> bytes:
        return self._stamper.number("heartbeat", Heartbeat(known_at_s=self._stamper.now_s()))

    def last_will(self) -> bytes:
        """Written when connecting, so its times are the connection's, not the death's."""
        return self._stamper.stamp(self._status("offline"))

    def say(self, state: Literal["online", "offline"]) -> None:
        for name, report in self._reports.items() if state == "offline" else ():
            self.counters.sensors[name].state, self.counters.sensors[name].reason = "stale", "the service has stopped"
            self._outlet.announce(f"{self._prefix}sensor/{name}", report.status(self._stamper.now_s()), retain=True)
        self._outlet.announce(self._prefix + "status", self._status(state), retain=True)

    async def report_regularly(self) -> None:
        self._schedule()
        reports = list(self._reports.items())
        groups = [reports[first : first + REPORTS_AT_ONCE] for first in range(0, len(reports), REPORTS_AT_ONCE)]
        while True:
            for group in groups:
                await asyncio.sleep(REPORT_EVERY_S / len(groups))
                for name, report in group:
                    if status := report.new_figures(self._stamper.now_s()):
                        self._outlet.announce(f"{self._prefix}sensor/{name}", status, retain=True)
                    if trace := report.trace():
                        self._outlet.announce(f"{self._prefix}trace/{name}", trace)
                self._outlet.flush()

    def _schedule(self) -> None:
        if not self._scheduled:
            self._scheduled = True
            self._loop.call_soon(self._pump)

    def _pump(self) -> None:
        """Once for each turn of the loop, so that a busy computer makes fewer and larger writes."""
        self._scheduled = False
        now_s = self._stamper.now_s()
        try:
            feeds = [feed for feed in self.devices.feeds.values() if feed.changed]
            for feed in feeds:
                self._drain(feed, now_s)
            self._outlet.flush()
            for feed in feeds:
                if status := self._reports[feed.name].new_state(now_s):
                    self._outlet.announce(f"{self._prefix}sensor/{feed.name}", status, retain=True)
        except Exception as error:
            self._fail(error)

    def _drain(self, feed: SensorFeed, now_s: float) -> None:
        name, streaming = feed.name, feed.counters.state == "streaming"
        if streaming != self._streaming[name]:
            self._streaming[name] = streaming
            self._apply(Health(name, now_s, streaming))
        for interrupted, block in feed.drain():
            if interrupted:
                self._apply(Interruption(name))
            self._apply(Feed({name: block}), feed.arrived_s)
            self._reports[name].see(block)

    def _receive(self, leaf: str, payload: bytes, retained: bool) -> None:
        now_s = self._stamper.now_s()
        if message := self._gate.admit(leaf, payload, retained, now_s):
            try:
                self._apply(Received(now_s, message))
                self._outlet.flush()
            except Exception as error:
                self._fail(error)

    def _apply(self, step: Step, arrived_s: float = math.inf) -> None:
        self._outlet.note(step, arrived_s)
        self.pipeline.apply(step)

    def _fail(self, error: Exception) -> None:
        """Estimators' own failures never get here. Anything else ends the run, as offline."""
        if not self.failure.done():
            self.failure.set_result(error)

    def _recording_stopped(self, reason: str) -> None:
        self.counters.recording, self._recording_reason = "stopped", reason
        self.say("online")

    def _status(self, state: Literal["online", "offline"]) -> Status:
        return Status(
            state=state,
            known_at_s=self._stamper.now_s(),
            version=self._version,
            simulated=self._simulated,
            sensors=list(self._rig.sensors),
            estimators=list(self._rig.estimators),
            methods=[spec.method for spec in self._rig.estimators.values()],
            topics=self.pipeline.topics(),
            recording=self.counters.recording,
            recording_reason=self._recording_reason,
        )
