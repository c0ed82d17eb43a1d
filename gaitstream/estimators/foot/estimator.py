"""The `foot` method, after Schepers et al. (2010) and Bailey and Harle (2014). See docs/methods/foot.md."""

import math
from collections.abc import Sequence

import numpy as np

from gaitstream import channels
from gaitstream.body import Mounting
from gaitstream.estimators.base import Estimator, Setup
from gaitstream.estimators.foot import footfalls, history, intake
from gaitstream.estimators.foot.settings import FootSettings
from gaitstream.estimators.foot.strides import Strides
from gaitstream.estimators.signals import mounting, reasons
from gaitstream.estimators.signals.align import Aligner
from gaitstream.estimators.signals.phase import PhaseTeller
from gaitstream.estimators.signals.quality import Columns
from gaitstream.messages import Estimate, Event, Notice, Stride
from gaitstream.samples import Floats, Samples

RUNNING_RATE_HZ = 250.0  # the running paper's: below it the path's error grows quickly
RATE_TOLERANCE = 0.9  # a nominal 250 Hz with a slow clock and a few lost samples is no cause for a warning
MISPLACED_STRIDES = 5  # in a row; a stumble can look like one or two
_FORCE = (channels.FORCE_Z,)
_UPRIGHT = Mounting(forward_axis="+x", up_axis="+z")


