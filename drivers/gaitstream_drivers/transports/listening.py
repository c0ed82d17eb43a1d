"""For devices that send without being asked."""

import asyncio
from collections.abc import Callable
from typing import NoReturn, TypeVar

from gaitstream.driver import DeviceError, Sink
from gaitstream_drivers.transports.link import Link
from gaitstream_drivers.transports.serial_link import open_serial
from gaitstream_drivers.transports.serial_settings import SerialSettings
from gaitstream_drivers.transports.stream import NOISE_BYTES, Decoder, stream

# Opening its port resets an Arduino, which then spends up to two seconds in its boot loader and more in set-up.
# Giving up sooner would reset it again, for ever.
BOOT_S = 5.0

_OVERHEAR_S = 0.5  # five samples of a WitMotion unit as it leaves the factory
_OVERHEAR_BYTES = 2048


SignT = TypeVar("SignT")


async def first_sign(link: Link, find: Callable[[bytes], SignT | None], timeout_s: float) -> SignT:
    """The first true thing that `find` makes of what is read. Raises DeviceError, with the cause, if none comes."""
    clock = asyncio.get_running_loop().time
    deadline_s, heard_bytes = clock() + timeout_s, 0
    while (left_s := deadline_s - clock()) > 0 and heard_bytes <= NOISE_BYTES and (data := await link.read(left_s)):
        if sign := find(data):
            return sign
        heard_bytes += len(data)
    raise link.noise() if heard_bytes else link.silence()


async def stream_unasked(link: Link, decoder: Decoder, sink: Sink, announce: Callable[[], None]) -> NoReturn:
    """Like `stream`, but calls `announce` only when the first samples have shown what the device sends."""
    try:
        first = await first_sign(link, decoder.feed, BOOT_S)
    except DeviceError:
        sink.count_bad_frames(decoder.bad_frames)
        raise
    announce()
    sink.deliver(first)
    await stream(link, decoder, sink)


async def overhear(port: str, baud: int) -> bytes:
    """What a port says within a moment. Sends nothing."""
    heard = b""
    async with open_serial(SerialSettings(port=port, baud=baud)) as link:
        clock = asyncio.get_running_loop().time
        deadline_s = clock() + _OVERHEAR_S
        while len(heard) < _OVERHEAR_BYTES and (left_s := deadline_s - clock()) > 0:
            heard += await link.read(left_s)
    return heard
