"""From launch to `online`: cold, with nothing compiled yet, and warm."""

import json
import os
import time
from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.figures import Figure
from tests.support.parts import wait_until


def measure(_scale: float) -> Iterator[Figure]:
    for scene in ("shank", "full"):
        with Bench() as bench:
            (sensors,) = bench.world(scene).rigs
            environment = os.environ | {"NUMBA_CACHE_DIR": str(bench.folder / "kernels")}
            for state in ("cold", "warm"):
                with bench.listening("gaitstream/bench/status") as heard:
                    launched_s = time.monotonic()
                    service = bench.service(scene, sensors, environment=environment)
                    (online_s,) = wait_until(
                        lambda heard=heard: [at_s for at_s, m in heard if json.loads(m.payload)["state"] == "online"],
                        600,
                    )
                yield Figure(f"{scene} rig, {state}: launch to online", online_s - launched_s, "s")
                yield Figure(f"{scene} rig, {state}: resident memory", service.process.memory_info().rss / 1e6, "MB")
                service.process.terminate()
                service.process.wait()
