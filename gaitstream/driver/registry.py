"""Finds drivers through entry points, so that the core imports none by name."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from gaitstream.driver.base import Driver
from gaitstream.errors import InputError
from gaitstream.spelling import suggest


@cache
def _entry_points() -> dict[str, EntryPoint]:
    return {entry.name.lower(): entry for entry in entry_points(group="gaitstream.drivers")}


def driver_names() -> list[str]:
    return sorted(_entry_points())


def load_driver(name: str) -> type[Driver[Any]]:
    entry = _entry_points().get(name.strip().lower())
    if entry is None:
        raise InputError(f"unknown driver {name!r}; {suggest(name, driver_names())}")
    try:
        driver: type[Driver[Any]] = entry.load()
    except Exception as error:
        raise InputError(f"the driver {name!r} cannot be loaded ({error}); reinstall its package") from error
    return driver
