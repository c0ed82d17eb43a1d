"""Runs a rig's drivers for a few seconds, as the service would."""

import asyncio
import logging
import math
from dataclasses import replace

from gaitstream.checking.findings import Finding, judge
from gaitstream.counters import Counters
from gaitstream.estimators.methods import METHODS
from gaitstream.rig import Rig
from gaitstream.samples import Samples
from gaitstream.service.devices import Devices

log = logging.getLogger(__name__)

CONNECT_S = 30.0  # Bluetooth devices connect one at a time, after a scan each
GIVE_UP_S = 3.0  # a sensor that has failed for so long has had its second try
_LOOK_S = 0.05


async def check_rig(rig: Rig, duration_s: float) -> dict[str, list[Finding]]:
    """The findings for each sensor."""
    blocks: dict[str, list[Samples]] = {name: [] for name in rig.sensors}

    def keep() -> None:
        for name, feed in devices.feeds.items():
            for _, block in feed.drain():
                if blocks[name] and blocks[name][-1].channels != block.channels:
                    blocks[name].clear()
                blocks[name].append(block)

    async with (devices := Devices(rig, Counters(), keep)):
        log.info("connecting")
        await _connect(devices)
        if any(blocks.values()):
            log.info("listening for %g s", duration_s)
            await asyncio.sleep(duration_s)
        counters = {name: replace(feed.counters) for name, feed in devices.feeds.items()}

    report = {}
    for name, sensor in rig.sensors.items():
        samples = Samples.join(blocks[name]) if blocks[name] else Samples.empty()
        findings = judge(samples, counters[name], devices.feeds[name].nominal_hz, sensor.settings)
        report[f"{name} ({sensor.driver_name})"] = findings + (_lacking(rig, name, samples) if samples else [])
    return report


async def _connect(devices: Devices) -> None:
    """Until each sensor has given samples or keeps failing. A mistake that would end a run ends the check too."""
    clock = asyncio.get_running_loop().time
    deadline_s = clock() + CONNECT_S
    failed_s: dict[str, float] = {}
    while clock() < deadline_s:
        if devices.mistake.done():
            raise devices.mistake.result()
        waiting = [feed for feed in devices.feeds.values() if not feed.counters.samples]
        for feed in waiting:
            if feed.counters.state != "connecting":
                failed_s.setdefault(feed.name, clock())
        if all(clock() - failed_s.get(feed.name, math.inf) > GIVE_UP_S for feed in waiting):
            return
        await asyncio.sleep(_LOOK_S)


def _lacking(rig: Rig, sensor: str, samples: Samples) -> list[Finding]:
    findings = []
    for name, spec in rig.estimators.items():
        for reader, needed in zip(spec.sensors, METHODS[spec.method].estimator.needs, strict=False):
            if reader == sensor and (lacking := [channel for channel in needed if not samples.has(channel)]):
                text = f"the estimator {name} ({spec.method}) needs {', '.join(lacking)}"
                findings.append(Finding("channels", text, "choose another sensor or method"))
    return findings
