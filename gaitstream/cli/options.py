"""Options that several commands share."""

import tomllib
from collections.abc import Callable
from typing import TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., None])


def _parse_keys(_context: click.Context, _parameter: click.Parameter, pairs: tuple[str, ...]) -> dict[str, object]:
    keys: dict[str, object] = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals:
            raise click.BadParameter(f"write KEY=VALUE, such as rate_hz=100, not {pair!r}")
        try:
            keys[key.strip().lower()] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            keys[key.strip().lower()] = text.strip()
    return keys


def sensor_keys_option(command: Command) -> Command:
    return click.option(
        "--set",
        "sensor_keys",
        multiple=True,
        metavar="KEY=VALUE",
        callback=_parse_keys,
        help="For a data file: what a rig would state, such as rate_hz=100. Repeatable.",
    )(command)


def data_file_options(command: Command) -> Command:
    """Adds `method` and `sensor_keys`, for an input without a rig."""
    method = click.option("--method", help="For a data file: foot, shank, …  [default: told from the motion]")
    return method(sensor_keys_option(command))
