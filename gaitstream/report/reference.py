"""A reference table: true values for single strides, as motion capture gives them, or for steady spans."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gaitstream.errors import InputError
from gaitstream.files import read_table
from gaitstream.report.belt import Setting, Steady
from gaitstream.report.conditions import Span
from gaitstream.report.quantities import COMPARABLE, INCLINATION, SPEED, Quantity

LONGEST_STRIDE_S = 5.0  # a stride at 1 km/h takes half of that; a longer row is a steady span

_UNITS = {"_m_s": "m/s", "_deg": "deg", "_m": "m", "_s": "s"}
_OTHER_NAMES = {SPEED: ("velocity", "belt_speed"), INCLINATION: ("slope", "incline", "grade", "belt_inclination")}
_SIDES = {"": "", "left": "left", "l": "left", "right": "right", "r": "right"}


class Row(NamedTuple):
    start_s: float
    end_s: float
    sensor: str  # these three are empty where the table does not say
    side: str
    condition: str
    values: dict[Quantity, float]

    @property
    def is_stride(self) -> bool:
        return self.end_s - self.start_s <= LONGEST_STRIDE_S


@dataclass(frozen=True)
class Reference:
    path: Path
    rows: list[Row]

    def named_spans(self) -> list[Span]:
        """Rows that follow each other under one name make one span."""
        spans: list[Span] = []
        for row in sorted((row for row in self.rows if row.condition), key=lambda row: row.start_s):
            if spans and spans[-1].name == row.condition and row.start_s <= spans[-1].end_s:
                spans[-1] = spans[-1]._replace(end_s=max(row.end_s, spans[-1].end_s))
            else:
                spans.append(Span(row.start_s, row.end_s, row.condition))
        return spans

    def steady_spans(self) -> list[Steady]:
        spans = {
            Steady(row.start_s, row.end_s, Setting(*(row.values.get(each, math.nan) for each in (SPEED, INCLINATION))))
            for row in self.rows
            if not row.is_stride and row.values.keys() & {SPEED, INCLINATION}
        }
        return sorted(spans)


def read_reference(path: Path) -> Reference:
    table = read_table(path)

    def texts(*names: str) -> list[str]:
        name = table.find(*names)
        return table.texts(name) if name else [""] * len(table)

    listed = ", ".join(table.names)[:300]
    start, end = table.find("start_s", "start_time", "from"), table.find("end_s", "end_time", "stop", "to")
    if not (start and end):
        raise InputError(f"{path}: needs the columns start_s and end_s, on the samples' clock, but has {listed}")
    columns = {
        quantity: table.numbers(name, next(unit for ending, unit in _UNITS.items() if quantity.key.endswith(ending)))
        for quantity in COMPARABLE
        if (name := table.find(quantity.key, *_OTHER_NAMES.get(quantity, ())))
    }
    conditions = texts("condition", "label", "mark")
    rows = []
    spans = zip(table.numbers(start, "s").tolist(), table.numbers(end, "s").tolist(), strict=True)
    for index, ((start_s, end_s), sensor, side) in enumerate(
        zip(spans, texts("sensor", "estimator"), texts("side", "leg"), strict=True)
    ):
        if not -math.inf < start_s < end_s < math.inf:
            raise InputError(f"{table.place(index)}: spans {start_s:g} to {end_s:g} s; give a start and a later end")
        if side.lower() not in _SIDES:
            raise InputError(f"{table.place(index)}: the side is {side[:40]!r}; write left or right")
        values = {quantity: value for quantity in columns if math.isfinite(value := float(columns[quantity][index]))}
        rows.append(Row(start_s, end_s, sensor, _SIDES[side.lower()], conditions[index], values))
    if not any(row.values or row.condition for row in rows):
        wanted = ", ".join(quantity.key for quantity in COMPARABLE)
        raise InputError(f"{path}: has no value to compare under {listed}; fill a column named one of {wanted}")
    return Reference(path, rows)
