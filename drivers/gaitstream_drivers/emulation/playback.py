"""Plays sources on an emulated device's own clock. The caller says what time it is, so tests can run faster."""

import math
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gaitstream.driver import Emulation, Samples
from gaitstream_drivers.emulation.options import EmulatorOptions, for_source
from gaitstream_drivers.emulation.resampling import Resampler

_TICKS_AHEAD = 512  # resampled at once, if the source's block reaches so far


@dataclass
class _Origin:
    """Shared by sources that stay in step: at the host's `host_s` they are at their `source_s`."""

    host_s: float | None
    source_s: float


class Playback:
    """One sensor. Its samples are timed by the device's clock, on a grid of its nominal period."""

    def __init__(self, resampler: Resampler, origin: _Origin, options: EmulatorOptions, index: int) -> None:
        self.channels = resampler.channels
        self.clock_start_s = for_source(options.clock_start_s, index)
        self.rate_hz: float | None = None  # None while stopped
        self._resampler = resampler
        self._origin = origin
        self._pace = 1 + for_source(options.clock_ppm, index) * 1e-6
        self._loss = for_source(options.loss, index)
        self._random = random.Random(index)
        self._ended = False
        self._tick = 0
        self._ready = np.empty((0, len(self.channels)))  # the values from `_tick` on
        self._real = np.empty(0, dtype=np.bool_)

    def start(self, rate_hz: float, now_s: float) -> None:
        if rate_hz == self.rate_hz:
            return
        if self._origin.host_s is None:
            self._origin.host_s = now_s
        self.rate_hz = rate_hz
        self._tick = max(0, math.ceil(self._elapsed_s(now_s) * rate_hz))
        self._ready = self._ready[:0]

    def stop(self) -> None:
        self.rate_hz = None

    def clock_s(self, now_s: float) -> float:
        return self.clock_start_s + max(0.0, self._elapsed_s(now_s))

    @property
    def next_due_s(self) -> float:
        """When the next sample is taken, on the host's clock. Infinite if none will be."""
        if self.rate_hz is None or self._ended or self._origin.host_s is None:
            return math.inf
        return self._origin.host_s + self._tick / self.rate_hz / self._pace

    def take(self, now_s: float) -> Samples:
        """The samples that have fallen due since the last call."""
        blocks = []
        while self.rate_hz is not None and not self._ended:
            due = math.floor(self._elapsed_s(now_s) * self.rate_hz + 1e-4) + 1 - self._tick
            if due <= 0:
                break
            if not len(self._ready):
                period_s = 1 / self.rate_hz / self._pace
                times_s = self._origin.source_s + (self._tick + np.arange(_TICKS_AHEAD)) * period_s
                self._ready, self._real = self._resampler.sample(times_s, period_s)
                self._ended = not len(self._ready)
            count = min(due, len(self._ready))
            clock_s = self.clock_start_s + np.arange(self._tick, self._tick + count) / self.rate_hz
            block, real = Samples(self.channels, clock_s, self._ready[:count]), self._real[:count]
            blocks.append(block if real.all() else block[real])
            self._ready, self._real = self._ready[count:], self._real[count:]
            self._tick += count
        return Samples.join(blocks) if blocks else Samples.empty(self.channels)

    def surviving(self, packets: list[bytes]) -> list[bytes]:
        return [packet for packet in packets if self._random.random() >= self._loss] if self._loss else packets

    def _elapsed_s(self, now_s: float) -> float:
        return 0.0 if self._origin.host_s is None else (now_s - self._origin.host_s) * self._pace


def playbacks(
    sources: Sequence[Iterable[Samples]],
    emulation: Emulation,
    options: EmulatorOptions,
    channels: tuple[str, ...] | None,
) -> list[Playback]:
    """One for each source, all in step. They give these channels in this order, or with None the source's own."""
    resamplers = [Resampler(source, channels) for source in sources]
    first_s = min(resampler.first_s for resampler in resamplers) if emulation.origin_s is None else 0.0
    origin = _Origin(emulation.origin_s, first_s)
    return [Playback(resampler, origin, options, index) for index, resampler in enumerate(resamplers)]
