"""The sink that a driver delivers to: device time in, the run's timeline and the sensor's state out."""

import logging
import math
import time
from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from gaitstream.channels import ACC, STRAIN
from gaitstream.counters import SensorCounters
from gaitstream.messages.service import SensorState
from gaitstream.samples import Samples
from gaitstream.service.clock import Clock
from gaitstream.service.ring import CAPACITY, Ring
from gaitstream.service.sequence import Sequence, Tally

log = logging.getLogger(__name__)

# Longer than a 250 ms stall plus a burst, and short enough to say so within half a second.
SILENCE_S = 0.36
FROZEN_S = 0.3  # an accelerometer's noise moves its last bit far sooner
FROZEN_STRAIN_S = 10.0  # a quiet 10-bit bridge can rest on one count for a while
FROZEN = "its values are frozen; switch the sensor off and on"
SILENT = "no samples arrive; check its power, cable or range"


class SensorFeed:
    def __init__(
        self,
        name: str,
        counters: SensorCounters,
        origin_s: float,
        on_change: Callable[[], None] = lambda: None,
    ) -> None:
        """`origin_s` is the `time.monotonic()` of the timeline's zero. `on_change`: new samples, or a new state."""
        self.name = name
        self.counters = counters
        self.arrived_s = -math.inf  # of the newest samples, on the timeline
        self.changed = True  # since the last drain
        self._origin_s = origin_s
        self._on_change = on_change
        self._sequence = Sequence(counters)
        self._ring: Ring | None = None
        self.nominal_hz: float | None = None
        self._has_clock = True
        self._silence_s: float | None = None
        self._newest_s = -math.inf
        self._row = b""
        self._row_since_s = 0.0
        self._frozen_s = math.inf
        self._begin_stretch()

    def start(self, rate_hz: float | None, *, has_clock: bool = True, silence_s: float | None = None) -> None:
        self.nominal_hz, self._has_clock, self._silence_s = rate_hz, has_clock, silence_s
        if not has_clock:
            self._sequence.forget()
        self._begin_stretch()

    def deliver(self, samples: Samples, arrived_s: float | None = None) -> None:
        if not len(samples):
            return
        self.arrived_s = (time.monotonic() if arrived_s is None else arrived_s) - self._origin_s
        if self._ring is None or samples.channels != self._ring.channels:
            self._take_channels(samples.channels)
        for jumped, piece in self._sequence.sort(samples):
            if jumped:
                log.debug("sensor %s: its clock jumped back", self.name)
                self._begin_stretch()
            self._place(piece)

    def count_bad_frames(self, count: int) -> None:
        self.counters.bad_frames += count

    def fail(self, reason: str) -> None:
        self.set_state("failed", reason)

    def drain(self) -> list[tuple[bool, Samples]]:
        """All new samples, in pieces, each with whether it follows an interruption."""
        self.changed = False
        if self._ring is None:
            return []
        self.counters.buffer_fill = len(self._ring) / CAPACITY
        return self._ring.drain()

    def watch(self, now_s: float) -> None:
        """Notice silence, and bring the measured rate up to date. Call it several times a second."""
        allowed_s = self._silence_s or max(SILENCE_S, 3 / (self.counters.rate_hz or math.inf))
        if self.counters.state == "streaming" and now_s - self.arrived_s > allowed_s:
            self.set_state("stale", SILENT)
        self._measure()

    def set_state(self, state: SensorState, reason: str | None = None) -> None:
        if (state, reason) != (self.counters.state, self.counters.reason):
            self.counters.state, self.counters.reason = state, reason
            self._notify()

    def _take_channels(self, channels: tuple[str, ...]) -> None:
        self._ring = Ring(channels)
        self._frozen_s = FROZEN_S if ACC[0] in channels else FROZEN_STRAIN_S if STRAIN in channels else math.inf
        self._sequence.forget()
        self._begin_stretch()

    def _begin_stretch(self) -> None:
        self._clock = Clock(has_clock=self._has_clock, settles=self._silence_s is None)
        self._held: list[Samples] = []
        self._held_count = 0
        self._tally: Tally | None = None

    def _place(self, block: Samples) -> None:
        device_s = block.time_s.item(-1)
        if not self._clock.observe(device_s, self.arrived_s):
            log.debug("sensor %s: its clock no longer fits the arrivals", self.name)
            self._begin_stretch()
            self._clock.observe(device_s, self.arrived_s)
        line = self._clock.map
        if line is None:
            self._hold(block)
            return
        assert self._ring is not None
        first = self._tally is None
        if self._tally is None:
            block = _after_last_leap(Samples.join([*self._held, block]), self._silence_s)
            self._held = []
            self._tally = Tally(block)
            if self._newest_s > -math.inf:
                self._ring.mark_break()
        counters = self.counters
        device_times_s = block.time_s.tolist()  # for a few samples, lists are quicker than numpy
        counters.lost_samples += self._tally.add(device_times_s)
        pivot_s, timeline_s, slope = line
        time_s, values = [(each - pivot_s) * slope + timeline_s for each in device_times_s], block.values
        if time_s[0] <= self._newest_s:  # a new stretch may reach back over the old one
            old = bisect_right(time_s, self._newest_s)
            counters.lost_samples += old
            time_s, values = time_s[old:], values[old:]
            if not time_s:
                return
        self._newest_s = time_s[-1]
        counters.samples += len(time_s)
        counters.overruns += self._ring.write(Samples(block.channels, np.array(time_s), values))
        if first:
            self._measure()
            self._warn_of_rate()
        if (row := values[-1].tobytes()) != self._row:
            self._row, self._row_since_s = row, self._newest_s
        if self._newest_s - self._row_since_s > self._frozen_s:
            self.set_state("stale", FROZEN)
        elif counters.state != "streaming":
            self.set_state("streaming")
        self._notify()

    def _notify(self) -> None:
        self.changed = True
        self._on_change()

    def _hold(self, block: Samples) -> None:
        self._held.append(block)
        self._held_count += len(block)
        if self._clock.refusal:
            self.fail(self._clock.refusal)
        if self._clock.refusal or self._held_count > CAPACITY:
            self.counters.lost_samples += self._held_count
            self._held, self._held_count = [], 0

    def _measure(self) -> None:
        if self._tally and (rate_hz := self._tally.rate_hz()):
            self.counters.rate_hz = rate_hz / self._clock.slope
            self.counters.drift_ppm = (1 / self._clock.slope - 1) * 1e6

    def _warn_of_rate(self) -> None:
        measured_hz, nominal_hz = self.counters.rate_hz, self.nominal_hz
        if measured_hz and nominal_hz and abs(measured_hz / nominal_hz - 1) > 0.05:
            log.warning(
                "sensor %s sends %.0f Hz, not %g Hz; using the measured rate", self.name, measured_hz, nominal_hz
            )


def _after_last_leap(block: Samples, silence_s: float | None) -> Samples:
    """Samples from before a leap forward would be placed far in the past."""
    leaps = np.flatnonzero(np.diff(block.time_s) > (silence_s or 1.0))
    return block[int(leaps[-1]) + 1 :] if len(leaps) else block
