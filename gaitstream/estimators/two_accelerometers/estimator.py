"""Walking speed from two accelerometers on one shank (Bishop and Li), stride by stride."""

from collections import deque
from collections.abc import Sequence
from typing import Literal

import numpy as np

from gaitstream.body import Mounting
from gaitstream.channels import ACC
from gaitstream.estimators.base import Estimator, Setup
from gaitstream.estimators.signals import quality, reasons
from gaitstream.estimators.signals.align import Aligner
from gaitstream.estimators.signals.mounting import contradiction_text
from gaitstream.estimators.signals.telling import Notices, cadence_steps_per_min, invalid_stride
from gaitstream.estimators.two_accelerometers import grid, plane, stride, swings
from gaitstream.estimators.two_accelerometers.gauge import Gauge, Measured
from gaitstream.estimators.two_accelerometers.grid import BIN_S
from gaitstream.estimators.two_accelerometers.rigid_body import first_belief
from gaitstream.estimators.two_accelerometers.settings import TwoAccelerometersSettings
from gaitstream.estimators.two_accelerometers.stride import Pair, Span
from gaitstream.estimators.two_accelerometers.swings import BEFORE_BINS, MAX_STRIDE_BINS, MIN_STRIDE_BINS
from gaitstream.messages import Estimate, Event, Stride
from gaitstream.samples import Samples

# Times are counted in bins of 10 ms.
# A stride ends this long after the rise before landing: the foot is then flat, with the heel still down.
BOUNDARY_BINS, BOUNDARY_SHARE, LATEST_BOUNDARY_BINS = 9, 0.21, 55
BOUNDARY_SLACK_BINS = 4  # it moves only with a real change of cadence
BOUNDARY_STEP_BINS = 6  # and no further at once: a missed swing must not push it to where the heel has risen
USUAL_STRIDE_BINS = 120
REVIEW_BINS = 25
STILL_BINS = 50
PAUSE_BINS = 150  # without motion for this long, the next motion is a new bout
STOP_STRIDES = 1.2  # without a swing
SURVEY_BINS = (110, 400)  # from about one stride to two slow ones
PATIENCE_BINS = 600  # of motion without a valid stride, after which a sensor may have been moved
STALE_BINS = 30  # what a second search of the past finds is used, but not published
SAME_BINS = 10  # two searches put one boundary or contact this near each other
NEVER = -(10**9)

NO_FIT_TEXT = (
    "the shank moves, but the two accelerometers show no valid stride. If the person is walking, check that the "
    "lower sensor is named first, that separation_m is right, and that both sit firmly on one shank."
)


def _boundary_bins(stride_bins: int) -> int:
    return min(round(BOUNDARY_BINS + BOUNDARY_SHARE * stride_bins), LATEST_BOUNDARY_BINS)


