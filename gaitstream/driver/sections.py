"""Writes rig sections for people to paste."""

import json
import re
from collections.abc import Container, Mapping
from itertools import count


def sensor_section(name: str, driver: str, keys: Mapping[str, object]) -> str:
    return _table(f"sensors.{name}", {"driver": driver, **keys})


def sensor_name(hint: str, taken: Container[str]) -> str:
    """A bare TOML key like the hint, whatever that holds."""
    stem = re.sub(r"[^a-z0-9]+", "_", hint.lower()).strip("_")[:40] or "sensor"
    return next(name for number in count(1) if (name := stem if number == 1 else f"{stem}_{number}") not in taken)


def _table(path: str, keys: Mapping[str, object]) -> str:
    lines = [f"{key} = {_value(value)}\n" for key, value in keys.items() if not isinstance(value, Mapping)]
    tables = [f"\n{_table(f'{path}.{key}', value)}" for key, value in keys.items() if isinstance(value, Mapping)]
    return "".join([f"[{path}]\n", *lines, *tables])


def _value(value: object) -> str:
    if isinstance(value, bool | int | float):
        return json.dumps(value)
    if isinstance(value, list | tuple):
        if any(isinstance(row, list | tuple) for row in value):
            return "[\n" + "".join(f"    {_value(row)},\n" for row in value) + "]"
        return f"[{', '.join(map(_value, value))}]"
    # A name heard over the air is anybody's text: nothing in it may reach the terminal as a control code.
    escaped = (char if char.isprintable() and char not in '"\\' else f"\\U{ord(char):08X}" for char in str(value))
    return f'"{"".join(escaped)}"'
