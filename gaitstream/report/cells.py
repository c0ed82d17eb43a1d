"""A table of the page, and how numbers are written in it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gaitstream.report.statistics import Spread

UNKNOWN = "–"


@dataclass(frozen=True)
class Table:
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int  # how many columns, from the left, hold text and not numbers


def table(caption: str, labels: Sequence[str], columns: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Table]:
    """Without the columns that are unknown throughout, and no table at all when nothing is left."""
    names = [*labels, *columns]
    kept = [index for index in range(len(names)) if any(row[index] != UNKNOWN for row in rows)]
    kept_labels = sum(index < len(labels) for index in kept)
    if not rows or (columns and len(kept) == kept_labels):
        return []
    return [Table(caption, [names[i] for i in kept], [[row[i] for i in kept] for row in rows], kept_labels)]


def number(value: float | None, decimals: int = 0, *, signed: bool = False) -> str:
    if value is None or not math.isfinite(value):
        return UNKNOWN
    text = f"{value:{'+' if signed and round(value, decimals) else ''}z,.{decimals}f}"
    return text.replace("-", "−").replace(",", "\u202f")


def mean_and_sd(values: Spread, decimals: int) -> str:
    return number(values.mean, decimals) + (f" ± {number(values.sd, decimals)}" if values.size > 1 else "")
