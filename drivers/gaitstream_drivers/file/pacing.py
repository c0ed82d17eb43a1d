"""Plays stored samples in real time, several sensors in step on their common clock."""

import asyncio
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from gaitstream.driver import Samples, Sink

TICK_S = 0.005  # the least time between deliveries: about a USB serial adapter's
_MIN_SILENCE_S = 0.25


@dataclass
class _Track:
    sink: Sink
    blocks: Iterator[Samples]
    waiting: Samples | None = None

    async def load(self) -> None:
        """Reading may wait for a disk, so it stays off the event loop."""
        self.waiting = await asyncio.to_thread(lambda: next(filter(len, self.blocks), None))


async def play(sources: Mapping[str, Iterator[Samples]], sinks: Mapping[str, Sink]) -> None:
    """Returns when every source has ended. The earliest sample of them all is played at once."""
    tracks = [_Track(sinks[name], blocks) for name, blocks in sources.items()]
    for track in tracks:
        await track.load()
    starts_s = [track.waiting.time_s[0] for track in tracks if track.waiting]
    if not starts_s:
        return
    offset_s = time.monotonic() - float(min(starts_s))
    players = [asyncio.ensure_future(_play_track(track, offset_s)) for track in tracks]
    try:
        await asyncio.gather(*players)
    finally:
        for player in players:
            player.cancel()
        await asyncio.gather(*players, return_exceptions=True)


async def _play_track(track: _Track, offset_s: float) -> None:
    if track.waiting:
        _announce(track.sink, track.waiting)
    while block := track.waiting:
        reading = asyncio.ensure_future(track.load())  # the next block is ready before this one ends
        try:
            await _play_block(track.sink, block, offset_s)
            await reading
        finally:
            reading.cancel()


def _announce(sink: Sink, first: Samples) -> None:
    step_s = float(np.median(np.diff(first.time_s))) if len(first) > 1 else None
    slow = step_s is not None and 3 * step_s > _MIN_SILENCE_S
    sink.start(1 / step_s if step_s else None, silence_s=3 * step_s if step_s and slow else None)


async def _play_block(sink: Sink, block: Samples, offset_s: float) -> None:
    played = 0
    while played < len(block):
        await asyncio.sleep(max(block.time_s[played] + offset_s - time.monotonic(), TICK_S))
        due = int(np.searchsorted(block.time_s, time.monotonic() - offset_s, side="right"))
        if due > played:
            # When it fell due, not when the loop woke: every file then maps onto the timeline by the same offset.
            sink.deliver(block[played:due], arrived_s=float(block.time_s[due - 1]) + offset_s)
            played = due
