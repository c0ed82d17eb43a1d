"""A process that plays a scene's devices: `python -m benchmarks.world SCENE COPIES`.

It prints the sensors' rig keys and plays until its standard input closes. For a scene of one device it then prints
every write: when, the device's time of the last sample in it, and its last bytes.
"""

import asyncio
import gc
import json
import os
import sys
import time
from contextlib import AsyncExitStack
from itertools import tee

from benchmarks.scenes import SCENES, SOURCES, make_walker
from gaitstream.driver import Emulation, Samples
from gaitstream.driver.registry import load_driver
from gaitstream_drivers.emulation.playback import Playback

TAIL_BYTES = 16  # enough to tell one packet from all others


def log_writes() -> list[tuple[float, float, bytes]]:
    writes: list[tuple[float, float, bytes]] = []
    take, write, newest_s = Playback.take, os.write, [0.0]

    def noting_take(self: Playback, now_s: float) -> Samples:
        if samples := take(self, now_s):
            newest_s[0] = float(samples.time_s[-1])
        return samples

    def noting_write(descriptor: int, data: bytes) -> int:
        writes.append((time.monotonic(), newest_s[0], data[-TAIL_BYTES:]))
        return write(descriptor, data)

    Playback.take, os.write = noting_take, noting_write
    return writes


async def play(scene: str, copies: int) -> None:
    walker, devices = make_walker(), SCENES[scene].devices
    drivers = {name: load_driver(name) for name, _ in devices}
    sources = {name: tee(SOURCES[name](walker, 1.0), copies) for _, names in devices for name in names}
    writes = log_writes() if len(sources) * copies == 1 else []
    origin_s = time.monotonic()
    rigs: list[dict[str, dict[str, object]]] = [{} for _ in range(copies)]
    async with AsyncExitStack() as stack:
        for copy, sensors in enumerate(rigs):
            for driver, names in devices:
                emulator = drivers[driver].emulate([sources[name][copy] for name in names], Emulation(origin_s))
                for name, keys in zip(names, await stack.enter_async_context(emulator), strict=True):
                    sensors[name] = {"driver": driver, **keys}
        gc.freeze()
        print(json.dumps({"origin_s": origin_s, "rigs": rigs}, default=str), flush=True)
        ended = asyncio.Event()
        asyncio.get_running_loop().add_reader(sys.stdin, ended.set)
        await ended.wait()
    print(json.dumps([(at_s, device_s, tail.hex()) for at_s, device_s, tail in writes]))


if __name__ == "__main__":
    asyncio.run(play(sys.argv[1], int(sys.argv[2])))
