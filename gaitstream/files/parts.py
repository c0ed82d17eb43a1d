"""Finds the tables that make up one sensor: many programs save each quantity in a file or sheet of its own."""

from collections.abc import Iterator
from pathlib import Path

from gaitstream.errors import InputError
from gaitstream.files.columns import Columns
from gaitstream.files.layout import Layout, setting
from gaitstream.files.meanings import ACC, GRAVITY, GYR, LINEAR, quantity_in
from gaitstream.files.table import Table, sheets_of


def find_parts(path: Path, layout: Layout) -> tuple[Columns, dict[str, Columns]]:
    """The table that was asked for, and the table to read each quantity from."""
    first = _first_table(_file_in(path) if path.is_dir() else path, layout)
    parts = dict.fromkeys(first.quantities, first)
    if layout.gyr_path:
        own_keys = layout.model_copy(update={"columns": _for_gyroscope(layout), "sheet": None})
        parts[GYR] = _first_table(layout.gyr_path, own_keys, GYR)
        if GYR not in parts[GYR].quantities:
            raise InputError(f"{layout.gyr_path}: has no gyroscope columns; check gyr_path")
    if parts:
        for wanted in (ACC, GYR, LINEAR, GRAVITY):
            if wanted not in parts and (wanted == GYR or ACC not in parts):
                parts |= _from_sibling(first, wanted, layout)
    if ACC in parts:
        return first, {quantity: parts[quantity] for quantity in (ACC, GYR) if quantity in parts}
    if (LINEAR in parts) != (GRAVITY in parts):
        problem = "its acceleration has gravity taken out" if LINEAR in parts else "it has gravity but no acceleration"
        raise InputError(
            f"{first.table.origin}: {problem}{'' if GYR in parts else ', and it has no gyroscope'}; record the "
            "accelerometer with gravity and the gyroscope, or keep TotalAcceleration.csv or Gravity.csv beside it"
        )
    return first, {quantity: parts[quantity] for quantity in (LINEAR, GRAVITY, GYR) if quantity in parts}


def _for_gyroscope(layout: Layout) -> list[str] | dict[str, str] | None:
    """Stated columns describe the accelerometer's file; the gyroscope's is laid out alike."""
    if isinstance(layout.columns, list):
        return [role.replace("acc_", "gyr_") for role in layout.columns]
    return layout.columns and {role.replace("acc_", "gyr_"): name for role, name in layout.columns.items()}


def _first_table(path: Path, layout: Layout, quantity: str | None = None) -> Columns:
    errors = []
    for sheet in sheets_of(path, layout.sheet):
        try:
            return Columns(Table(path, sheet), layout, quantity)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith(".") and quantity_in(path.name))
    except OSError:
        return []


def _file_in(folder: Path) -> Path:
    recordings = {named[1]: path for path in reversed(_files_in(folder)) if (named := quantity_in(path.name))}
    recordings = {rest: path for rest, path in recordings.items() if "uncalibrated" not in rest}
    if len(recordings) != 1:
        raise InputError(
            f"{folder}: is a folder, but not of one recording with files such as Accelerometer.csv and Gyroscope.csv; "
            "give the path of a file"
        )
    return recordings.popitem()[1]


def _siblings(table: Table, quantity: str) -> Iterator[Table]:
    """The tables whose names differ from this one's only in naming `quantity`."""
    if table.sheet and (own := quantity_in(table.sheet)):
        for sheet in sheets_of(table.path, None):
            if sheet and sheet != table.sheet and quantity_in(sheet) == (quantity, own[1]):
                yield Table(table.path, sheet)
    elif own := quantity_in(table.path.name):
        for path in _files_in(table.path.parent):
            if path.name != table.path.name and quantity_in(path.name) == (quantity, own[1]):
                yield Table(path, sheets_of(path, None)[0])


def _from_sibling(first: Columns, quantity: str, layout: Layout) -> dict[str, Columns]:
    if quantity == GYR:
        layout = layout.model_copy(update={"columns": _for_gyroscope(layout)})
    named = ACC if quantity == LINEAR and first.format.lacks_gravity else quantity
    found = [part for table in _siblings(first.table, named) if quantity in (part := Columns(table, layout)).quantities]
    if len(found) > 1:
        both = " and ".join(part.table.origin for part in found)
        cure = setting("gyr_path") if quantity == GYR else "give the path of one of them"
        raise InputError(f"{first.table.origin}: {both} could each belong to it; {cure}")
    return dict.fromkeys([quantity], found[0]) if found else {}
