"""Puts an emulated device on the loopback address."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from aiohttp import web

from gaitstream.driver import InputError
from gaitstream_drivers.emulation.background import running
from gaitstream_drivers.emulation.device import EmulatedDevice, Player
from gaitstream_drivers.emulation.options import EmulatorOptions

LOOPBACK = "127.0.0.1"


class _Endpoint(asyncio.DatagramProtocol):
    transport: asyncio.DatagramTransport

    def __init__(self, device: EmulatedDevice, burst_ms: float) -> None:
        self.player = Player(device, self._send, burst_ms)
        self._device = device
        self._client: Any = None

    def datagram_received(self, data: bytes, addr: Any) -> None:
        self._client = addr
        if reply := self._device.receive(data, asyncio.get_running_loop().time()):
            self._send([reply])
        self.player.wake()

    def _send(self, packets: list[bytes]) -> None:
        for packet in packets:
            self.transport.sendto(packet, self._client)


@asynccontextmanager
async def on_udp(device: EmulatedDevice, options: EmulatorOptions, port: int) -> AsyncIterator[int]:
    """Yields the port, a free one for 0. Each packet is a datagram to whoever spoke last."""
    endpoint = _Endpoint(device, options.burst_ms)
    try:
        endpoint.transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(
            lambda: endpoint, (LOOPBACK, port)
        )
    except OSError as error:
        raise _taken(port, error) from error
    try:
        async with running(endpoint.player.run()):
            yield endpoint.transport.get_extra_info("sockname")[1]
    finally:
        endpoint.transport.close()


@asynccontextmanager
async def on_web(path: str, page: str, port: int) -> AsyncIterator[int]:
    """Serves one page, and yields the port."""

    async def respond(request: web.BaseRequest) -> web.Response:
        return web.Response(text=page) if request.path == path else web.Response(status=404)

    runner = web.ServerRunner(web.Server(respond, access_log=None))
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, LOOPBACK, port).start()
        except OSError as error:
            raise _taken(port, error) from error
        yield runner.addresses[0][1]
    finally:
        await runner.cleanup()


def _taken(port: int, error: OSError) -> InputError:
    return InputError(f"the emulator cannot listen on port {port} ({error.strerror}); choose another, or leave it out")
