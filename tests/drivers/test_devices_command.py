import asyncio
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

from gaitstream.channels import IMU, STRAIN
from gaitstream.cli.main import cli
from gaitstream.driver import Emulation, SerialPort, survey
from gaitstream.driver.registry import load_driver
from gaitstream.rig import build_rig
from gaitstream_drivers.emulation.ble.options import BleOptions
from gaitstream_drivers.emulation.ble.peripheral import NordicUart
from gaitstream_drivers.ion import emulator as ion
from gaitstream_drivers.transports import serial_link
from tests.support.devices import air, emulated, swaying

__all__ = ["air"]


@pytest.fixture(autouse=True)
def ports(monkeypatch):
    """The computer's serial ports, none at first."""
    present = []
    monkeypatch.setattr(survey, "serial_ports", lambda: list(present))
    return present


async def listing(*probed, scan_s=0):
    lines = []
    await survey.survey(probed, scan_s, lines.append)
    return "\n".join(lines)


def sensors_of(text):
    return tomllib.loads(text).get("sensors", {})


async def test_known_ports_get_a_section_and_no_port_is_opened(ports, monkeypatch):
    monkeypatch.setattr(serial_link, "open_port", lambda settings: pytest.fail(f"{settings.port} was opened"))
    ports += [
        SerialPort("/dev/a", "Xsens MTi-300", (0x2639, 3), "037003F8"),
        SerialPort("/dev/b", "MicroStrain Inertia-Link", (0x10C4, 0xEA60), "0001"),
        SerialPort("/dev/c", "Lord Microstrain Inertial Sensor", (0x0483, 0x5740), "0001"),
        SerialPort("/dev/d", 'USB Serial\n[sensors.x]\ndriver = "file"', (0x1A86, 0x7523)),
    ]
    text = await listing()
    assert sensors_of(text) == {
        "xsens": {"driver": "xsens", "usb_serial_number": "037003F8"},
        "inertia_link": {"driver": "inertia-link", "port": "/dev/b"},
        "microstrain_mip": {"driver": "microstrain-mip", "port": "/dev/c"},
    }
    assert "gaitstream devices --probe /dev/d" in text
    assert len(build_rig({"name": "lab", **tomllib.loads(text)}, Path(), "the listing").sensors) == 3


async def test_a_probe_finds_each_serial_device_and_its_baud_rate():
    async def probe(driver, baud):
        source = swaying((STRAIN,) if driver == "pic-strain" else IMU)
        async with emulated(load_driver(driver), [source], baud=baud) as (keys,):
            (found,) = sensors_of(await listing(keys["port"])).values()
        return found["driver"], found.get("baud", load_driver(driver).settings_type.model_fields["baud"].default)

    bauds = {"inertia-link": 115200, "ion": 921600, "microstrain-mip": 921600, "pic-strain": 115200, "text": 115200}
    bauds |= {"witmotion": 115200, "xsens": 115200}
    assert dict(await asyncio.gather(*(probe(*pair) for pair in bauds.items()))) == bauds


async def test_bluetooth_devices_are_listed_and_none_is_connected(air):
    node, stranger = (
        NordicUart(name, *ion.devices([swaying()], Emulation()), BleOptions()) for name in ("gaitstream-ion", "Board")
    )
    async with air(node, stranger):
        async with asyncio.timeout(60):
            while len(sensors := sensors_of(text := await listing(scan_s=0.5))) < 2:
                pass
        assert not node.connected and not stranger.connected
    assert sensors == {
        "ion": {"driver": "ion", "ble": node.address},
        "text": {"driver": "text", "ble": stranger.address, "columns": []},
    }
    assert "A guess" in text


def test_with_no_port_and_no_adapter_it_says_so():
    result = CliRunner().invoke(cli, ["devices", "--scan", "0.1"])
    assert result.exit_code == 0 and not sensors_of(result.stdout)
    assert "No serial port is here" in result.stdout and "no Bluetooth adapter" in result.stdout


def test_probing_a_missing_port_gives_one_message(tmp_path):
    result = CliRunner().invoke(cli, ["devices", "--scan", "0", "--probe", str(tmp_path / "tty")])
    assert result.exit_code == 1 and f"Error: the port {tmp_path / 'tty'} does not exist" in result.stderr
