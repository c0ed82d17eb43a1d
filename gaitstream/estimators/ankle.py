"""Control error, and advice for the ankle's next setting (Svensson and Holmberg 2010, equations 14 and 16).

Uphill and dorsiflexion are positive, and control error = inclination − offset.
"""

from collections import deque
from dataclasses import dataclass
from math import inf
from typing import Self

from pydantic import Field, model_validator

from gaitstream.messages import Stride
from gaitstream.settings import Settings

STILL_DEG = 0.25  # a reported offset that wanders by less is encoder noise, not a new setting
_HISTORY = 4096  # covers a slow stride even if a noisy offset is reported at 1 kHz


class AnkleSettings(Settings):
    """The rig's `[ankle]` table."""

    offset_deg: float = Field(0.0, ge=-45, le=45)
    """A fixed keel's angle, dorsiflexion positive. `input/ankle_offset` replaces it."""
    # The paper's gain of 1 hands all of one stride's noise to the ankle, and overshoots if the model reads high.
    gain: float = Field(0.8, gt=0, le=1)
    """The share of the control error that one step of the target takes up."""
    # About half the error of one stride's estimate, so that level walking mostly leaves the ankle alone.
    dead_band_deg: float = Field(0.5, ge=0, le=10)
    """A smaller control error leaves the target where the ankle is."""
    # Takes up a 4° step in two moves, and bounds what one wrong stride can do.
    max_step_deg: float = Field(3.0, gt=0, le=45)
    """How far the target may be from the offset that held during the stride."""
    # ±10° spans the slopes that the methods were measured on.
    min_offset_deg: float = Field(-10.0, ge=-45, le=45)
    """The lowest target."""
    max_offset_deg: float = Field(10.0, ge=-45, le=45)
    """The highest target."""
    # A controller reports at least once a second, and one lost report should not stop the advice.
    stale_after_s: float = Field(2.5, gt=0, le=3600)
    """The target holds still when the newest `input/ankle_offset` is older than this."""

    @model_validator(mode="after")
    def _range_is_ordered(self) -> Self:
        if self.min_offset_deg >= self.max_offset_deg:
            raise ValueError("min_offset_deg must be below max_offset_deg")
        return self


@dataclass(slots=True)
class _Setting:
    """An offset, and the first and last time that it was reported with no stale gap between."""

    offset_deg: float
    first_s: float
    last_s: float


class AnkleControl:
    """Completes the strides of one estimator, in order, with the ankle's keys."""

    def __init__(self, settings: AnkleSettings) -> None:
        self._settings = settings
        # The rig's keel holds from the beginning and never goes stale.
        self._history = deque([_Setting(settings.offset_deg, -inf, inf)], maxlen=_HISTORY)
        self._target_deg: float | None = None

    def set_offset(self, time_s: float, ankle_offset_deg: float) -> None:
        """Note an `input/ankle_offset`, with its time on the strides' timeline."""
        newest = self._history[-1]
        if newest.offset_deg == ankle_offset_deg and 0 <= time_s - newest.last_s <= self._settings.stale_after_s:
            newest.last_s = time_s
        else:
            self._history.append(_Setting(ankle_offset_deg, max(time_s, newest.first_s), time_s))

    def complete(self, stride: Stride) -> None:
        """Fill in whichever of inclination and control error is missing, the offset and the target."""
        if not stride.valid:
            return
        held = self._held_during(stride.start_s, stride.known_at_s)
        if not held:
            return
        offset_deg = _offset_under_load(held, stride)
        if stride.control_error_deg is None:
            if stride.inclination_deg is None:
                return
            stride.control_error_deg = stride.inclination_deg - offset_deg
        elif stride.inclination_deg is None:
            stride.inclination_deg = stride.control_error_deg + offset_deg

        offsets_deg = [setting.offset_deg for setting in held]
        changed = max(offsets_deg) - min(offsets_deg) > STILL_DEG or held[0].first_s > stride.start_s
        stale = stride.known_at_s - held[-1].last_s > self._settings.stale_after_s
        if not changed and not stale:
            self._target_deg = self._next_target(offset_deg, stride.control_error_deg)
        elif self._target_deg is None:
            self._target_deg = self._in_range(held[-1].offset_deg)
        stride.ankle_offset_deg = offset_deg
        stride.ankle_offset_stale = stale or None
        stride.ankle_offset_target_deg = self._target_deg

    def _held_during(self, start_s: float, end_s: float) -> list[_Setting]:
        """Oldest first. Later reports are left out, so that a replay gives what the live run gave."""
        held = []
        for setting in reversed(self._history):
            if setting.first_s <= end_s:
                held.append(setting)
            if setting.first_s <= start_s:
                break
        return held[::-1]

    def _next_target(self, offset_deg: float, error_deg: float) -> float:
        settings = self._settings
        if abs(error_deg) > settings.dead_band_deg:
            step_deg = max(-settings.max_step_deg, min(settings.max_step_deg, settings.gain * error_deg))
            return self._in_range(offset_deg + step_deg)
        if self._target_deg is not None and abs(self._target_deg - offset_deg) <= STILL_DEG:
            return self._target_deg  # an ankle that stops just short of its target must not drag it along
        return self._in_range(offset_deg)

    def _in_range(self, offset_deg: float) -> float:
        return max(self._settings.min_offset_deg, min(self._settings.max_offset_deg, offset_deg))


def _offset_under_load(held: list[_Setting], stride: Stride) -> float:
    """The mean offset from the landing to the stride's end: an ankle is set in swing and acts in stance."""
    if len(held) == 1:
        return held[0].offset_deg
    landing_s = stride.initial_contact_s
    if landing_s is None:  # strain's cycle begins with the swing
        landing_s = (stride.start_s + stride.end_s) / 2
    ends_s = [setting.first_s for setting in held[1:]] + [inf]
    spans_s = [
        max(0.0, min(end_s, stride.end_s) - max(setting.first_s, landing_s))
        for setting, end_s in zip(held, ends_s, strict=True)
    ]
    if sum(spans_s) <= 0:
        return held[-1].offset_deg
    return sum(span_s * setting.offset_deg for span_s, setting in zip(spans_s, held, strict=True)) / sum(spans_s)
