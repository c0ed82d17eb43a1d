"""Leads the operator through each slope and speed, and gathers the strain from a rig's live sensor."""

import asyncio
import queue
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import click
import numpy as np
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from gaitstream.calibration.strain.conditions import Condition, choose_sensor, strain_only
from gaitstream.calibration.strain.thresholds import best_cutting, cut_into_cycles
from gaitstream.channels import STRAIN
from gaitstream.counters import Counters
from gaitstream.errors import InputError
from gaitstream.rig import Rig, build_rig
from gaitstream.rig.text import read_document
from gaitstream.samples import Samples
from gaitstream.service.devices import Devices

_POLL_S = 0.05
_COUNT_EVERY_S = 0.5
_CONNECT_S = 30.0  # Bluetooth can take this long
_PATIENCE_S = 20.0  # without a new cycle


class _Logger:
    """Runs the rig's drivers in a thread, so that they stay connected while the operator is asked."""

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.counters = Counters()
        self.channels: dict[str, tuple[str, ...]] = {}
        self.wanted: str | None = None  # the sensor whose samples are kept just now
        self.pieces: queue.SimpleQueue[tuple[bool, Samples]] = queue.SimpleQueue()
        self.stopping = threading.Event()
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            asyncio.run(self._gather())
        except Exception as error:
            self.error = error

    def wait(self, seconds: float) -> None:
        time.sleep(seconds)
        if self.error:
            raise self.error

    async def _gather(self) -> None:
        async with Devices(self.rig, self.counters) as devices:
            while not self.stopping.is_set():
                await asyncio.sleep(_POLL_S)
                if devices.mistake.done():
                    raise devices.mistake.result()
                for name, feed in devices.feeds.items():
                    for interrupted, block in feed.drain():
                        self.channels[name] = block.channels
                        if name == self.wanted:
                            self.pieces.put((interrupted, strain_only(block)))


def gather_conditions(
    rig_path: Path,
    sensor: str | None,
    slopes_deg: Sequence[float],
    speeds_m_s: Sequence[float],
    strides: int,
    out: Path,
) -> list[Condition]:
    """Each walk is also saved beside `out` at once, so that nobody has to repeat it."""
    folder = out.with_name(f"{out.stem}-walks-{time.strftime('%Y%m%d-%H%M%S')}")
    plan = [(slope_deg, speed_m_s) for slope_deg in slopes_deg for speed_m_s in speeds_m_s]
    conditions, saved = [], []
    with _connected(rig_path, sensor) as (logger, name):
        offset_deg = logger.rig.ankle.offset_deg
        click.echo(f"{len(plan)} walks of {strides} strides. Keep the ankle at an offset of {offset_deg:g}°.", err=True)
        try:
            for number, (slope_deg, speed_m_s) in enumerate(plan, 1):
                grade = f"{100 * np.tan(np.radians(slope_deg)):+.1f} %"
                request = f"{number}/{len(plan)}: set the treadmill to {slope_deg:+g}° ({grade}) and {speed_m_s:g} m/s."
                wanted = Condition(f"{slope_deg:+g}°, {speed_m_s:g} m/s", slope_deg - offset_deg, ())
                conditions.append(_ask_until_good(logger, name, request, wanted, strides))
                path = folder / f"{number}_{slope_deg:+g}deg_{speed_m_s:g}m_s.csv"
                _save(conditions[-1], path)
                saved.append(f"{path}={wanted.control_error_deg:g}")
        finally:
            if saved:
                click.echo("The walks are saved. As arguments for another fit:\n  " + "\n  ".join(saved), err=True)
    return conditions


@contextmanager
def _connected(rig_path: Path, sensor: str | None) -> Iterator[tuple[_Logger, str]]:
    logger = _Logger(_sensors_only(rig_path, sensor))
    thread = threading.Thread(target=logger.run, name="strain logger")
    thread.start()
    try:
        click.echo(f"Connecting to {', '.join(logger.rig.sensors)}…", err=True)
        deadline_s = time.monotonic() + _CONNECT_S
        while silent := set(logger.rig.sensors) - set(logger.channels):
            logger.wait(_POLL_S)
            if time.monotonic() > deadline_s:
                reason = logger.counters.sensors[min(silent)].reason or "no samples arrive; check its power and cable"
                raise InputError(f"{rig_path}: [sensors.{min(silent)}] {reason}")
        with_strain = [name for name, channels in logger.channels.items() if STRAIN in channels]
        yield logger, choose_sensor(with_strain, sensor, str(rig_path))
    finally:
        logger.stopping.set()
        thread.join()


def _sensors_only(path: Path, sensor: str | None) -> Rig:
    """Without its estimators, since the model that one names is yet to be made, and with only the sensors in need."""
    document = read_document(path)
    estimators = document.pop("estimators", None)
    tables = [table for table in estimators.values() if isinstance(table, dict)] if isinstance(estimators, dict) else []
    named = [table.get("sensors") for table in tables if str(table.get("method")).strip().lower() == "strain"]
    rig = build_rig(document, path.parent, str(path))
    if sensor:
        names = [choose_sensor(list(rig.sensors), sensor, str(path))]
    else:
        names = [name for name in rig.sensors if name in named or [name] in named] or list(rig.sensors)
    sensors = {name: document["sensors"][name] for name in names}
    return build_rig({**document, "sensors": sensors}, path.parent, str(path))


def _ask_until_good(logger: _Logger, sensor: str, request: str, wanted: Condition, strides: int) -> Condition:
    while True:
        prompt = f"\n{request}\nAfter ten steady steps, press Enter"
        click.prompt(prompt, default="", show_default=False, prompt_suffix=" ", err=True)
        condition = _walk(logger, sensor, wanted, strides)
        try:
            if not condition.walks:
                raise InputError(f"{sensor}: {logger.counters.sensors[sensor].reason or 'no samples arrive'}")
            count = len(cut_into_cycles([condition], 1).regular()[0])
            if count < strides:
                raise InputError(f"{wanted.name}: the walk ended after {count} of {strides} strides")
        except InputError as error:
            click.echo(f"{error}\nThis walk has to be repeated (Ctrl-C gives up).", err=True)
        else:
            click.echo(f"Done: {count} strides.", err=True)
            return condition


def _walk(logger: _Logger, sensor: str, wanted: Condition, strides: int) -> Condition:
    """Gathers until there are enough strides, or none has come for a while."""
    logger.pieces, logger.wanted = queue.SimpleQueue(), sensor
    walks: list[Samples] = []
    condition, most, progressed_s = wanted, 0, time.monotonic()
    columns = TextColumn("strides"), BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("", total=strides)
        while most < strides and time.monotonic() - progressed_s < _PATIENCE_S:
            logger.wait(_COUNT_EVERY_S)
            while not logger.pieces.empty():
                interrupted, block = logger.pieces.get()
                walks.append(block if interrupted or not walks else Samples.join([walks.pop(), block]))
            condition = Condition(wanted.name, wanted.control_error_deg, tuple(walks))
            if walks and (count := len(best_cutting([condition], 1).regular()[0])) > most:
                most, progressed_s = count, time.monotonic()
            progress.update(task, completed=most, description=logger.counters.sensors[sensor].reason or "")
    logger.wanted = None
    return condition


def _save(condition: Condition, path: Path) -> None:
    walk = Samples.join(condition.walks)
    try:
        path.parent.mkdir(exist_ok=True)
        header = ",".join(("time_s", *walk.channels))
        np.savetxt(path, np.column_stack([walk.time_s, walk.values]), "%.10g", ",", header=header, comments="")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); give --out another folder") from error
