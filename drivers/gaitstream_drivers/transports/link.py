"""A two-way stream of bytes, whatever carries it."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable

from gaitstream.driver import DeviceError

# Bytes that nobody has asked for yet. More than any set-up dialogue leaves unread; the oldest go first.
_BACKLOG_BYTES = 16384


class Link(ABC):
    """A transport implements `write` and calls `receive` and `lose`, on the loop's thread. A driver uses the rest."""

    def __init__(self, name: str, *, silence_cure: str, noise_cure: str) -> None:
        self.name = name
        self.silence_cure = silence_cure
        self.noise_cure = noise_cure
        self.received_bytes = 0
        self._backlog = b""
        self._listener: Callable[[bytes], None] | None = None
        self._error: Exception | None = None
        self._changed = asyncio.Event()

    @abstractmethod
    async def write(self, data: bytes) -> None:
        """Send all of it, or raise DeviceError."""

    def receive(self, data: bytes) -> None:
        if self._error is not None:
            return
        self.received_bytes += len(data)
        if self._listener is None:
            self._backlog = (self._backlog + data)[-_BACKLOG_BYTES:]
            self._changed.set()
            return
        try:
            self._listener(data)
        except Exception as error:  # belongs to the listening task, not to the loop's callback
            self.lose(error)

    def lose(self, error: Exception) -> None:
        """End the link: whoever reads or listens gets this error."""
        self._error = self._error or error
        self._changed.set()

    async def read(self, timeout_s: float) -> bytes:
        """What has arrived, or else the next bytes to arrive. Empty if none do in time."""
        if not self._backlog:
            await self._wait(timeout_s)
        data, self._backlog = self._backlog, b""
        return data

    async def listen(self, listener: Callable[[bytes], None], duration_s: float) -> None:
        """For so long, call `listener` straight from the transport with each read: no task wakes in between."""
        backlog, self._backlog = self._backlog, b""
        if backlog:
            listener(backlog)
        self._listener = listener
        try:
            await self._wait(duration_s)
        finally:
            self._listener = None

    def silence(self) -> DeviceError:
        return DeviceError(f"{self.name} is open but silent; {self.silence_cure}")

    def noise(self) -> DeviceError:
        return DeviceError(f"{self.name} sends bytes that make no sense; {self.noise_cure}")

    def no_answer(self) -> DeviceError:
        return self.noise() if self.received_bytes else self.silence()

    async def _wait(self, timeout_s: float) -> None:
        if self._error is None:
            self._changed.clear()
            timer = asyncio.get_running_loop().call_later(timeout_s, self._changed.set)
            try:
                await self._changed.wait()
            finally:
                timer.cancel()
        if self._error is not None:
            raise self._error
