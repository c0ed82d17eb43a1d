"""Writes the recording. Only a thread compresses and touches the disk, and the loop never waits for it."""

import asyncio
import errno
import itertools
import logging
import os
import threading
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from queue import SimpleQueue
from typing import BinaryIO

from gaitstream.errors import InputError
from gaitstream.recording.encoder import Encoder
from gaitstream.recording.packer import Batch
from gaitstream.steps import Feed, Step

log = logging.getLogger(__name__)

FLUSH_EVERY_S = 0.5  # a crash then costs less than a second
SYNC_EVERY_FLUSHES = 10  # against a power cut, without wearing out an SD card
MAX_BACKLOG_FLUSHES = 20
CLOSE_TIMEOUT_S = 5.0
TURNS_AT_ONCE = 32  # the encoder is then in the processor's cache, and holds the loop for about 0.4 ms


def create_file(folder: Path, rig_name: str) -> BinaryIO:
    """A new file named after the rig and the local time. No existing file is ever opened."""
    stem = f"{rig_name}-{time.strftime('%Y%m%d-%H%M%S')}"
    folder.mkdir(parents=True, exist_ok=True)
    for attempt in itertools.count(1):
        with suppress(FileExistsError):
            return (folder / (f"{stem}.mcap" if attempt == 1 else f"{stem}-{attempt}.mcap")).open("xb")
    raise AssertionError


class Recorder:
    def __init__(self, encoder: Encoder, on_stop: Callable[[str], None]) -> None:
        """`on_stop` is told, on the loop, why recording has ended early."""
        self._encoder: Encoder | None = encoder
        self._packer = encoder.packer
        self._on_stop = on_stop
        self._queue: SimpleQueue[Batch | None] = SimpleQueue()
        self._failure: str | None = None
        self._has_samples = False
        self._waiting: list[tuple[Sequence[Step], Sequence[tuple[str, bytes]], float]] = []

    def add(self, steps: Sequence[Step], payloads: Sequence[tuple[str, bytes]], now_s: float) -> None:
        """The steps of one turn of the loop, and the topics and payloads that they gave."""
        if self._encoder:
            self._has_samples = self._has_samples or any(isinstance(step, Feed) for step in steps)
            self._waiting.append((steps, payloads, now_s))
            if len(self._waiting) >= TURNS_AT_ONCE:
                self._encode(self._encoder)

    def _encode(self, encoder: Encoder) -> None:
        for steps, payloads, now_s in self._waiting:
            for step in steps:
                encoder.add_step(step, now_s)
            for topic, payload in payloads:
                encoder.add_json(topic, payload, now_s)
        self._waiting.clear()

    @asynccontextmanager
    async def writing(self, folder: Path, rig_name: str) -> AsyncIterator[None]:
        try:
            file = create_file(folder, rig_name)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                cure = "set another folder under [record], or enabled = false"
                raise InputError(f"{folder}: cannot record there ({error.strerror}); {cure}") from error
            self._stop(_why(error))
            yield
            return
        log.info("recording to %s", file.name)
        thread = threading.Thread(target=self._write, args=(file,), name="recorder", daemon=True)
        thread.start()
        flushing = asyncio.create_task(self._flush_regularly(), name="recorder")
        try:
            yield
        except InputError:
            if not self._has_samples:  # a run that a mistake ended at once leaves no file behind
                Path(file.name).unlink(missing_ok=True)
            raise
        finally:
            flushing.cancel()
            if self._encoder:
                self._encode(self._encoder)
                self._queue.put(self._encoder.cut(last=True))
                self._encoder = None
            self._queue.put(None)
            await asyncio.to_thread(thread.join, CLOSE_TIMEOUT_S)
            if thread.is_alive():
                log.warning("%s: the disk does not answer; the recording's end may be missing", file.name)

    async def _flush_regularly(self) -> None:
        while self._encoder:
            if self._failure:
                self._stop(self._failure)
            elif self._queue.qsize() > MAX_BACKLOG_FLUSHES:
                self._stop("the disk is too slow; record to a faster one")
            else:
                self._encode(self._encoder)
                self._queue.put(self._encoder.cut())
                await asyncio.sleep(FLUSH_EVERY_S)

    def _stop(self, reason: str) -> None:
        self._encoder = None
        log.error("recording has stopped: %s", reason)
        self._on_stop(reason)

    def _write(self, file: BinaryIO) -> None:
        try:
            with file:
                for count, batch in enumerate(iter(self._queue.get, None), 1):
                    file.write(self._packer.pack(batch))
                    file.flush()
                    if count % SYNC_EVERY_FLUSHES == 0:
                        os.fsync(file.fileno())
                os.fsync(file.fileno())
        except OSError as error:
            self._failure = _why(error)


def _why(error: OSError) -> str:
    return f"{error.strerror or error}; free some space or choose another [record] folder, then start again"
