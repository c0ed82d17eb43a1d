"""`analyze` with `foot` against gaitmap: processor time for each further sample, from a CSV file to strides."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.commands import cost_of, write_foot_rig
from benchmarks.figures import Figure
from gaitstream.samples import Samples
from gaitstream.simulation import Stage, Walker
from tests.support.lab import write_csv
from tests.support.parts import GAITSTREAM, ROOT

RATE_HZ = 200
SHORT_S, LONG_S = 60, 7200  # the difference leaves out starting and compiling
GAITMAP_LONG_S = 1800
ROUNDS = 3
ENVIRONMENT = ROOT / ".venv-gaitmap"  # its stride segmentation is AGPL, and it needs an older numpy
REQUIREMENTS = ("gaitmap==2.6.0", "gaitmap_mad==2.6.0")


def measure(scale: float) -> Iterator[Figure]:
    python = _gaitmap_python()
    ours_s, theirs_s = (SHORT_S + scale * (long_s - SHORT_S) for long_s in (LONG_S, GAITMAP_LONG_S))
    walk = Samples.join(list(Walker([Stage(ours_s, 1.2)]).foot("left", rate_hz=RATE_HZ, block_s=60)))
    with tempfile.TemporaryDirectory() as folder:

        def cost_us(duration_s: float, suffix: str, *command: object) -> float:
            inputs = [_write(Path(folder), walk, each_s).with_suffix(suffix) for each_s in (SHORT_S, duration_s)]
            short_s, long_s = np.min([[_processor_s(*command, path) for path in inputs] for _ in range(ROUNDS)], axis=0)
            return 1e6 * (long_s - short_s) / ((duration_s - SHORT_S) * RATE_HZ)

        theirs_us = cost_us(theirs_s, ".csv", python, Path(__file__).with_name("gaitmap_foot.py"))
        strides_us = cost_us(ours_s, ".toml", GAITSTREAM, "analyze", "--topic", "stride")
        yield Figure("analyze --topic stride", strides_us, "µs", theirs_us, 0.1)
        all_us = cost_us(theirs_s, ".toml", GAITSTREAM, "analyze")
        yield Figure("analyze, with 100 phase messages a second and all else", all_us, "µs", theirs_us)


def _gaitmap_python() -> Path:
    python, installed = ENVIRONMENT / "bin" / "python", ENVIRONMENT / ".installed"
    if not installed.exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *REQUIREMENTS], check=True)
        installed.touch()
    return python


def _write(folder: Path, walk: Samples, duration_s: float) -> Path:
    path = folder / f"walk{duration_s:.0f}.csv"
    if not path.exists():
        write_csv(path, walk[: round(duration_s * RATE_HZ)])
        write_foot_rig(path)
    return path


def _processor_s(*command: object) -> float:
    cost = cost_of(*command)
    assert cost.lines > SHORT_S / 2, f"{command} found too few strides for a fair comparison"
    return cost.processor_s