class FootEstimator(Estimator[FootSettings]):
    publishes = (
        *("stride", "speed", "inclination", "control_error", "foot_placement"),
        *("phase", "event", "path", "centre_of_pressure"),
    )
    needs = (channels.IMU, _FORCE)

    def __init__(self, settings: FootSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._tracks = np.zeros(1, intake.TRACK)
        self._history = np.zeros(history.CAPACITY, history.SAMPLE)
        self._track = track = self._tracks[0]
        self._footfalls, self._phase = track["footfalls"], PhaseTeller(self._tracks["phase"])
        mounting.configure(track["axes"], setup.mountings[0], on_foot=True)
        track["wants_phase"] = setup.phase
        track["footfalls"]["contact_force_n"] = settings.contact_force_n
        track["trajectory"]["level_ground"] = settings.level_ground
        track["trajectory"]["height_m"] = settings.sensor_height_m
        track["thinning"]["target_hz"] = settings.downsample_to_hz or 0
        track["shoe"]["spacing_m"] = settings.shoe_sensor_spacing_m
        track["shoe"]["height_m"] = settings.shoe_sensor_height_m
        track["shoe"]["hinge_m"] = settings.shoe_hinge_m
        self._strides = Strides(settings, self._tracks, self._history)
        self._aligner = Aligner(None, _FORCE)
        self._misplaced = 0
        self._noticed: set[str] = set()
        self.interrupt()

    def update(self, *blocks: Samples) -> Sequence[Estimate]:
        if len(blocks) > 1:
            return self._take_with_force(*blocks)
        block = blocks[0]
        if not len(block.time_s):
            return ()
        return self._take(block.time_s, block.values, intake.columns_of(block.channels), block.time_s)

    def interrupt(self) -> None:
        intake.restart(self._tracks)
        self._strides.interrupt()
        self._aligner.reset()
        self._aligned_channels: tuple[str, ...] = ()

    @classmethod
    def warm_up(cls) -> None:
        estimator = cls(FootSettings(), Setup(mountings=(_UPRIGHT,)))
        for message in estimator.update(_one_step()):
            message.to_json()
        Aligner.warm_up()

    def _take_with_force(self, motion: Samples, force: Samples) -> Sequence[Estimate]:
        if len(motion) and not self._aligned_channels:
            own = tuple("" if name == channels.FORCE_Z else name for name in motion.channels)
            self._aligned_channels = own + _FORCE  # the second sensor's force overrules one of the first
        aligned = self._aligner.update(motion, force)
        if not len(aligned.time_s):
            return ()
        return self._take(aligned.time_s, aligned.values, intake.columns_of(self._aligned_channels), aligned.known_at_s)

    def _take(self, time_s: Floats, values: Floats, columns: Columns, known_at_s: Floats) -> list[Estimate]:
        said: list[Estimate] = []
        row, due = intake.take(self._tracks, self._history, time_s, values, columns, 0)
        while due:
            now_s = float(known_at_s[row - 1])
            if due != intake.PHASE_DUE:
                self._report(due, now_s, said)
            if due & intake.PHASE_DUE:
                said.append(self._phase.message(now_s))
            row, due = intake.take(self._tracks, self._history, time_s, values, columns, row)
        return said

    def _report(self, due: int, now_s: float, said: list[Estimate]) -> None:
        state = self._footfalls
        if due & footfalls.STARTED:
            start_s = float(max(state["lift_s"], self._history[0]["time_s"]))
            said.append(Event(event="start", time_s=start_s, known_at_s=now_s))
        if due & footfalls.LIFTED:
            said.append(Event(event="terminal_contact", time_s=float(state["lift_s"]), known_at_s=now_s))
        if due & footfalls.LANDED:
            said.append(Event(event="initial_contact", time_s=float(state["land_s"]), known_at_s=now_s))
        if due & intake.SWUNG:
            self._strides.swung()
        if due & footfalls.FOOTHOLD and (estimates := self._strides.foothold(now_s)):
            said += estimates
            if isinstance(stride := estimates[0], Stride):
                self._advise(stride, said)
        if due & footfalls.STOPPED:
            self._strides.stop()
            said.append(Event(event="stop", time_s=float(state["stop_s"]), known_at_s=now_s))
        if due & intake.RESTING:
            said += self._strides.rest(now_s)
        if due & intake.NEW_AXES:
            self._strides.new_axes()
            if self._track["axes"]["contradicted"]:
                self._notice("axes", mounting.contradiction(self._track["axes"]), now_s, said)

    def _advise(self, stride: Stride, said: list[Estimate]) -> None:
        self._misplaced = self._misplaced + 1 if stride.reason == reasons.WRONG_PLACEMENT else 0
        if self._misplaced == MISPLACED_STRIDES:
            text = 'the sensor moves like a shank, not a foot. Strap it to the shoe, or set method = "shank".'
            self._notice("placement", text, stride.known_at_s, said)
        if stride.gait == "running" and stride.stride_time_s and "rate" not in self._noticed:
            time_s = self._history["time_s"][: self._track["rows"]]
            rate_hz = (len(time_s) - 1) / (time_s[-1] - time_s[0])
            if rate_hz < RATE_TOLERANCE * RUNNING_RATE_HZ:
                text = (
                    f"running is sampled at {rate_hz:.0f} Hz. Below {RUNNING_RATE_HZ:.0f} Hz impacts are missed and "
                    "the path is less accurate: raise the sensor's rate, or downsample_to_hz, if you can."
                )
                self._notice("rate", text, stride.known_at_s, said)

    def _notice(self, about: str, text: str, now_s: float, said: list[Estimate]) -> None:
        if about not in self._noticed:
            self._noticed.add(about)
            said.append(Notice(text=text, known_at_s=now_s))


def _one_step() -> Samples:
    """Standing, one plain stride, and standing again: it reaches every kernel and builds every usual message."""
    time_s = np.arange(0, 2.5, 0.02)
    turn = 2 * math.pi * np.clip((time_s - 1.3) / 0.6, 0, 1)
    pitch, forward = 0.3 * np.sin(turn) * (1 - np.cos(turn)), 15 * np.sin(turn)
    values = np.zeros((len(time_s), len(channels.IMU)))
    values[:, 0] = forward * np.cos(pitch) - channels.GRAVITY_M_S2 * np.sin(pitch)
    values[:, 2] = forward * np.sin(pitch) + channels.GRAVITY_M_S2 * np.cos(pitch)
    values[:, 4] = np.gradient(pitch, time_s)
    return Samples(channels.IMU, time_s, values)
