"""Runs a rig's drivers, one supervised task for each link."""

import asyncio
import logging
import time
from collections.abc import Callable, Hashable
from typing import Any, Self

from gaitstream.counters import Counters, SensorCounters
from gaitstream.driver import DeviceError, Driver, InputError
from gaitstream.rig import Rig
from gaitstream.service.feed import SensorFeed

log = logging.getLogger(__name__)

WATCH_EVERY_S = 0.05
FIRST_RETRY_S = 0.2
LAST_RETRY_S = 1.0  # opening a port is cheap, and a person is waiting
STOP_TIMEOUT_S = 5.0
ENDED = "its data has ended"


class Devices:
    """An async context manager. `on_samples` is called, on the loop, when a feed has new samples or a new state."""

    def __init__(
        self, rig: Rig, counters: Counters, on_samples: Callable[[], None] = lambda: None, origin_s: float | None = None
    ) -> None:
        self.origin_s = time.monotonic() if origin_s is None else origin_s
        self._rig = rig
        counters.sensors = {name: SensorCounters() for name in rig.sensors}
        self.feeds = {name: SensorFeed(name, counters.sensors[name], self.origin_s, on_samples) for name in rig.sensors}
        self._drivers = _make_drivers(rig)
        self._tasks: list[asyncio.Task[None]] = []

    async def __aenter__(self) -> Self:
        # Gets the error of a set-up mistake that waiting will not cure.
        self.mistake: asyncio.Future[InputError] = asyncio.get_running_loop().create_future()
        self._tasks = [asyncio.create_task(self._supervise(d), name=f"driver {min(d.sensors)}") for d in self._drivers]
        self._tasks.append(asyncio.create_task(self._watch(), name="sensor watch"))
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks, timeout=STOP_TIMEOUT_S)

    async def _watch(self) -> None:
        while True:
            asleep_s = time.monotonic()
            await asyncio.sleep(WATCH_EVERY_S)
            now_s = time.monotonic()
            # After a pause of this process, samples are waiting to be read: that is no silence.
            if now_s - asleep_s < 3 * WATCH_EVERY_S:
                for feed in self.feeds.values():
                    feed.watch(now_s - self.origin_s)

    async def _supervise(self, driver: Driver[Any]) -> None:
        feeds = {name: self.feeds[name] for name in driver.sensors}
        retry_s, first, logged = FIRST_RETRY_S, True, set[type[Exception]]()
        while True:
            samples_before = sum(feed.counters.samples for feed in feeds.values())
            try:
                await driver.run(feeds)
            except (DeviceError, InputError) as error:
                reason = str(error)
                never_streamed = not any(feed.counters.samples for feed in feeds.values())
                if first and never_streamed and getattr(error, "permanent", True):
                    if not self.mistake.done():
                        self.mistake.set_result(InputError(f"{self._rig.origin}: [sensors.{min(feeds)}] {reason}"))
                    return
            except Exception as error:
                reason = f"its driver failed ({error!r}) and is restarted"
                if type(error) not in logged:
                    logged.add(type(error))
                    log.debug("driver of %s", ", ".join(feeds), exc_info=error)
            else:
                for feed in feeds.values():
                    feed.set_state("stale", ENDED)
                return
            if (task := asyncio.current_task()) and task.cancelling():
                return  # the error came from stopping the device
            streamed = sum(feed.counters.samples for feed in feeds.values()) > samples_before
            for feed in feeds.values():
                feed.counters.reconnects += streamed
                feed.fail(reason)
            retry_s, first = FIRST_RETRY_S if streamed else min(2 * retry_s, LAST_RETRY_S), False
            await asyncio.sleep(retry_s)


def _make_drivers(rig: Rig) -> list[Driver[Any]]:
    links: dict[tuple[str, Hashable], list[str]] = {}
    for name, sensor in rig.sensors.items():
        link = sensor.driver.link(sensor.settings)
        links.setdefault((sensor.driver_name, object() if link is None else link), []).append(name)
    drivers = []
    for names in links.values():
        try:
            drivers.append(rig.sensors[names[0]].driver({name: rig.sensors[name].settings for name in names}))
        except InputError as error:
            raise InputError(f"{rig.origin}: [sensors.{names[-1]}] {error}") from error
    return drivers
