"""Measures strides, and keeps what valid ones have taught about the pair of sensors."""

import math
from typing import NamedTuple

import numpy as np

from gaitstream.body import Mounting
from gaitstream.estimators.base import Setup
from gaitstream.estimators.signals import quality, reasons, rotation
from gaitstream.estimators.signals.mounting import AGREES, axis_vector
from gaitstream.estimators.two_accelerometers import plane, rigid_body, stride
from gaitstream.estimators.two_accelerometers.grid import BIN_S, Ring, flags_between
from gaitstream.estimators.two_accelerometers.rigid_body import SKEW, Belief
from gaitstream.estimators.two_accelerometers.settings import TwoAccelerometersSettings
from gaitstream.estimators.two_accelerometers.stride import Outcome, Pair, Span
from gaitstream.samples import Floats

# Without a height, the pair is taken to sit as in the paper: halfway up a shank, which is 24.6 % of body height.
MID_SHANK_SHARE = 0.123
USUAL_BODY_HEIGHT_M = 1.72
GUESSED_HEIGHT_SD_M, MEASURED_HEIGHT_SD_M = 0.08, 0.01

MAX_CLIPPED_BINS = 4  # a heel strike; more loses part of the motion itself
MAX_LEAD_BINS = 5
SHIFT_AT_BINS = 0.65  # above a half, so that the shift does not flip to and fro
SAME_FRAME = 0.92  # between quaternions: within 45°
FRAME_MEMORY_STRIDES = 10
OFFSET_SHARE = {"low": -0.5, "mean": 0.0, "high": 0.5}  # of the separation, from the midpoint


class Measured(NamedTuple):
    length_m: float
    speed_m_s: float
    speed_sd_m_s: float
    clipped: bool


class Gauge:
    def __init__(self, settings: TwoAccelerometersSettings, setup: Setup) -> None:
        self.frames = np.array([rotation.IDENTITY] * 2)
        self.strides = 0  # valid ones with these frames
        self._belief = rigid_body.first_belief()
        self._lead_bins = 0  # whole bins of skew; the belief holds the rest
        midpoint_m, self._height_sd_m = _midpoint_height(settings.separation_m, setup)
        self._pair = Pair(settings.separation_m, midpoint_m, OFFSET_SHARE[settings.signal] * settings.separation_m)

    @property
    def height_m(self) -> float:
        """Of the point whose acceleration is integrated."""
        return self._pair.midpoint_m + self._pair.offset_m

    def forget(self) -> None:
        self.strides, self._lead_bins, self._belief = 0, 0, rigid_body.first_belief()

    def doubt_skew(self) -> None:
        rigid_body.doubt_skew(self._belief)

    def measure(self, ring: Ring, span: Span) -> Measured | str:
        """The stride in these bins, or the reason why it is invalid."""
        first, end, period = span
        flags, clipped_bins = flags_between(ring, first, end)
        if reason := quality.reason_for(flags):
            return reason
        if clipped_bins > MAX_CLIPPED_BINS:
            return reasons.CLIPPED
        frames = self.frames
        if not self.strides:
            frames = frames.copy()
            plane.survey(ring, first, end, frames)
            if abs(frames[plane.LOW] @ self.frames[plane.LOW]) < SAME_FRAME:
                return reasons.SETTLING  # the boundaries were found facing another way
        outcome, lead_bins = self._fit(ring, span, frames)
        if reason := stride.fault(outcome):
            return reason
        fit, travel, _ = outcome
        self.strides += 1
        self.frames, self._belief, self._lead_bins = frames, fit.belief, lead_bins
        plane.refine(ring, first, end, frames, 1 / min(self.strides, FRAME_MEMORY_STRIDES))
        speed_m_s = travel.length_m / (period * BIN_S)
        height_sd_m_s = travel.stance_rate_rad_s * self._height_sd_m
        sd_m_s = math.hypot(stride.speed_sd_m_s(outcome, speed_m_s, clipped_bins), height_sd_m_s)
        return Measured(travel.length_m, speed_m_s, sd_m_s, clipped_bins > 0)

    def _fit(self, ring: Ring, span: Span, frames: Floats) -> tuple[Outcome, int]:
        """The fit treats skew as small. What it finds beyond half a bin is taken out by shifting, and it runs again."""
        belief, lead_bins = self._belief, self._lead_bins
        outcome = stride.measure(ring, span, frames, lead_bins, belief, self._pair)
        for _ in range(MAX_LEAD_BINS):
            skew_bins = outcome.fit.belief.mean[SKEW] / BIN_S
            shift = 1 if skew_bins > 0 else -1
            if not abs(skew_bins) > SHIFT_AT_BINS or abs(lead_bins + shift) > min(MAX_LEAD_BINS, span.first):
                break
            lead_bins += shift
            belief = Belief(belief.mean.copy(), belief.covariance)
            belief.mean[SKEW] = belief.mean[SKEW] - shift * BIN_S if self.strides else 0.0
            outcome = stride.measure(ring, span, frames, lead_bins, belief, self._pair)
        return outcome, lead_bins

    def contradicts(self, sensor: int, mounting: Mounting) -> tuple[rotation.Vector, rotation.Vector] | None:
        """Forward and up in this sensor's axes, if the rig names others."""
        frame = rotation.load_quaternion(self.frames[sensor])
        forward, up = rotation.rotate_back(frame, (1.0, 0.0, 0.0)), rotation.rotate_back(frame, rotation.UP)
        for axis, found in ((mounting.forward_axis, forward), (mounting.up_axis, up)):
            if axis and rotation.dot(axis_vector(axis), found) < AGREES:
                return forward, up
        return None


def _midpoint_height(separation_m: float, setup: Setup) -> tuple[float, float]:
    """Above the ankle, with its standard deviation."""
    low_m, high_m = (mounting.height_above_ankle_m for mounting in setup.mountings)
    if low_m is not None:
        return low_m + separation_m / 2, MEASURED_HEIGHT_SD_M
    if high_m is not None:
        return high_m - separation_m / 2, MEASURED_HEIGHT_SD_M
    return MID_SHANK_SHARE * (setup.subject.height_m or USUAL_BODY_HEIGHT_M), GUESSED_HEIGHT_SD_M
