"""A sensor's samples between its driver and the pipeline, in bounded memory."""

from collections import deque

from gaitstream.samples import Samples

CAPACITY = 16384  # 16 s at 1 kHz: more than any operating system buffers for a paused process


class Ring:
    """Holds a fixed number of samples at most. When full it drops the oldest, counts them, and marks the break.

    It keeps the blocks themselves: nearly each is drained before the next comes, and need not be copied in and out.
    """

    def __init__(self, channels: tuple[str, ...], capacity: int = CAPACITY) -> None:
        self.channels = channels
        self.capacity = capacity
        self._blocks: deque[tuple[bool, Samples]] = deque()
        self._count = 0
        self._broken = False

    def __len__(self) -> int:
        return self._count

    def mark_break(self) -> None:
        """The next sample does not continue the last."""
        self._broken = True

    def write(self, block: Samples) -> int:
        """Returns how many samples were dropped."""
        self._blocks.append((self._broken, block))
        self._broken = False
        self._count += len(block.time_s)
        if self._count <= self.capacity:
            return 0
        overrun = excess = self._count - self.capacity
        while len(oldest := self._blocks.popleft()[1]) <= excess:
            excess -= len(oldest)
        self._blocks.appendleft((True, oldest[excess:]))
        self._count = self.capacity
        return overrun

    def drain(self) -> list[tuple[bool, Samples]]:
        """All unread samples in unbroken pieces, each with whether a break precedes it."""
        blocks, self._count = list(self._blocks), 0
        self._blocks.clear()
        if len(blocks) < 2:
            return blocks
        pieces: list[tuple[bool, list[Samples]]] = []
        for interrupted, block in blocks:
            if interrupted or not pieces:
                pieces.append((interrupted, []))
            pieces[-1][1].append(block)
        return [(interrupted, Samples.join(piece)) for interrupted, piece in pieces]
