"""Public: a simulated walker with known truth. It shares no code with the estimators."""

from gaitstream.simulation.imu import PERFECT_IMU, Imu
from gaitstream.simulation.schedule import Stage
from gaitstream.simulation.truth import TrueStride
from gaitstream.simulation.walker import Walker

__all__ = ["PERFECT_IMU", "Imu", "Stage", "TrueStride", "Walker"]
