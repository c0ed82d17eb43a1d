"""Finds and opens a serial port, and explains why it cannot. Every call here may block."""

import errno
import os
import shlex
import sys
from contextlib import suppress
from pathlib import Path

import serial
from serial.tools.list_ports import comports

from gaitstream.driver import DeviceError
from gaitstream_drivers.transports.serial_settings import SerialSettings

# A reading thread notices within this time that it should end. Data wakes it at once.
_READ_TIMEOUT_S = 0.2


def open_port(settings: SerialSettings) -> serial.Serial:
    name = settings.port or _find(settings.usb_serial_number or "")
    try:
        port = serial.serial_for_url(name, baudrate=settings.baud, timeout=_READ_TIMEOUT_S, exclusive=True)
    except (ValueError, TypeError) as error:
        cure = "give port as a path, socket://HOST:PORT or rfc2217://HOST:PORT, and a baud that it supports"
        raise DeviceError(f"cannot open {name} ({error}); {cure}", permanent=True) from error
    except OSError as error:
        raise _explain(name, error) from error
    if sys.platform == "linux" and type(port) is serial.Serial:
        _claim(port)
    return port


def _claim(port: serial.Serial) -> None:
    import fcntl
    import termios

    # FTDI adapters otherwise hold bytes back for 16 ms.
    with suppress(ValueError, OSError):
        port.set_low_latency_mode(True)
    # pyserial's lock only stops programs that ask for it. On a pseudo-terminal this one would outlive a crash.
    with suppress(OSError):
        if not os.ttyname(port.fileno()).startswith("/dev/pts/"):
            fcntl.ioctl(port.fileno(), termios.TIOCEXCL)


def _find(serial_number: str) -> str:
    found = sorted(port.device for port in comports() if (port.serial_number or "").lower() == serial_number.lower())
    if not found:
        raise DeviceError(f"no port has the USB serial number {serial_number}; plug the device in. {_present()}")
    if len(found) > 1:
        message = f"{' and '.join(found)} have the same USB serial number, {serial_number}; name one with port"
        raise DeviceError(message, permanent=True)
    return found[0]


def _present() -> str:
    names = sorted(port.device for port in comports() if port.vid is not None)
    return f"USB serial ports here: {', '.join(names)}" if names else "There is no USB serial port here"


def _explain(name: str, error: OSError) -> DeviceError:
    if "://" in name:
        cause = error.__context__ or error
        return DeviceError(f"cannot reach {name} ({cause}); check the address, and that its serial server is running")
    # On Windows pyserial keeps the cause only as text, and a port in use is "access denied".
    if error.errno == errno.ENOENT or "FileNotFoundError" in str(error):
        return DeviceError(f"the port {name} does not exist; plug the device in, or correct port. {_present()}")
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        finder = f"fuser -v {shlex.quote(name)}"
        cure = f"close it (`{finder}` names it): often another gaitstream, a serial monitor or ModemManager"
        return DeviceError(f"the port {name} is in use by another program; {cure}", permanent=True)
    if error.errno in (errno.EACCES, errno.EPERM):
        cure = f"run `sudo usermod -aG {_group(name)} $USER`, then log in again"
        return DeviceError(f"no permission to open the port {name}; {cure}", permanent=True)
    if error.errno == errno.EISDIR or Path(name).is_file() or "Inappropriate ioctl" in str(error):
        cure = "`gaitstream devices` lists the ports, and the driver `file` plays files"
        return DeviceError(f"{name} is not a serial port; {cure}", permanent=True)
    return DeviceError(f"cannot open the port {name} ({error}); unplug the device and plug it in again")


def _group(name: str) -> str:
    with suppress(OSError, KeyError, NotImplementedError):
        if (group := Path(name).group()) != "root":
            return group
    return "dialout"
