"""A serial port, local or over TCP, as a link that never blocks the event loop."""

import asyncio
import os
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import serial
from serial.urlhandler import protocol_socket

from gaitstream.driver import DeviceError
from gaitstream_drivers.transports.link import Link
from gaitstream_drivers.transports.serial_port import open_port
from gaitstream_drivers.transports.serial_settings import SerialSettings

_READ_BYTES = 4096  # all that a Linux terminal buffers
_WRITE_TIMEOUT_S = 1.0  # commands are a few bytes: a port that takes none for so long is stuck


@asynccontextmanager
async def open_serial(settings: SerialSettings) -> AsyncIterator[Link]:
    opening = asyncio.get_running_loop().run_in_executor(None, open_port, settings)
    try:
        port = await asyncio.shield(opening)
    except asyncio.CancelledError:
        opening.add_done_callback(_close_abandoned)
        raise
    has_descriptor = os.name == "posix" and type(port) in (serial.Serial, protocol_socket.Serial)
    link = _DescriptorLink(port) if has_descriptor else _ThreadLink(port)
    try:
        yield link
    finally:
        await asyncio.shield(link.close())


def _close_abandoned(opening: asyncio.Future[serial.Serial]) -> None:
    if opening.exception() is None:
        threading.Thread(target=opening.result().close).start()


class _SerialLink(Link):
    def __init__(self, port: serial.Serial) -> None:
        super().__init__(
            str(port.port),
            silence_cure=f"check that the device is on, that this is its port, and that its baud is {port.baudrate}",
            noise_cure=f"the baud rate is probably not {port.baudrate}, or this device needs another driver",
        )
        self._port = port
        self._loop = asyncio.get_running_loop()

    def _gone(self) -> DeviceError:
        return DeviceError(f"lost the connection to {self.name}; check the cable and the device's power")


class _DescriptorLink(_SerialLink):
    """The loop itself watches the descriptor: one system call for a read, and no thread to wake."""

    def __init__(self, port: serial.Serial) -> None:
        super().__init__(port)
        self._descriptor = port.fileno()
        self._loop.add_reader(self._descriptor, self._read)

    def _read(self) -> None:
        try:
            data = os.read(self._descriptor, _READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self.receive(data)
        else:
            self._loop.remove_reader(self._descriptor)
            self.lose(self._gone())

    async def write(self, data: bytes) -> None:
        deadline_s = self._loop.time() + _WRITE_TIMEOUT_S
        while data:
            try:
                data = data[os.write(self._descriptor, data) :]
            except BlockingIOError:
                if self._loop.time() > deadline_s:
                    raise DeviceError(f"{self.name} takes no more bytes; plug the device in again") from None
                await asyncio.sleep(0.01)
            except OSError as error:
                raise self._gone() from error

    def close(self) -> asyncio.Future[None]:
        self._loop.remove_reader(self._descriptor)
        return self._loop.run_in_executor(None, self._port.close)  # waits until the last command is sent


class _ThreadLink(_SerialLink):
    """For RFC 2217 and Windows, where pyserial can only block."""

    def __init__(self, port: serial.Serial) -> None:
        super().__init__(port)
        self._closing = False
        self._room = threading.Semaphore(16)  # reads on their way to the loop; a flood waits in the port
        self._reader = threading.Thread(target=self._read, name=f"read {self.name}", daemon=True)
        self._reader.start()

    def _read(self) -> None:
        try:
            while not self._closing:
                if data := self._port.read(1):
                    data += self._port.read(min(self._port.in_waiting, _READ_BYTES))
                    self._room.acquire()
                    self._loop.call_soon_threadsafe(self._hand_over, data)
        except OSError:
            self._loop.call_soon_threadsafe(self.lose, self._gone())

    def _hand_over(self, data: bytes) -> None:
        self._room.release()
        self.receive(data)

    async def write(self, data: bytes) -> None:
        try:
            await asyncio.to_thread(self._port.write, data)
        except OSError as error:
            raise self._gone() from error

    def close(self) -> asyncio.Future[None]:
        self._closing = True
        return self._loop.run_in_executor(None, self._finish)

    def _finish(self) -> None:
        self._reader.join()
        self._port.close()
