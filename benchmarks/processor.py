"""A full rig's processor time, against a relay on the same ports."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import median

from benchmarks.bench import Bench, shares_of_a_core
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
            for kind in ("asyncio", "blocking"):
                with bench.relaying(kind, sensors) as relay:
                    shares[kind] += shares_of_a_core([relay], ROUND_S * scale)
    percent = {key: 100 * median(each) for key, each in shares.items()}
    yield Figure("full rig, of one core", percent["service"], "%", percent["asyncio"], 3, 25)
    yield Figure("    against the blocking relay", percent["service"], "%", percent["blocking"], 3)
    yield Figure("full rig with its dashboard open, of one core", percent["watched"], "%", percent["asyncio"])
    yield Figure("full rig, resident memory", median(resident_mb), "MB")