class TwoAccelerometersEstimator(Estimator[TwoAccelerometersSettings]):
    publishes = ("stride", "speed", "event")
    needs = (ACC, ACC)

    def __init__(self, settings: TwoAccelerometersSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._qualities = np.zeros(2, quality.QUALITY)
        self._aligner = Aligner(grid.SCREENED, grid.SCREENED, quality.MAX_STEP_S)
        self._ring = np.zeros(grid.RING_BINS, grid.BIN)
        self._gauge = Gauge(settings, setup)
        self._speeds_m_s: deque[float] = deque(maxlen=settings.average_strides)
        self._notices = Notices()
        self._walking = self._ever_valid = False
        self._said: list[Estimate] = []
        self._known_at_s = 0.0
        self._boundary_bins = _boundary_bins(USUAL_STRIDE_BINS)
        self._restart()

    def _restart(self) -> None:
        self._finders = np.zeros(1, swings.FINDER)
        self._finder = self._finders[0]
        self._finder["separation_m"] = self.settings.separation_m
        self._finder["has_frames"] = self._gauge.strides > 0
        self._finder["moved"] = NEVER
        self._search_from(0)
        self._review_bin = self._finder["due"] = REVIEW_BINS
        self._bout_bin = self._valid_bin = 0  # where this motion began, and where its last valid stride ended
        self._said_bin = self._said_contact_bin = NEVER
        self._stride_bins = MAX_STRIDE_BINS / STOP_STRIDES

    def _search_from(self, first: int) -> None:
        self._finder["first"] = self._finder["searched"] = first
        self._finder["swing_bin"] = NEVER
        self._start_bin: int | None = None
        self._end_bin: int | None = None
        self._contact_bin = 0.0
        self._rise_bin, self._period = NEVER, 0
        self._landing_flags = self._earlier_landing_flags = 0

    def interrupt(self) -> None:
        self._aligner.reset()
        self._qualities["started"] = False
        self._gauge.doubt_skew()
        self._speeds_m_s.clear()
        self._restart()

    def update(self, *blocks: Samples) -> Sequence[Estimate]:
        if len(blocks) != 2:
            raise ValueError("two-accelerometers takes two blocks, the lower sensor's first; either may be empty")
        rows = self._aligner.update(self._screen(plane.LOW, blocks[0]), self._screen(plane.HIGH, blocks[1]))
        row = 0
        while len(rows.time_s):
            cause, row = swings.advance(
                self._finders, self._ring, self._gauge.frames, rows.time_s, rows.values, rows.bridged_s, row
            )
            if cause == swings.END_OF_BLOCK:
                break
            self._known_at_s = float(rows.known_at_s[row if cause == swings.BREAK else row - 1])
            if cause == swings.BREAK:
                self._break(float(rows.time_s[row]))
            else:
                self._attend(swung=cause == swings.SWING)
        said, self._said = self._said, []
        return said

    def _screen(self, sensor: int, block: Samples) -> Samples:
        if not len(block):
            return block
        values = grid.screen(self._qualities, sensor, block.time_s, block.values, grid.acc_columns(block.channels))
        return Samples(grid.SCREENED, block.time_s, values)

    def _time_s(self, index: float) -> float:
        return float(self._finder["grid"]["origin_s"]) + index * BIN_S

    def _break(self, time_s: float) -> None:
        if self._start_bin is not None:
            reason = quality.reason_for(int(self._finder["grid"]["skipped_flags"]) | quality.GAP)
            start_s = self._time_s(max(self._start_bin, self._said_bin))
            self._said.append(invalid_stride(reason, start_s, time_s, self._known_at_s))
        self._restart()

    def _attend(self, *, swung: bool) -> None:
        now = int(self._finder["searched"])
        if swung:
            self._land(now)
        if self._end_bin is not None and now >= self._end_bin:
            self._close(self._end_bin)
        if now >= self._review_bin:
            self._review_bin = now + REVIEW_BINS
            self._review(now)
        self._finder["due"] = self._review_bin if self._end_bin is None else min(self._review_bin, self._end_bin)

    def _event(self, event: Literal["initial_contact", "start", "stop"], index: float) -> None:
        self._said.append(Event(event=event, time_s=self._time_s(index), known_at_s=self._known_at_s))

    def _land(self, now: int) -> None:
        swing_bin = int(self._finder["swing_bin"])
        rise_bin, self._contact_bin = swings.landing(self._ring, swing_bin, float(self._finder["swing_rad_s"]), now)
        self._rise_bin, self._period = rise_bin, rise_bin - self._rise_bin
        self._earlier_landing_flags = self._landing_flags
        self._landing_flags, _ = grid.flags_between(self._ring, swing_bin - BEFORE_BINS, now)
        move = _boundary_bins(self._period) - self._boundary_bins
        if self._period <= MAX_STRIDE_BINS and abs(move) > BOUNDARY_SLACK_BINS:
            self._boundary_bins += min(max(move, -BOUNDARY_STEP_BINS), BOUNDARY_STEP_BINS)
        self._end_bin = rise_bin + self._boundary_bins
        fresh = self._finder["watched"] - now <= STALE_BINS and rise_bin > self._said_contact_bin + SAME_BINS
        if not (fresh and self._gauge.strides):  # until a stride has proved the frames, a swing may be none
            return
        if self._landing_flags & quality.SPOILT:
            return
        self._begin(swing_bin - BEFORE_BINS)
        self._said_contact_bin = rise_bin
        self._event("initial_contact", self._contact_bin)

    def _begin(self, index: int) -> None:
        if not self._walking:
            self._walking = True
            self._event("start", index)

    def _close(self, end: int) -> None:
        start, self._start_bin, self._end_bin = self._start_bin, end, None
        result: Measured | str
        if start is None:
            start = int(self._finder["swing_bin"]) - BEFORE_BINS
            if not self._gauge.strides:
                return
            result = reasons.UNSTEADY
        elif not self._gauge.strides and min(end - start, self._period) < MIN_STRIDE_BINS:
            return
        elif end - start > MAX_STRIDE_BINS:
            result = reasons.TOO_LONG
        elif self._earlier_landing_flags & (quality.GAP | quality.FROZEN):  # the stride's start and time rest on it
            result = quality.reason_for(grid.flags_between(self._ring, start, end)[0]) or reasons.SETTLING
        else:
            start = self._said_bin if abs(start - self._said_bin) <= SAME_BINS else start
            result = self._gauge.measure(self._ring, Span(start, end, self._period))
        if not isinstance(result, str):
            self._valid_bin, self._stride_bins, self._ever_valid = end, end - start, True
            if self._gauge.strides == 1:
                self._check_axes()
                self._begin(start)
        if self._finder["watched"] - end <= STALE_BINS and end > self._said_bin + SAME_BINS:
            self._publish(start, end, result if start >= self._said_bin else reasons.SETTLING)

    def _publish(self, start: int, end: int, result: Measured | str) -> None:
        start_s, end_s = self._time_s(max(start, self._said_bin)), self._time_s(end)
        self._said_bin = end
        if isinstance(result, str):
            self._said.append(invalid_stride(result, start_s, end_s, self._known_at_s))
            return
        self._speeds_m_s.append(result.speed_m_s)
        stride_time_s = self._period * BIN_S
        self._said.append(
            Stride(
                valid=True,
                start_s=start_s,
                end_s=end_s,
                known_at_s=self._known_at_s,
                initial_contact_s=self._time_s(self._contact_bin),
                contact_source="motion",
                speed_m_s=result.speed_m_s,
                speed_sd_m_s=result.speed_sd_m_s,
                average_speed_m_s=sum(self._speeds_m_s) / len(self._speeds_m_s),
                stride_length_m=result.length_m,
                stride_time_s=stride_time_s,
                cadence_steps_per_min=cadence_steps_per_min(stride_time_s),
                height_above_ankle_m=self._gauge.height_m,
                accelerometer_clipped=result.clipped,
            )
        )

    def _check_axes(self) -> None:
        for sensor, name in ((plane.LOW, "lower"), (plane.HIGH, "upper")):
            if found := self._gauge.contradicts(sensor, self.setup.mountings[sensor]):
                text = contradiction_text(*found, whose=f"the {name} sensor's")
                self._said += self._notices.once(f"{name} axes", text, self._known_at_s)

    def _review(self, now: int) -> None:
        """Notice a stop, motion without strides, and the need to find the plane of walking."""
        moved, swing_bin = int(self._finder["moved"]), int(self._finder["swing_bin"])
        last_swing = max(swing_bin, self._said_contact_bin)
        if now - moved >= STILL_BINS and now - last_swing > STOP_STRIDES * self._stride_bins and self._walking:
            self._walking, self._start_bin = False, None
            self._stride_bins = MAX_STRIDE_BINS / STOP_STRIDES
            self._speeds_m_s.clear()
            self._event("stop", max(moved, 0))
        if now - moved >= PAUSE_BINS:
            self._bout_bin = self._valid_bin = now
            return
        open_bin = max(self._said_bin, self._bout_bin)
        if now - max(open_bin, last_swing) > MAX_STRIDE_BINS:
            flags, _ = grid.flags_between(self._ring, now - MAX_STRIDE_BINS, now)
            self._start_bin = None
            self._publish(open_bin, now, quality.reason_for(flags) or reasons.NOT_WALKING)
        if now - self._valid_bin > PATIENCE_BINS:
            self._gauge.forget()
            if now - self._valid_bin > 2 * PATIENCE_BINS and not self._ever_valid:
                self._said += self._notices.once("no fit", NO_FIT_TEXT, self._known_at_s)
        if not self._gauge.strides and now - self._bout_bin >= SURVEY_BINS[0]:
            first = max(self._bout_bin, now - SURVEY_BINS[1])
            plane.survey(self._ring, first, now, self._gauge.frames)
            self._finder["has_frames"] = True
            self._search_from(first)

    @classmethod
    def warm_up(cls) -> None:
        estimator = cls(TwoAccelerometersSettings(separation_m=0.1), Setup(mountings=(Mounting(),) * 2))
        block = Samples(ACC, np.linspace(0, 2, 200, dtype=np.float64), np.ones((200, 3)))
        estimator.update(block, block)
        ring, frames = estimator._ring, estimator._gauge.frames
        swings.landing(ring, 50, 1.0, 100)
        grid.flags_between(ring, 0, 100)
        plane.survey(ring, 0, 100, frames)
        plane.refine(ring, 0, 100, frames, 1.0)
        stride.measure(ring, Span(0, 100, 100), frames, 0, first_belief(), Pair(0.1, 0.2, 0.0))
        estimator._gauge.contradicts(plane.LOW, Mounting(up_axis="+z"))
