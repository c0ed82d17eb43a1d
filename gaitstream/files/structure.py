"""Finds the shape of a table from its first lines: separator, titles, names, units and decimal marks."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from gaitstream.errors import InputError
from gaitstream.files import cells
from gaitstream.files.units import unit_named

MAX_COLUMNS = 2048  # a full-body suit exports about 800
MAX_TITLE_LINES = 500
HEAD_LINES = MAX_TITLE_LINES + 30

_SAMPLE_LINES = 24
_MAX_CELL_LINES = 8
_COMMENT = re.compile(r"^\s*(?://+|#+|%(?=\w))\s*")


@dataclass(frozen=True)
class Structure:
    separator: str
    titles: str  # all that stands above the names
    names: tuple[str, ...]  # empty without a header
    units: tuple[str, ...]  # a units row, if any; as long as `names`
    groups: tuple[str, ...]  # a row above the names, each cell carried to the right; as long as `names`
    header_lines: int
    widths: frozenset[int]  # how many cells a whole row has
    filled_width: int  # the same without trailing separators
    marks: tuple[str, ...]  # each column's decimal mark


def records(lines: Sequence[str]) -> Iterator[tuple[int, str]]:
    """Each row with the index of its first line. A quoted cell may hold line breaks; a stray quote joins nothing."""
    index = 0
    while index < len(lines):
        size = 1
        if lines[index].count('"') % 2 and re.search(r'(?:^|[,;\t|] ?)"[^"]*(?:""[^"]*)*$', lines[index]):
            following = enumerate(lines[index + 1 : index + _MAX_CELL_LINES], 2)
            size = next((count for count, line in following if line.count('"') % 2), 1)
        yield index, lines[index] if size == 1 else " ".join(lines[index : index + size])
        index += size


def find_structure(lines: Sequence[str], origin: str) -> Structure:
    rows = [(index, line) for index, line in records(lines) if line.strip(' \t,;|"\ufeff')]
    if not rows:
        raise InputError(f"{origin}: is empty; export it again")
    last_lines = [line for _, line in rows[-_SAMPLE_LINES:]]
    separator = _separator(last_lines)
    sample = [cells.split(line, separator) for line in last_lines]
    if max(map(len, sample)) > MAX_COLUMNS:
        raise _too_wide(origin)
    numeric = _numeric_columns(sample)
    start = _first_data_row([line for _, line in rows], separator, numeric)
    if start is None:
        raise InputError(
            f"{origin}: has no rows of numbers in its first {MAX_TITLE_LINES} lines; "
            "give a table with a row of names, then a row for each sample"
        )

    above = [cells.split(_COMMENT.sub("", line), separator) for _, line in rows[:start]]
    names_at, units_at = _header_rows(above, numeric)
    names = _trimmed(above[names_at]) if names_at is not None else []
    if len(names) > MAX_COLUMNS:
        raise _too_wide(origin)
    first = start if names_at is None else (units_at or names_at) + 1
    data = [cells.split(line, separator) for _, line in rows[start : start + _SAMPLE_LINES]]
    data += [row for row in sample[max(0, start - len(rows) + len(sample)) :] if _is_data(row, numeric)]
    filled_width = Counter(len(_trimmed(row)) for row in data).most_common(1)[0][0]
    if names and filled_width > max(len(names), len(above[names_at or 0])):
        raise InputError(
            f"{origin}: line {rows[start][0] + 1} has {filled_width} cells under {len(names)} names; name every "
            "column, and with decimal commas save the file with semicolons or tabs between cells"
        )
    filled_width = max(len(names), filled_width)
    widths = Counter(len(row) for row in data if len(_trimmed(row)) <= filled_width)
    return Structure(
        separator=separator,
        titles="\n".join(line for _, line in rows[: start if names_at is None else names_at]),
        names=tuple(names),
        units=_fitted(above[units_at] if units_at else [], len(names)),
        groups=_carried(_fitted(above[names_at - 1] if names_at else [], len(names))),
        header_lines=rows[first][0],
        widths=frozenset(width for width, count in widths.items() if count > len(data) / 5 or width >= len(names) > 0),
        filled_width=filled_width,
        marks=_marks(data, max(len(names), *widths), separator),
    )


def _too_wide(origin: str) -> InputError:
    return InputError(f"{origin}: has more than {MAX_COLUMNS} columns; give each sample a row, and export fewer")


def _separator(lines: Sequence[str]) -> str:
    """The one that cuts out the most numbers. Commas lose a tie, since they may be decimal marks."""

    def values(separator: str) -> int:
        rows = (cells.split(line, separator) for line in lines[-8:])
        return sum(cells.is_value(cell) for row in rows if len(row) > 1 for cell in row[:64])

    counts = {separator: values(separator) for separator in "\t;|,"}
    best = max(counts, key=counts.__getitem__)
    # Spaces also stand inside cells, so they separate only where nothing else but a decimal comma does.
    if (best == "," or not counts[best]) and values(cells.WHITESPACE) > 1.4 * counts[best]:
        return cells.WHITESPACE
    return best


def _numeric_columns(rows: Sequence[Sequence[str]]) -> list[int]:
    found = [[index for index, cell in enumerate(row) if cells.is_value(cell)] for row in rows]
    most = max(map(len, found))
    full = [row for row in found if len(row) > most / 2]
    return [index for index, count in Counter(i for row in full for i in row).items() if count >= len(full) / 2]


def _is_data(row: Sequence[str], numeric: Sequence[int]) -> bool:
    own = [row[index] for index in numeric if index < len(row)]
    values, unknown = sum(map(cells.is_value, own)), sum(map(cells.is_unknown, own))
    texts = len(own) - values - unknown
    return values > 2 * texts and values + unknown > len(numeric) / 2


def _first_data_row(lines: Sequence[str], separator: str, numeric: Sequence[int]) -> int | None:
    """The first row of numbers that no row of names follows closely: a title such as `Rate;100` can look like one."""

    def names_follow(index: int) -> bool:
        for line in lines[index + 1 : index + 12]:
            row = cells.split(line, separator)
            own = [row[column] for column in numeric if column < len(row)]
            if len(own) == len(numeric) > 1 and not any(cells.is_value(c) or cells.is_unknown(c) for c in own):
                return True
        return False

    for index, line in enumerate(islice(lines, MAX_TITLE_LINES + 1)):
        row = cells.split(line, separator)
        if _is_data(row, numeric) and not _COMMENT.match(line) and (cells.is_value(row[0]) or not names_follow(index)):
            return index
    return None


def _header_rows(above: Sequence[Sequence[str]], numeric: Sequence[int]) -> tuple[int | None, int | None]:
    """Where the names and the units stand among the rows above the data."""

    def is_heading(row: Sequence[str]) -> bool:
        own = [row[index] for index in numeric if index < len(row) and row[index].strip()]
        return len(own) > len(numeric) / 2 and not any(map(cells.is_value, own))

    def is_units(row: Sequence[str]) -> bool:
        filled = [cell.strip() for cell in row if not cells.is_unknown(cell)]
        known = sum(cell[0] in "[(" or unit_named(cell) is not None for cell in filled)
        return known >= len(filled) / 3 and not any(map(cells.is_value, filled))

    names_at = next((index for index in reversed(range(len(above))) if is_heading(above[index])), None)
    if names_at is None:
        # Decimal commas between commas leave half as many names as cells.
        too_few = above and len(_trimmed(above[-1])) >= max(2, len(numeric) / 2)
        return (len(above) - 1 if too_few and not any(map(cells.is_value, above[-1])) else None), None
    if names_at and is_units(above[names_at]) and is_heading(above[names_at - 1]):
        return names_at - 1, names_at
    below = names_at + 1
    return names_at, below if below < len(above) and is_units(above[below]) else None


def _trimmed(row: Sequence[str]) -> list[str]:
    trimmed = [cell.strip().strip("\ufeff") for cell in row]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return trimmed


def _fitted(row: Sequence[str], width: int) -> tuple[str, ...]:
    return (*_trimmed(row), *[""] * width)[:width]


def _carried(row: Sequence[str]) -> tuple[str, ...]:
    carried: list[str] = []
    for cell in row:
        carried.append(cell or "".join(carried[-1:]))
    return tuple(carried)


def _marks(rows: Sequence[Sequence[str]], width: int, separator: str) -> tuple[str, ...]:
    columns = [[row[index] for row in rows if index < len(row)] for index in range(width)]
    own = [cells.decimal_mark(column) for column in columns]
    if proven := Counter(filter(None, own)):
        usual = proven.most_common(1)[0][0]
    else:
        written = "".join(cell for column in columns for cell in column if cells.is_value(cell))
        usual = "," if separator != "," and written.count(",") > written.count(".") else "."
    return tuple(mark or usual for mark in own)
