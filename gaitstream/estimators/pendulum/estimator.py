"""Walking speed from the first half of the gait cycle of a prosthetic shank (Dauriac et al., 2019)."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from gaitstream.body import Subject
from gaitstream.channels import ANKLE_MOMENT, IMU
from gaitstream.estimators.base import Estimator, Setup
from gaitstream.estimators.pendulum import contacts, tracker
from gaitstream.estimators.pendulum.settings import PendulumSettings
from gaitstream.estimators.pendulum.uncertainty import speed_sd_m_s
from gaitstream.estimators.signals import mounting, phase, quality, reasons
from gaitstream.estimators.signals.align import Aligner
from gaitstream.estimators.signals.telling import Notices, cadence_steps_per_min, invalid_stride
from gaitstream.messages import Estimate, Event, StanceSpeed, Stride
from gaitstream.samples import Floats, Samples

MIN_STRIDE_S = 0.7  # no walk is quicker
MIN_STANCE_SHARE = 0.5  # with less, the leg is in the air before half the cycle is over
MAX_JOLT_M_S2 = 7.0  # late in the half cycle: 5.5 in the fastest walk; more means that the foot has taken off
MAX_PERIOD_RATIO = 1.3  # beyond this, half of the last cycle says little about half of this one
SPEED_M_S = (0.05, 3.0)  # from a step on the spot to beyond any walk


class PendulumEstimator(Estimator[PendulumSettings]):
    publishes = ("stride", "speed", "stance_speed", "event", "phase")
    needs = (IMU, (ANKLE_MOMENT,))

    def __init__(self, settings: PendulumSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._trackers = np.zeros(1, tracker.TRACKER)
        self._state = state = self._trackers[0]
        self._contacts, self._phase = state["contacts"], phase.PhaseTeller(self._trackers["phase"])
        state["radius_m"], state["length_m"] = settings.lengths_m(setup.subject)
        state["wants_phase"] = setup.phase
        self._contacts["threshold_nm"] = settings.heel_strike_moment_nm
        mounting.configure(state["axes"], setup.mountings[0], on_foot=False)
        self._offset_m_s = settings.speed_offset_m_s or 0.0
        self._last_speed_m_s: float | None = None  # of the last half cycle, if its samples were sound
        self._aligner = Aligner(None, (ANKLE_MOMENT,))
        self._channels: tuple[str, ...] = IMU
        self._walking = False
        self._notices = Notices()
        self._end_s: float | None = None  # of the last stride

    def interrupt(self) -> None:
        self._state["started"] = self._state["quality"]["started"] = self._state["phase"]["started"] = False
        self._aligner.reset()
        self._end_s = self._last_speed_m_s = None

    def update(self, *blocks: Samples) -> Sequence[Estimate]:
        shank = blocks[0]
        if len(shank):
            self._channels = shank.channels
        if len(blocks) > 1:
            rows = self._aligner.update(shank, blocks[1])
            return self._take(rows.time_s, rows.values, len(self._channels), rows.known_at_s)
        moment_column = shank.channels.index(ANKLE_MOMENT) if ANKLE_MOMENT in shank.channels else -1
        return self._take(shank.time_s, shank.values, moment_column, shank.time_s)

    def _take(self, time_s: Floats, values: Floats, moment_column: int, known_at_s: Floats) -> list[Estimate]:
        estimates: list[Estimate] = []
        columns, row = quality.imu_columns(self._channels), 0
        while row < len(time_s):
            due, row = tracker.advance(self._trackers, time_s, values, columns, moment_column, row)
            if due:
                self._report(due, time_s.item(row - 1), known_at_s.item(row - 1), estimates)
        return estimates

    def _report(self, due: int, time_s: float, known_at_s: float, estimates: list[Estimate]) -> None:
        state = self._state
        if due & tracker.HALF_CYCLE:
            estimates.append(stride := self._stride(time_s, known_at_s))
            # Stairs and steps backwards contradict good axes too, so only a valid stride settles it.
            if stride.valid and state["axes"]["contradicted"]:
                estimates += self._notices.once("axes", mounting.contradiction(state["axes"]), known_at_s)
        if due & ~(tracker.HALF_CYCLE | tracker.STANCE_SPEED | tracker.PHASE):
            self._report_events(due, time_s, known_at_s, estimates)
        if due & tracker.STANCE_SPEED and self._cycle_fault() is None:
            speed_m_s = float(state["speed_m_s"]) + self._offset_m_s
            estimates.append(StanceSpeed(time_s=time_s, speed_m_s=speed_m_s, known_at_s=known_at_s))
        if due & tracker.PHASE:
            estimates.append(self._phase.message(known_at_s))

    def _report_events(self, due: int, time_s: float, known_at_s: float, estimates: list[Estimate]) -> None:
        def event(name: Literal["initial_contact", "terminal_contact", "start", "stop"], at_s: float) -> None:
            estimates.append(Event(event=name, time_s=at_s, known_at_s=known_at_s))

        state = self._state
        clean = not state["cycle_flags"] & (quality.GAP | quality.FROZEN)
        if due & contacts.TOE_OFF:
            toe_off_s = float(self._contacts["toe_off_s"])
            seen = math.isfinite(toe_off_s)
            if self._end_s is None:
                self._end_s = toe_off_s if seen else time_s
            if not self._walking:
                self._walking = True
                event("start", toe_off_s if seen else time_s)
            if seen and clean:
                event("terminal_contact", toe_off_s)
        if due & contacts.HEEL_STRIKE and clean:
            event("initial_contact", float(self._contacts["heel_strike_s"]))
        if due & tracker.STOP:
            self._walking, self._end_s = False, None
            event("stop", float(state["moved_s"]))
        if due & tracker.NO_LANDING:
            reason = quality.reason_for(int(state["flags"])) or reasons.NOT_WALKING
            estimates.append(self._invalid(reason, time_s, known_at_s))

    def _cycle_fault(self) -> str | None:
        """What the last cycle shows against averaging over half of this one."""
        period_s, stance_s = float(self._state["period_s"]), float(self._state["stance_s"])
        if math.isnan(period_s):
            return reasons.SETTLING
        if period_s < MIN_STRIDE_S or not stance_s >= MIN_STANCE_SHARE * period_s:  # NaN: too brief to be seen
            return reasons.NOT_WALKING
        if self._state["mean_jolt_m_s2"] > MAX_JOLT_M_S2 or self._state["backwards"]:
            return reasons.NOT_WALKING
        if abs(math.log(period_s / float(self._state["earlier_period_s"]))) > math.log(MAX_PERIOD_RATIO):
            return reasons.UNSTEADY
        return None

    def _fault(self, speed_m_s: float) -> str | None:
        state = self._state
        if reason := quality.reason_for(int(state["flags"])) or self._cycle_fault():
            return reason
        if state["stance_flags"] & quality.GYR_CLIPPED:
            return reasons.CLIPPED
        if math.isnan(speed_m_s) or state["slowest_rad_s"] < contacts.SWING_RAD_S:
            return reasons.NO_STANCE
        return None if SPEED_M_S[0] <= speed_m_s <= SPEED_M_S[1] else reasons.IMPLAUSIBLE

    def _span(self, end_s: float) -> float:
        """Close the stride at `end_s`, and return its start."""
        start_s = end_s - 2 * tracker.MAX_STRIDE_S if self._end_s is None else self._end_s
        self._end_s, self._state["flags"] = end_s, 0
        return start_s

    def _invalid(self, reason: str, end_s: float, known_at_s: float) -> Stride:
        self._last_speed_m_s = None
        return invalid_stride(reason, self._span(end_s), end_s, known_at_s)

    def _stride(self, time_s: float, known_at_s: float) -> Stride:
        state = self._state
        end_s, speed_m_s = float(state["half_s"]), float(state["mean_speed_m_s"]) + self._offset_m_s
        if reason := self._fault(speed_m_s):
            stride = self._invalid(reason, time_s, known_at_s)  # up to now, so that it holds the whole of a gap
            if reason in (reasons.SETTLING, reasons.UNSTEADY) and math.isfinite(speed_m_s):
                self._last_speed_m_s = speed_m_s  # too rough to publish, but it shows how fast the speed is changing
            return stride
        state["axes"]["proven"] = True
        flags, period_s, stance_s = int(state["flags"]), float(state["period_s"]), float(state["stance_s"])
        timed = bool(state["timed"])
        calibrated = self.settings.speed_offset_m_s is not None
        sd_m_s = speed_sd_m_s(state, speed_m_s, self._last_speed_m_s, calibrated=calibrated)
        self._last_speed_m_s = speed_m_s
        return Stride(
            valid=True,
            start_s=self._span(end_s),
            end_s=end_s,
            known_at_s=known_at_s,
            initial_contact_s=float(self._contacts["heel_strike_s"]),
            terminal_contact_s=float(self._contacts["toe_off_s"]) if timed else None,
            contact_source="ankle_moment" if self._contacts["by_moment"] else "gyroscope",
            speed_m_s=speed_m_s,
            speed_sd_m_s=sd_m_s,
            stride_length_m=speed_m_s * period_s,
            stride_time_s=period_s if timed else None,
            stance_time_s=stance_s if timed else None,
            swing_time_s=period_s - stance_s if timed else None,
            cadence_steps_per_min=cadence_steps_per_min(period_s) if timed else None,
            accelerometer_clipped=bool(flags & quality.ACC_CLIPPED),
            gyroscope_clipped=bool(flags & quality.GYR_CLIPPED),
        )

    @classmethod
    def warm_up(cls) -> None:
        estimator = cls(PendulumSettings(), Setup(subject=Subject(height_m=1.7)))
        estimator.update(Samples(IMU, np.zeros(1), np.zeros((1, len(IMU)))))
        Aligner.warm_up()
