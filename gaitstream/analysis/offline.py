"""The pipeline at full speed, over files and recordings."""

import logging
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from gaitstream.analysis.witness import Witness, place_of
from gaitstream.counters import Counters
from gaitstream.errors import InputError
from gaitstream.messages import Message, Stride
from gaitstream.rig import Rig, build_rig, load_rig
from gaitstream.samples import Samples
from gaitstream.service.pipeline import Pipeline
from gaitstream.steps import Feed, Step

log = logging.getLogger(__name__)


class Source:
    """A rig and the steps that drive it. It can be gone through once."""

    def __init__(self, rig: Rig, steps: Iterable[Step]) -> None:
        self.rig = rig
        self.steps = steps


def open_source(
    path: Path, *, rig: Rig | None = None, method: str | None = None, sensor_keys: Mapping[str, object] | None = None
) -> Source:
    """A rig file, a recording (re-run with `rig` if given), or a bare data file (read with `method` and keys)."""
    suffix = path.suffix.lower()
    if suffix in (".mcap", ".toml") and (method or sensor_keys):
        raise InputError(f"{path}: --method and --set are for data files; change the rig instead")
    if suffix == ".mcap":
        from gaitstream.recording.reader import Recording

        recording = Recording(path)
        if rig and (absent := rig_sensors_in_use(rig) - set(recording.sensor_names())):
            recorded = ", ".join(recording.sensor_names())
            raise InputError(f"{path}: has no sensor {min(absent)!r}; in {rig.origin}, use the names {recorded}")
        return Source(rig or recording.rig(), recording.steps())
    if rig:
        raise InputError(f"{path}: --rig re-runs a recording (.mcap); leave it out for other inputs")
    if suffix == ".toml":
        return file_source(load_rig(path))
    from gaitstream.analysis.guess import rig_for_file

    document = rig_for_file(path, method, sensor_keys or {})
    return file_source(build_rig(document, Path(), str(path), from_options=True))


def rig_sensors_in_use(rig: Rig) -> set[str]:
    return {sensor for spec in rig.estimators.values() for sensor in spec.sensors}


def file_source(rig: Rig) -> Source:
    streams = {}
    for name, sensor in rig.sensors.items():
        stream = sensor.driver.read(sensor.settings)
        if stream is None:
            cure = 'use `gaitstream run`, or driver = "file" with a path'
            raise InputError(f"{rig.origin}: [sensors.{name}] {sensor.driver_name} is a live device; {cure}")
        streams[name] = stream
    return Source(rig, _in_step(streams))


def _in_step(streams: Mapping[str, Iterator[Samples]]) -> Iterator[Feed]:
    """Cuts all sensors at the same times, so that none runs ahead of another."""
    waiting = dict.fromkeys(streams, Samples.empty())
    while True:
        for name, block in list(waiting.items()):
            if not len(block):
                waiting[name] = next(filter(len, streams[name]), block)
        waiting = {name: block for name, block in waiting.items() if len(block)}
        if not waiting:
            return
        horizon_s = min(block.time_s[-1] for block in waiting.values())
        cuts = {name: int(np.searchsorted(block.time_s, horizon_s, "right")) for name, block in waiting.items()}
        yield Feed({name: waiting[name][:cut] for name, cut in cuts.items() if cut})
        waiting = {name: waiting[name][cut:] for name, cut in cuts.items()}


def analyze(source: Path | Rig | Source, leaves: Collection[str] | None = None) -> Iterator[tuple[str, Message]]:
    """Every full topic with its message, in the order of knowing."""
    if isinstance(source, Path):
        source = open_source(source)
    elif isinstance(source, Rig):
        source = file_source(source)
    rig, counters = source.rig, Counters()
    if not rig.estimators:
        raise InputError(
            f"{rig.origin}: has no estimator; add a table such as [estimators.left] with method and sensors"
        )
    emitted: list[tuple[str, Message]] = []
    reasons: dict[str, Counter[str | None]] = {name: Counter() for name in [*rig.estimators, "gait"]}
    pipeline = Pipeline(rig, lambda *both: emitted.append(both), counters, leaves and {*leaves, "stride"})
    witnesses = {sensor: Witness() for sensor in rig_sensors_in_use(rig)}
    for step in source.steps:
        pipeline.apply(step)
        if isinstance(step, Feed):
            for sensor in step.blocks.keys() & witnesses.keys():
                witnesses[sensor].see(step.blocks[sensor])
        for topic, message in emitted:
            if type(message) is Stride:
                reasons[topic.split("/")[2]][message.reason] += 1
            if not leaves or message.leaf in leaves:
                yield topic, message
        emitted.clear()
    for name, spec in rig.estimators.items():
        objections = (witnesses[sensor].objection(spec.method) for sensor in spec.sensors)
        if not counters.estimators[name].valid_strides:
            why = _why_none(next(filter(None, objections), None), reasons[name], spec.method)
            log.warning("%s: %s found no valid stride: %s", rig.origin, name, why)
        elif spec.method in ("foot", "shank") and (misplaced := witnesses[spec.sensors[0]].misplaced(spec.method)):
            log.warning("%s: %s may be wrong: %s", rig.origin, name, misplaced)


def _why_none(objection: str | None, reasons: Counter[str | None], method: str) -> str:
    invalid = ", ".join(f"{count} × {reason}" for reason, count in reasons.most_common())
    if objection:
        return f"{objection} (invalid: {invalid})" if invalid else objection
    if invalid:
        return f"all were invalid ({invalid})"
    return f"it moves, but not as a {place_of(method)} does in a full stride; check where the sensor sat, and its axes"
