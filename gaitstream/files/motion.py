"""A few seconds that tell the most about a recording: its liveliest and its stillest."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gaitstream.channels import ACC, GYR
from gaitstream.samples import Floats, Samples

WINDOW_S = 2.0  # more than a stride, so that a leg ends it about as fast as it began
# The spread of the acceleration over its size, which needs no unit. Standing has 0.01, walking 0.2 to 0.6.
STILL, MOVING, STRIDING = 0.03, 0.1, 0.2

_KEPT_WINDOWS = 8
_SMOOTHING_S = 0.1  # takes out vibration, which is no motion of the leg
_MAX_WINDOW_SAMPLES = 20_000


class Window(NamedTuple):
    liveliness: float
    samples: Samples


class Survey:
    def __init__(self) -> None:
        self.windows: list[Window] = []  # the liveliest, in the order of time
        self.at_rest: float | None = None  # the size of the acceleration in the stillest
        self._least = STILL
        self._waiting: list[Samples] = []

    @classmethod
    def of(cls, blocks: Iterable[Samples]) -> "Survey":
        """Reads only until it has seen enough strides."""
        survey = cls()
        for block in blocks:
            survey.add(block)
            if survey.is_complete:
                break
        survey.finish()
        return survey

    @property
    def is_complete(self) -> bool:
        return len(self.windows) == _KEPT_WINDOWS and all(each.liveliness > STRIDING for each in self.windows)

    @property
    def liveliness(self) -> float:
        return max((each.liveliness for each in self.windows), default=0.0)

    def moving(self) -> list[Samples]:
        return [each.samples for each in self.windows if each.liveliness > max(MOVING, self.liveliness / 2)]

    def add(self, block: Samples) -> None:
        if self.is_complete or not len(block) or not block.has(*ACC):
            return
        names = ACC + GYR if block.has(*GYR) else ACC
        if self._waiting and self._waiting[0].channels != names:
            self._waiting.clear()
        self._waiting.append(Samples(names, block.time_s, block.select(names)))
        if 0 <= block.time_s[-1] - self._waiting[0].time_s[0] < WINDOW_S:
            return
        rest = Samples.join(self._waiting)
        while not self.is_complete:
            count = min(int(np.searchsorted(rest.time_s, rest.time_s[0] + WINDOW_S)), _MAX_WINDOW_SAMPLES)
            if count == len(rest):
                break
            self._take(rest[:count])
            rest = rest[max(count, 1) :]
        self._waiting = [rest]

    def finish(self) -> None:
        if self._waiting and not self.is_complete:
            rest = Samples.join(self._waiting)
            if not self.windows or rest.time_s[-1] - rest.time_s[0] > WINDOW_S / 2:
                self._take(rest)
        self._waiting = []

    def _take(self, samples: Samples) -> None:
        if len(samples) < 2 or not (np.abs(samples.values) < 1e9).all():
            return
        acc = samples.values[:, :3]
        size = max(1, int(len(acc) * _SMOOTHING_S / WINDOW_S))
        smooth = acc[: len(acc) // size * size].reshape(-1, size, 3).mean(axis=1)
        mean = smooth.mean(axis=0)
        spread = float(np.square(smooth - mean).sum() / len(smooth))
        liveliness = (spread / (spread + mean @ mean)) ** 0.5 if spread else 0.0
        if liveliness < self._least:
            self._least, self.at_rest = liveliness, float(np.linalg.norm(mean))
        if len(self.windows) == _KEPT_WINDOWS:
            dullest = min(range(_KEPT_WINDOWS), key=lambda index: self.windows[index].liveliness)
            if self.windows[dullest].liveliness >= liveliness:
                return
            del self.windows[dullest]
        self.windows.append(Window(liveliness, Samples(samples.channels, samples.time_s.copy(), samples.values.copy())))

    def fast_rotation(self) -> float:
        """The angular speed that the fastest tenth of a window passes, in the samples' unit."""
        speeds = (np.linalg.norm(each.samples.select(GYR), axis=1) for each in self.windows)
        return max((float(np.sort(speed)[int(0.9 * (len(speed) - 1))]) for speed in speeds), default=0.0)

    def mean_acceleration(self, to_rad_s: float | None) -> float:
        """Its size in axes that do not turn, where only gravity is left; without a gyroscope, in the sensor's."""
        windows = self.moving() or [each.samples for each in self.windows]
        means = [(_unturned(each, to_rad_s) if to_rad_s else each.select(ACC)).mean(axis=0) for each in windows]
        return float(np.percentile(np.linalg.norm(means, axis=1), 25))  # low, since gravity is in every window

    def mean_size(self) -> float:
        return float(np.mean([np.linalg.norm(each.samples.select(ACC), axis=1).mean() for each in self.windows]))


def _unturned(samples: Samples, to_rad_s: float) -> Floats:
    """The acceleration in the axes that the sensor had at first."""
    gyr = samples.select(GYR)
    turns = (gyr[1:] + gyr[:-1]) * (np.diff(samples.time_s) * to_rad_s / 2)[:, None]
    angles = np.linalg.norm(turns, axis=1)[:, None, None]
    cross = np.cross(np.eye(3), turns[:, None, :])
    attitudes = np.eye(3) + np.sinc(angles / np.pi) * cross + np.sinc(angles / np.pi / 2) ** 2 / 2 * (cross @ cross)
    span = 1
    while span < len(attitudes):  # a running product, in steps that double
        attitudes[span:] = attitudes[:-span] @ attitudes[span:]
        span *= 2
    unturned: Floats = np.einsum("nij,nj->ni", attitudes, samples.select(ACC)[1:])
    return unturned
