"""`analyze --topic stride` on a file of ten hours against one of an hour, and on many files against one core."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.commands import cost_of, write_foot_rig
from benchmarks.figures import Figure
from gaitstream.samples import Samples
from gaitstream.simulation import Stage, Walker
from tests.support.parts import GAITSTREAM

RATE_HZ = 200
LAP_S = 60
FILES_FOR_EACH_CORE = 4
_ANALYZE = (GAITSTREAM, "analyze", "--topic", "stride")


def measure(_scale: float) -> Iterator[Figure]:
    """Not scaled: shorter files would vanish in the start's own scatter."""
    lap = Samples.join(list(Walker([Stage(LAP_S, 1.2)]).foot("left", rate_hz=RATE_HZ, block_s=LAP_S)))
    laps = 3600 // LAP_S
    with tempfile.TemporaryDirectory() as folder:
        rigs = [_write(Path(folder, f"{count}.csv"), lap[: LAP_S * RATE_HZ], count) for count in (1, laps, 10 * laps)]
        start, short, long = (min(cost_of(*_ANALYZE, rig) for _ in range(3)) for rig in rigs)
        many = [rigs[1]] * FILES_FOR_EACH_CORE * (os.cpu_count() or 1)
        on_all, on_one = cost_of(*_ANALYZE, *many), cost_of(*_ANALYZE, "--jobs", 1, *many)
    yield Figure("one minute: processor time, nearly all of it starting", start.processor_s, "s")
    long_s, short_s = (cost.processor_s - start.processor_s for cost in (long, short))
    yield Figure("ten hours against one: processor time beyond that", long_s, "s", short_s, 12.5)
    yield Figure("    peak memory", long.peak_mb, "MB", short.peak_mb, 1.05)
    yield Figure(f"{len(many)} files on all cores against one core: time taken", on_all.wall_s, "s", on_one.wall_s, 0.8)


def _write(path: Path, lap: Samples, count: int) -> Path:
    """Simulating is slower than estimating, so one lap is written over and over."""
    rows = [",".join(f"{value:.6f}" for value in row) for row in lap.values.tolist()]
    with path.open("w") as file:
        print("time_s", *lap.channels, sep=",", file=file)
        file.writelines(f"{index / RATE_HZ:.3f},{rows[index % len(rows)]}\n" for index in range(count * len(rows)))
    return write_foot_rig(path)
