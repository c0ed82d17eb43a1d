"""For devices that send without being asked."""

import asyncio
from collections.abc import Callable
from typing import NoReturn

from gaitstream.driver import Sink
from gaitstream_drivers.transports.link import Link
from gaitstream_drivers.transports.serial_link import open_serial
from gaitstream_drivers.transports.serial_settings import SerialSettings
from gaitstream_drivers.transports.stream import NOISE_BYTES, PATIENCE_S, Decoder, stream

# Opening its port resets an Arduino, which then spends up to two seconds in its boot loader and more in set-up.
# Giving up sooner would reset it again, for ever.
BOOT_S = 5.0

_OVERHEAR_S = 0.5  # five samples of a WitMotion unit as it leaves the factory
_OVERHEAR_BYTES = 2048


async def stream_unasked(
    link: Link, decoder: Decoder, sink: Sink, announce: Callable[[], None], patience_s: float = PATIENCE_S
) -> NoReturn:
    """Like `stream`, but calls `announce` only when the first samples have shown what the device sends."""
    clock = asyncio.get_running_loop().time
    deadline_s, received_bytes = clock() + BOOT_S, link.received_bytes
    while not (first := decoder.feed(await link.read(deadline_s - clock()))):
        heard_bytes = link.received_bytes - received_bytes
        if clock() >= deadline_s or heard_bytes > NOISE_BYTES:
            sink.count_bad_frames(decoder.bad_frames)
            raise link.noise() if heard_bytes else link.silence()
    announce()
    sink.deliver(first)
    await stream(link, decoder, sink, patience_s)


async def overhear(port: str, baud: int) -> bytes:
    """What a port says within a moment. Sends nothing."""
    heard = b""
    async with open_serial(SerialSettings(port=port, baud=baud)) as link:
        clock = asyncio.get_running_loop().time
        deadline_s = clock() + _OVERHEAR_S
        while len(heard) < _OVERHEAR_BYTES and (left_s := deadline_s - clock()) > 0:
            heard += await link.read(left_s)
    return heard
