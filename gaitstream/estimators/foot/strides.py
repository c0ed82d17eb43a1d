"""Turns footholds into messages."""

import math

import numpy as np

from gaitstream.estimators.foot import spans, trajectory, verdict
from gaitstream.estimators.foot.history import Records
from gaitstream.estimators.foot.kalman import POSITION, STEP
from gaitstream.estimators.foot.placement import Placement
from gaitstream.estimators.foot.settings import FootSettings
from gaitstream.estimators.foot.spans import Measured, Seen
from gaitstream.estimators.foot.verdict import Timing
from gaitstream.estimators.signals import quality, reasons
from gaitstream.messages import Estimate, FootPath, PressurePath, Stride

WALKING_LEAD_S = 0.28  # a stride from standing begins this long before the heel rises, as one in mid-walk would
RUNNING_LEAD_S = 0.05
STANDING_KEPT_S = 0.5  # stays unintegrated while standing, to leave room for that lead
PRESSURE_POINTS = 40


class Strides:
    """Closes each span that `intake` has found, and remembers what one stride tells the next."""

    def __init__(self, settings: FootSettings, tracks: Records, history: Records) -> None:
        self._settings = settings
        self._tracks, self._history = tracks, history
        self._track, self._footfalls = tracks[0], tracks[0]["footfalls"]
        self._state = tracks[0]["trajectory"]["filter"]["value"]
        self._steps = np.zeros(trajectory.MOST_STEPS, STEP)
        self._path = np.zeros((4, spans.PATH_POINTS + 1))
        self._placement = Placement(settings.placement_heels, settings.variability_strides)
        self.interrupt()

    def interrupt(self) -> None:
        self._end_s = -math.inf  # of the last stride that was reported
        self.stop()

    def stop(self) -> None:
        self._stance_s = self._stride_s = self._land_sd_s = math.nan
        self._placement.break_line()

    def rest(self, known_at_s: float) -> list[Estimate]:
        """The foot is down and still, either standing or with the trajectory lost."""
        tracks, history, state = self._tracks, self._history, self._footfalls
        now_s = float(state["rested_s"])
        said: list[Estimate] = []
        if self._follow_on_ground(now_s - STANDING_KEPT_S):
            spans.keep_from(tracks, history, now_s - STANDING_KEPT_S)
            return said
        if (flags := int(self._track["lost_by"])) and state["walking"]:
            said = self._invalid(quality.reason_for(flags), float(self._track["start_s"]), now_s, known_at_s)
        self._begin_anew(now_s, at_rest=True)
        return said

    def foothold(self, known_at_s: float) -> list[Estimate]:
        tracks, history, state = self._tracks, self._history, self._footfalls
        lift_s, land_s, end_s = float(state["lift_s"]), float(state["land_s"]), float(state["foothold_s"])
        earlier_land_s, rests = float(state["earlier_land_s"]), bool(state["rests"])
        first_start_s = float(state["left_rest_s"]) - (WALKING_LEAD_S if rests else RUNNING_LEAD_S)
        from_standing = math.isnan(earlier_land_s) and math.isnan(self._stance_s)
        if from_standing and first_start_s > self._track["start_s"]:
            self._follow_on_ground(first_start_s)
        start_s = float(self._track["start_s"])
        seen = spans.survey(tracks, history, start_s)

        if not spans.follow_to(tracks, history, self._steps, end_s, lift_s, land_s):
            lost = reasons.SETTLING if self._track["anchor"] < 0 else reasons.TOO_LONG
            said = self._invalid(quality.reason_for(seen.flags) or lost, start_s, end_s, known_at_s)
            self._begin_anew(end_s, at_rest=rests)
        else:
            measured = spans.measure(tracks, self._steps, self._settings.correction == "dedrift", self._path)
            length_m = math.hypot(measured.x_m, measured.y_m, measured.z_m)
            stance_s = lift_s - earlier_land_s
            timing = self._timing(stance_s, land_s - lift_s, end_s - first_start_s, rests)
            self.debug = (measured, seen, timing)
            if reason := verdict.fault(measured, seen, length_m, timing):
                said = self._invalid(reason, start_s, end_s, known_at_s, seen.flags)
                self._begin_anew(end_s, at_rest=rests)
            else:
                spans.trust(tracks)
                span = {"start_s": start_s, "end_s": end_s, "known_at_s": known_at_s}
                said = self._valid(span, measured, seen, length_m, timing, lift_s, land_s, stance_s)
        self._land_sd_s = float(state["land_sd_s"])
        spans.keep_from(tracks, history, min(land_s, end_s))
        return said

    def _follow_on_ground(self, end_s: float) -> bool:
        followed = spans.follow_to(self._tracks, self._history, self._steps, end_s, math.inf, math.inf)
        if followed:
            self._placement.shift(complex(self._state[POSITION], self._state[POSITION + 1]))
        return followed

    def _begin_anew(self, time_s: float, *, at_rest: bool) -> None:
        spans.begin_at(self._tracks, self._history, time_s, at_rest)
        self._placement.break_line()

    def _timing(self, stance_s: float, swing_s: float, from_rest_s: float, rests: bool) -> Timing:
        if math.isnan(stance_s):  # no landing began this stride: the walk has just started, or a gap has hidden it
            duration_s = from_rest_s if math.isnan(self._stance_s) else self._stance_s + swing_s
            running = (
                not rests if math.isnan(self._stance_s) else self._stance_s < verdict.RUNNING_STANCE_SHARE * duration_s
            )
            return Timing(duration_s, verdict.GUESSED_TIME_SD * duration_s, running)
        duration_s = stance_s + swing_s
        change_s = verdict.GUESSED_TIME_SD * duration_s if math.isnan(self._stride_s) else duration_s - self._stride_s
        sd_s = math.hypot(verdict.CHANGE_SD_SHARE * change_s, self._land_sd_s, self._footfalls["land_sd_s"])
        return Timing(duration_s, sd_s, stance_s < verdict.RUNNING_STANCE_SHARE * duration_s)

    def _invalid(
        self, reason: str | None, start_s: float, end_s: float, known_at_s: float, flags: int = 0
    ) -> list[Estimate]:
        start_s = max(start_s, self._end_s)  # old samples are gone over again when the axes are new
        if end_s <= start_s:
            return []
        self._end_s = end_s
        stride = Stride(valid=False, reason=reason, start_s=start_s, end_s=end_s, known_at_s=known_at_s)
        if reason == reasons.CLIPPED:
            stride.accelerometer_clipped = bool(flags & quality.ACC_CLIPPED)
            stride.gyroscope_clipped = bool(flags & quality.GYR_CLIPPED)
        return [stride]

    def _valid(
        self,
        span: dict[str, float],
        measured: Measured,
        seen: Seen,
        length_m: float,
        timing: Timing,
        lift_s: float,
        land_s: float,
        stance_s: float,
    ) -> list[Estimate]:
        self._end_s = span["end_s"]
        by_force = bool(self._footfalls["by_force"])
        keys: dict[str, object] = {
            "valid": True,
            "initial_contact_s": land_s,
            "terminal_contact_s": lift_s,
            "swing_time_s": land_s - lift_s,
            "contact_source": "force" if by_force else "motion",
            "gait": "running" if timing.running else "walking",
            "stride_length_m": length_m,
            "speed_m_s": length_m / timing.duration_s,
            "speed_sd_m_s": verdict.speed_sd_m_s(measured, length_m, timing),
            "peak_foot_height_m": measured.peak_height_m,
            "foot_angle_at_contact_deg": math.degrees(measured.contact_angle_rad),
            "mean_foot_velocity_m_s": measured.level_distance_m / timing.duration_s,
            "peak_impact_m_s2": seen.peak_impact_m_s2,
            "accelerometer_clipped": bool(seen.flags & quality.ACC_CLIPPED),
            "gyroscope_clipped": bool(seen.flags & quality.GYR_CLIPPED),
            **span,
            **self._placement.land(complex(measured.x_m, measured.y_m), measured.heading_rad, measured.ahead_m),
        }
        if not self._settings.level_ground:
            keys["inclination_deg"] = math.degrees(math.asin(measured.z_m / length_m))
            keys["inclination_sd_deg"] = verdict.inclination_sd_deg(measured, length_m)
        whole_stance = not math.isnan(stance_s)
        if whole_stance:
            self._stance_s, self._stride_s = stance_s, timing.duration_s
            keys["stance_time_s"], keys["stride_time_s"] = stance_s, timing.duration_s
            keys["cadence_steps_per_min"] = 120 / timing.duration_s
        if by_force:
            keys["peak_ground_force_n"] = seen.peak_force_n
        time_s, x_m, y_m, z_m = self._path[:, : measured.points].tolist()
        said: list[Estimate] = [
            Stride.model_validate(keys),
            FootPath.model_validate({"path_time_s": time_s, "x_m": x_m, "y_m": y_m, "z_m": z_m, **span}),
        ]
        if by_force and whole_stance:
            said += self._pressure_path(lift_s - stance_s, lift_s, span["known_at_s"])
        return said

    def _pressure_path(self, land_s: float, lift_s: float, known_at_s: float) -> list[Estimate]:
        rows = self._history[: self._track["watched"]]
        time_s, force_n, pressure_m = rows["time_s"], rows["force_n"], rows["pressure_m"]
        loaded = (time_s > land_s) & (time_s < lift_s) & (force_n > self._settings.contact_force_n)
        chosen = np.flatnonzero(loaded & np.isfinite(pressure_m).all(axis=1))
        if not len(chosen):
            return []
        if len(chosen) > PRESSURE_POINTS:
            chosen = chosen[np.arange(PRESSURE_POINTS) * (len(chosen) - 1) // (PRESSURE_POINTS - 1)]
        x_m, y_m = pressure_m[chosen].round(4).T.tolist()
        return [
            PressurePath(
                known_at_s=known_at_s,
                start_s=land_s,
                end_s=lift_s,
                path_time_s=time_s[chosen].tolist(),
                x_m=x_m,
                y_m=y_m,
                force_n=force_n[chosen].round(1).tolist(),
            )
        ]
