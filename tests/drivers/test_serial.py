"""Serial ports: finding, opening, explaining, and over TCP."""

import asyncio
import os
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
import serial
import serial.rfc2217
from pydantic import ValidationError

from gaitstream.driver import DeviceError, InputError
from gaitstream_drivers.inertia_link.driver import InertiaLinkDriver
from gaitstream_drivers.ion.driver import IonDriver
from gaitstream_drivers.transports import serial_port
from gaitstream_drivers.transports.serial_link import open_serial
from gaitstream_drivers.transports.serial_settings import SerialSettings
from gaitstream_drivers.xsens.driver import XsensDriver
from tests.support.devices import emulated, failure, first_samples, make, reading, until
from tests.support.lab import write_toml
from tests.support.parts import free_port, wait_until
from tests.support.processes import gaitstream


@pytest.fixture
def terminal():
    master, slave = os.openpty()
    yield os.ttyname(slave)
    os.close(master), os.close(slave)


def port_rig(lab, port):
    sensors = {"shank": {"driver": "inertia-link", "port": port}}
    rig = {"name": "lab", "sensors": sensors, "mqtt": lab.mqtt, "http": {"port": free_port()}}
    return write_toml(lab.folder / "rig.toml", rig)


def test_a_missing_port_is_said_once_with_the_cure_and_waited_for(lab, launch, subscriber):
    port = lab.port("left")["port"]
    service = launch("run", port_rig(lab, port))
    subscriber.wait_for("sensor/shank", state="failed")
    lab.plug_in("left")
    subscriber.wait_for("sensor/shank", state="streaming")
    wait_until(lambda: "is streaming" in service.stderr)
    assert service.stderr.count(f"the port {port} does not exist; plug the device in, or correct port") == 1


def test_a_busy_port_ends_the_run_with_one_message_and_the_cure(lab, terminal):
    with serial.Serial(terminal, exclusive=True):
        result = gaitstream("run", port_rig(lab, terminal))
    assert result.returncode == 1 and "Traceback" not in result.stderr
    assert result.stderr.count(f"rig.toml: [sensors.shank] the port {terminal} is in use") == 1
    assert f"fuser -v {terminal}" in result.stderr


def test_the_command_that_finds_a_ports_user_can_be_pasted(terminal, tmp_path):
    (port := tmp_path / "left shank").symlink_to(terminal)
    with serial.Serial(terminal, exclusive=True), pytest.raises(DeviceError, match=f"fuser -v '{port}'"):
        serial_port.open_port(SerialSettings(port=str(port)))


@pytest.mark.parametrize("port", ["./tty", "../tty", "/dev/ttyUSB0", "COM3", "socket://127.0.0.1:4001"])
def test_a_relative_port_lies_beside_the_rig(port, tmp_path):
    settings = SerialSettings.model_validate({"port": port}, context={"folder": tmp_path})
    assert settings.port == (str(tmp_path / port) if port.endswith("tty") else port)


# Root may open anything, so the thread that opens the port gives up that right, and only for itself.
AS_NOBODY = """
import ctypes
from gaitstream_drivers.transports import serial_link
def open_port(settings, really=serial_link.open_port):
    ctypes.CDLL(None).setfsuid(65534)
    try:
        return really(settings)
    finally:
        ctypes.CDLL(None).setfsuid(0)
serial_link.open_port = open_port
from gaitstream.cli.main import main
main()
"""


def test_a_port_without_permission_ends_the_run_with_one_message_and_the_cure(lab, launch, terminal):
    Path(terminal).chmod(0)
    service = launch("-c", AS_NOBODY, "run", port_rig(lab, terminal), program=sys.executable)
    assert service.process.wait(240) == 1 and "Traceback" not in service.stderr
    assert service.stderr.count(f"[sensors.shank] no permission to open the port {terminal}") == 1
    assert "sudo usermod -aG" in service.stderr


async def test_what_is_no_port_is_named(tmp_path):
    (file := tmp_path / "walk.csv").write_text("time_s\n")
    for port, message in [
        (str(file), "is not a serial port"),
        (str(tmp_path), "is not a serial port"),
        ("telnet://bridge", "give port as a path, socket://HOST:PORT"),
        (f"socket://127.0.0.1:{free_port()}", "that its serial server is running"),
    ]:
        assert message in str(await failure(make(InertiaLinkDriver, port=port))), port


