"""A sheet of an Excel workbook as text, so that one reader serves both."""

import csv
import io
import tempfile
import threading
import warnings
import weakref
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

from gaitstream.errors import InputError
from gaitstream.files.pieces import PIECE_BYTES, ZIP_MAGIC, first_bytes

MAX_SHEET_BYTES = 2 * 1024**3  # unpacked; Excel's million rows with 40 columns
MAX_PART_BYTES = 64 * 1024**2  # for the other parts, such as the texts, which are held in memory
MAX_ROWS = 1_048_576  # Excel's own


def is_workbook(path: Path) -> bool:
    return first_bytes(path).startswith(ZIP_MAGIC)


def sheet_names(path: Path) -> tuple[str, ...]:
    return _sheet_names(path, _version(path))


def sheet_chunks(path: Path, sheet: str) -> Iterator[bytes]:
    return _converted(path, sheet, _version(path)).chunks()


def _version(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size


@lru_cache(maxsize=8)
def _sheet_names(path: Path, _version: tuple[int, int]) -> tuple[str, ...]:
    with _opened(path) as book:
        return tuple(sheet.title for sheet in book.worksheets)


class _Spool:
    """A temporary file that several readers share. Parsing a sheet is slow, and its start is read several times."""

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile()  # noqa: SIM115 - closed with this object
        self._lock = threading.Lock()
        weakref.finalize(self, self.file.close)

    def chunks(self) -> Iterator[bytes]:
        for offset in count(0, PIECE_BYTES):
            with self._lock:
                self.file.seek(offset)
                chunk = self.file.read(PIECE_BYTES)
            if not chunk:
                return
            yield chunk


@lru_cache(maxsize=8)
def _converted(path: Path, sheet: str, _version: tuple[int, int]) -> _Spool:
    spool = _Spool()
    text = io.TextIOWrapper(spool.file, encoding="utf-8", errors="replace", newline="")
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    with _opened(path) as book:
        cells = book[sheet]
        size = min(cells.max_column or 0, 256)
        cells.reset_dimensions()  # some programs state them wrongly, which would hide rows
        for number, row in enumerate(cells.iter_rows(values_only=True), 1):
            if number > MAX_ROWS:
                raise InputError(f"{path}: has more than {MAX_ROWS:,} rows; export it as CSV")
            size = max(size, len(row))  # a sheet leaves out the empty cells that end a row
            writer.writerow([*map(_cell, row), *[""] * (size - len(row))])
    text.detach()
    return spool


def _cell(value: object) -> object:
    if isinstance(value, str):
        return " ".join(value.split())
    if isinstance(value, timedelta):
        return value.total_seconds()
    return value.isoformat() if isinstance(value, date | time) else value


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            _check_archive(zipfile.ZipFile(file), path)
            import openpyxl

            yield openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each raise their own
        raise InputError(f"{path}: the workbook is damaged ({str(error)[:100]}); save it again, or as CSV") from error


def _check_archive(archive: zipfile.ZipFile, path: Path) -> None:
    if not any(name.startswith("xl/workbook") and name.endswith(".xml") for name in archive.namelist()):
        raise InputError(f"{path}: is an archive, not an Excel workbook; unpack it, or save the table as .xlsx or CSV")
    for part in archive.infolist():
        limit = MAX_SHEET_BYTES if part.filename.startswith("xl/worksheets/") else MAX_PART_BYTES
        if part.file_size > limit:
            raise InputError(f"{path}: a part unpacks to more than {limit // 1024**2} MB; save the sheet as CSV")
