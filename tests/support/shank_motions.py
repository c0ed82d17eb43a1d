"""What a shank sensor reads in motions that no recording and no simulated walk has: stairs, sitting, shuffling."""

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from gaitstream.channels import GRAVITY_M_S2, IMU
from gaitstream.estimators import Mounting, Samples

HEIGHT_M = 0.15
MOUNTING = Mounting(forward_axis="+x", up_axis="+z", height_above_ankle_m=HEIGHT_M)
TREAD_M, RISER_M = 0.29, 0.17
_RATE_HZ = 100
_TIME_S = np.arange(20 * _RATE_HZ) / _RATE_HZ


def _read(ankle_m, lean_rad):
    """From the ankle's path (forward + i·up) and the shank's forward lean, both functions of time."""
    step_s = 1 / _RATE_HZ
    times = (_TIME_S - step_s, _TIME_S, _TIME_S + step_s)
    before, now, after = (ankle_m(at_s) + 1j * HEIGHT_M * np.exp(-1j * lean_rad(at_s)) for at_s in times)
    force = ((before - 2 * now + after) / step_s**2 + 1j * GRAVITY_M_S2) * np.exp(1j * lean_rad(_TIME_S))
    values = np.random.default_rng(0).normal(0, [0.03] * 3 + [0.003] * 3, (len(_TIME_S), 6))
    values[:, 0] += force.real
    values[:, 2] += force.imag
    values[:, 4] += (lean_rad(times[2]) - lean_rad(times[0])) / (2 * step_s)
    return Samples(IMU, _TIME_S, values)


def _stepping(stride_s, way_m, lean_deg, ankle_m):
    """Strides that each gain `way_m`. The tables give one stride by phase, from the landing on."""
    lean = CubicSpline([*lean_deg, 1], np.radians([*lean_deg.values(), lean_deg[0]]), bc_type="periodic")
    phases = [lap + phase for lap in (-1, 0, 1) for phase in ankle_m]
    places = np.array([lap * way_m + place for lap in (-1, 0, 1) for place in ankle_m.values()], dtype=complex)
    forward, up = PchipInterpolator(phases, places.real), PchipInterpolator(phases, places.imag)

    def ankle(time_s):
        laps, phase = np.divmod(time_s / stride_s, 1)
        return laps * way_m + forward(phase) + 1j * up(phase)

    return _read(ankle, lambda time_s: lean(time_s / stride_s))


def upstairs(stride_s=1.4):
    """The shank leans forward as it takes the weight, then back while the knee straightens."""
    way_m = 2 * (TREAD_M + 1j * RISER_M)
    lean_deg = {0: 14, 0.14: 25, 0.35: 14, 0.52: 7, 0.64: 12, 0.78: 44, 0.92: 20}
    ankle_m = {0: 0.01j, 0.06: 0, 0.45: 0, 0.63: 0.05 + 0.08j, 0.78: 0.2 + 0.33j, 0.92: way_m - 0.05 + 0.05j}
    return _stepping(stride_s, way_m, lean_deg, ankle_m)


def downstairs(stride_s=1.2):
    """The toe lands first, the heel sinks for a moment only, and the shank tips far forward over the step."""
    way_m = 2 * (TREAD_M - 1j * RISER_M)
    lean_deg = {0: -6, 0.14: 10, 0.3: 15, 0.5: 40, 0.66: 62, 0.85: 10}
    ankle_m = {0: 0.03 + 0.07j, 0.14: 0, 0.3: 0, 0.5: 0.02 + 0.04j, 0.65: 0.08 + 0.11j, 0.85: 0.5 - 0.08j}
    return _stepping(stride_s, way_m, lean_deg, ankle_m)


def shuffling(way_m=0.15):
    lean_deg = {0: 0, 0.3: 4, 0.68: 12, 0.85: 5}
    return _stepping(1.0, way_m, lean_deg, {0: 0, 0.65: 0, 0.82: way_m / 2 + 0.015j})


def marching_on_the_spot():
    lean_deg = {0: 2, 0.2: 4, 0.5: 4, 0.62: 12, 0.78: 38, 0.92: 12}
    return _stepping(1.2, 0, lean_deg, {0: 0.01j, 0.08: 0, 0.55: 0, 0.78: -0.05 + 0.18j})


def _seated(lean_rad):
    return _read(lambda time_s: -0.42j * np.exp(-1j * lean_rad(time_s)), lean_rad)


def dangling(period_s=1.1):
    """A seated leg that swings from the knee."""
    return _seated(lambda time_s: 0.45 * np.sin(2 * np.pi * time_s / period_s))


def kicking(period_s=2.0):
    """A seated leg that is kicked out, and drawn back slowly."""
    lean = PchipInterpolator([0, 0.2, 0.4, 1], [0.3, -0.5, -0.5, 0.3])
    return _seated(lambda time_s: lean(time_s / period_s % 1))


def cycling(period_s=1.0):
    def crank(time_s):
        return np.exp(-2j * np.pi * time_s / period_s)

    return _read(lambda time_s: 0.17 * crank(time_s), lambda time_s: 0.55 - 0.4 * (crank(time_s) * np.exp(0.6j)).real)


def standing():
    """With the sway of quiet standing."""
    return _read(lambda time_s: 0 * time_s, lambda time_s: 0.05 + 0.02 * np.sin(2 * time_s))
