"""A D-Bus of our own, so that emulated devices never touch the system's."""

import asyncio
import re
import shutil
import socket
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from urllib.parse import quote, unquote

from gaitstream.driver import InputError

_PREFIX = "gaitstream-ble-"

# The socket lies in a folder that only its owner can enter.
_CONFIG = """<busconfig>
  <listen>unix:path={socket}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="*"/>
    <allow send_destination="*"/>
    <allow receive_sender="*"/>
  </policy>
</busconfig>
"""


def is_private_bus(address: str) -> bool:
    """Whether an emulator has made this bus and still runs it."""
    found = re.fullmatch(f"unix:path=([^,;]*/{_PREFIX}[^/,;]+/bus)", address)
    if not found:
        return False
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(unquote(found[1])) == 0


@asynccontextmanager
async def private_bus() -> AsyncIterator[str]:
    """Runs a dbus-daemon and yields its address."""
    daemon = shutil.which("dbus-daemon")
    if daemon is None:
        raise InputError("emulating Bluetooth needs Linux and dbus-daemon; install the package dbus")
    with tempfile.TemporaryDirectory(prefix=_PREFIX) as folder:
        config = Path(folder, "bus.conf")
        config.write_text(_CONFIG.format(socket=quote(f"{folder}/bus")))
        process = await asyncio.create_subprocess_exec(
            daemon,
            f"--config-file={config}",
            "--nofork",
            "--print-address",
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.DEVNULL,
        )
        try:
            assert process.stdout
            address = (await process.stdout.readline()).decode().strip()
            if not address:
                raise InputError(f"dbus-daemon cannot listen in {folder}; set TMPDIR to a folder with a short path")
            yield address.partition(",")[0]
        finally:
            with suppress(ProcessLookupError):
                process.terminate()
            await process.wait()
