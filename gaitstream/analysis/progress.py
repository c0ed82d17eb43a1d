"""Progress through stored samples, on standard error when that is a terminal."""

import logging
import sys
from collections.abc import Iterable, Iterator
from typing import Self, TextIO

from gaitstream.steps import Feed, Step


class Progress:
    def __init__(self, inputs: int) -> None:
        self.shown = sys.stderr.isatty()
        self._shares_screen = sys.stdout.isatty()
        self._inputs = inputs

    def __enter__(self) -> Self:
        if self.shown:
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                progress.SpinnerColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeElapsedColumn(),
                progress.TextColumn("{task.description}", markup=False),
                console=Console(stderr=True, soft_wrap=True),
                transient=True,
                redirect_stdout=False,
            )
            self._task = self._bar.add_task("analysing; a method's first use compiles it", total=self._inputs)
            terminal = sys.stderr
            self._bar.start()
            _move_logs(terminal, sys.stderr)  # rich's stand-in, which prints above the bar
        return self

    def __exit__(self, *_: object) -> None:
        if self.shown:
            stand_in = sys.stderr
            self._bar.stop()
            _move_logs(stand_in, sys.stderr)
            self.shown = False

    def make_way(self) -> None:
        """Results are about to be printed. On the same screen they are progress enough."""
        if self._shares_screen:
            self.__exit__()

    def finish_input(self) -> None:
        if self.shown:
            self._bar.update(self._task, advance=1, description="analysing")

    def follow(self, name: str, steps: Iterable[Step]) -> Iterator[Step]:
        samples = 0
        for step in steps:
            yield step
            if self.shown and isinstance(step, Feed):
                samples += sum(map(len, step.blocks.values()))
                self._bar.update(self._task, description=f"{name}: {samples:,} samples")


def _move_logs(old: TextIO, new: TextIO) -> None:
    for handler in logging.getLogger().handlers:
        if isinstance(handler, logging.StreamHandler) and handler.stream is old:
            handler.setStream(new)