async def test_the_port_is_held_exclusively_and_freed_without_a_leak():
    async with emulated(InertiaLinkDriver) as (keys,):
        await first_samples(make(InertiaLinkDriver, **keys))
        descriptors = psutil.Process().num_fds()
        async with reading(make(InertiaLinkDriver, **keys)) as sink:
            assert "in use" in str(await failure(make(InertiaLinkDriver, **keys)))
            count = len(sink.samples)
            await until(lambda: len(sink.samples) > count + 5)
        assert (sink.bad_frames, psutil.Process().num_fds()) == (0, descriptors)


async def test_pulling_the_plug_is_named():
    with pytest.raises(DeviceError, match="lost the connection"):
        plug = emulated(InertiaLinkDriver)
        (keys,) = await plug.__aenter__()
        async with reading(make(InertiaLinkDriver, **keys)):
            await plug.__aexit__(None, None, None)
            await asyncio.Event().wait()


async def test_a_wrong_baud_rate_is_named():
    async with emulated(IonDriver, baud=921600) as (keys,):
        assert "the baud rate is probably not 115200" in str(await failure(make(IonDriver, **keys | {"baud": 115200})))


async def test_a_port_is_found_by_its_usb_serial_number(monkeypatch):
    def plug(*ports):
        found = [SimpleNamespace(device=path, serial_number=number, vid=0x403) for path, number in ports]
        monkeypatch.setattr(serial_port, "comports", lambda: found)

    async with emulated(XsensDriver) as (keys,):
        driver = make(XsensDriver, usb_serial_number="xsu4a1")
        plug(("other", "A9"))
        assert "plug the device in. USB serial ports here: other" in str(await failure(driver))
        plug(("other", "XSU4A1"), (keys["port"], "XSU4A1"))
        assert "name one with port" in str(await failure(driver))
        plug(("other", "A9"), (keys["port"], "XSU4A1"))
        assert len(await first_samples(driver)) >= 5


def serve_port(listener, path, scheme):
    """A serial server, as on another machine, for one client."""
    client, _ = listener.accept()
    with client, serial.Serial(path, timeout=0.005) as port, suppress(OSError):
        client.settimeout(0.005)
        # A pseudo-terminal has no modem lines, so the settings go to a port that has.
        telnet = scheme == "rfc2217" and serial.rfc2217.PortManager(
            serial.serial_for_url("loop://"), SimpleNamespace(write=client.sendall)
        )
        while True:
            data = port.read(4096)
            client.sendall(b"".join(telnet.escape(data)) if telnet else data)
            with suppress(TimeoutError):
                if not (data := client.recv(4096)):
                    return
                port.write(b"".join(telnet.filter(data)) if telnet else data)


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial")
@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
async def test_a_sensor_can_hang_off_another_machine(scheme):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        async with emulated(XsensDriver) as (keys,):
            server = threading.Thread(target=serve_port, args=(listener, keys["port"], scheme), daemon=True)
            server.start()
            url = f"{scheme}://127.0.0.1:{listener.getsockname()[1]}"
            samples = await first_samples(make(XsensDriver, port=url), 20)
            await until(lambda: not server.is_alive())
    assert samples.values[0, :6] == pytest.approx([1, 1.1, 1.2, 1.3, 1.4, 1.5], abs=0.06)


@pytest.mark.skipif(sys.platform != "linux", reason="counts on the size of Linux's terminal buffers")
async def test_a_port_that_takes_no_bytes_is_named(terminal):
    async with open_serial(SerialSettings(port=terminal)) as link:
        with pytest.raises(DeviceError, match="takes no more bytes"):
            await link.write(bytes(10**6))


def test_a_rig_says_once_where_the_device_is(tmp_path):
    with pytest.raises(ValidationError, match="add port or usb_serial_number"):
        SerialSettings()
    with pytest.raises(ValidationError, match="write it as socket://HOST:PORT"):
        SerialSettings(port="socket://bridge")
    with pytest.raises(ValidationError, match="keep one"):
        SerialSettings(port="COM3", usb_serial_number="A9")
    (alias := tmp_path / "by-id").symlink_to(tmp_path / "tty")
    sensors = {path.name: IonDriver.settings_type(port=str(path)) for path in (alias, tmp_path / "tty")}
    assert len({IonDriver.link(settings) for settings in sensors.values()}) == 1
    with pytest.raises(InputError, match="name the same device"):
        IonDriver(sensors)
