"""One to sixteen rigs of two ION nodes, each a process, on one broker."""

import json
import time
from collections.abc import Iterator

import numpy as np
import psutil

from benchmarks.bench import SETTLE_S, Bench, shares_of_a_core
from benchmarks.figures import Figure
from tests.support.parts import wait_until

COUNTS = (1, 2, 4, 8, 12, 16)
MEASURE_S = 20.0
LINEAR_WITHIN = 1.25


def measure(scale: float) -> Iterator[Figure]:
    alone = None
    for count in COUNTS:
        with Bench() as bench:
            playing = bench.world("two feet", count)
            services = [bench.service("two feet", keys, name=f"rig{n}") for n, keys in enumerate(playing.rigs)]
            for service in services:
                wait_until(service.is_healthy, 600, "a service")
            time.sleep(SETTLE_S)
            lost_before = sum(service.lost_samples() for service in services)
            others = [psutil.Process(bench.broker.process.pid), playing.process]
            with bench.listening("gaitstream/rig0/gait/phase", "gaitstream/+/gait/speed") as heard:
                *own, broker, world = shares_of_a_core([s.process for s in services] + others, MEASURE_S * scale)
            lost = sum(service.lost_samples() for service in services) - lost_before
            memory_mb = np.mean([service.process.memory_full_info().pss for service in services]) / 1e6
        unix_offset_s = time.time() - time.monotonic()
        ages_ms = [1e3 * (at_s + unix_offset_s - json.loads(m.payload)["timestamp"]) for at_s, m in heard]
        each = 100 * float(np.mean(own))
        alone = alone or each
        yield Figure(f"{count} rigs: each, of one core", each, "%", alone, LINEAR_WITHIN)
        yield Figure("    the broker, of one core", 100 * broker, "%")
        yield Figure("    the emulators, of one core", 100 * world, "%")
        yield Figure("    memory for each, shared pages divided", memory_mb, "MB")
        yield Figure("    age of a message at the subscriber, p99", np.percentile(ages_ms, 99), "ms")
        yield Figure("    samples lost", lost, "")
