"""Counters and timers that wrap."""


class Unwrapper:
    """Undoes wraps, and leaves repeats, jumps and restarts for the service to see.

    A step of at most `max_step` counts either way is taken the short way round, so a packet repeated from before
    a wrap gets its old count again. A larger step cannot be a wrap and is passed on as it is.
    Keep one across reconnections, for the same reason.
    """

    def __init__(self, modulus: int, max_step: int | None = None) -> None:
        self._modulus = modulus
        self._max_step = modulus // 8 if max_step is None else max_step
        self._last: int | None = None
        self._offset = 0

    def __call__(self, count: int) -> int:
        if self._last is not None:
            step = count - self._last
            if abs(abs(step) - self._modulus) <= self._max_step:
                self._offset += self._modulus if step < 0 else -self._modulus
        self._last = count
        return count + self._offset
