"""One input, run through the pipeline: all that a report can say about it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gaitstream.analysis.offline import Source, analyze
from gaitstream.messages import Belt, Mark, SensorStatus, Stride
from gaitstream.recording.reader import Recording
from gaitstream.report.belt import BeltLog
from gaitstream.report.losses import SensorLosses
from gaitstream.report.quantities import Quantity
from gaitstream.rig import Rig
from gaitstream.samples import Floats
from gaitstream.steps import Feed, Health, Step

COMBINED = "combined"  # the method of `gait/`
_MID_SWING_BEFORE_CONTACT_S = 0.15  # within the swing at any speed, and far from where any method cuts its strides
_ALL = slice(None)


@dataclass(eq=False)
class Series:
    """One estimator's strides in one trial. Every array has one entry for each, and NaN where it is unknown."""

    name: str
    method: str
    side: str | None
    sensors: tuple[str, ...]
    strides: list[Stride] = field(default_factory=list)
    conditions: list[str | None] = field(default_factory=list)
    reference: dict[Quantity, Floats] = field(default_factory=dict)  # in the key's own unit
    measured: set[Quantity] = field(default_factory=set)  # those whose reference was measured stride by stride
    reference_strides: int = 0
    found_strides: int = 0  # the reference strides that hold exactly one valid stride
    _columns: dict[str, Floats] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return self.name if self.name == self.method else f"{self.name} ({self.method})"

    def column(self, key: str) -> Floats:
        """Call it only once the strides are complete."""
        if key not in self._columns:
            self._columns[key] = np.array([getattr(stride, key) for stride in self.strides], np.float64)
        return self._columns[key]

    def values(self, quantity: Quantity, rows: NDArray[np.intp] | slice = _ALL) -> Floats:
        """Of the valid strides, in the quantity's shown unit."""
        return np.where(self.valid[rows], self.column(quantity.key)[rows] * quantity.scale, np.nan)

    def errors(self, quantity: Quantity) -> Floats:
        """Estimate minus reference, in the quantity's shown unit."""
        return self.values(quantity) - self.reference.get(quantity, np.nan) * quantity.scale

    def within(self, start_s: float, end_s: float, *, whole: bool) -> NDArray[np.bool_]:
        """The strides that swing in that span, or that lie in it from end to end."""
        first_s, last_s = (self.column("start_s"), self.column("end_s")) if whole else (self.swing_s, self.swing_s)
        return (first_s >= start_s) & (last_s < end_s)

    @cached_property
    def valid(self) -> NDArray[np.bool_]:
        return np.array([stride.valid for stride in self.strides], np.bool_)

    @cached_property
    def swing_s(self) -> Floats:
        """The moment by which a stride is placed, since methods and references begin their strides differently."""
        swing_s = self.column("initial_contact_s") - _MID_SWING_BEFORE_CONTACT_S
        return np.where(np.isnan(swing_s), (self.column("start_s") + self.column("end_s")) / 2, swing_s)


@dataclass(eq=False)
class Trial:
    path: Path
    name: str  # tells it from the report's other inputs
    rig: Rig
    series: list[Series]
    losses: dict[str, SensorLosses]
    belt: BeltLog = field(default_factory=BeltLog)
    marks: list[Mark] = field(default_factory=list)
    about: dict[str, str] = field(default_factory=dict)  # a recording's header
    statuses: dict[str, SensorStatus] = field(default_factory=dict)  # a recording's last, by sensor
    reference_path: Path | None = None

    @property
    def moves_ankle(self) -> bool:
        """Otherwise the control error only repeats the inclination."""
        return any(stride.ankle_offset_deg for series in self.series for stride in series.strides)

    @property
    def sensor_files(self) -> list[Path]:
        return [path for sensor in self.rig.sensors.values() for _, path in sensor.settings if isinstance(path, Path)]

    @property
    def span_s(self) -> tuple[float, float]:
        """From the first sample to the last."""
        streamed = [losses for losses in self.losses.values() if losses.samples]
        first_s = min((losses.first_s for losses in streamed), default=math.nan)
        return first_s, max((losses.last_s for losses in streamed), default=math.nan)


def run_trial(path: Path, name: str, source: Source) -> Trial:
    rig = source.rig
    series = {key: Series(key, spec.method, spec.setup.side, spec.sensors) for key, spec in rig.estimators.items()}
    if len(series) > 1:  # with one estimator, `gait/` only repeats it
        series["gait"] = Series("gait", COMBINED, None, ())
    trial = Trial(path, name, rig, list(series.values()), {sensor: SensorLosses() for sensor in rig.sensors})
    source.steps = _watched(source.steps, trial)
    for topic, message in analyze(source, (Stride.leaf, Belt.leaf, Mark.leaf)):
        if isinstance(message, Belt):
            trial.belt.add(message.known_at_s, message.speed_m_s, message.inclination_deg)
        elif isinstance(message, Mark):
            trial.marks.append(message)
        elif isinstance(message, Stride) and (owner := series.get(topic.split("/")[2])):
            owner.strides.append(message)
    for losses in trial.losses.values():
        losses.settle()
    if path.suffix.lower() == ".mcap":
        recording = Recording(path, quiet=True)
        trial.about, trial.statuses = recording.about, recording.last_sensor_statuses()
    return trial


def _watched(steps: Iterable[Step], trial: Trial) -> Iterator[Step]:
    for step in steps:
        if isinstance(step, Feed):
            for sensor in step.blocks.keys() & trial.losses.keys():
                trial.losses[sensor].add(step.blocks[sensor])
        elif isinstance(step, Health) and not step.streaming and _is_treadmill(trial, step.sensor):
            trial.belt.lose(step.time_s)
        yield step


def _is_treadmill(trial: Trial, sensor: str) -> bool:
    return sensor in trial.losses and trial.losses[sensor].is_treadmill
