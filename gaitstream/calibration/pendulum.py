"""Fits the pendulum method's constant for one person, from a walk at a known speed."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, median, stdev
from typing import NamedTuple

from gaitstream.analysis.offline import Source, analyze, file_source, open_source
from gaitstream.errors import InputError
from gaitstream.estimators.pendulum.settings import MAX_OFFSET_M_S, PendulumSettings
from gaitstream.messages import Belt, Stride
from gaitstream.rig import build_rig

MIN_STRIDES = 7  # the paper took 7 to 10 at each speed
STEADY_M_S = 0.16  # from the median error: three times the paper's spread within a person
MIN_STEADY_SHARE = 0.7  # starting and stopping take a few strides; more means another speed
BELT_CHANGE_M_S = 0.02  # below the 0.1 km/h step of a treadmill's dial
DATA_FILE_ESTIMATOR = "prosthesis"


class Comparison(NamedTuple):
    true_m_s: float
    error_m_s: float  # of the formula, without any offset


@dataclass(frozen=True)
class Fit:
    estimator: str
    steady: list[Comparison]
    left_out: int

    @property
    def offset_m_s(self) -> float:
        return -fmean(each.error_m_s for each in self.steady)

    def as_toml(self) -> str:
        errors_m_s = [each.error_m_s for each in self.steady]
        before_m_s = math.sqrt(fmean(error**2 for error in errors_m_s))
        speed_m_s = fmean(each.true_m_s for each in self.steady)
        plain = re.fullmatch(r"[\w-]+", self.estimator, re.ASCII)
        return (
            f"[estimators.{self.estimator if plain else json.dumps(self.estimator, ensure_ascii=False)}]\n"
            f"# From {len(errors_m_s)} strides at {speed_m_s:.2f} m/s; {self.left_out} unsteady ones left out.\n"
            f"# RMS error on them: {before_m_s:.3f} m/s without the offset, {stdev(errors_m_s):.3f} m/s with it.\n"
            f"speed_offset_m_s = {self.offset_m_s:.3f}"
        )


def calibrate(
    walk: Path, speed_m_s: float | None, height_m: float | None, from_s: float = -math.inf, to_s: float = math.inf
) -> list[Fit]:
    """One fit for each pendulum estimator. Without `speed_m_s`, the recorded belt gives the truth."""
    source = _open(walk, height_m)
    offsets_m_s = {
        name: spec.settings.speed_offset_m_s or 0.0
        for name, spec in source.rig.estimators.items()
        if isinstance(spec.settings, PendulumSettings)
    }
    if not offsets_m_s:
        raise InputError(f'{walk}: has no estimator with method = "pendulum"; add one to the rig')
    compared: dict[str, list[Comparison]] = {name: [] for name in offsets_m_s}
    for name, stride, true_m_s in _strides_at_known_speed(source, speed_m_s):
        if name in compared and stride.speed_m_s is not None and from_s <= stride.start_s and stride.end_s <= to_s:
            compared[name].append(Comparison(true_m_s, stride.speed_m_s - offsets_m_s[name] - true_m_s))
    return [_fit(walk, name, comparisons) for name, comparisons in compared.items()]


def _open(walk: Path, height_m: float | None) -> Source:
    if walk.suffix.lower() in (".toml", ".mcap"):
        if height_m is not None:
            raise InputError(f"{walk}: its rig gives the person's size; leave --height out")
        return open_source(walk)
    if height_m is None:
        raise InputError(f"{walk}: a data file does not say how tall the person is; add --height, in metres")
    document = {
        "name": "calibration",
        "subject": {"height_m": height_m},
        "sensors": {"shank": {"driver": "file", "path": str(walk)}},
        "estimators": {DATA_FILE_ESTIMATOR: {"method": "pendulum", "sensors": ["shank"]}},
    }
    return file_source(build_rig(document, Path(), str(walk)))


def _strides_at_known_speed(source: Source, speed_m_s: float | None) -> Iterator[tuple[str, Stride, float]]:
    """Each with its estimator's name and the true speed. Those during which the belt changed are left out."""
    true_m_s, since_s = speed_m_s, -math.inf
    for topic, message in analyze(source, {Stride.leaf, Belt.leaf}):
        if isinstance(message, Stride):
            if true_m_s and message.start_s >= since_s:
                yield topic.split("/")[-2], message, true_m_s
        elif speed_m_s is None and isinstance(message, Belt) and message.speed_m_s is not None:
            changed = true_m_s is None or abs(message.speed_m_s - true_m_s) > BELT_CHANGE_M_S
            if changed:
                true_m_s, since_s = message.speed_m_s, message.known_at_s
    if true_m_s is None:
        raise InputError(f"{source.rig.origin}: holds no belt speed; give the true speed with --speed, in m/s")


def _fit(walk: Path, estimator: str, comparisons: list[Comparison]) -> Fit:
    usual_m_s = median(each.error_m_s for each in comparisons) if comparisons else 0.0
    steady = [each for each in comparisons if abs(each.error_m_s - usual_m_s) <= STEADY_M_S]
    if len(steady) < MIN_STEADY_SHARE * len(comparisons):
        raise InputError(
            f"{walk}: only {len(steady)} of {len(comparisons)} strides of {estimator} are at one speed; "
            "choose a steady part with --from and --to"
        )
    if len(steady) < MIN_STRIDES:
        raise InputError(
            f"{walk}: {estimator} has {len(steady)} valid strides at a known speed, and {MIN_STRIDES} are needed; "
            "record half a minute of steady walking, and check any --from and --to"
        )
    fit = Fit(estimator, steady, len(comparisons) - len(steady))
    if abs(fit.offset_m_s) > MAX_OFFSET_M_S:
        true_m_s = fmean(each.true_m_s for each in steady)
        raise InputError(
            f"{walk}: {estimator} reads {true_m_s - fit.offset_m_s:.2f} m/s against a true {true_m_s:.2f} m/s, "
            "which no offset explains; check that the speed is in m/s (km/h ÷ 3.6), and the person's height"
        )
    return fit
