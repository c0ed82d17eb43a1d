"""Datagrams to and from one address, as a link. Each read is one whole datagram."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from gaitstream.driver import DeviceError
from gaitstream_drivers.transports.link import Link


class _UdpLink(Link, asyncio.DatagramProtocol):
    transport: asyncio.DatagramTransport

    def datagram_received(self, data: bytes, addr: object) -> None:
        self.receive(data)

    def error_received(self, exc: Exception) -> None:
        self.lose(DeviceError(f"cannot reach {self.name} ({exc}); {self.silence_cure}"))

    async def write(self, data: bytes) -> None:
        self.transport.sendto(data)


@asynccontextmanager
async def open_udp(host: str, port: int, *, silence_cure: str, noise_cure: str) -> AsyncIterator[Link]:
    """The socket is connected, so the system drops datagrams from anyone else."""
    link = _UdpLink(f"UDP port {port} of {host}", silence_cure=silence_cure, noise_cure=noise_cure)
    try:
        link.transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(
            lambda: link, remote_addr=(host, port)
        )
    except OSError as error:
        raise DeviceError(f"cannot reach {host} ({error.strerror}); check host and the network") from error
    try:
        yield link
    finally:
        link.transport.close()
