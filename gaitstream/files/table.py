"""A table of any length, read in pieces."""

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gaitstream.errors import InputError
from gaitstream.files import cells, workbook
from gaitstream.files.pieces import CutOff, decode, file_chunks, whole_lines
from gaitstream.files.structure import HEAD_LINES, find_structure, records
from gaitstream.samples import Floats
from gaitstream.spelling import suggest

log = logging.getLogger(__name__)

_FAST_FROM_BYTES = 64 * 1024  # Python parses this much in a tenth of the time that loading pyarrow takes


@dataclass
class Rows:
    """Consecutive rows but the blank ones. A row with a fault keeps its place, with NaN for all its numbers."""

    lines: NDArray[np.int64]
    numbers: Floats
    texts: list[list[str]]  # by column
    faults: list[tuple[int, str]] = field(default_factory=list)  # the row's index, and what is wrong


def sheets_of(path: Path, wanted: str | None) -> Sequence[str | None]:
    """Where in this file a table may be."""
    if not workbook.is_workbook(path):
        if wanted:
            raise InputError(f"{path}: is no workbook, so it has no sheet {wanted!r}; remove the key sheet")
        return [None]
    names = workbook.sheet_names(path)
    if chosen := [name for name in names if wanted is None or name.lower() == wanted.strip().lower()]:
        return chosen
    raise InputError(f"{path}: has no sheet {wanted!r}; {suggest(wanted or '', names)}")


class Table:
    def __init__(self, path: Path, sheet: str | None = None) -> None:
        self.path, self.sheet = path, sheet
        self.origin = f"{path}, sheet {sheet!r}" if sheet else str(path)
        self._cut_off = False
        head: list[bytes] = []
        for piece in self._pieces():
            head += piece.split(b"\n", HEAD_LINES)[:-1]
            if len(head) >= HEAD_LINES or sum(map(len, head)) > 4 * 1024**2:
                break
        self.structure = find_structure([decode(line) for line in head[:HEAD_LINES]], self.origin)

    def name(self, column: int) -> str:
        names = self.structure.names
        return repr(names[column][:60]) if column < len(names) and names[column] else f"column {column + 1}"

    def rows(self, numbers: Sequence[int], texts: Sequence[int] = (), *, ragged: bool = False) -> Iterator[Rows]:
        """The given columns. `ragged` allows rows that leave out their last cells, as typed tables do."""
        line, to_skip = 1, self.structure.header_lines
        for piece in self._pieces():
            if to_skip:
                *skipped, piece = piece.split(b"\n", to_skip)
                line, to_skip = line + len(skipped), to_skip - len(skipped)
            count = piece.count(b"\n")
            fast = len(piece) >= _FAST_FROM_BYTES and self._parse_fast(piece, line, count, numbers, texts)
            rows = fast or self._parse_carefully(piece, line, numbers, texts, ragged)
            line += count
            if len(rows.lines):
                yield rows

    def _pieces(self) -> Iterator[bytes]:
        chunks = workbook.sheet_chunks(self.path, self.sheet) if self.sheet else file_chunks(self.path)
        try:
            yield from whole_lines(chunks, self.origin)
        except CutOff:
            if not self._cut_off:
                log.warning("%s: the packed file is cut off; reading all that is there", self.origin)
            self._cut_off = True

    def _parse_fast(
        self, piece: bytes, line: int, count: int, numbers: Sequence[int], texts: Sequence[int]
    ) -> Rows | None:
        """None unless every line is a whole row and every number is plain."""
        shape = self.structure
        width = max(shape.widths, default=0)
        if shape.separator == cells.WHITESPACE or max((*numbers, *texts)) >= width or set(numbers) & set(texts):
            return None
        import pyarrow
        from pyarrow import csv

        types = {str(column): pyarrow.float64() for column in numbers} | {str(c): pyarrow.binary() for c in texts}
        marks = {shape.marks[column] for column in numbers} or {"."}
        if len(marks) > 1:
            return None
        with suppress(pyarrow.ArrowInvalid):
            table = csv.read_csv(
                pyarrow.py_buffer(piece),
                csv.ReadOptions(use_threads=False, block_size=len(piece), column_names=list(map(str, range(width)))),
                csv.ParseOptions(delimiter=shape.separator),
                csv.ConvertOptions(
                    column_types=types, include_columns=list(types), decimal_point=marks.pop(), null_values=[""]
                ),
                memory_pool=pyarrow.system_memory_pool(),  # its own pool keeps tens of megabytes
            )
            if table.num_rows == count:
                values = np.empty((count, len(numbers)))
                for index, column in enumerate(numbers):
                    values[:, index] = table.column(str(column)).to_numpy()
                words = [[decode(cell) for cell in table.column(str(column)).to_pylist()] for column in texts]
                # A row of bare separators is blank, and must not take a sample's place in time.
                if not (numbers and np.isnan(values[:, 0]).any() and np.isnan(values).all(axis=1).any()):
                    return Rows(np.arange(line, line + count), values, words)
        return None

    def _parse_carefully(
        self, piece: bytes, line: int, numbers: Sequence[int], texts: Sequence[int], ragged: bool
    ) -> Rows:
        shape = self.structure
        marked = [(column, shape.marks[column]) for column in numbers]
        needed = max((*numbers, *texts)) + 1
        lines: list[int] = []
        values: list[Sequence[float | None]] = []
        words: list[list[str]] = [[] for _ in texts]
        faults: list[tuple[int, str]] = []
        for index, text in records(_decoded_lines(piece)):
            if not text.strip(' \t,;|"`\x1a\u00a0') or text.startswith(("//", "# ")):
                continue
            row = cells.split(text, shape.separator)
            fault = None if len(row) in shape.widths else self._misfit(row, ragged)
            row += [""] * (needed - len(row))
            found = [cells.number(row[column], mark) for column, mark in marked]
            if not fault and None in found:
                column = numbers[found.index(None)]
                fault = f"has {row[column].strip()[:40]!r} under {self.name(column)}, which is no number"
            if fault:
                faults.append((len(lines), fault))
            lines.append(line + index)
            values.append([math.nan] * len(numbers) if fault else found)
            for column, kept in zip(texts, words, strict=True):
                kept.append(row[column])
        return Rows(np.array(lines), np.array(values, float).reshape(len(lines), len(numbers)), words, faults)

    def _misfit(self, row: Sequence[str], ragged: bool) -> str | None:
        width = self.structure.filled_width
        fits = not "".join(row[width:]).strip() if len(row) >= width else ragged
        return None if fits else f"has {len(row)} cells instead of {width}"


def _decoded_lines(piece: bytes) -> list[str]:
    try:
        return piece.decode().split("\n")
    except UnicodeError:
        return [decode(line) for line in piece.split(b"\n")]
