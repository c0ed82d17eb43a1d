"""The real bleak against the fake BlueZ."""

import asyncio
import subprocess
import sys
from contextlib import AsyncExitStack

import psutil
import pytest
from bleak import BleakClient, BleakScanner

from gaitstream.channels import BELT_SPEED, IMU
from gaitstream.driver import DeviceError, Emulation, InputError
from gaitstream.driver.registry import load_driver
from gaitstream_drivers.emulation.background import running
from gaitstream_drivers.emulation.ble.bluez import fake_bluez
from gaitstream_drivers.emulation.ble.bus import is_private_bus, private_bus
from gaitstream_drivers.emulation.ble.options import BleOptions
from gaitstream_drivers.emulation.ble.peripheral import NordicUart
from gaitstream_drivers.ftms_treadmill import driver as ftms_driver
from gaitstream_drivers.ftms_treadmill import emulator as ftms
from gaitstream_drivers.ion import emulator as ion
from gaitstream_drivers.ion.driver import IonDriver
from gaitstream_drivers.movella_dot import emulator as dot
from gaitstream_drivers.movella_dot.driver import MovellaDotDriver
from gaitstream_drivers.transports.ble import connection, finding
from gaitstream_drivers.transports.ble.adapter import BUS_VARIABLE, scan
from gaitstream_drivers.witmotion import emulator as witmotion
from gaitstream_drivers.witmotion.driver import WitMotionDriver
from tests.support.devices import Collector, air, capture, failure, first_samples, make, reading, swaying, until
from tests.support.parts import program

__all__ = ["air"]


def peripheral(module, peripheral_type, name, source=None, **options):
    (device,) = module.devices([source or swaying()], Emulation(options=options))
    return peripheral_type(name, device, BleOptions(**{key: options[key] for key in options.keys() & {"mtu"}}))


def a_dot(offset=1.0, **options):
    return peripheral(dot, dot.DotPeripheral, "Movella DOT", swaying(offset=offset), **options)


def a_treadmill(**options):
    return peripheral(ftms, ftms.TreadmillPeripheral, "Belt", swaying((BELT_SPEED,)), **options)


@pytest.fixture
def short_scans(monkeypatch):
    """For devices that are not there. One that is must be heard in time however busy the machine is."""
    return lambda: monkeypatch.setattr(finding, "SCAN_S", 0.2)


def test_bleak_is_not_imported_with_the_drivers():
    code = "import sys; from gaitstream.driver.registry import *; load_driver('movella-dot'); load_driver('ion')\n"
    subprocess.run([sys.executable, "-c", code + "assert not {'bleak', 'dbus_fast'} & set(sys.modules)"], check=True)


async def test_each_way_of_having_no_adapter_is_named(monkeypatch):
    program("dbus-daemon")
    driver = make(MovellaDotDriver, ble="Movella DOT")
    assert "no Bluetooth adapter: nothing listens" in str(await failure(driver))
    for cure, change in [("BlueZ is not running", None), ("plug in", "has_adapter"), ("switched off", "powered")]:
        async with private_bus() as address, AsyncExitStack() as stack:
            monkeypatch.setenv(BUS_VARIABLE, address)
            if change:
                setattr(await stack.enter_async_context(fake_bluez(address, [])), change, False)
            error = await failure(driver)
            assert cure in str(error) and error.permanent == (change != "powered")
            with pytest.raises(DeviceError, match=cure):
                await scan(0.1)


async def test_a_device_is_found_by_address_or_name_in_any_case_and_left_stopped(air):
    device = a_dot()
    async with air(device):
        for ble in (device.address.lower(), device.address.replace(":", "-"), "movella dot"):
            assert (await first_samples(make(MovellaDotDriver, ble=ble, ble_adapter="hci0"))).has(*IMU)
            assert not device.connected and device.device.measurement_control[1] == 0
        assert "correct ble_adapter" in str(await failure(make(MovellaDotDriver, ble="x", ble_adapter="hci7")))


