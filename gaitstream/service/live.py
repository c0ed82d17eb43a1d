"""The live service's life: what starts in which order, and what ends it."""

import asyncio
import gc
import logging
import signal
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any

from gaitstream.errors import InputError
from gaitstream.messages import Message
from gaitstream.messages.inputs import INPUTS
from gaitstream.messages.topics import ESTIMATES, OF_RIG, OF_SENSOR
from gaitstream.outputs.broker import EmbeddedBroker
from gaitstream.outputs.mqtt_link import BrokerError
from gaitstream.outputs.web.server import page_url, serve_web
from gaitstream.rig import Rig
from gaitstream.service.run import Run

log = logging.getLogger(__name__)

GOODBYE_TIMEOUT_S = 2.0
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


async def serve(
    rig: Rig,
    *,
    simulated: bool = False,
    on_message: Callable[[str, Message], None] | None = None,
    stop: asyncio.Event | None = None,
) -> None:
    """Run until Ctrl-C, SIGTERM, `stop` or cancellation; then stop the devices and say offline.

    `on_message` sees each full topic and message after it was sent, on the loop: it must not block.
    """
    stop = stop or asyncio.Event()
    async with AsyncExitStack() as stack:
        broker = None if rig.mqtt.host else EmbeddedBroker(rig.mqtt)
        if broker:
            broker.launch()
            stack.push_async_callback(broker.close)
        run = Run(rig, simulated, on_message)
        await stack.enter_async_context(_signals_set(stop))
        if broker:
            await stack.enter_async_context(broker.supervised())
        await _check_name(run)
        await _serve_page(rig, run, stack)
        await _warm_up(run, stop)
        if stop.is_set():
            return
        if run.recorder:
            await stack.enter_async_context(run.recorder.writing(rig.record.folder, rig.name))
        publishing = await stack.enter_async_context(_online(run))
        await stack.enter_async_context(run.devices)
        if not rig.estimators:
            log.warning("%s: has no [estimators.<name>] table, so it records but publishes no stride", rig.origin)
        tasks = [asyncio.create_task(run.report_regularly()), asyncio.create_task(stop.wait())]
        for task in tasks:
            stack.callback(task.cancel)
        endings: list[asyncio.Future[Any]] = [*tasks, publishing, run.failure, run.devices.mistake]
        done, _ = await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
        for ending in done:
            if isinstance(error := ending.result(), Exception):
                raise error


@asynccontextmanager
async def _signals_set(stop: asyncio.Event) -> AsyncIterator[None]:
    loop = asyncio.get_running_loop()
    ours = [number for number in _SIGNALS if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN]
    for number in ours:
        loop.add_signal_handler(number, stop.set)
    try:
        yield
    finally:
        for number in ours:
            loop.remove_signal_handler(number)


async def _check_name(run: Run) -> None:
    """Before any device or port is touched, so that the service that has the name is not disturbed."""
    try:
        await run.claim.check()
    except BrokerError as error:
        if error.permanent:
            raise


async def _serve_page(rig: Rig, run: Run, stack: AsyncExitStack) -> None:
    try:
        await stack.enter_async_context(serve_web(rig.http, rig.mqtt, rig.name, run.counters))
    except InputError as error:
        if rig.http.model_fields_set:
            raise
        log.warning("%s Going on without it.", error)  # nobody asked for the page, and a second rig must run
    else:
        log.info("dashboard at %s", page_url(rig.http))


async def _warm_up(run: Run, stop: asyncio.Event) -> None:
    """Pay now for everything that is slow the first time."""
    loop = asyncio.get_running_loop()
    note = loop.call_later(4, log.info, "compiling the methods; this happens once after installing")
    for warm_up in run.pipeline.warm_ups():
        if not stop.is_set():
            await asyncio.to_thread(warm_up)
    note.cancel()
    for models in (ESTIMATES, OF_RIG, OF_SENSOR, INPUTS):
        for model in models.values():
            model.model_rebuild()
    gc.collect()
    gc.freeze()  # a full collection then looks at the run's few objects, not at numba's million


@asynccontextmanager
async def _online(run: Run) -> AsyncIterator[asyncio.Task[None]]:
    run.say("online")
    publishing = asyncio.create_task(run.publisher.run(), name="publisher")
    try:
        yield publishing
    finally:
        run.say("offline")
        if run.publisher.close():
            await asyncio.wait([publishing], timeout=GOODBYE_TIMEOUT_S)
        publishing.cancel()
        with suppress(asyncio.CancelledError, InputError):
            await publishing
