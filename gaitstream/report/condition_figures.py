"""Figures with one row for each condition: means, sides and variability."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from matplotlib.ticker import MaxNLocator

from gaitstream.report import quantities as q
from gaitstream.report.conditions import JOINT, Group
from gaitstream.report.drawing import Look, Picture, add_legend, new_figure, plain, save
from gaitstream.report.sides import SIDED_QUANTITIES, Pair, caution
from gaitstream.report.study import Study
from gaitstream.report.trial import COMBINED

MOST_ROWS = 30  # about a page

_SIDE_LOOKS = {"left": Look("#0072B2", "<"), "right": Look("#D55E00", ">")}

Measure: TypeAlias = Callable[[Group], tuple[float, float]]
"""A group's dot, and half the length of its bar. NaN leaves either out."""
Row: TypeAlias = tuple[str, Mapping[str, Group]]
"""A row's name, and its groups by their names in the legend."""


def means(study: Study, looks: Mapping[str, Look]) -> list[Picture]:
    panels = {quantity.title: _mean(quantity) for quantity in (q.SPEED, q.INCLINATION, q.LENGTH, q.CADENCE)}
    rows = [(study.title_of(c), {group.series.label: group for group in c.groups}) for c in study.conditions]
    return _dots(rows, panels, looks, "conditions", "Mean ± SD over the valid strides of each condition.")


def sides(study: Study, pairs: Sequence[Pair]) -> list[Picture]:
    several = len({pair.left.series.method for pair in pairs}) > 1
    rows = [
        (study.title_of(condition) + (JOINT + left.series.method) * several, {"left": left, "right": right})
        for condition, left, right in pairs
    ]
    panels = {quantity.title: _mean(quantity) for quantity in SIDED_QUANTITIES}
    return _dots(rows, panels, _SIDE_LOOKS, "left-right", "Left against right, as mean ± SD." + caution(pairs))


def variability(study: Study, looks: Mapping[str, Look]) -> list[Picture]:
    panels = {f"{each.name}\nCV (%)": _variation(each) for each in (q.LENGTH, q.STRIDE_TIME, q.STANCE_TIME)}
    panels[f"{q.PLACEMENT.name}\nSD ({q.PLACEMENT.unit})"] = lambda group: (group.spread(q.PLACEMENT).sd, math.nan)
    rows = [
        (study.title_of(c), {group.series.label: group for group in c.groups if group.series.method != COMBINED})
        for c in study.conditions
    ]
    return _dots(rows, panels, looks, "variability", "Stride-to-stride variability.", from_zero=True)


def _mean(quantity: q.Quantity) -> Measure:
    return lambda group: (group.spread(quantity).mean, group.spread(quantity).sd)


def _variation(quantity: q.Quantity) -> Measure:
    return lambda group: (group.spread(quantity).variation_percent, math.nan)


def _dots(
    rows: Sequence[Row],
    measures: Mapping[str, Measure],
    looks: Mapping[str, Look],
    name: str,
    caption: str,
    *,
    from_zero: bool = False,
) -> list[Picture]:
    if len(rows) > MOST_ROWS:
        rows, caption = rows[:MOST_ROWS], f"{caption} The first {MOST_ROWS} of {len(rows)}; the table has all."
    groups = [group for _, row in rows for group in row.values()]
    measures = {title: of for title, of in measures.items() if any(not math.isnan(of(group)[0]) for group in groups)}
    if not measures:
        return []
    labels = [label for label in looks if any(label in row for _, row in rows)]
    row_in = 0.24 + 0.045 * max(len(row) for _, row in rows)
    figure = new_figure(1.0 + row_in * len(rows))
    panels = figure.subplots(1, len(measures), sharey=True, squeeze=False)[0]
    for panel, (title, measure) in zip(panels, measures.items(), strict=True):
        for label in labels:
            dots = [
                (index + 0.8 * ((list(row).index(label) + 0.5) / len(row) - 0.5), *measure(row[label]))
                for index, (_, row) in enumerate(rows)
                if label in row
            ]
            heights, values, bars = zip(*dots, strict=True)
            colour, marker = looks[label]
            panel.plot(values, heights, marker, color=colour, markersize=4)
            ends = [(y, x - bar, x + bar) for y, x, bar in zip(heights, values, bars, strict=True) if bar >= 0]
            if ends:
                panel.hlines(*zip(*ends, strict=True), color=colour)
        for index in range(1, len(rows)):
            panel.axhline(index - 0.5, color="#dddddd", linewidth=0.5, zorder=0)
        if from_zero:
            panel.set_xlim(0, 1.1 * panel.dataLim.xmax or 1)
        panel.set_xlabel(title)
        panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        panel.tick_params(axis="y", length=0)
        panel.grid(axis="x", color="#eeeeee", linewidth=0.5)
        panel.set_axisbelow(True)
    panels[0].set_yticks(range(len(rows)), [_row_label(title) for title, _ in rows])
    panels[0].set_ylim(len(rows) - 0.5, -0.5)
    add_legend(figure, {label: looks[label].handle() for label in labels})
    return [save(figure, name, caption)]


def _row_label(title: str) -> str:
    return "\n".join(plain(part, 28) for part in title.rsplit(JOINT, 1))
