"""Turns footholds into messages."""

import math

import numpy as np

from gaitstream.estimators.foot import spans, trajectory, verdict
from gaitstream.estimators.foot.history import Records
from gaitstream.estimators.foot.kalman import POSITION, STEP
from gaitstream.estimators.foot.placement import Placement
from gaitstream.estimators.foot.pressure import pressure_path
from gaitstream.estimators.foot.rhythm import Rhythm, Swing, Timing, may_be_mid_walk
from gaitstream.estimators.foot.settings import FootSettings
from gaitstream.estimators.foot.spans import Measured, Seen
from gaitstream.estimators.foot.wearing import Wearing
from gaitstream.estimators.signals import quality, reasons
from gaitstream.messages import Estimate, FootPath, Stride

STANDING_KEPT_S = 0.5  # stays unintegrated while standing, to leave room for the first stride's lead
LEFT_OPEN_S = 0.001  # the foothold may stay where it is, and needs a last step of its own
SLOPE_BASE_M = 0.5  # over less, the centimetre by which two footholds differ reads as degrees
_FOLLOWED_WELL = (reasons.NOT_WALKING, reasons.SETTLING)  # no stride to act on, but nothing wrong with the filter


class Strides:
    """Closes each span that `intake` has found, and remembers what one stride tells the next."""

    def __init__(self, settings: FootSettings, tracks: Records, history: Records) -> None:
        self._settings = settings
        self._tracks, self._history = tracks, history
        self._track, self._footfalls = tracks[0], tracks[0]["footfalls"]
        self._read_swing = tracks["footfalls"][list(Swing._fields)].item
        self._state = tracks[0]["trajectory"]["filter"]["value"]
        self._steps = np.zeros(trajectory.MOST_STEPS, STEP)
        self._path = np.zeros((4, spans.PATH_POINTS + 1))
        self._placement = Placement(settings.placement_heels, settings.variability_strides)
        self.new_axes()
        self.interrupt()

    def new_axes(self) -> None:
        self._wearing = Wearing()

    def interrupt(self) -> None:
        self._end_s = -math.inf  # of the last stride that was reported
        self._anew_s = math.inf  # when the trajectory last began
        self.stop()

    def stop(self) -> None:
        self._rhythm = Rhythm()
        self._last: tuple[float, float] | None = None  # speed and heading of this walk's last valid stride
        self._last_slope: float | None = None
        self._placement.break_line()

    def rest(self, known_at_s: float) -> list[Estimate]:
        """The foot is down and still, either standing or with the trajectory lost."""
        now_s = float(self._footfalls["rested_s"])
        if self._follow_on_ground(now_s - STANDING_KEPT_S):
            spans.keep_from(self._tracks, self._history, now_s - STANDING_KEPT_S)
            return []
        said: list[Estimate] = []
        if (flags := int(self._track["lost_by"])) and self._footfalls["walking"]:
            said = self._invalid(quality.reason_for(flags), float(self._track["start_s"]), now_s, known_at_s)
        self._begin_anew(now_s, at_rest=True)
        return said

    def swung(self) -> None:
        """Integrate what is settled now, so that little is left to do when the stride is awaited."""
        swing = Swing(*self._read_swing())
        if not math.isnan(swing.earlier_land_s):  # else it is not yet known where the stride starts
            until_s = swing.foothold_s - LEFT_OPEN_S if swing.rests else swing.land_s
            spans.follow_to(self._tracks, self._history, self._steps, until_s, swing.lift_s, swing.land_s, False)

    def foothold(self, known_at_s: float) -> list[Estimate]:
        tracks, history, swing = self._tracks, self._history, self._rhythm.vetted(Swing(*self._read_swing()))
        from_standing = self._rhythm.from_standing(swing)
        if from_standing and swing.start_from_standing_s > self._track["start_s"]:
            self._follow_on_ground(swing.start_from_standing_s)
        start_s, end_s = float(self._track["start_s"]), swing.foothold_s
        seen = spans.survey(tracks, history, start_s)

        reason: str | None
        if followed := spans.follow_to(tracks, history, self._steps, end_s, swing.lift_s, swing.land_s, True):
            measured = spans.measure(tracks, self._steps, self._settings.correction == "dedrift", self._path)
            timing = self._rhythm.time(swing)
            reason = verdict.fault(measured, seen, timing)
            if not self._wearing.fits(seen, swing, timing, from_standing):
                reason = reasons.WRONG_PLACEMENT
            elif from_standing and may_be_mid_walk(
                swing.left_rest_s - self._anew_s, measured.length_m / timing.duration_s
            ):
                reason = reason or reasons.SETTLING
        else:
            lost = reasons.SETTLING if self._track["anchor"] < 0 else reasons.TOO_LONG
            reason = quality.reason_for(seen.flags) or lost

        if not reason:
            spans.trust(tracks)
            said = self._valid(start_s, swing, measured, seen, timing, known_at_s)
        else:
            said = self._invalid(reason, start_s, end_s, known_at_s, seen.flags)
            if seen.flags & quality.GAP:
                self._rhythm.doubt(swing.land_s)
            if followed and reason in _FOLLOWED_WELL:
                self._placement.shift(complex(measured.x_m, measured.y_m))
                self._placement.break_line()
            else:
                self._begin_anew(end_s, at_rest=swing.rests)
        spans.keep_from(tracks, history, min(swing.land_s, end_s))
        return said

    def _follow_on_ground(self, end_s: float) -> bool:
        followed = spans.follow_to(self._tracks, self._history, self._steps, end_s, math.inf, math.inf, True)
        if followed:
            self._placement.shift(complex(self._state[POSITION], self._state[POSITION + 1]))
        return followed

    def _begin_anew(self, time_s: float, *, at_rest: bool) -> None:
        self._anew_s = time_s
        spans.begin_at(self._tracks, self._history, time_s, at_rest)
        self._placement.break_line()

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
        self, start_s: float, swing: Swing, measured: Measured, seen: Seen, timing: Timing, known_at_s: float
    ) -> list[Estimate]:
        self._end_s = swing.foothold_s
        self._rhythm.remember(swing)
        if seen.blind_at_contact_s > quality.MAX_STEP_S:
            self._rhythm.doubt(swing.land_s)
        span = {"start_s": start_s, "end_s": swing.foothold_s, "known_at_s": known_at_s}
        placement = self._placement.land(complex(measured.x_m, measured.y_m), measured.heading_rad, measured.ahead_m)
        keys = {**span, **_contact_keys(swing, seen), **self._motion_keys(measured, seen, timing), **placement}
        time_s, x_m, y_m, z_m = self._path[:, : measured.points].tolist()
        said: list[Estimate] = [
            Stride.model_validate(keys),
            FootPath.model_validate({"path_time_s": time_s, "x_m": x_m, "y_m": y_m, "z_m": z_m, **span}),
        ]
        if swing.by_force and not math.isnan(swing.stance_s):
            rows, threshold_n = self._history[: self._track["watched"]], self._settings.contact_force_n
            if pressure := pressure_path(rows, swing.earlier_land_s, swing.lift_s, threshold_n, known_at_s):
                said.append(pressure)
        return said

    def _motion_keys(self, measured: Measured, seen: Seen, timing: Timing) -> dict[str, object]:
        speed_m_s = measured.length_m / timing.duration_s
        last_m_s, last_rad = self._last or (speed_m_s, measured.heading_rad)
        self._last = speed_m_s, measured.heading_rad
        turn_rad = math.remainder(measured.heading_rad - last_rad, math.tau)
        keys: dict[str, object] = {
            "valid": True,
            "gait": "running" if timing.running else "walking",
            "stride_length_m": measured.length_m,
            "speed_m_s": speed_m_s,
            "speed_sd_m_s": verdict.speed_sd_m_s(measured, seen, timing, speed_m_s - last_m_s, turn_rad),
            "peak_foot_height_m": measured.peak_height_m,
            "foot_angle_at_contact_deg": math.degrees(measured.contact_angle_rad),
            "mean_foot_velocity_m_s": measured.level_distance_m / timing.duration_s,
            "peak_impact_m_s2": seen.peak_impact_m_s2,
            "accelerometer_clipped": bool(seen.flags & quality.ACC_CLIPPED),
            "gyroscope_clipped": bool(seen.flags & quality.GYR_CLIPPED),
        }
        if not self._settings.level_ground:
            keys["inclination_deg"] = math.degrees(math.asin(self._slope(measured)))
            keys["inclination_sd_deg"] = verdict.inclination_sd_deg(measured, seen)
        return keys

    def _slope(self, measured: Measured) -> float:
        """The inclination's sine. A short stride's base is made up with the slope before it."""
        slope = measured.z_m / measured.length_m
        if self._last_slope is not None and measured.length_m < SLOPE_BASE_M:
            slope = self._last_slope + (slope - self._last_slope) * measured.length_m / SLOPE_BASE_M
        self._last_slope = slope
        return slope


def _contact_keys(swing: Swing, seen: Seen) -> dict[str, object]:
    keys: dict[str, object] = {
        "initial_contact_s": swing.land_s,
        "terminal_contact_s": swing.lift_s,
        "swing_time_s": swing.land_s - swing.lift_s,
        "contact_source": "force" if swing.by_force else "motion",
    }
    if not math.isnan(swing.stance_s):
        stride_s = swing.land_s - swing.earlier_land_s
        keys |= {"stance_time_s": swing.stance_s, "stride_time_s": stride_s, "cadence_steps_per_min": 120 / stride_s}
    if swing.by_force and math.isfinite(seen.peak_force_n):
        keys["peak_ground_force_n"] = seen.peak_force_n
    return keys
