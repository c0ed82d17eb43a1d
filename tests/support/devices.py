"""The devices' captures, drivers without the service, and emulated Bluetooth on a bus of the test's own."""

import asyncio
from contextlib import asynccontextmanager

import numpy as np
import pytest

from gaitstream.channels import IMU
from gaitstream.driver import DeviceError, Emulation, Samples
from gaitstream_drivers.emulation.background import running
from gaitstream_drivers.emulation.ble.air import on_air
from gaitstream_drivers.transports.ble.adapter import BUS_VARIABLE
from tests.support.parts import program, shared_path


def capture(name, folder="wireless"):
    """A capture's packets, without their arrival times."""
    lines = shared_path("devices", "captures", folder, f"{name}.hex").read_text().splitlines()
    return [bytes.fromhex(line.split()[-1] if "timed" in name else line) for line in lines if line.strip()]


def decode(decoder, pieces):
    blocks = [block for piece in pieces if (block := decoder.feed(piece))]
    return Samples.join(blocks) if blocks else Samples.empty()


def bytewise(data):
    return [data[index : index + 1] for index in range(len(data))]


def swaying(channels=IMU, offset=1.0):
    """An endless source in which no two channels are alike."""
    for second in range(10**6):
        time_s = second + np.arange(200) / 200
        yield Samples(channels, time_s, offset + 0.1 * np.arange(len(channels)) + 0.05 * np.sin(time_s)[:, None])


class Collector:
    """A sink that keeps all that it is told."""

    def __init__(self):
        self.starts, self.blocks, self.failures, self.bad_frames = [], [], [], 0

    def start(self, rate_hz, *, has_clock=True, silence_s=None):
        self.starts.append((rate_hz, has_clock))

    def deliver(self, samples, arrived_s=None):
        self.blocks.append(samples)

    def count_bad_frames(self, count):
        self.bad_frames += count

    def fail(self, reason):
        self.failures.append(reason)

    @property
    def samples(self):
        return Samples.join(self.blocks) if self.blocks else Samples.empty()


async def until(condition, timeout_s=60):
    async with asyncio.timeout(timeout_s):
        while not condition():
            await asyncio.sleep(0.01)


def make(driver_type, **keys):
    return driver_type({"sensor": driver_type.settings_type(**keys)})


@asynccontextmanager
async def reading(driver, count=5):
    """Yields the sink once the driver has given so many samples. The driver's error ends the block."""
    sink = Collector()
    async with running(driver.run({"sensor": sink})):
        await until(lambda: len(sink.samples) >= count)
        yield sink


async def failure(driver):
    with pytest.raises(DeviceError) as caught:
        await asyncio.wait_for(driver.run({name: Collector() for name in driver.sensors}), 60)
    return caught.value


async def first_samples(driver, count=5):
    async with reading(driver, count) as sink:
        return sink.samples


@asynccontextmanager
async def emulated(driver_type, sources=None, **options):
    """Yields the rig keys of each source, on the emulator's real transport."""
    emulation = Emulation(options={key: str(value) for key, value in options.items()})
    async with driver_type.emulate(sources or [swaying()], emulation) as sensors:
        yield sensors


@pytest.fixture
def air(monkeypatch):
    """`async with air(*peripherals)` lets bleak reach these, and nothing else."""
    program("dbus-daemon")

    @asynccontextmanager
    async def offer(*peripherals):
        emulation = Emulation()
        async with on_air(peripherals, emulation):
            monkeypatch.setenv(BUS_VARIABLE, emulation.environment[BUS_VARIABLE])
            yield

    return offer
