"""`analyze` over many inputs: on all cores, printed in the order given."""

import io
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import BinaryIO

from gaitstream.analysis.offline import analyze, open_source
from gaitstream.analysis.progress import Progress
from gaitstream.errors import InputError
from gaitstream.files.csv_out import CsvWriter
from gaitstream.messages import Belt, Mark, Message
from gaitstream.messages.topics import ESTIMATES
from gaitstream.paths import require_existing
from gaitstream.rig import load_rig
from gaitstream.spelling import suggest

LEAVES: dict[str, type[Message]] = {**ESTIMATES, Belt.leaf: Belt, Mark.leaf: Mark}
_LIVE_KEYS = ("run_id", "timestamp")
_FIRST_KEYS = ("seq", "side", "valid", "reason", "start_s", "end_s", "speed_m_s", "stride_length_m", "inclination_deg")


@dataclass(frozen=True)
class Batch:
    leaves: Sequence[str]
    as_csv: bool
    rig: Path | None
    method: str | None
    sensor_keys: Mapping[str, object]

    def print_all(self, inputs: Sequence[Path], jobs: int | None) -> None:
        for leaf in self.leaves:
            if leaf not in LEAVES:
                raise InputError(f"--topic: unknown leaf {leaf!r}; {suggest(leaf, LEAVES)}")
        if self.as_csv and len(self.leaves) > 1:
            raise InputError("--csv prints one table; give one --topic")
        for path in inputs:
            require_existing(path)
        jobs = min(jobs or _cores(), len(inputs))
        with _buffered_output() as out:
            if jobs > 1:
                self._print_in_parallel(inputs, jobs, out)
            else:
                self._print_in_turn(inputs, out)
            out.flush()

    def _print_in_turn(self, inputs: Sequence[Path], out: BinaryIO) -> None:
        with Progress(len(inputs)) as progress:
            for index, path in enumerate(inputs):
                for line in self._lines(path, index == 0, progress):
                    progress.make_way()
                    out.write(line)
                progress.finish_input()

    def _print_in_parallel(self, inputs: Sequence[Path], jobs: int, out: BinaryIO) -> None:
        from gaitstream.analysis.workers import Workers  # one input starts sooner without it

        # Results wait on disk, not in memory.
        with tempfile.TemporaryDirectory() as folder, Workers(jobs) as workers:
            spools = [Path(folder, str(index)) for index in range(len(inputs))]
            outcomes = [workers.start(partial(self._spool, *both)) for both in zip(inputs, spools, strict=True)]
            with Progress(len(inputs)) as progress:
                for path, outcome, spool in zip(inputs, outcomes, spools, strict=True):
                    error = workers.finish(outcome, str(path))
                    if spool.stat().st_size:
                        progress.make_way()
                    with spool.open("rb") as file:
                        shutil.copyfileobj(file, out)
                    if error:
                        raise error
                    spool.unlink()
                    progress.finish_input()

    def _spool(self, path: Path, spool: Path) -> None:
        with spool.open("wb") as file:
            file.writelines(self._lines(path, spool.name == "0", None))

    def _lines(self, path: Path, first: bool, progress: Progress | None) -> Iterator[bytes]:
        rig = load_rig(self.rig) if self.rig else None
        source = open_source(path, rig=rig, method=self.method, sensor_keys=self.sensor_keys)
        if progress and progress.shown:
            source.steps = progress.follow(path.name, source.steps)
        if not self.as_csv:
            for topic, message in analyze(source, self.leaves or None):
                yield b'{"topic":%b,"payload":%b}\n' % (_quoted(topic), message.to_json())
            return
        leaf = self.leaves[0] if self.leaves else "stride"
        keys = [key for key in LEAVES[leaf].model_fields if key not in _LIVE_KEYS]
        keys.sort(key=lambda key: _FIRST_KEYS.index(key) if key in _FIRST_KEYS else len(_FIRST_KEYS))
        text = io.StringIO(newline="")
        writer = CsvWriter(text, ["input", "topic", *keys])
        header = _take(text)
        if first:
            yield header
        for topic, message in analyze(source, [leaf]):
            writer.write([str(path), topic, *(getattr(message, key) for key in keys)])
            yield _take(text)


def _buffered_output() -> AbstractContextManager[BinaryIO]:
    """PYTHONUNBUFFERED, which containers often set, would cost a system call for each line."""
    out = sys.stdout.buffer
    return open(out.fileno(), "wb", closefd=False) if isinstance(out, io.FileIO) else nullcontext(out)


def _take(text: io.StringIO) -> bytes:
    written = text.getvalue()
    text.seek(0)
    text.truncate()
    return written.encode(errors="replace")


@cache
def _quoted(topic: str) -> bytes:
    return json.dumps(topic).encode()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
