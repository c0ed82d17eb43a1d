"""Puts emulated devices on the air, or on whichever link the options name."""

import os
import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

from gaitstream.driver import Emulation, InputError
from gaitstream_drivers.emulation.background import running
from gaitstream_drivers.emulation.ble.bus import is_private_bus, private_bus
from gaitstream_drivers.emulation.ble.options import BleOptions
from gaitstream_drivers.emulation.ble.peripheral import NordicUart, Peripheral
from gaitstream_drivers.emulation.device import EmulatedDevice
from gaitstream_drivers.emulation.options import baud_key
from gaitstream_drivers.emulation.terminal import on_terminals
from gaitstream_drivers.transports.ble.adapter import BUS_VARIABLE


@asynccontextmanager
async def on_link(
    devices: Sequence[EmulatedDevice],
    name: str,
    emulation: Emulation,
    options: BleOptions,
    peripheral_type: type[Peripheral] = NordicUart,
) -> AsyncIterator[list[dict[str, object]]]:
    """Yields the rig key that reaches each device."""
    if options.link == "serial":
        async with on_terminals(devices, options) as ports:
            yield [{"port": port, **baud_key(options)} for port in ports]
        return
    peripherals = [peripheral_type(name, device, options) for device in devices]
    if options.address:
        if not len(options.address) == len(set(options.address)) == len(devices):
            raise InputError(f"emulator option address: give {len(devices)} different ones, with commas between")
        for peripheral, address in zip(peripherals, options.address, strict=True):
            peripheral.address = address
    async with on_air(peripherals, emulation):
        yield [{"ble": peripheral.address} for peripheral in peripherals]


@asynccontextmanager
async def on_air(peripherals: Sequence[Peripheral], emulation: Emulation) -> AsyncIterator[None]:
    """Joins the bus of another emulator if the environment names one, and otherwise makes a bus."""
    if sys.platform != "linux":
        raise InputError("Bluetooth emulators stand in for BlueZ and need Linux; use a serial one or the driver `file`")
    from gaitstream_drivers.emulation.ble.bluez import fake_bluez

    async with AsyncExitStack() as stack:
        address = emulation.environment.get(BUS_VARIABLE) or os.environ.get(BUS_VARIABLE, "")
        if not is_private_bus(address):
            address = await stack.enter_async_context(private_bus())
        emulation.environment[BUS_VARIABLE] = address
        await stack.enter_async_context(fake_bluez(address, peripherals))
        async with running(*(peripheral.player.run() for peripheral in peripherals)):
            yield
