"""A full rig for ten simulated hours at full speed, from the clocks to the recording's bytes."""

import gc
import tempfile
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import psutil

from benchmarks.figures import Figure
from benchmarks.pauses import Pauses
from benchmarks.scenes import SCHEDULE, SOURCES, make_walker, rig_document
from benchmarks.soak import FLAT_WITHIN, MAX_PAUSE_MS
from gaitstream.calibration.strain.store import write_model
from gaitstream.counters import Counters, SensorCounters
from gaitstream.demo.laboratory import calibrate
from gaitstream.recording.encoder import Encoder
from gaitstream.rig import build_rig
from gaitstream.samples import Samples
from gaitstream.service.feed import SensorFeed
from gaitstream.service.pipeline import Pipeline
from gaitstream.steps import Feed

DURATION_S = 36000.0
PARTS = 10
BLOCK_S = 0.25
# Simulating is slower than estimating, so one lap is played over and over. The stride at each seam is spoilt.
LAP_S = sum(stage.duration_s for stage in SCHEDULE)


def measure(scale: float) -> Iterator[Figure]:
    walker = make_walker()
    lap = {name: list(islice(source(walker, BLOCK_S), round(LAP_S / BLOCK_S))) for name, source in SOURCES.items()}
    with tempfile.TemporaryDirectory() as folder:
        write_model(calibrate(), Path(folder, "strain.json"))
        sensors = {name: {"driver": "text", "port": name, "columns": ["strain_v"], "rate_hz": 50} for name in lap}
        rig = build_rig(rig_document("full", sensors), Path(folder), "the benchmark's rig")
    counters, encoder = Counters(sensors={name: SensorCounters() for name in lap}), Encoder(rig, {}, 0.0)
    feeds = {name: SensorFeed(name, counters.sensors[name], 0.0) for name in lap}
    pipeline = Pipeline(rig, lambda topic, m: encoder.add_json(topic, m.to_json(), m.known_at_s), counters)
    for warm_up in pipeline.warm_ups():
        warm_up()
    gc.collect()
    gc.freeze()

    def play(start_s: float) -> None:
        for blocks in zip(*lap.values(), strict=True):
            for feed, block in zip(feeds.values(), blocks, strict=True):
                time_s = block.time_s + start_s
                feed.deliver(Samples(block.channels, time_s, block.values), float(time_s[-1]))
                for _, piece in feed.drain():
                    pipeline.apply(step := Feed({feed.name: piece}))
                    encoder.add_step(step, start_s)
            encoder.take()

    pauses, laps = Pauses(), max(1, round(DURATION_S * scale / PARTS / LAP_S))
    resident_mb, costs_s, valid = [], [], [0]
    for part in range(PARTS):
        began_s = time.process_time()
        for index in range(part * laps, (part + 1) * laps):
            play(index * LAP_S)
        costs_s.append(time.process_time() - began_s)
        resident_mb.append(psutil.Process().memory_info().rss / 1e6)
        valid.append(sum(each.valid_strides for each in counters.estimators.values()))
    gc.unfreeze()
    samples = sum(each.samples for each in counters.sensors.values())
    sent = PARTS * laps * sum(len(block) for blocks in lap.values() for block in blocks)
    yield Figure(f"samples lost, of {sent} in {PARTS * laps * LAP_S / 3600:.1f} h", sent - samples, "", max_value=0)
    yield Figure("resident memory: last tenth, against the first", resident_mb[-1], "MB", resident_mb[0], FLAT_WITHIN)
    yield Figure("processor time: last tenth, against the first", costs_s[-1], "s", costs_s[0])
    yield Figure("valid strides: last tenth, against the first", valid[-1] - valid[-2], "", valid[1])
    for kind in ("collector", "compiler"):
        yield Figure(f"longest pause for the {kind}", 1e3 * pauses.longest_s[kind], "ms", max_value=MAX_PAUSE_MS)
