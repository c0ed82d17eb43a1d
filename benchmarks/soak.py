"""A full rig for half an hour in real time, against its own first minutes."""

import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import Bench, shares_of_a_core
from benchmarks.figures import Figure

DURATION_S = 1800.0
PARTS = 10
MAX_PAUSE_MS = 20
FLAT_WITHIN = 1.02


def measure(scale: float) -> Iterator[Figure]:
    shares, resident_mb = [], []
    with Bench() as bench:
        (sensors,) = bench.world("full").rigs
        own, idle = bench.folder / "own.json", bench.folder / "idle.json"
        bench.module("pauses", idle)
        with bench.serving("full", sensors, command=(sys.executable, "-m", "benchmarks.pauses", own)) as service:
            began_s = time.monotonic()
            for _ in range(PARTS):
                shares += shares_of_a_core([service.process], DURATION_S * scale / PARTS)
                resident_mb.append(service.process.memory_info().rss / 1e6)
            ended_s = time.monotonic()
            samples, lost = service.total("gaitstream_sensor_samples"), service.lost_samples()
        pauses_ms, idle_ms = (_longest_ms(path, began_s, ended_s) for path in (own, idle))
        recorded_mb = sum(path.stat().st_size for path in bench.folder.glob("recordings/*")) / 1e6
    yield Figure(f"samples lost, of {samples}", lost, "", max_value=0)
    yield Figure("resident memory: last tenth, against the first", resident_mb[-1], "MB", resident_mb[0], FLAT_WITHIN)
    yield Figure("of one core: last tenth, against the first", 100 * shares[-1], "%", 100 * shares[0])
    yield Figure("longest pause for the collector", pauses_ms["collector"], "ms", max_value=MAX_PAUSE_MS)
    yield Figure("longest pause for the compiler", pauses_ms["compiler"], "ms", max_value=MAX_PAUSE_MS)
    yield Figure("longest work between two ticks of 5 ms", pauses_ms["work"], "ms", max_value=MAX_PAUSE_MS)
    yield Figure("longest pause of any cause, against an idle process's", pauses_ms["wall"], "ms", idle_ms["wall"])
    yield Figure("recording, for an hour", recorded_mb * 3600 / (ended_s - began_s), "MB")


def _longest_ms(path: Path, began_s: float, ended_s: float) -> dict[str, float]:
    seconds = [each for each in map(json.loads, path.read_text().splitlines()) if began_s < each["at_s"] < ended_s]
    kinds = ("collector", "compiler", "work", "wall")
    return {kind: 1e3 * max(each.get(kind, 0) for each in seconds) for kind in kinds}
