"""Gathers a host's commands for an emulated device. The drivers' framers are under test, so it is none of them."""

from collections.abc import Iterator


class CommandBuffer:
    """For commands that begin with one sync byte and state their length in another."""

    def __init__(self, sync: bytes, *, length_at: int, overhead_bytes: int) -> None:
        self._sync = sync
        self._length_at = length_at
        self._overhead_bytes = overhead_bytes
        self._heard = b""

    def clear(self) -> None:
        self._heard = b""

    def split(self, data: bytes) -> Iterator[bytes]:
        """The whole commands that these bytes complete, unchecked."""
        self._heard += data
        while True:
            _, sync, rest = self._heard.partition(self._sync)
            self._heard = heard = sync + rest
            if len(heard) <= self._length_at or len(heard) < (length := heard[self._length_at] + self._overhead_bytes):
                return
            self._heard = heard[length:]
            yield heard[:length]
