"""What an accelerometer and a gyroscope read on a moving segment."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, radians

import numpy as np

from gaitstream.channels import GRAVITY_M_S2
from gaitstream.samples import Floats
from gaitstream.simulation.motion import Pose

_INSTANT_S = 5e-5  # short against the shoe's ringing, and long against rounding after hours of walking

# An ADXL377 on a 12-bit converter.
_HIGH_RANGE_M_S2 = 200 * GRAVITY_M_S2
_HIGH_STEP_M_S2 = 1.2
_HIGH_NOISE_M_S2 = 1.5
_HIGH_OFFSET_M_S2 = 10.0
_HIGH_GAIN_ERROR = 0.04


@dataclass(frozen=True)
class Imu:
    """A sensor's faults. Noise and bias are standard deviations: the bias is drawn once for each axis."""

    acc_noise_m_s2: float = 0.03
    gyr_noise_rad_s: float = 0.003
    acc_bias_m_s2: float = 0.03
    gyr_bias_rad_s: float = 0.005
    acc_range_m_s2: float = 16 * GRAVITY_M_S2
    gyr_range_rad_s: float = radians(2000)
    tilt_deg: tuple[float, float, float] = (0.0, 0.0, 0.0)  # roll, pitch and yaw from x forward, y left, z up


PERFECT_IMU = Imu(0.0, 0.0, 0.0, 0.0, inf, inf)


def true_motion(pose_at: Callable[[Floats], Pose], time_s: Floats, period_s: float) -> tuple[Floats, Floats]:
    """Specific force and angular rate in the segment's axes, each 3 × n.

    Each is the mean over its sample's period, as behind an anti-alias filter, so an impact keeps its impulse.
    """
    edges_s = np.append(time_s - period_s / 2, time_s[-1] + period_s / 2)
    early, late, now = pose_at(edges_s - _INSTANT_S), pose_at(edges_s + _INSTANT_S), pose_at(time_s)
    force = np.diff(late.position_m - early.position_m) / (2 * _INSTANT_S * period_s)
    force[2] += GRAVITY_M_S2
    yaw, pitch, roll = np.diff(np.add(early[1:], late[1:])) / (2 * period_s)
    level_yaw = yaw * np.cos(now.pitch_rad)
    cos_roll, sin_roll = np.cos(now.roll_rad), np.sin(now.roll_rad)
    rate = [
        roll - yaw * np.sin(now.pitch_rad),
        pitch * cos_roll + level_yaw * sin_roll,
        level_yaw * cos_roll - pitch * sin_roll,
    ]
    return now.to_segment(force), np.array(rate)


class ImuReader:
    """One sensor, with the biases that it was dealt."""

    def __init__(self, imu: Imu, random: np.random.Generator) -> None:
        self._imu, self._random = imu, random
        roll, pitch, yaw = np.radians(imu.tilt_deg)
        self._tilt = Pose(np.zeros(3), yaw, pitch, roll)
        self._acc_bias = random.normal(0, imu.acc_bias_m_s2, (3, 1))
        self._gyr_bias = random.normal(0, imu.gyr_bias_rad_s, (3, 1))
        self._high_offset = random.normal(0, _HIGH_OFFSET_M_S2, (3, 1))
        self._high_gain = random.normal(1, _HIGH_GAIN_ERROR, (3, 1))

    def read(self, force: Floats, rate: Floats) -> Floats:
        """The six channels, 6 × n."""
        imu = self._imu
        acc = self._tilt.to_segment(force) + self._acc_bias + self._random.normal(0, imu.acc_noise_m_s2, force.shape)
        gyr = self._tilt.to_segment(rate) + self._gyr_bias + self._random.normal(0, imu.gyr_noise_rad_s, rate.shape)
        acc_range, gyr_range = imu.acc_range_m_s2, imu.gyr_range_rad_s
        return np.vstack([acc.clip(-acc_range, acc_range), gyr.clip(-gyr_range, gyr_range)])

    def read_high(self, force: Floats) -> Floats:
        """The ±200 g accelerometer beside it, 3 × n."""
        acc = self._tilt.to_segment(force) * self._high_gain + self._high_offset
        acc += self._random.normal(0, _HIGH_NOISE_M_S2, force.shape)
        return (np.round(acc / _HIGH_STEP_M_S2) * _HIGH_STEP_M_S2).clip(-_HIGH_RANGE_M_S2, _HIGH_RANGE_M_S2)
