"""The `shank` method, after Bishop and Li, with a gyroscope and in three dimensions.

It assumes walking: that in each stance the shank rolls over an ankle that is at rest on the ground or belt.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gaitstream.channels import IMU
from gaitstream.estimators.base import Estimator, Setup
from gaitstream.estimators.shank import tracker, verdict
from gaitstream.estimators.shank.settings import ShankSettings
from gaitstream.estimators.signals import mounting, quality
from gaitstream.estimators.signals.phase import PhaseTeller
from gaitstream.estimators.signals.telling import Notices, cadence_steps_per_min, invalid_stride
from gaitstream.messages import Estimate, Event, Stride
from gaitstream.samples import Samples


class ShankEstimator(Estimator[ShankSettings]):
    publishes = ("stride", "speed", "inclination", "control_error", "phase", "event")
    needs = (IMU,)

    def __init__(self, settings: ShankSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._states = np.zeros(1, tracker.TRACKER)
        self._state = state = self._states[0]  # this and its parts are views that the kernels write to
        self._cycle, self._verdict = state["cycle"], state["verdict"]
        self._phase = PhaseTeller(self._states["phase"])
        self._given_height_m = setup.mountings[0].height_above_ankle_m
        self._notices = Notices()
        state["wants_phase"] = setup.phase
        state["passage"]["given_height_m"] = math.nan if self._given_height_m is None else self._given_height_m
        mounting.configure(state["axes"], setup.mountings[0], on_foot=False)

    def update(self, *blocks: Samples) -> Sequence[Estimate]:
        block = blocks[0]
        estimates: list[Estimate] = []
        row, rows = 0, len(block.time_s)
        while row < rows:
            row, news = tracker.run(self._states, block.time_s, block.values, quality.imu_columns(block.channels), row)
            if news & ~tracker.PHASE:
                estimates += self._messages(news, float(block.time_s[row]))
            if news & tracker.PHASE:
                estimates.append(self._phase.message(block.time_s.item(row)))
            row += 1
        return estimates

    def interrupt(self) -> None:
        tracker.interrupt(self._states)

    @classmethod
    def warm_up(cls) -> None:
        estimator = cls(ShankSettings(), Setup())
        estimator.update(Samples(IMU, np.zeros(1), np.zeros((1, len(IMU)))))
        estimator.interrupt()
        list(estimator._messages(tracker.CONTRADICTION | tracker.START, 0.0))  # pydantic builds a model on first use
        invalid_stride(None, 0, 0, 0)

    def _messages(self, news: int, now_s: float) -> Iterator[Estimate]:
        if news & tracker.CONTRADICTION:
            yield from self._notices.once("axes", mounting.contradiction(self._state["axes"]), now_s)
        if news & tracker.START:
            yield Event(known_at_s=now_s, event="start", time_s=float(self._state["start_s"]))
        if news & tracker.TERMINAL_CONTACT:
            yield Event(known_at_s=now_s, event="terminal_contact", time_s=float(self._cycle["toe_off_s"]))
        if news & tracker.INITIAL_CONTACT:
            yield Event(known_at_s=now_s, event="initial_contact", time_s=float(self._cycle["landing_s"]))
        if news & tracker.STRIDE:
            yield self._stride(now_s)
        if news & tracker.STOP:
            yield Event(known_at_s=now_s, event="stop", time_s=float(self._state["stop_s"]))

    def _stride(self, now_s: float) -> Stride:
        found = dict(zip(self._verdict.dtype.names, self._verdict.item(), strict=True))
        start_s, end_s = found["start_s"], found["end_s"]
        if found["reason"] != verdict.VALID:
            return invalid_stride(verdict.REASONS[found["reason"]], start_s, end_s, now_s)
        stride_s, swing_s, timed = found["stride_s"], found["landing_s"] - found["toe_off_s"], found["timed"]
        return Stride(
            known_at_s=now_s,
            start_s=start_s,
            end_s=end_s,
            valid=True,
            stride_length_m=found["length_m"],
            speed_m_s=found["length_m"] / stride_s,
            speed_sd_m_s=found["speed_sd_m_s"],
            inclination_deg=found["inclination_deg"],
            inclination_sd_deg=found["inclination_sd_deg"],
            initial_contact_s=found["landing_s"],
            terminal_contact_s=found["toe_off_s"],
            swing_time_s=swing_s,
            stride_time_s=stride_s if timed else None,
            stance_time_s=stride_s - swing_s if timed else None,
            cadence_steps_per_min=cadence_steps_per_min(stride_s) if timed else None,
            contact_source="gyroscope",
            height_above_ankle_m=max(found["height_m"], 0.0) if self._given_height_m is None else self._given_height_m,
            accelerometer_clipped=bool(found["flags"] & quality.ACC_CLIPPED),
            gyroscope_clipped=bool(found["flags"] & quality.GYR_CLIPPED),
        )
