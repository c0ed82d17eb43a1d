"""Walks with a known control error, from labelled files and from recorded runs."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from gaitstream.channels import BELT_INCLINATION, BELT_SPEED, STRAIN, STRAIN_CLIPPED
from gaitstream.errors import InputError
from gaitstream.messages import AnkleOffsetInput, TreadmillInput
from gaitstream.samples import Samples

if TYPE_CHECKING:
    from gaitstream.recording.reader import Recording

MAX_SLOPE_DEG = 45.0
_SETTLE_S = 5.0  # a treadmill may report a slope before its deck is there, and a walker takes some strides to adapt
_SHORTEST_STEADY_S = 10.0  # enough for the fewest cycles that a condition may have
_SAME_SLOPE_DEG = 0.15
_SAME_SPEED_M_S = 0.05


@dataclass(frozen=True)
class Condition:
    name: str
    control_error_deg: float
    walks: tuple[Samples, ...]  # each without a break


def strain_only(block: Samples) -> Samples:
    names = (STRAIN, STRAIN_CLIPPED) if block.has(STRAIN_CLIPPED) else (STRAIN,)
    return Samples(names, block.time_s, block.select(names))


def parse_number(text: str) -> float | None:
    """As people type an angle or a speed."""
    try:
        number = float(text.replace("−", "-").replace("–", "-").replace(",", ".").removesuffix("°"))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def split_argument(argument: str) -> tuple[Path, float | None]:
    """`FILE=DEGREES`, or a recording, which needs no label."""
    if is_recording(Path(argument)):
        return Path(argument).expanduser(), None
    name, equals, label = argument.rpartition("=")
    if not equals or not name:
        raise InputError(f"{argument}: the slope is missing; write FILE=DEGREES, such as uphill.csv=4.7")
    slope_deg = parse_number(label)
    if slope_deg is None or abs(slope_deg) > MAX_SLOPE_DEG:
        raise InputError(f"{name}: {label!r} is no slope; give degrees from −45 to 45, uphill positive")
    return Path(name).expanduser(), slope_deg


def is_recording(path: Path) -> bool:
    return path.suffix.lower() == ".mcap"


def read_conditions(
    path: Path, slope_deg: float | None, sensor: str | None, file_keys: Mapping[str, object]
) -> list[Condition]:
    if not is_recording(path):
        from gaitstream.files import Layout, read_samples
        from gaitstream.rig.mistakes import Mistakes

        assert slope_deg is not None
        mistakes = Mistakes("--set", Path())
        layout = mistakes.check(Layout, file_keys, "")
        mistakes.raise_any()
        return [Condition(str(path), slope_deg, (_joined(read_samples(path, layout), path),))]

    from gaitstream.recording.reader import Recording

    recording = Recording(path)
    channels = {
        name: next(iter(recording.samples(name)), Samples.empty()).channels for name in recording.sensor_names()
    }
    name = choose_sensor([name for name in channels if STRAIN in channels[name]], sensor, str(path))
    strain = _joined(recording.samples(name), path)
    if slope_deg is not None:
        return [Condition(str(path), slope_deg, (strain,))]
    belts = [name for name in channels if {BELT_INCLINATION, BELT_SPEED} & set(channels[name])]
    changes = sorted(_changes(recording, belts), key=lambda change: change[0])
    return _steady_conditions(path, strain, changes, recording.rig().ankle.offset_deg)


def choose_sensor(candidates: list[str], wanted: str | None, origin: str) -> str:
    if not candidates:
        raise InputError(f"{origin}: no sensor gives {STRAIN}; use one with a strain logger")
    if wanted is None and len(candidates) == 1:
        return candidates[0]
    if wanted not in candidates:
        raise InputError(f"{origin}: name the orthosis with --sensor, one of {', '.join(candidates)}")
    return wanted


def _joined(blocks: Iterable[Samples], path: Path) -> Samples:
    kept = []
    for block in filter(len, blocks):
        if not block.has(STRAIN):
            raise InputError(f"{path}: has no {STRAIN} column, only {', '.join(block.channels)}; name the strain so")
        kept.append(strain_only(block))
    if not kept:
        raise InputError(f"{path}: holds no samples; record the walk again")
    return Samples.join(kept)


class _Setting(NamedTuple):
    slope_deg: float | None
    speed_m_s: float | None
    offset_deg: float

    def is_near(self, other: "_Setting") -> bool:
        pairs = zip(self, other, (_SAME_SLOPE_DEG, _SAME_SPEED_M_S, _SAME_SLOPE_DEG), strict=True)
        return all(a == b or (a is not None and b is not None and abs(a - b) <= near) for a, b, near in pairs)

    def describe(self) -> str:
        speed = "" if self.speed_m_s is None else f", {self.speed_m_s:.2f} m/s"
        return f"{self.slope_deg:+.1f}°{speed}" + (f", offset {self.offset_deg:+.1f}°" if self.offset_deg else "")


def _changes(recording: "Recording", belts: list[str]) -> Iterator[tuple[float, str, float]]:
    """Each report of slope, speed or offset: its time, its field of `_Setting` and its value."""
    for time_s, message in recording.inputs():
        if isinstance(message, AnkleOffsetInput):
            yield time_s, "offset_deg", message.ankle_offset_deg
        elif isinstance(message, TreadmillInput):
            reported = {"slope_deg": message.inclination_deg, "speed_m_s": message.speed_m_s}
            yield from ((time_s, field, value) for field, value in reported.items() if value is not None)
    for block in (block for belt in belts for block in recording.samples(belt)):
        for field, channel in (("slope_deg", BELT_INCLINATION), ("speed_m_s", BELT_SPEED)):
            if block.has(channel):
                rows = zip(block.time_s.tolist(), block.select((channel,))[:, 0].tolist(), strict=True)
                yield from ((time_s, field, value) for time_s, value in rows if math.isfinite(value))


def _steady_conditions(
    path: Path, strain: Samples, changes: list[tuple[float, str, float]], offset_deg: float
) -> list[Condition]:
    """The stretches in which slope, speed and offset held still. Like ones make one condition."""
    if not any(field == "slope_deg" for _, field, _ in changes):
        cure = f"record with a treadmill sensor or input/treadmill, or give one slope as {path}=DEGREES"
        raise InputError(f"{path}: holds no slope from a treadmill; {cure}")
    walks: dict[_Setting, list[Samples]] = {}
    since_s, first = -math.inf, _Setting(None, None, offset_deg)
    latest, reports = first, [first]
    for time_s, field, value in [*changes, (math.inf, "offset_deg", math.inf)]:
        latest = latest._replace(**{field: value})
        if latest.is_near(first):
            reports.append(latest)
            continue
        held = reports[len(reports) // 2]  # the first and last may belong to a change
        is_walking = held.speed_m_s is None or held.speed_m_s > _SAME_SPEED_M_S
        if held.slope_deg is not None and is_walking and time_s - since_s >= _SETTLE_S + _SHORTEST_STEADY_S:
            walk = strain[(strain.time_s >= since_s + _SETTLE_S) & (strain.time_s < time_s)]
            if len(walk) and walk.time_s[-1] - walk.time_s[0] >= _SHORTEST_STEADY_S:
                walks.setdefault(next((known for known in walks if known.is_near(held)), held), []).append(walk)
        since_s, first, reports = time_s, latest, [latest]
    if not walks:
        steady_s = _SETTLE_S + _SHORTEST_STEADY_S
        raise InputError(f"{path}: slope, speed and ankle offset never held still for {steady_s:.0f} s; walk longer")
    return [
        Condition(f"{path} at {setting.describe()}", (setting.slope_deg or 0.0) - setting.offset_deg, tuple(pieces))
        for setting, pieces in walks.items()
    ]
