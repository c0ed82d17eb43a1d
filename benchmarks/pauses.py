"""Notes what holds an event loop up. As `python -m benchmarks.pauses FILE [RIG]` it watches a service, or an idle loop.

The file gets one line of JSON a second with the longest pauses in that second.
"""

import asyncio
import gc
import json
import sys
import time
from collections import defaultdict
from pathlib import Path

from numba.core import event

from gaitstream.rig import load_rig
from gaitstream.service.live import serve

TICK_S = 0.005


class Pauses(event.Listener):
    def __init__(self) -> None:
        self.longest_s: dict[str, float] = defaultdict(float)
        self._collecting_since_s = self._compiling_since_s = 0.0
        gc.callbacks.append(self._on_collection)
        event.register("numba:compiler_lock", self)  # held for loading from the cache, too

    def note(self, kind: str, pause_s: float) -> None:
        self.longest_s[kind] = max(self.longest_s[kind], pause_s)

    def _on_collection(self, phase: str, _info: object) -> None:
        if phase == "start":
            self._collecting_since_s = time.thread_time()
        else:
            self.note("collector", time.thread_time() - self._collecting_since_s)

    def on_start(self, _event: event.Event) -> None:
        self._compiling_since_s = time.monotonic()

    def on_end(self, _event: event.Event) -> None:
        self.note("compiler", time.monotonic() - self._compiling_since_s)


async def watch(path: Path) -> None:
    """`work` is the loop's own processor time between two ticks. `wall` adds waits: for a disk, or for a core."""
    pauses = Pauses()
    with path.open("w", buffering=1) as file:
        while True:
            for _ in range(round(1 / TICK_S)):
                wall_s, work_s = time.monotonic(), time.thread_time()
                await asyncio.sleep(TICK_S)
                pauses.note("wall", time.monotonic() - wall_s - TICK_S)
                pauses.note("work", time.thread_time() - work_s)
            line = json.dumps({"at_s": time.monotonic(), **pauses.longest_s})
            pauses.longest_s.clear()
            await asyncio.to_thread(print, line, file=file)


async def main(path: str, rig: str | None = None) -> None:
    await asyncio.gather(watch(Path(path)), *([serve(load_rig(Path(rig)))] if rig else []))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
