"""Tables that fit in memory, such as references and calibrations, with columns found by name."""

import logging
import math
import re
from pathlib import Path

import numpy as np

from gaitstream.errors import InputError
from gaitstream.files import cells
from gaitstream.files.names import parse_name
from gaitstream.files.table import Table, sheets_of
from gaitstream.files.units import UNITS
from gaitstream.samples import Floats

log = logging.getLogger(__name__)

MAX_ROWS = 200_000  # the strides of a whole day and night
MAX_CELLS = 5_000_000

_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|median|sd|std|min|max):?", re.IGNORECASE)


class SmallTable:
    def __init__(self, table: Table) -> None:
        self._table = table
        self.names = table.structure.names
        if not self.names:
            raise InputError(f"{table.origin}: has no header; add a first row that names the columns")
        self._parsed = list(map(parse_name, self.names, table.structure.units))
        self._lines: list[int] = []
        self._columns: list[list[str]] = [[] for _ in self.names]
        limit = min(MAX_ROWS, MAX_CELLS // len(self.names))
        for rows in table.rows((), range(len(self.names)), ragged=True):
            for index, fault in rows.faults:
                raise InputError(f"{table.origin}: line {rows.lines[index]} {fault}; put quotes round text with commas")
            self._lines += rows.lines.tolist()
            if len(self._lines) > limit:
                raise InputError(f"{table.origin}: has more than {limit:,} rows; check that it is the right file")
            for column, texts in zip(self._columns, rows.texts, strict=True):
                column += map(str.strip, texts)
        while len(self) > 1 and _SUMMARY.fullmatch(self._columns[0][-1]):
            log.warning("%s is left out as a summary of the rows above", self.place(-1))
            self._lines.pop()
            for column in self._columns:
                column.pop()

    def __len__(self) -> int:
        return len(self._lines)

    def place(self, row: int) -> str:
        return f"{self._table.origin}: line {self._lines[row]}"

    def find(self, *aliases: str) -> str | None:
        """The name of the first alias that is there, whatever its letter case, punctuation and unit."""
        for alias in map(parse_name, aliases):
            wanted = alias.words.replace(" ", "")
            found = [i for i, name in enumerate(self._parsed) if name.words.replace(" ", "") == wanted]
            found = [i for i in found if self._parsed[i].unit == alias.unit] or found
            if len(found) > 1 and self._parsed[found[0]].unit == self._parsed[found[1]].unit:
                both = " and ".join(map(self._table.name, found[:2]))
                raise InputError(f"{self._table.origin}: the columns {both} mean the same; remove or rename one")
            if found:
                return self.names[found[0]]
        return None

    def texts(self, name: str) -> list[str]:
        return self._columns[self.names.index(name)]

    def numbers(self, name: str, unit: str | None = None) -> Floats:
        """NaN where unknown. Converted to `unit` if the header states another; seconds may be dates or clock times."""
        column = self.names.index(name)
        mark, values = self._table.structure.marks[column], np.empty(len(self))
        for row, cell in enumerate(self._columns[column]):
            value = cells.number(cell, mark)
            if value is None and unit == "s" and self._parsed[column].unit in (None, "s"):
                value = cells.moment_s(cell)
            if value is None or math.isinf(value):
                raise InputError(
                    f"{self.place(row)} has {cell[:40]!r} under {self._table.name(column)}, which is no number; "
                    "write the number alone, or leave the cell empty"
                )
            values[row] = value
        return self._converted(values, column, unit) if unit else values

    def _converted(self, values: Floats, column: int, unit: str) -> Floats:
        _, stated, remark = self._parsed[column]
        if not stated and (not remark or (unit == "s" and ":" in remark)):
            return values
        if (stated, unit) == ("%", "deg"):  # a treadmill's grade
            return np.degrees(np.arctan(values / 100))
        if not stated or UNITS[stated].base != UNITS[unit].base:
            raise InputError(
                f"{self._table.origin}: {self._table.name(column)} is in {stated or remark[:40]!r}, which cannot be "
                f"turned into {unit}; convert the column, and name {unit} in its header"
            )
        return values * (UNITS[stated].factor / UNITS[unit].factor)


def read_table(path: Path) -> SmallTable:
    """Of a workbook, the first sheet that holds a table."""
    errors = []
    for sheet in sheets_of(path, None):
        try:
            return SmallTable(Table(path, sheet))
        except InputError as error:
            errors.append(error)
    raise errors[0]
