"""Processes whose logs and errors come back to the parent, so that it can show them in order."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from logging.handlers import QueueHandler
from queue import SimpleQueue
from typing import Self, TypeAlias

from gaitstream.errors import InputError

Outcome: TypeAlias = tuple[list[logging.LogRecord], InputError | None]


class Workers:
    def __init__(self, count: int) -> None:
        # Forked workers start with the imports done.
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        level = logging.getLogger("gaitstream").getEffectiveLevel()
        self._pool = ProcessPoolExecutor(count, context, _prepare, (level,))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure:
            for worker in multiprocessing.active_children():
                worker.terminate()
        self._pool.shutdown()

    def start(self, job: Callable[[], None]) -> Future[Outcome]:
        return self._pool.submit(_run, job)

    def finish(self, outcome: Future[Outcome], name: str) -> InputError | None:
        """Waits for the job, logs what it logged, and returns its error."""
        try:
            records, error = outcome.result()
        except BrokenExecutor:
            raise InputError(f"{name}: a process was killed, perhaps for want of memory; try --jobs 1") from None
        for record in records:
            logging.getLogger(record.name).handle(record)
        return error


def _prepare(level: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, once
    logging.getLogger("gaitstream").setLevel(level)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(job: Callable[[], None]) -> Outcome:
    records: SimpleQueue[logging.LogRecord] = SimpleQueue()
    logging.getLogger().handlers = [QueueHandler(records)]
    error = None
    try:
        job()
    except InputError as raised:
        error = raised
    return [records.get() for _ in range(records.qsize())], error
