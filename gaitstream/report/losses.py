"""What each sensor delivered and what is missing, told from the samples themselves."""

import math

import numpy as np

from gaitstream.channels import BELT_INCLINATION, BELT_SPEED
from gaitstream.samples import Samples
from gaitstream.service.sequence import GAP_PERIODS

_BATCH_SAMPLES = 2048  # enough for a sound median step; live blocks hold as few as one


class SensorLosses:
    def __init__(self) -> None:
        self.samples = self.missing = self.gaps = self.not_finite = 0
        self.longest_gap_s = 0.0
        self.first_s = self.last_s = math.nan
        self.is_treadmill = False  # reports when it likes, so it has no gaps
        self._period_s = math.nan
        self._waiting: list[Samples] = []
        self._waiting_count = 0

    def add(self, block: Samples) -> None:
        if self._waiting and block.channels != self._waiting[0].channels:
            self.settle()
        self.is_treadmill = BELT_SPEED in block.channels or BELT_INCLINATION in block.channels
        self._waiting.append(block)
        self._waiting_count += len(block)
        if self._waiting_count >= _BATCH_SAMPLES:
            self.settle()

    def settle(self) -> None:
        """Brings the counts up to date."""
        if not self._waiting:
            return
        block, self._waiting, self._waiting_count = Samples.join(self._waiting), [], 0
        if not self.samples:
            self.first_s = float(block.time_s[0])
        steps_s = np.diff(block.time_s, prepend=self.last_s) if self.samples else np.diff(block.time_s)
        self.samples, self.last_s = self.samples + len(block), float(block.time_s[-1])
        if self.is_treadmill:
            return
        self.not_finite += int(np.count_nonzero(~np.isfinite(block.values).all(axis=1)))
        if len(block) >= _BATCH_SAMPLES or (math.isnan(self._period_s) and len(steps_s)):
            self._period_s = float(np.median(steps_s))
        if self._period_s > 0:
            gaps_s = steps_s[steps_s > GAP_PERIODS * self._period_s]
            self.gaps += len(gaps_s)
            self.missing += int((np.rint(gaps_s / self._period_s) - 1).sum())
            self.longest_gap_s = float(gaps_s.max(initial=self.longest_gap_s))

    @property
    def rate_hz(self) -> float:
        """Counting the missing samples too."""
        span_s = self.last_s - self.first_s
        return (self.samples + self.missing - 1) / span_s if span_s > 0 else math.nan

    @property
    def missing_percent(self) -> float:
        return 100 * self.missing / (self.samples + self.missing) if self.samples else math.nan
