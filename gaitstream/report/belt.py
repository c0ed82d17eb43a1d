"""From what a treadmill reported to the spans in which it ran steadily."""

import math
from array import array
from typing import NamedTuple

import numpy as np

from gaitstream.samples import Floats

# Wider than a belt's own ripple, and narrower than the smallest step of a protocol (0.2 km/h, 1 %).
SAME_SPEED_M_S = 0.03
SAME_INCLINATION_DEG = 0.3
SETTLE_S = 3.0  # many treadmills report their setting, and take this long to get there
SHORTEST_STEADY_S = 3.0  # after settling: room for two strides


class Setting(NamedTuple):
    """NaN where the treadmill does not say."""

    speed_m_s: float = math.nan
    inclination_deg: float = math.nan

    def is_near(self, other: "Setting") -> bool:
        pairs = zip(self, other, (SAME_SPEED_M_S, SAME_INCLINATION_DEG), strict=True)
        return all(abs(a - b) <= near or (math.isnan(a) and math.isnan(b)) for a, b, near in pairs)

    @property
    def runs(self) -> bool:
        """Whoever walks while the belt stands is not on it."""
        return self.speed_m_s > SAME_SPEED_M_S or (math.isnan(self.speed_m_s) and not math.isnan(self.inclination_deg))

    def describe(self) -> str:
        speed = [] if math.isnan(self.speed_m_s) else [f"{self.speed_m_s:.2f} m/s"]
        slope = [] if math.isnan(self.inclination_deg) else [f"{self.inclination_deg:+z.1f}°".replace("-", "−")]
        return ", ".join(speed + slope).replace("+0.0°", "level")


class Steady(NamedTuple):
    start_s: float
    end_s: float
    setting: Setting


class BeltLog:
    """Each reported value holds until the next."""

    def __init__(self) -> None:
        self._rows = array("d")  # time, speed, inclination
        self._last = Setting()

    def __bool__(self) -> bool:
        return bool(self._rows)

    def add(self, time_s: float, speed_m_s: float | None, inclination_deg: float | None) -> None:
        self._last = Setting(
            self._last.speed_m_s if speed_m_s is None else speed_m_s,
            self._last.inclination_deg if inclination_deg is None else inclination_deg,
        )
        self._rows.extend((time_s, *self._last))

    def lose(self, time_s: float) -> None:
        """The treadmill has gone silent, so its last values must not be held."""
        self.add(time_s, math.nan, math.nan)

    def history(self, end_s: float) -> Floats:
        """Rows of time, speed and inclination up to `end_s`. Dense reports are averaged over each second, which
        evens out the dip at each footfall.
        """
        rows = np.array([*self._rows, end_s, *self._last]).reshape(-1, 3)
        rows[:, 0] = np.maximum.accumulate(rows[:, 0])
        firsts = np.unique(np.floor(rows[:, 0]), return_index=True)[1]
        counts = np.diff(firsts, append=len(rows))
        means = np.add.reduceat(rows, firsts) / counts[:, None]
        means[:, 0] = rows[firsts, 0]
        # Before a pause in the reports, it is the last one that holds and not the mean.
        paused = np.flatnonzero(np.diff(means[:, 0]) > 2)
        return np.vstack([np.insert(means, paused + 1, rows[firsts[paused + 1] - 1], axis=0), rows[-1:]])

    def steady_spans(self, end_s: float) -> list[Steady]:
        history, spans, first = self.history(end_s), [], 0
        settings = [Setting(*row) for row in history[:, 1:].tolist()]
        for index in range(1, len(history)):
            if settings[index].is_near(settings[first]) and index < len(history) - 1:
                continue
            start_s, stop_s = float(history[first, 0]) + SETTLE_S, float(history[index, 0])
            if stop_s - start_s >= SHORTEST_STEADY_S and settings[first].runs:
                held_s = np.diff(np.maximum(history[first : index + 1, 0], start_s))
                mean = np.average(history[first:index, 1:], axis=0, weights=held_s)
                spans.append(Steady(start_s, stop_s, Setting(*mean.round(6).tolist())))
            first = index
        return spans
