"""What is published about one sensor: its state with its figures, and a thinned trace."""

import logging
import math
from collections.abc import Callable
from dataclasses import asdict
from functools import lru_cache
from operator import itemgetter
from typing import Any

from gaitstream.channels import ACC, ANKLE_MOMENT, FORCE_Z, GYR, STRAIN
from gaitstream.counters import SensorCounters
from gaitstream.messages import SensorStatus, Trace
from gaitstream.samples import Samples

log = logging.getLogger(__name__)

FIGURES_AT_MOST_EVERY_S = 1.0
FIGURES_AT_LEAST_EVERY_S = 10.0
TRACE_STEP_S = 0.019  # about 50 points a second
MAX_TRACE_POINTS = 100
_LARGEST = 1e300  # still finite when scaled for rounding
_TRACED = {"acc_m_s2": ACC, "gyr_rad_s": GYR, **{name: (name,) for name in (FORCE_Z, ANKLE_MOMENT, STRAIN)}}


class SensorReport:
    def __init__(self, name: str, driver: str, counters: SensorCounters) -> None:
        self._name = name
        self._driver = driver
        self._counters = counters
        self._state: tuple[str, str | None] | None = None
        self._figures: tuple[object, ...] = ()
        self._sent_s = -math.inf
        self._points: list[tuple[float, Samples, int]] = []
        self._traced_s = -math.inf

    def new_state(self, now_s: float) -> SensorStatus | None:
        state, reason = self._counters.state, self._counters.reason
        if (state, reason) == self._state:
            return None
        self._state = state, reason
        if reason:
            log.warning("sensor %s: %s", self._name, reason)
        elif state == "streaming":
            log.info("sensor %s is streaming", self._name)
        return self.status(now_s)

    def new_figures(self, now_s: float) -> SensorStatus | None:
        waited_s = now_s - self._sent_s
        if waited_s < FIGURES_AT_MOST_EVERY_S:
            return None
        due = self._counters.state == "streaming" and waited_s > FIGURES_AT_LEAST_EVERY_S
        return self.status(now_s) if due or self._rough_figures() != self._figures else None

    def status(self, now_s: float) -> SensorStatus:
        self._sent_s, self._figures = now_s, self._rough_figures()
        return SensorStatus(known_at_s=now_s, driver=self._driver, **asdict(self._counters))

    def _rough_figures(self) -> tuple[object, ...]:
        c = self._counters
        return f"{c.rate_hz or 0:.3g}", c.lost_samples, c.repeated_samples, c.bad_frames, c.overruns, c.reconnects

    def see(self, block: Samples) -> None:
        if block.time_s.item(-1) - self._traced_s < TRACE_STEP_S:
            return
        for row, time_s in enumerate(block.time_s.tolist()):
            if time_s - self._traced_s >= TRACE_STEP_S:
                self._traced_s = time_s
                self._points.append((time_s, block, row))

    def trace(self) -> Trace | None:
        points, self._points = self._points[-MAX_TRACE_POINTS:], []
        if not points:
            return None
        channels = points[-1][1].channels
        if not (columns := _traced_columns(channels)):
            return None
        rows = []
        for time_s, block, row in points:
            if block.channels == channels:
                values = block.values[row].tolist()
                sizes = [
                    math.hypot(*pick(values)) if is_vector else pick(values) for pick, is_vector in columns.values()
                ]
                if sum(map(abs, sizes)) < _LARGEST:  # not NaN either
                    rows.append([round(value * 1000) / 1000 for value in (time_s, *sizes)])
        series = {key: [row[index] for row in rows] for index, key in enumerate(("trace_time_s", *columns))}
        return Trace.model_validate({"known_at_s": points[-1][0], **series})


@lru_cache(maxsize=64)
def _traced_columns(channels: tuple[str, ...]) -> dict[str, tuple[Callable[[list[float]], Any], bool]]:
    """For each key, what picks its numbers from a row, and whether they are a vector."""
    present = {key: names for key, names in _TRACED.items() if set(names) <= set(channels)}
    return {key: (itemgetter(*map(channels.index, names)), len(names) > 1) for key, names in present.items()}
