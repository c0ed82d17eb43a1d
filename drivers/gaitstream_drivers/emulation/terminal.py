"""Puts an emulated device behind a pseudo-terminal, which a driver opens like any serial port."""

import asyncio
import os
import random
import select
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NoReturn

from gaitstream.driver import InputError
from gaitstream_drivers.emulation.background import running
from gaitstream_drivers.emulation.device import EmulatedDevice, Player
from gaitstream_drivers.emulation.options import EmulatorOptions

_LOOK_S = 0.02  # no event tells that the port has been opened


@asynccontextmanager
async def on_terminals(devices: Sequence[EmulatedDevice], options: EmulatorOptions) -> AsyncIterator[list[str]]:
    """Yields each device's port. Leaving the block is like pulling the plugs."""
    if os.name != "posix":
        raise InputError("serial emulators need pseudo-terminals, which Windows lacks; use WSL or the driver `file`")
    async with AsyncExitStack() as stack:
        # Never the terminal's own name: once free it goes to the next shell, which a retrying driver would write to.
        alias = options.port or Path(stack.enter_context(TemporaryDirectory(prefix="gaitstream-")), "port")
        ports = []
        for index, device in enumerate(devices):
            master, name = stack.enter_context(_pseudo_terminal())
            port = stack.enter_context(_alias(Path(f"{alias}-{index + 1}" if index else alias).absolute(), name))
            terminal = _Terminal(master, device, options)
            await stack.enter_async_context(running(terminal.player.run(), terminal.serve()))
            ports.append(port)
        yield ports


@contextmanager
def _pseudo_terminal() -> Iterator[tuple[int, str]]:
    import tty

    master, slave = os.openpty()
    try:
        tty.setraw(slave)
        port = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(master, False)
        yield master, port
    finally:
        os.close(master)


@contextmanager
def _alias(alias: Path, port: str) -> Iterator[str]:
    try:
        if alias.is_symlink() and str(alias.readlink()).startswith(("/dev/pts/", "/dev/ttys")):
            alias.unlink()  # left by an emulator that was killed
        alias.symlink_to(port)
    except OSError as error:
        raise InputError(f"cannot make the port {alias} ({error.strerror}); name a new path in a folder") from error
    try:
        yield str(alias)
    finally:
        with suppress(OSError):
            if alias.readlink() == Path(port):
                alias.unlink()


class _Terminal:
    def __init__(self, master: int, device: EmulatedDevice, options: EmulatorOptions) -> None:
        self.player = Player(device, lambda packets: self._send(b"".join(packets)), options.burst_ms)
        self._master = master
        self._device = device
        self._baud = options.baud
        self._closed = asyncio.Event()
        self._closed.set()

    async def serve(self) -> NoReturn:
        loop = asyncio.get_running_loop()
        poll = select.poll()
        poll.register(self._master, select.POLLIN)
        while True:
            while poll.poll(0) == [(self._master, select.POLLHUP)]:
                await asyncio.sleep(_LOOK_S)
            await asyncio.sleep(_LOOK_S)  # pyserial empties the port just after opening it
            self._closed.clear()
            self._device.connect(loop.time())
            self.player.wake()
            loop.add_reader(self._master, self._read, loop)
            try:
                await self._closed.wait()
            finally:
                loop.remove_reader(self._master)

    def _read(self, loop: asyncio.AbstractEventLoop) -> None:
        try:
            data = os.read(self._master, 4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self._closed.set()
        elif self._baud_fits():
            self._send(self._device.receive(data, loop.time()))
            self.player.wake()

    def _send(self, data: bytes) -> None:
        if data and not self._closed.is_set():
            with suppress(OSError):  # like a UART, it loses what the host does not read
                os.write(self._master, data if self._baud_fits() else random.Random(data).randbytes(len(data)))

    def _baud_fits(self) -> bool:
        if self._baud is None:
            return True
        import termios

        *_, output_speed, _ = termios.tcgetattr(self._master)
        return bool(output_speed == getattr(termios, f"B{self._baud}", output_speed))
