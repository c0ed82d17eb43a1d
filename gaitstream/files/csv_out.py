"""Writes CSV that a spreadsheet opens without running any of it."""

import csv
import re
from collections.abc import Iterable
from typing import TextIO

# Where a spreadsheet would see a formula begin. That includes the place after a semicolon, tab or line end, since one
# set to another list separator splits the text there. Some locales accept the full-width signs too.
_FORMULA_START = re.compile(r"""(^|[;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])""")


def cell(value: object) -> object:
    """A number as it is, an unknown value as nothing, and text with an apostrophe where it could be a formula."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if value is None or isinstance(value, int | float):
        return value if value == value else None
    text = " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return _FORMULA_START.sub(r"\1'", text.replace("\r", "\n"))


class CsvWriter:
    """Writes the header at once. Open a file for it with `newline=""`."""

    def __init__(self, file: TextIO, columns: Iterable[str]) -> None:
        self._writer = csv.writer(file, lineterminator="\n")
        self.write(columns)

    def write(self, row: Iterable[object]) -> None:
        self._writer.writerow([cell(value) for value in row])
