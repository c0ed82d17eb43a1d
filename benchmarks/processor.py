"""A full rig's processor time, against a relay on the same ports."""

import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median

from benchmarks.bench import Bench, kill, shares_of_a_core
from benchmarks.figures import Figure

ROUNDS = 3
ROUND_S = 12.0


def measure(scale: float) -> Iterator[Figure]:
    shares, resident_mb = defaultdict(list), []
    with Bench() as bench:
        (sensors,) = bench.world("full").rigs
        for _ in range(ROUNDS):
            with bench.serving("full", sensors) as service:
                shares["watched"] += shares_of_a_core([service.process], ROUND_S * scale)
            with bench.serving("full", sensors, watched=False) as service:
                shares["service"] += shares_of_a_core([service.process], ROUND_S * scale)
                resident_mb.append(service.process.memory_info().rss / 1e6)
                with _cores_kept_awake(bench):
                    shares["awake"] += shares_of_a_core([service.process], ROUND_S * scale)
            for kind in ("asyncio", "blocking"):
                with bench.relaying(kind, sensors) as relay:
                    shares[kind] += shares_of_a_core([relay], ROUND_S * scale)
    percent = {key: 100 * median(each) for key, each in shares.items()}
    yield Figure("full rig, of one core", percent["service"], "%", percent["asyncio"], 3, 25)
    yield Figure("    against the blocking relay", percent["service"], "%", percent["blocking"], 3)
    yield Figure("full rig with its dashboard open, of one core", percent["watched"], "%", percent["asyncio"])
    yield Figure("full rig on cores that never sleep, against usual ones", percent["awake"], "%", percent["service"])
    yield Figure("full rig, resident memory", median(resident_mb), "MB")


@contextmanager
def _cores_kept_awake(bench: Bench) -> Iterator[None]:
    """A core that has slept wakes with cold caches. These processes only take time that nothing else wants."""
    spinners = [bench.start(sys.executable, "-c", "while True: pass") for _ in os.sched_getaffinity(0)]
    for spinner, core in zip(spinners, os.sched_getaffinity(0), strict=True):
        os.sched_setaffinity(spinner.pid, {core})
        os.sched_setscheduler(spinner.pid, os.SCHED_IDLE, os.sched_param(0))
    yield
    for spinner in spinners:
        kill(spinner)
