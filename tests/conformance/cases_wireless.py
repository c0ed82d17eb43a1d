import tempfile
from contextlib import AsyncExitStack, asynccontextmanager
from functools import cache
from pathlib import Path

import numpy as np

from gaitstream.calibration.strain.conditions import Condition
from gaitstream.calibration.strain.fit import fit_model
from gaitstream.channels import BELT_INCLINATION, BELT_SPEED
from gaitstream.driver import Samples
from gaitstream.simulation import Stage, Walker
from gaitstream_drivers.emulation.ble.air import on_air
from gaitstream_drivers.transports.ble.connection import open_ble
from tests.conformance.bench import SPEED_M_S, WALK_LASTS_S
from tests.conformance.case import Case
from tests.conformance.cases_wired import FOOT, MOUNTED, SHANK, SLOW, shank
from tests.conformance.wires import WireLink

MICROS_WRAP_S = 2**32 / 1e6
BLE = {"link": "ble"}


def foot(walker):
    return walker.foot(rate_hz=1000, high_g=True, block_s=0.5)


def orthosis(walker):
    return walker.orthosis(block_s=0.5)


def belt(walker):
    time_s = np.arange(0, WALK_LASTS_S, 0.1)
    rows = [(walker.belt(at_s)[0] + at_s % 8 / 100, 0.0) for at_s in time_s]  # creeping, so that neighbours differ
    return [Samples((BELT_SPEED, BELT_INCLINATION), time_s, np.array(rows))]


@cache
def _model_folder():
    folder = tempfile.TemporaryDirectory()
    walks = {slope: Walker([Stage(40, SPEED_M_S, slope)], seed=1 + index) for index, slope in enumerate((-4, 0, 4))}
    conditions = [Condition("", slope, (Samples.join(list(orthosis(walker))),)) for slope, walker in walks.items()]
    Path(folder.name, "model.json").write_text(fit_model(conditions).model_dump_json())
    return folder


def strain():
    return {"method": "strain", "model": f"{_model_folder().name}/model.json"}


def onto_wires(bench, monkeypatch):
    """Bluetooth in virtual time. test_real_transports.py has the real transport."""
    plugged = {}

    @asynccontextmanager
    async def offer(peripherals, emulation):
        async with AsyncExitStack() as stack:
            for peripheral in peripherals:
                number = await stack.enter_async_context(bench.plugged(peripheral.device, peripheral.is_stream))
                peripheral.address, plugged[number] = str(number), peripheral
            yield

    def connect(finder, profile):
        number = int(finder.wanted)

        class GattLink(WireLink):
            def receive(self, data):
                if self._listener or not profile.records:
                    super().receive(data)

            async def write(self, data):
                """A connected device confirms its writes, even when it sends nothing."""
                deaf, self.wire.deaf = self.wire.deaf, False
                await super().write(data)
                self.wire.deaf = deaf

            async def read_value(self, uuid):
                return plugged[number].read(uuid)

            async def write_value(self, uuid, value):
                plugged[number].write(uuid, value)

        return bench.open(number, GattLink)

    bench.replace(on_air, offer)
    bench.replace(open_ble, connect)


TIMED = {"wrap_s": MICROS_WRAP_S, "slow_options": SLOW, "also_on_bluetooth": True}
SLOWED_BY_RIG = {"slow_options": {}, "slow_keys": {"rate_hz": 10}}
RECORDS = {"has_checksum": False, "is_stream": False, "patch": onto_wires}
COUNTED = {"keys": MOUNTED, "has_clock": False}
EXACT = {"clock_ppm": "0"}
# Only the next header shows that one of these frames is whole, so a damaged header costs the frame before it too.
UNCHECKED = {"has_checksum": False, "samples_per_packet": 2, **COUNTED}
DATED = {"has_clock": True, "wrap_s": 86_400, "opening_packets": 1}

CASES = [
    Case("ion", "ion", foot, FOOT, samples_per_packet=5, **TIMED),
    Case("pic-strain", "pic-strain", orthosis, strain, **TIMED),
    Case("text", "text", shank, SHANK, keys=MOUNTED, has_checksum=False, opening_packets=2, **TIMED),
    Case("text-without-clock", "text", shank, SHANK, {"clock": "false"}, has_checksum=False, **COUNTED),
    Case("witmotion", "witmotion", shank, SHANK, EXACT, **COUNTED, **SLOWED_BY_RIG),
    Case("witmotion-usb", "witmotion", shank, SHANK, EXACT | {"frame_bytes": "20"}, **UNCHECKED),
    Case("witmotion-dated", "witmotion", shank, SHANK, EXACT | {"frame_bytes": "28"}, **UNCHECKED | DATED),
    Case("witmotion-ble", "witmotion", shank, SHANK, EXACT | BLE, patch=onto_wires, **UNCHECKED),
    Case("movella-dot", "movella-dot", shank, SHANK, keys=MOUNTED, wrap_s=MICROS_WRAP_S, **RECORDS, **SLOWED_BY_RIG),
    Case("ftms-treadmill", "ftms-treadmill", belt, None, has_clock=False, **RECORDS),
]
