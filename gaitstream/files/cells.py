"""What one cell says: a number as any country writes it, a moment in time, or nothing."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime

WHITESPACE = " "  # as a separator: any run of it
UNKNOWN = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "–", "—", "?"))

_LOOKS_NUMERIC = re.compile(r"[-+−–]?[.,]?\d(?:[\d.,'’ \u00a0\u202f]*\d)?\.?(?:[eE][-+−]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[,'’ ]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[.'’ ]\d{3})+(?:,\d*)?"),
}
_EITHER_WAY = re.compile(r"[-+−–]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(
    r"(?:(?:\d{1,4}[-./ ]+(?:\d{1,2}|[^\W\d]{3,9})|[^\W\d]{3,9} \d{1,2})[-./ ,]+\d{1,4}[T _,]+)?"
    r"(?:(?P<hour>\d{1,3}):)?(?P<minute>\d{1,2}):(?P<second>\d{1,2})(?:[.,](?P<part>\d+)|:(?P<ms>\d{1,3}))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt)?(?:[-+]\d\d:?\d{0,2})?",
    re.IGNORECASE,
)


def split(line: str, separator: str) -> list[str]:
    if '"' in line:
        try:
            text = line.strip() if separator == WHITESPACE else line
            return next(csv.reader([text], delimiter=separator, skipinitialspace=separator != "\t"))
        except csv.Error:  # a cell past the module's limit is no number either way
            pass
    return line.split(None if separator == WHITESPACE else separator)


def is_unknown(cell: str) -> bool:
    return cell.strip().lower() in UNKNOWN


def is_value(cell: str) -> bool:
    """Whether this is a number or a time, under any decimal mark."""
    text = cell.strip()
    return len(text) < 64 and bool(_LOOKS_NUMERIC.fullmatch(text) or _CLOCK.fullmatch(text))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most of these numbers prove. 1,234 proves none."""
    votes = {".": 0, ",": 0}
    for cell in map(str.strip, cells):
        mark = "." if cell.rfind(".") > cell.rfind(",") else ","
        if mark in cell and _LOOKS_NUMERIC.fullmatch(cell) and not _EITHER_WAY.fullmatch(cell):
            votes[mark if cell.count(mark) == 1 else ".,".replace(mark, "")] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def number(cell: str, mark: str) -> float | None:
    """NaN for a cell that says "unknown", and None for other text."""
    if "_" in cell:  # `float` would read 1_2 as 12
        return None
    try:
        if mark == ".":
            return float(cell)
        if "." not in cell:
            return float(cell.replace(",", "."))
    except ValueError:
        pass
    text = unicodedata.normalize("NFKC", cell).strip()
    if is_unknown(text):
        return math.nan
    text = text.replace("−", "-").replace("–", "-")
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^-\d{mark}]", "", text)
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def moment_s(cell: str) -> float | None:
    """An ISO date as Unix time, taken as UTC if it names no zone; anything else as the time of day.

    That way it never matters whether 01/02 is in January or in February.
    """
    text = cell.strip()
    if text[4:5] == "-" and text[13:14] == ":" and text[19:20] != ":":
        try:
            moment = datetime.fromisoformat(text)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        except ValueError:
            pass
    if not (clock := _CLOCK.fullmatch(text) if len(text) < 64 else None):
        return math.nan if is_unknown(text) else None
    hour = int(clock["hour"] or 0)
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "pm")
    fraction = int(clock["ms"]) / 1000 if clock["ms"] else float(f"0.{clock['part'] or 0}")
    return hour * 3600 + int(clock["minute"]) * 60 + int(clock["second"]) + fraction
