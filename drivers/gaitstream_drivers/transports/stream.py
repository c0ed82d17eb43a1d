"""The two things that a driver does with a link: ask a question, and stream."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NoReturn, Protocol, TypeVar

from gaitstream.driver import DeviceError, Samples, Sink
from gaitstream_drivers.transports.link import Link

# Well over a radio's stall, and short enough that a device that has rebooted is soon configured again.
PATIENCE_S = 1.5

# So many bytes without a sample are noise. Giving up here bounds the work that a flood can cause.
NOISE_BYTES = 32768

ReplyT = TypeVar("ReplyT")


class Decoder(Protocol):
    """The protocol of a device with one sensor."""

    @property
    def bad_frames(self) -> int:
        """How many have been dropped so far."""

    def feed(self, data: bytes) -> Samples | None:
        """The samples that these bytes complete."""


async def stream(link: Link, decoder: Decoder, sink: Sink, patience_s: float = PATIENCE_S) -> NoReturn:
    """Deliver one sensor's samples until they stop, then raise DeviceError with the cause."""
    counted = decoder.bad_frames

    def take(data: bytes) -> bool:
        nonlocal counted
        samples = decoder.feed(data)
        if decoder.bad_frames != counted:
            sink.count_bad_frames(decoder.bad_frames - counted)
            counted = decoder.bad_frames
        if not samples:
            return False
        sink.deliver(samples)
        return True

    await pump(link, take, patience_s)


async def pump(link: Link, take: Callable[[bytes], bool], patience_s: float = PATIENCE_S) -> NoReturn:
    """Hand each read to `take`, which says if it held a sample. When none does any more, raise with the cause."""
    while True:
        await watch(link, take, patience_s)


async def watch(link: Link, take: Callable[[bytes], bool], duration_s: float = PATIENCE_S) -> None:
    """Like `pump`, for a while."""
    received_bytes = link.received_bytes
    if not await drain(link, take, duration_s):
        raise link.silence() if link.received_bytes == received_bytes else link.noise()


async def drain(link: Link, take: Callable[[bytes], bool], duration_s: float = 0.1) -> bool:
    """Hand each read to `take` for a while, and say if it liked any."""
    liked = False
    fruitless_bytes = 0

    def listener(data: bytes) -> None:
        nonlocal liked, fruitless_bytes
        if take(data):
            liked, fruitless_bytes = True, 0
        else:
            fruitless_bytes += len(data)
            if fruitless_bytes > NOISE_BYTES:
                raise link.noise()

    await link.listen(listener, duration_s)
    return liked


async def ask(
    link: Link,
    request: bytes,
    replies: Callable[[bytes], Iterable[ReplyT]],
    *,
    timeout_s: float = 0.3,
    attempts: int = 3,
) -> ReplyT | None:
    """Send `request` until `replies` finds an answer in what is read. None if it never does."""
    clock = asyncio.get_running_loop().time
    received_bytes = link.received_bytes
    for _ in range(attempts):
        await link.write(request)
        deadline_s = clock() + timeout_s
        while (left_s := deadline_s - clock()) > 0 and (data := await link.read(left_s)):
            for reply in replies(data):
                return reply
            if link.received_bytes - received_bytes > 4 * NOISE_BYTES:  # more than a serial line brings in the time
                raise link.noise()
    return None


async def say_last(link: Link, request: bytes) -> None:
    """Send a stop command on the way out, when the link may be gone already."""
    with suppress(DeviceError):
        await link.write(request)
