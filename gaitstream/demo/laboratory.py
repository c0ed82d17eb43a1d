"""The demo's child process: the walker, the emulated devices, the treadmill and the ankle's controller.

It reads one line of JSON that starts it, answers with one, and ends when its standard input closes.
"""

import asyncio
import json
import sys
import tempfile
import time
from contextlib import AsyncExitStack, suppress
from itertools import product
from pathlib import Path

import aiomqtt

from gaitstream.calibration.strain.conditions import Condition
from gaitstream.calibration.strain.fit import fit_model
from gaitstream.calibration.strain.store import write_model
from gaitstream.demo import scene
from gaitstream.driver import DeviceError, Emulation, InputError
from gaitstream.driver.registry import load_driver
from gaitstream.estimators.strain.model import StrainModel
from gaitstream.logs import configure_logging
from gaitstream.messages import AnkleOffsetInput, ControlError, Input, TreadmillInput
from gaitstream.outputs.mqtt_link import BrokerError, connect
from gaitstream.rig.mqtt import MqttSettings
from gaitstream.samples import Samples
from gaitstream.simulation import Stage, Walker

_PREFIX = f"gaitstream/{scene.NAME}/"
_WATCH_EVERY_S = 0.02
_REPORT_EVERY_S = 0.5


def calibrate() -> StrainModel:
    """From walks of its own, which share no stride with the demo's."""
    conditions = []
    for seed, (speed_m_s, slope_deg) in enumerate(product((0.8, 1.2, 1.6), (-7.0, -3.5, 0.0, 3.5, 7.0)), 1):
        strain = Walker([Stage(25, speed_m_s, slope_deg)], seed=seed).orthosis(block_s=25)
        conditions.append(Condition(f"{slope_deg:+g}°, {speed_m_s:g} m/s", slope_deg, (Samples.join(list(strain)),)))
    return fit_model(conditions)


async def _follow_advice(client: aiomqtt.Client, walker: Walker) -> None:
    await client.subscribe(_PREFIX + "gait/control_error")
    async for message in client.messages:
        with suppress(ValueError):  # anybody may publish on the demo's broker
            target_deg = ControlError.model_validate_json(message.payload).ankle_offset_target_deg
            if target_deg is not None:
                walker.set_ankle_offset(AnkleOffsetInput(ankle_offset_deg=target_deg).ankle_offset_deg)


async def _follow_controller(client: aiomqtt.Client, walker: Walker) -> None:
    """The user's controller reports its ankle, and the walker's goes there."""
    await client.subscribe(f"{_PREFIX}input/{AnkleOffsetInput.leaf}")
    async for message in client.messages:
        with suppress(ValueError):
            walker.set_ankle_offset(AnkleOffsetInput.model_validate_json(message.payload).ankle_offset_deg)


async def _report(client: aiomqtt.Client, walker: Walker, origin_s: float, controller: bool) -> None:
    async def send(message: Input) -> None:
        await client.publish(f"{_PREFIX}input/{message.leaf}", message.model_dump_json())

    while True:
        offset_deg, now_s = walker.ankle_offset_deg, time.monotonic()
        speed_m_s, inclination_deg = walker.belt(now_s - origin_s)
        if controller:
            await send(AnkleOffsetInput(ankle_offset_deg=offset_deg))
        await send(TreadmillInput(speed_m_s=max(speed_m_s, 0.0), inclination_deg=inclination_deg))
        while walker.ankle_offset_deg == offset_deg and time.monotonic() - now_s < _REPORT_EVERY_S:
            await asyncio.sleep(_WATCH_EVERY_S)


async def _control(walker: Walker, origin_s: float, mqtt_port: int, controller: bool) -> None:
    follow = _follow_advice if controller else _follow_controller
    while True:
        try:
            async with connect(MqttSettings(port=mqtt_port)) as client, asyncio.TaskGroup() as tasks:
                tasks.create_task(follow(client, walker))
                tasks.create_task(_report(client, walker, origin_s, controller))
        except* (BrokerError, aiomqtt.MqttError):
            await asyncio.sleep(0.2)  # the service starts its broker after this process, and ends it before


async def _play(folder: Path) -> None:
    walker = scene.make_walker()
    devices = [(load_driver(device.driver), device) for device in scene.devices(walker)]
    write_model(calibrate(), folder / str(scene.ESTIMATORS["strain"]["model"]))
    if not (line := sys.stdin.readline()):
        return
    order, origin_s = json.loads(line), time.monotonic()
    sensors: dict[str, dict[str, object]] = {}
    async with AsyncExitStack() as stack:
        for driver, device in devices:
            emulator = driver.emulate(list(device.sources.values()), Emulation(origin_s, device.options))
            for name, keys in zip(device.sources, await stack.enter_async_context(emulator), strict=True):
                sensors[name] = {"driver": device.driver, **keys, **scene.MOUNTINGS.get(name, {})}
        print(json.dumps({"origin_s": origin_s, "folder": folder, "sensors": sensors}, default=str), flush=True)
        stack.callback(asyncio.create_task(_control(walker, origin_s, **order)).cancel)
        parent_gone = asyncio.Event()
        asyncio.get_running_loop().add_reader(sys.stdin, parent_gone.set)
        await parent_gone.wait()


def main() -> None:
    configure_logging()
    with tempfile.TemporaryDirectory(prefix="gaitstream-demo-") as folder, suppress(BrokenPipeError):
        try:
            asyncio.run(_play(Path(folder)))
        except (InputError, DeviceError) as error:
            print(json.dumps({"error": str(error)}), flush=True)


if __name__ == "__main__":
    main()