async def test_an_absent_device_and_a_wrong_one_are_named(air, short_scans):
    treadmill = a_treadmill()
    async with air(treadmill):
        assert "another kind of device" in str(await failure(make(MovellaDotDriver, ble=treadmill.address)))
        assert not treadmill.connected
        short_scans()
        error = await failure(make(MovellaDotDriver, ble="Movella DOT"))
        assert "no Bluetooth device 'Movella DOT' is in range" in str(error) and not error.permanent


async def test_a_name_never_swaps_one_unit_for_another(air, short_scans):
    left, right = a_dot(), a_dot()
    driver = make(MovellaDotDriver, ble="Movella DOT")
    async with air(left, right):
        message = str(await failure(driver))
        assert left.address in message and right.address in message
        right.in_range = False
        await first_samples(driver)
        left.in_range, right.in_range = False, True
        short_scans()
        while "another unit of that name" not in str(await failure(driver)):  # a short scan may miss it
            pass


async def test_devices_connect_in_turn_and_stream_side_by_side(air):
    """The fake refuses a second scan, as BlueZ does."""
    devices = [a_dot(offset) for offset in (1, 2, 3)]
    sinks = [Collector() for _ in devices]
    runs = [make(MovellaDotDriver, ble=d.address).run({"sensor": s}) for d, s in zip(devices, sinks, strict=True)]
    async with air(*devices), running(*runs):
        await until(lambda: all(sink.blocks for sink in sinks))
    assert [round(sink.samples.values[0, 0]) for sink in sinks] == [1, 2, 3]


async def test_a_device_in_use_is_left_alone(air, short_scans):
    device = a_dot()
    async with air(device), reading(make(MovellaDotDriver, ble=device.address)) as sink:
        short_scans()
        for ble in (device.address, "Movella DOT"):
            assert "in use" in str(await failure(make(MovellaDotDriver, ble=ble)))
        count = len(sink.blocks)
        await until(lambda: len(sink.blocks) > count)


async def test_the_link_of_a_killed_process_is_taken_over(air, short_scans):
    device = a_dot()
    async with air(device):
        client = BleakClient(await BleakScanner.find_device_by_address(device.address, timeout=60))
        await client.connect()
        device.device.receive(b"\x01\x01\x16", 0)
        short_scans()
        await first_samples(make(MovellaDotDriver, ble=device.address, rate_hz=30))
        await client.disconnect()


async def test_a_lost_link_is_named_and_leaks_nothing(air):
    device = a_dot()
    driver = make(MovellaDotDriver, ble=device.address)
    open_files = []
    async with air(device):
        for _ in range(4):
            with pytest.raises(DeviceError, match="lost the link"):
                async with reading(driver, 1):
                    device.drop_link()
                    await asyncio.sleep(60)
            open_files.append(psutil.Process().num_fds())
    assert open_files[-1] <= open_files[0]


async def test_a_connect_that_fails_or_hangs_frees_the_adapter(air, monkeypatch):
    device = a_dot()
    driver = make(MovellaDotDriver, ble=device.address)
    async with air(device):
        for device.connect_fault, message in [("refuse", "abort"), ("drop", "cannot connect"), ("hang", "no answer")]:
            with monkeypatch.context() as patch:
                patch.setattr(connection, "CONNECT_S", 0.3 if device.connect_fault == "hang" else 60)
                assert message in str(await failure(driver))
        device.connect_fault = None
        await first_samples(driver)


async def test_a_stream_survives_the_smallest_mtu_and_swapped_directions(air):
    class Swapped(NordicUart):
        data_uuid = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
        services = {  # noqa: RUF012
            connection.NORDIC_UART.service: {data_uuid: ["notify"], connection.NORDIC_UART.notify: ["write"]}
        }

    device = peripheral(ion, Swapped, "node", link="ble", mtu="23", rate_hz="100")
    async with air(device), reading(make(IonDriver, ble=device.address), 20) as sink:
        assert sink.bad_frames == 0 and sink.starts == [(100, True)]


