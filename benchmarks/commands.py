"""What a command costs from start to end, for the benchmarks of `analyze`."""

import os
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tests.support.lab import write_toml


class Cost(NamedTuple):
    wall_s: float
    processor_s: float
    peak_mb: float
    lines: int


def cost_of(*command: object) -> Cost:
    began_s, lines, peak_mb = time.monotonic(), 0, 0.0
    with subprocess.Popen([str(part) for part in command], stdout=subprocess.PIPE) as process:
        while data := os.read(process.stdout.fileno(), 1 << 20):
            lines += data.count(b"\n")
            peak_mb = max(peak_mb, _peak_mb(process.pid))
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, f"{command} failed"
    return Cost(time.monotonic() - began_s, usage.ru_utime + usage.ru_stime, peak_mb, lines)


def _peak_mb(pid: int) -> float:
    """`ru_maxrss` would count this process too, from before the `exec`."""
    with suppress(OSError, IndexError):
        return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return 0.0


def write_foot_rig(samples: Path) -> Path:
    sensors = {"foot": {"driver": "file", "path": samples, "forward_axis": "+x", "up_axis": "+z"}}
    estimators = {"foot": {"method": "foot", "sensors": ["foot"]}}
    return write_toml(samples.with_suffix(".toml"), {"name": "bench", "sensors": sensors, "estimators": estimators})
