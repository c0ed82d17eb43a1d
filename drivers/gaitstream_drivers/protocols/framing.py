"""Cuts a stream of bytes into frames, and finds its way back after damage."""

import re
from abc import ABC, abstractmethod

NEED_MORE = 0
NOT_A_FRAME = -1


class Framer(ABC):
    """Gives the same frames however the stream is split, and holds less than one frame between reads."""

    def __init__(self, first_bytes: bytes) -> None:
        """A frame begins with any one of `first_bytes`."""
        self.bad_frames = 0  # stretches of bytes that belonged to no good frame
        self._search = re.compile(b"[" + re.escape(first_bytes) + b"]").search
        self._held = b""
        self._in_step = True

    @abstractmethod
    def measure(self, data: bytes, start: int) -> int:
        """The whole length of the frame at `start`, NEED_MORE to tell, or NOT_A_FRAME.

        Refuse lengths that the device cannot send: the frames behind a false header wait until it is disproved.
        """

    @abstractmethod
    def is_intact(self, frame: bytes) -> bool:
        """Whether its checksum is right."""

    def split(self, data: bytes) -> list[bytes]:
        """The good frames that these bytes complete."""
        data = self._held + data
        frames = []
        start, end = 0, len(data)
        while start < end:
            found = self._search(data, start)
            if found is None or found.start() > start:
                self._lose_step()
                start = end if found is None else found.start()
                continue
            length = self.measure(data, start)
            if length == NEED_MORE or start + length > end:
                break
            if length > 0 and self.is_intact(frame := data[start : start + length]):
                frames.append(frame)
                start += length
                self._in_step = True
            else:
                self._lose_step()
                start += 1  # the next true header may lie inside the false frame
        self._held = data[start:]
        return frames

    def _lose_step(self) -> None:
        self.bad_frames += self._in_step
        self._in_step = False