@pytest.mark.parametrize(
    ("options", "message"), [({"mtu": "23"}, "MTU of 43"), ({"rate_hz": "4", "synchronised": "1"}, "its rate of 4 Hz")]
)
async def test_a_dots_troubles_are_named(air, options, message):
    device = a_dot(**options)
    async with air(device):
        assert message in str(await failure(make(MovellaDotDriver, ble=device.address)))


async def test_a_witmotion_is_set_up_from_what_another_program_left(air):
    device = peripheral(witmotion, witmotion.WitMotionPeripheral, "WT901BLE67", link="ble")
    device.device.registers[0x96] = 1
    async with air(device), reading(make(WitMotionDriver, ble=device.address, rate_hz=200)) as sink:
        assert device.device.registers == {0x02: 0x1E, 0x03: 0x0B, 0x1F: 2, 0x96: 0}
        assert sink.starts == [(200, False)] and sink.samples.values[:, 0].min() > 0.9


async def test_a_treadmill_is_only_read_and_keeps_its_link_in_silence(air, monkeypatch):
    monkeypatch.setattr(ftms_driver, "SILENCE_S", 0.1)
    device = a_treadmill(loss="1")
    sink = Collector()
    async with air(device), running(make(ftms_driver.FtmsTreadmillDriver, ble=device.address).run({"sensor": sink})):
        await until(lambda: sink.failures)
        device.send(capture("ftms_technogym_split") + capture("ftms_urevo_timed")[:1])
        await until(lambda: len(sink.samples) == 2)
    assert "only while the belt runs" in sink.failures[0]
    assert sink.samples.values.ravel() == pytest.approx([5.9 / 3.6, 0, 2.25 / 3.6, float("nan")], nan_ok=True)
    assert device.device.commands == []


async def test_emulators_share_a_bus_and_each_device_is_recognised_by_its_driver_alone(monkeypatch):
    program("dbus-daemon")
    names = ["ion", "pic-strain", "text", "movella-dot", "witmotion", "ftms-treadmill"]
    emulation, addresses = Emulation(options={"link": "ble"}), {}
    async with AsyncExitStack() as stack:
        for name in names:
            source = swaying((*IMU, "strain_v", BELT_SPEED))
            (keys,) = await stack.enter_async_context(load_driver(name).emulate([source], emulation))
            addresses[keys["ble"]] = name
        monkeypatch.setenv(BUS_VARIABLE, emulation.environment[BUS_VARIABLE])
        while len(heard := await scan(0.3)) < len(names):
            pass
        for found in heard:
            claims = {name: keys["ble"] for name in names if (keys := load_driver(name).recognise(found))}
            assert claims == {addresses[found.address]: found.address}
        assert {load_driver(name).scanners for name in names} == {(scan,)}
        await first_samples(make(MovellaDotDriver, ble="Movella DOT"))
    assert not is_private_bus(emulation.environment[BUS_VARIABLE])


async def test_an_emulator_joins_no_bus_but_an_emulators(tmp_path):
    calls = []
    async with await asyncio.start_unix_server(lambda *_: calls.append(1), tmp_path / "none"):
        emulation = Emulation()
        async with MovellaDotDriver.emulate([swaying()], emulation):
            assert is_private_bus(emulation.environment[BUS_VARIABLE])
    assert not calls


def test_two_sensors_cannot_name_one_device():
    settings = MovellaDotDriver.settings_type
    left, right = settings(ble="Movella DOT"), settings(ble=" movella dot")
    assert MovellaDotDriver.link(left) == MovellaDotDriver.link(right)
    with pytest.raises(InputError, match="name the same device"):
        MovellaDotDriver({"left": left, "right": right})
