"""The computer's Bluetooth adapter: taking turns on it, scanning, and what its failures mean."""

import asyncio
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from gaitstream.driver import Advertisement, DeviceError

if TYPE_CHECKING:
    from bleak.args.bluez import BlueZAdapterArgs

BUS_VARIABLE = "DBUS_SYSTEM_BUS_ADDRESS"
ANSWER_S = 5.0  # a healthy Bluetooth service answers in milliseconds; bleak would wait for ever

_NO_ADAPTER = "this computer has no Bluetooth adapter"
_UNAVAILABLE = {
    "NO_BLUETOOTH": f"{_NO_ADAPTER}; plug in a Bluetooth LE adapter",
    "NO_BLE_CENTRAL_ROLE": "the Bluetooth adapter cannot do Bluetooth LE; plug in one that can",
    "POWERED_OFF": "Bluetooth is switched off; switch it on (Linux: `bluetoothctl power on`)",
}
_DENIED = "this program may not use Bluetooth; join the group `bluetooth` (Linux) or allow the terminal (macOS)"

_turns: WeakKeyDictionary[asyncio.AbstractEventLoop, asyncio.Lock] = WeakKeyDictionary()

# bleak warns when `bluetoothctl` is missing, which harms nothing and which nobody need act on.
logging.getLogger("bleak.backends.bluezdbus.version").setLevel(logging.ERROR)


def turn() -> asyncio.Lock:
    """Hold this to scan or connect: BlueZ refuses a second scan, and pauses one during a connect."""
    return _turns.setdefault(asyncio.get_running_loop(), asyncio.Lock())


def bluez_arguments(adapter: str | None) -> "BlueZAdapterArgs":
    return {"adapter": adapter} if adapter else {}


async def scan(duration_s: float) -> list[Advertisement]:
    """The devices heard in this time, nearest first. Connects to none. Raises DeviceError without an adapter."""
    from bleak import BleakScanner

    async with turn():
        with explained("cannot scan for Bluetooth devices"):
            async with asyncio.timeout(duration_s + ANSWER_S):
                heard = await BleakScanner.discover(duration_s, return_adv=True)
    return [
        Advertisement(
            device.address,
            said.local_name or device.name or "",
            said.rssi,
            tuple(sorted({uuid.lower() for uuid in (*said.service_uuids, *said.service_data)})),
            tuple(said.manufacturer_data),
        )
        for device, said in sorted(heard.values(), key=lambda pair: -pair[1].rssi)
    ]


@contextmanager
def explained(failure: str) -> Iterator[None]:
    """Turns whatever bleak raises into a DeviceError. `failure` is said when the adapter itself is not to blame."""
    from bleak.exc import BleakBluetoothNotAvailableError, BleakError

    try:
        yield
    except BleakBluetoothNotAvailableError as error:
        reason = error.reason.name
        text = _DENIED if reason.startswith("DENIED") else _UNAVAILABLE.get(reason, f"no Bluetooth: {error.args[0]}")
        raise DeviceError(text, permanent=reason != "POWERED_OFF") from error
    except BleakError as error:
        raise _from_bleak(failure, error) from error
    except TimeoutError as error:
        raise DeviceError(f"{failure}: no answer; bring it nearer, or switch it off and on") from error
    except (FileNotFoundError, ConnectionRefusedError) as error:
        raise DeviceError(_no_bus(), permanent=True) from error
    except (OSError, EOFError) as error:
        raise DeviceError(f"{failure}: {str(error) or 'the Bluetooth service went away'}") from error


def _from_bleak(failure: str, error: Exception) -> DeviceError:
    name = getattr(error, "dbus_error", "").rpartition(".")[2]
    if name in ("ServiceUnknown", "NameHasNoOwner"):
        text = f"{_NO_ADAPTER}, or BlueZ is not running; plug one in and `sudo systemctl start bluetooth`"
        return DeviceError(text, permanent=True)
    if name == "AccessDenied":
        return DeviceError(_DENIED, permanent=True)
    if name == "InProgress":
        return DeviceError(f"{failure}: the adapter is busy; close other Bluetooth programs, or replug the adapter")
    if str(error).startswith("adapter '"):
        return DeviceError(f"Bluetooth {error}; plug it in, or correct ble_adapter", permanent=True)
    return DeviceError(f"{failure} ({error}); bring it nearer, or switch it off and on")


def _no_bus() -> str:
    if address := os.environ.get(BUS_VARIABLE):
        return f"no Bluetooth adapter: nothing listens at {BUS_VARIABLE}={address}; start the emulator, or unset it"
    return f"{_NO_ADAPTER}: there is no system D-Bus; start BlueZ, or in a container mount the host's /run/dbus"
