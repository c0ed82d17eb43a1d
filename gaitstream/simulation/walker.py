"""A person on a belt, and the sensors that they can wear."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from math import ceil, inf
from random import Random
from zlib import crc32

import numpy as np

from gaitstream import channels
from gaitstream.samples import Floats, Samples
from gaitstream.settings import Side
from gaitstream.simulation.imu import Imu, ImuReader, true_motion
from gaitstream.simulation.leg import BALL_M
from gaitstream.simulation.loads import FOREFOOT_SENSOR_M, HEEL_SENSOR_M, Loads
from gaitstream.simulation.motion import Motion, Pose, Window
from gaitstream.simulation.orthosis import Ankle, bending, digitise
from gaitstream.simulation.plan import RUNNING_FROM_M_S, Cycle, Person, plan_cycles
from gaitstream.simulation.schedule import Schedule, Stage
from gaitstream.simulation.truth import TrueStride, true_strides

_INSTEP_M = 0.07 - 0.01j  # where a foot sensor sits, from the ankle
_SIDES: tuple[Side, ...] = ("left", "right")
_USUAL_IMU = Imu()
_FORCE_NOISE_N = 1.0
_MOMENT_NOISE_NM = 0.02
_ANKLE_MOMENT_NOISE_NM = 0.3
_BLOCK_S = 0.02
_CHUNK = 2048  # samples worked out at once: enough to be cheap, too few to stall an emulator


class Walker:
    """Each sensor is a lazy stream from time 0, in blocks of `block_s`, with x forward, y left and z up.

    The streams of one walker agree with each other, in whatever order they are read. They end with the schedule,
    or never if it repeats. `variation` scales all that differs from stride to stride.
    """

    def __init__(
        self,
        schedule: Sequence[Stage],
        *,
        seed: int = 0,
        repeat: bool = False,
        height_m: float = 1.75,
        mass_kg: float = 72.0,
        prosthesis: Side | None = None,
        ankle_offset_deg: float = 0.0,
        variation: float = 1.0,
    ) -> None:
        if prosthesis not in (None, *_SIDES):
            raise ValueError(f"prosthesis must be 'left', 'right' or None, not {prosthesis!r}")
        if not (1 <= height_m <= 2.3 and 0 < mass_kg < inf):
            raise ValueError("height_m must be from 1 to 2.3, and mass_kg above 0")
        if prosthesis and any(stage.speed_m_s > RUNNING_FROM_M_S for stage in schedule):
            raise ValueError(f"the prosthesis cannot run: keep to {RUNNING_FROM_M_S} m/s")
        if not 0 <= variation <= 3:
            raise ValueError("variation must be from 0 to 3")
        self._schedule = Schedule(schedule, repeat)
        self._person = Person(height_m, mass_kg, seed, variation, prosthesis)
        self._ankle = Ankle(ankle_offset_deg)

    def belt(self, time_s: float) -> tuple[float, float]:
        """Speed in m/s and inclination in degrees."""
        return self._schedule.at(time_s)[:2]

    def strides(self, side: Side | None = None) -> Iterator[TrueStride]:
        """The truth for one leg or both, in the order of landing."""
        sides = (side,) if side else _SIDES
        legs = [true_strides(self._cycles(leg), leg, self._schedule.end_s) for leg in sides]
        return iter(heapq.merge(*legs, key=lambda stride: stride.initial_contact_s))

    def foot_path(self, side: Side, time_s: Floats) -> Floats:
        """Where the sensor of `foot` truly is, n × 3, relative to the belt: forward, left, up."""
        cycles = Window(self._cycles(side)).around(time_s.min(), time_s.max())
        return Motion(cycles, self._person, side).foot(time_s).moved(_INSTEP_M).position_m.T

    @property
    def ankle_offset_deg(self) -> float:
        """Where the orthosis's ankle is, as of the newest block read from it. Dorsiflexion positive."""
        return self._ankle.offset_deg

    def set_ankle_offset(self, offset_deg: float) -> None:
        """The ankle moves there as soon as it is in swing. Only the strain feels it."""
        self._ankle.commanded_deg = offset_deg

    def shank(
        self,
        side: Side = "left",
        *,
        rate_hz: float = 100.0,
        height_above_ankle_m: float = 0.15,
        imu: Imu = _USUAL_IMU,
        ankle_moment: bool = False,
        block_s: float = _BLOCK_S,
    ) -> Iterator[Samples]:
        """An IMU on the shank's axis. Sensors at different heights have different noise and biases."""
        random = self._random(f"shank {side} {height_above_ankle_m}")
        reader = ImuReader(imu, random)

        def read(cycles: Sequence[Cycle], time_s: Floats) -> list[Floats]:
            motion = Motion(cycles, self._person, side)
            arm_m = 1j * height_above_ankle_m
            rows = [reader.read(*true_motion(lambda at_s: motion.shank(at_s).moved(arm_m), time_s, 1 / rate_hz))]
            if ankle_moment:
                moment_nm = Loads(cycles, self._person).ankle_moment_nm(time_s)
                rows.append(random.normal(moment_nm, _ANKLE_MOMENT_NOISE_NM))
            return rows

        return self._stream(side, channels.IMU + (channels.ANKLE_MOMENT,) * ankle_moment, rate_hz, block_s, read)

    def foot(
        self,
        side: Side = "left",
        *,
        rate_hz: float = 200.0,
        imu: Imu = _USUAL_IMU,
        high_g: bool = False,
        force: bool = False,
        block_s: float = _BLOCK_S,
    ) -> Iterator[Samples]:
        """An IMU on the instep. `high_g` adds the ±200 g channels, and `force` the ground's normal force."""
        random = self._random(f"foot {side}")
        reader = ImuReader(imu, random)

        def read(cycles: Sequence[Cycle], time_s: Floats) -> list[Floats]:
            motion = Motion(cycles, self._person, side)
            acc, gyr = true_motion(lambda at_s: motion.foot(at_s).moved(_INSTEP_M), time_s, 1 / rate_hz)
            rows = [reader.read(acc, gyr)]
            if high_g:
                rows.append(reader.read_high(acc))
            if force:
                rows.append(random.normal(Loads(cycles, self._person).normal_n(time_s), _FORCE_NOISE_N))
            return rows

        names = channels.IMU + channels.ACC_HIGH * high_g + (channels.FORCE_Z,) * force
        return self._stream(side, names, rate_hz, block_s, read)

    def force_shoe(
        self, side: Side = "left", *, rate_hz: float = 100.0, imu: Imu = _USUAL_IMU, block_s: float = _BLOCK_S
    ) -> Iterator[Samples]:
        """Trackers and force-moment sensors under the heel and the forefoot, and the whole normal force."""
        random = self._random(f"shoe {side}")
        readers = ImuReader(imu, random), ImuReader(imu, random)
        noise = np.repeat([_FORCE_NOISE_N, _MOMENT_NOISE_NM] * 2, 3)[:, None]

        def read(cycles: Sequence[Cycle], time_s: Floats) -> list[Floats]:
            motion, loads = Motion(cycles, self._person, side), Loads(cycles, self._person)

            def heel(at_s: Floats) -> Pose:
                return motion.foot(at_s).moved(HEEL_SENSOR_M)

            def forefoot(at_s: Floats) -> Pose:
                return motion.forefoot(at_s).moved(FOREFOOT_SENSOR_M - BALL_M)

            return [
                readers[0].read(*true_motion(heel, time_s, 1 / rate_hz)),
                readers[1].read(*true_motion(forefoot, time_s, 1 / rate_hz)),
                random.normal(loads.wrenches(time_s, heel(time_s), forefoot(time_s)), noise),
                random.normal(loads.normal_n(time_s), _FORCE_NOISE_N),
            ]

        return self._stream(side, (*channels.FORCE_SHOE, channels.FORCE_Z), rate_hz, block_s, read)

    def orthosis(
        self, side: Side = "left", *, rate_hz: float = 50.0, drift_v: float = 0.1, block_s: float = _BLOCK_S
    ) -> Iterator[Samples]:
        """Strain in 10 bits over 5 V. The zero wanders by `drift_v` to either side in ten minutes."""
        noise, strides = self._random(f"orthosis {side}"), Random(f"{self._person.seed} {side} orthosis")
        ankle, end_s = self._ankle, self._schedule.end_s
        for before, cycle in pairwise(self._cycles(side)):
            if cycle.start_s >= end_s:
                return
            curve = bending(before, cycle, ankle.offset_deg, strides, self._person.variation)
            first, end = (ceil(max(0, min(at_s, end_s)) * rate_hz) for at_s in (cycle.start_s, cycle.landing_s))
            time_s = np.arange(first, end) / rate_hz
            chunk = Samples((channels.STRAIN,), time_s, digitise(curve(time_s), time_s, drift_v, noise)[:, None])
            for block in _blocks(chunk, _block_size(block_s, rate_hz)):
                yield block
                if cycle.moves and block.time_s[-1] >= cycle.toe_off_s:
                    ankle.offset_deg = ankle.commanded_deg

    def _cycles(self, side: Side) -> Iterator[Cycle]:
        if side not in _SIDES:
            raise ValueError(f"side must be 'left' or 'right', not {side!r}")
        return plan_cycles(self._schedule, self._person, side)

    def _random(self, sensor: str) -> np.random.Generator:
        return np.random.default_rng(crc32(f"{self._person.seed} {sensor}".encode()))

    def _stream(
        self,
        side: Side,
        names: tuple[str, ...],
        rate_hz: float,
        block_s: float,
        read: Callable[[Sequence[Cycle], Floats], list[Floats]],
    ) -> Iterator[Samples]:
        window, end_s = Window(self._cycles(side)), self._schedule.end_s
        first, end = 0, inf if end_s == inf else ceil(end_s * rate_hz)
        while first < end:
            time_s = np.arange(first, min(first + _CHUNK, end)) / rate_hz
            rows = read(window.around(time_s[0], time_s[-1]), time_s)
            chunk = Samples(names, time_s, np.ascontiguousarray(np.vstack(rows).T))
            yield from _blocks(chunk, _block_size(block_s, rate_hz))
            first += _CHUNK


def _block_size(block_s: float, rate_hz: float) -> int:
    return max(1, round(min(block_s * rate_hz, _CHUNK)))


def _blocks(chunk: Samples, size: int) -> Iterator[Samples]:
    for first in range(0, len(chunk), size):
        yield Samples(chunk.channels, chunk.time_s[first : first + size], chunk.values[first : first + size])
