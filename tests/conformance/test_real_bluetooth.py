"""The wireless cases in real time through the real bleak, side by side on one adapter."""

import asyncio
import time
from contextlib import AsyncExitStack

import numpy as np
import pytest

from gaitstream.driver import Emulation
from gaitstream.driver.registry import load_driver
from gaitstream_drivers.transports.ble.adapter import BUS_VARIABLE
from tests.conformance.bench import SPEED_M_S, Listener, walk
from tests.conformance.cases_wireless import CASES
from tests.support.devices import until
from tests.support.parts import program

NAMES = {"ion", "pic-strain", "text", "witmotion-ble", "movella-dot", "ftms-treadmill"}
ON_AIR = [case for case in CASES if case.name in NAMES]
WALKED_S = 6.5  # four whole strides


@pytest.fixture(scope="module")
def outcomes():
    program("dbus-daemon")

    def has_enough(heard):
        pieces = heard.pieces["s0"]
        return pieces and pieces[-1][-1].time_s[-1] - max(pieces[-1][0].time_s[0], 3) > WALKED_S

    async def listen(monkeypatch):
        origin_s, environment, heard = time.monotonic(), {}, {}
        async with AsyncExitStack() as stack:
            for case in ON_AIR:
                emulation = Emulation(origin_s, {**case.options, "link": "ble", "stall_every_s": "5"}, environment)
                sensors = await stack.enter_async_context(
                    load_driver(case.driver).emulate([walk(case.source)], emulation)
                )
                heard[case] = Listener(case, sensors, origin_s)
            monkeypatch.setenv(BUS_VARIABLE, environment[BUS_VARIABLE])
            for each in heard.values():
                await stack.enter_async_context(each.devices)
            await until(lambda: all(map(has_enough, heard.values())))
        return heard

    for case in ON_AIR:
        walk(case.source), load_driver(case.driver)
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.delenv(BUS_VARIABLE, raising=False)
        return asyncio.run(listen(monkeypatch))


@pytest.mark.parametrize("case", ON_AIR, ids=lambda case: case.name)
def test_it_streams_into_its_estimator(case, outcomes):
    heard = outcomes[case]
    assert heard.counters.bad_frames == 0
    if case.estimator is None:
        assert heard.samples().values[-1] == pytest.approx([SPEED_M_S + 0.1, 0], abs=0.1)
        return
    assert len(strides := heard.strides()) >= 2
    assert np.median([stride.inclination_deg for stride in strides]) == pytest.approx(0, abs=2.5)
    if strides[-1].speed_m_s is not None:
        assert np.median([stride.speed_m_s for stride in strides[-3:]]) == pytest.approx(SPEED_M_S, rel=0.08)
