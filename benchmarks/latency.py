"""From the last byte of the deciding sample to a subscriber, against a relay on the same port."""

import json
import time
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from benchmarks import relay, world
from benchmarks.bench import Bench
from benchmarks.figures import Figure

RATES_HZ = {"shank": 100, "foot": 1000}
ROUNDS = 3  # in turn, so that a change of the machine's mood meets all alike
ROUND_S = 40.0
RELAY_ROUND_S = 15.0  # it publishes far more often


def measure(scale: float) -> Iterator[Figure]:
    for scene in RATES_HZ:
        delays_ms = _delays_ms(scene, scale)
        for leaf in ("phase", "speed"):
            for name, percent in (("median", 50), ("p99", 99)):
                ours, theirs, least = (np.percentile(delays_ms[key], percent) for key in (leaf, "asyncio", "blocking"))
                yield Figure(f"{scene}: gait/{leaf}, {name} of {len(delays_ms[leaf])}", ours, "ms", theirs, 2)
                yield Figure("    against the blocking relay", ours, "ms", least)
        first_ms, usual_ms = (float(np.median(delays_ms[key])) for key in ("first speed", "speed"))
        yield Figure(f"{scene}: a run's first gait/speed, against the median", first_ms, "ms", usual_ms, 2)


def _delays_ms(scene: str, scale: float) -> dict[str, list[float]]:
    heard = defaultdict(list)
    with Bench() as bench:
        playing = bench.world(scene)
        for _ in range(ROUNDS):
            with bench.listening("gaitstream/bench/gait/phase", "gaitstream/bench/gait/speed") as messages:
                with bench.serving(scene, playing.rigs[0]):
                    settled = len(messages)
                    time.sleep(ROUND_S * scale)
                heard["first speed"].append(next(each for each in messages if each[1].topic.endswith("speed")))
            for at_s, message in messages[settled:]:
                heard[message.topic.rpartition("/")[2]].append((at_s, message))
            for kind in ("asyncio", "blocking"):
                with bench.relaying(kind, playing.rigs[0]), bench.listening(relay.TOPIC) as messages:
                    time.sleep(RELAY_ROUND_S * scale)
                heard[kind] += messages
        written_s, device_s, tails = zip(*playing.end(), strict=True)
    written_by_tail_s = dict(zip(tails, written_s, strict=True))
    origin_unix_s = playing.origin_s + time.time() - time.monotonic()
    newest_s = np.array(device_s)
    # A message's time is its sample's on the line of the promptest arrivals: a little after the promptest writes.
    lag_s = np.percentile(np.array(written_s) - playing.origin_s - newest_s, 2) + 0.75 / RATES_HZ[scene]

    def written(key: str, payload: bytes) -> float:
        if key in ("asyncio", "blocking"):
            return written_by_tail_s[payload[-world.TAIL_BYTES :].hex()]
        return written_s[newest_s.searchsorted(json.loads(payload)["timestamp"] - origin_unix_s - lag_s)]

    delays_ms = {key: [1e3 * (at_s - written(key, m.payload)) for at_s, m in each] for key, each in heard.items()}
    for key, each in delays_ms.items():
        assert min(each) > 0, f"{key}: {sum(delay <= 0 for delay in each)} messages were matched with later writes"
    return delays_ms
