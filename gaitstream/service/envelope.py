"""A device clock's rate and offset, from arrival times.

A sample can arrive late but never early, so the truth lies along the lower edge of arrival time against device
time: the convex hull's edge beneath the middle of the data (Moon, Skelly and Towsley's linear programme).
"""

from collections import deque
from itertools import pairwise
from typing import NamedTuple

WINDOWS = 64
SHORTEST_WINDOW_S = 0.05


class Line(NamedTuple):
    device_s: float
    timeline_s: float
    slope: float

    def at(self, device_s: float) -> float:
        return self.timeline_s + self.slope * (device_s - self.device_s)


class Envelope:
    def __init__(self, longest_window_s: float) -> None:
        """It remembers the promptest arrival in each of the last 64 windows, which grow to `longest_window_s`."""
        self._longest_window_s = longest_window_s
        self._points: deque[tuple[float, float]] = deque(maxlen=WINDOWS)
        self._first_arrival_s = self._closes_at_s = 0.0
        self._slope = 1.0
        self.window_s = SHORTEST_WINDOW_S

    def add(self, device_s: float, arrived_s: float) -> bool:
        """True when this opened a new window: the time to fit again."""
        opens = not self._points or arrived_s >= self._closes_at_s
        lag_s = arrived_s - self._slope * (device_s - self._points[-1][0]) if self._points else 0.0
        if opens:
            if not self._points:
                self._first_arrival_s = arrived_s
            age_s = arrived_s - self._first_arrival_s
            self.window_s = min(max(age_s / 16, SHORTEST_WINDOW_S), self._longest_window_s)
            self._closes_at_s = arrived_s + self.window_s
            self._points.append((device_s, arrived_s))
        elif lag_s < self._points[-1][1]:
            self._points[-1] = (device_s, arrived_s)
        return opens

    @property
    def span_s(self) -> float:
        return self._points[-1][1] - self._points[0][1]

    def slope(self) -> float:
        """Timeline seconds for each device second."""
        hull: list[tuple[float, float]] = []
        for x, y in self._points:
            while len(hull) > 1:
                (x0, y0), (x1, y1) = hull[-2:]
                if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0):
                    break
                hull.pop()
            hull.append((x, y))
        middle = (hull[0][0] + hull[-1][0]) / 2
        edges = pairwise(hull)
        return next(((y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in edges if x1 >= middle and x1 > x0), 1.0)

    def line(self, slope: float) -> Line:
        """The highest line of this slope that lies under every arrival."""
        self._slope = slope
        origin = self._points[-1][0]
        return Line(origin, min(y - slope * (x - origin) for x, y in self._points), slope)
