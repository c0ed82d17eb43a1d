"""Every case in real time, through its real transport. They run side by side, so that all take as long as one."""

import asyncio
import time

import numpy as np
import pytest

from gaitstream.driver import Emulation
from gaitstream.driver.registry import load_driver
from tests.conformance.bench import SPEED_M_S, Listener, walk
from tests.conformance.case import all_cases

CASES = [case for case in all_cases() if case.estimator and not case.patch]
ENOUGH_S = 9.0  # four strides


async def listen(case, origin_s):
    async with load_driver(case.driver).emulate([walk(case.source)], Emulation(origin_s, case.options)) as sensors:
        heard = Listener(case, sensors, origin_s)
        async with heard.devices:
            await asyncio.sleep(origin_s + ENOUGH_S - time.monotonic())
    return heard


@pytest.fixture(scope="module")
def outcomes():
    async def listen_to_all():
        origin_s = time.monotonic()
        return await asyncio.gather(*(listen(case, origin_s) for case in CASES))

    for case in CASES:
        walk(case.source), load_driver(case.driver)
    return dict(zip(CASES, asyncio.run(listen_to_all()), strict=True))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_it_streams_into_its_estimator(case, outcomes):
    heard = outcomes[case]
    assert heard.counters.state == "streaming", heard.counters.reason
    strides = heard.strides()
    assert len(strides) >= 2
    if strides[-1].speed_m_s is not None:
        assert np.median([stride.speed_m_s for stride in strides[-3:]]) == pytest.approx(SPEED_M_S, rel=0.08)
