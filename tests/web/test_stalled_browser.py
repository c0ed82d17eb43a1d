"""A browser that stops reading costs the others, and the process, nothing."""

import asyncio
import socket

import aiohttp
import psutil

from tests.web.test_server import open_stream, receive_until

FILLING = "x" * 20_000
ROUNDS = 40  # of five messages: 4 MB, many times what the sockets hold


async def stall(session, port):
    """A WebSocket that completes its handshake and never reads again."""
    ticket = (await (await session.get("/ticket")).json())["ticket"]
    stalled = socket.socket()
    stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    stalled.connect(("127.0.0.1", port))
    request = (
        f"GET /stream?rig=lab&ticket={ticket} HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\n"
        "Connection: Upgrade\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
    )
    stalled.sendall(request.encode())
    assert stalled.recv(12) == b"HTTP/1.1 101"
    return stalled


async def test_a_stalled_browser_is_cut_off_while_another_misses_nothing(dashboard, subscriber):
    def connected_ports():
        return {each.raddr.port for each in psutil.Process(dashboard.process.pid).net_connections() if each.raddr}

    async with aiohttp.ClientSession(dashboard.url) as session:
        reading = await open_stream(session, rig="lab")
        await receive_until(reading, b'"broker": true')
        with await stall(session, dashboard.port) as stalled:
            assert stalled.getsockname()[1] in connected_ports()
            for turn in range(ROUNDS):
                for part in range(5):
                    subscriber.publish("gaitstream/lab/trace/a", {"filling": FILLING, "n": f"{turn}.{part}"})
                # Were the subscription waiting for the stalled browser, this would never arrive.
                assert (await receive_until(reading, b'"n": "%d.4"' % turn)).count(b"filling") == 5
            async with asyncio.timeout(60):
                while stalled.getsockname()[1] in connected_ports():  # its queue goes with its connection
                    await reading.receive()
    assert "Traceback" not in dashboard.stderr
