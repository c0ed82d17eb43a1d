"""Every case in real time through its real transport: pseudo-terminals, UDP, and bleak on a fake BlueZ.

The cases of one kind of link run side by side, so that all take as long as one.
"""

import asyncio
import time
from contextlib import AsyncExitStack
from functools import cache

import numpy as np
import pytest

from gaitstream.driver import Emulation
from gaitstream.driver.registry import load_driver
from gaitstream_drivers.transports.ble.adapter import BUS_VARIABLE
from tests.conformance.bench import SPEED_M_S, WALKS_FROM_S, Listener, sources_of
from tests.conformance.case import all_cases
from tests.support.devices import until
from tests.support.parts import program

CASES = {
    "cable": [case for case in all_cases() if not case.patch],
    "bluetooth": [case for case in all_cases() if case.patch or case.also_on_bluetooth],
}
OPTIONS = {"cable": {}, "bluetooth": {"link": "ble", "stall_every_s": "5"}}
WALKED_S = 7.0  # four whole strides


def has_enough(heard):
    pieces = heard.pieces["s0"]
    return pieces and pieces[-1][-1].time_s[-1] - max(pieces[-1][0].time_s[0], WALKS_FROM_S) > WALKED_S


async def listen(link, monkeypatch):
    origin_s, environment, heard = time.monotonic(), {}, {}
    async with AsyncExitStack() as stack:
        for case in CASES[link]:
            emulation = Emulation(origin_s, {**case.options, **OPTIONS[link]}, environment)
            emulator = load_driver(case.driver).emulate(sources_of(case), emulation)
            heard[case] = Listener(case, await stack.enter_async_context(emulator), origin_s)
        if BUS_VARIABLE in environment:
            monkeypatch.setenv(BUS_VARIABLE, environment[BUS_VARIABLE])
        for each in heard.values():
            await stack.enter_async_context(each.devices)
        await until(lambda: all(map(has_enough, heard.values())))
    return heard


@cache
def outcomes(link):
    for case in CASES[link]:  # slow the first time, which the devices' clocks must not see
        sources_of(case), load_driver(case.driver)
    with pytest.MonkeyPatch.context() as monkeypatch:
        return asyncio.run(listen(link, monkeypatch))


@pytest.mark.parametrize(
    "link, case", [pytest.param(link, case, id=f"{case.name}-{link}") for link in CASES for case in CASES[link]]
)
def test_it_streams_into_its_estimator(link, case):
    if link == "bluetooth":
        program("dbus-daemon")
    heard = outcomes(link)[case]
    if case.estimator is None:
        assert heard.samples().values[-1] == pytest.approx([SPEED_M_S, 0], abs=0.1)
        return
    strides = heard.strides()
    assert len(strides) >= 2
    if strides[-1].inclination_deg is not None:
        assert np.median([stride.inclination_deg for stride in strides]) == pytest.approx(0, abs=2.5)
    if strides[-1].speed_m_s is not None:
        assert np.median([stride.speed_m_s for stride in strides[-3:]]) == pytest.approx(
            SPEED_M_S, rel=case.speed_tolerance + 0.03
        )
