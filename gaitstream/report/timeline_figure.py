"""A trial against time."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from gaitstream.report.conditions import Condition
from gaitstream.report.drawing import GREY, MOST_VECTOR_POINTS, Look, Picture, add_legend, new_figure, plain, save
from gaitstream.report.quantities import CONTROL_ERROR, INCLINATION, SPEED, Quantity
from gaitstream.report.trial import COMBINED, Series, Trial

_STEADY_COLOUR = "#eeeeee"
_BELT_COLUMNS = {SPEED: 1, INCLINATION: 2}
_MOST_NAMED_MARKS = 30
_LATEST_START_S = 1e5  # a clock that starts later tells the date, and would crowd the axis


def timeline(trial: Trial, conditions: Sequence[Condition], looks: Mapping[str, Look], name: str) -> list[Picture]:
    wanted = [SPEED, INCLINATION] + [CONTROL_ERROR] * trial.moves_ankle
    quantities = [q for q in wanted if any(not np.isnan(series.values(q)).all() for series in trial.series)]
    failing = [series for series in trial.series if series.method != COMBINED and not series.valid.all()]
    heights_in = [1.35] * len(quantities) + [0.1 + 0.14 * len(failing)] * bool(failing)
    if not heights_in:
        return []
    figure = new_figure(sum(heights_in) + 0.9 + 0.5 * bool(trial.marks))
    panels = figure.subplots(len(heights_in), sharex=True, squeeze=False, height_ratios=heights_in)[:, 0]
    first_s, last_s = trial.span_s
    zero_s = first_s if abs(first_s) > _LATEST_START_S else 0.0
    handles: dict[str, Artist] = {series.label: looks[series.label].handle() for series in trial.series}
    for panel, quantity in zip(panels, quantities, strict=False):
        handles |= _draw_quantity(panel, trial, quantity, looks, zero_s)
    if failing:
        _draw_invalid(panels[-1], failing, looks, zero_s)
    steady = [span for condition in conditions for span in condition.spans if span.steady]
    steady = steady if trial.belt or len(steady) > 1 else []  # one setting throughout needs no shading
    for panel in panels:
        bars = [(span.start_s - zero_s, span.end_s - span.start_s) for span in steady]
        panel.broken_barh(bars, (0, 1), transform=panel.get_xaxis_transform(), color=_STEADY_COLOUR, zorder=0, lw=0)
        marks_s = [mark.known_at_s - zero_s for mark in trial.marks]
        panel.vlines(marks_s, 0, 1, transform=panel.get_xaxis_transform(), color=GREY, linestyle=":", linewidth=0.7)
    if steady:
        handles["steady belt"] = Patch(color=_STEADY_COLOUR)
    if 0 < len(trial.marks) <= _MOST_NAMED_MARKS:
        names = panels[0].secondary_xaxis("top")
        names.set_xticks(marks_s, [plain(mark.label, 18) for mark in trial.marks], rotation=30, ha="left", fontsize=7)
        names.spines["top"].set_visible(False)
    panels[-1].set(xlim=(first_s - zero_s, last_s - zero_s), xlabel="Time from the start (s)" if zero_s else "Time (s)")
    figure.align_ylabels()
    add_legend(figure, handles)
    return [save(figure, name, f"{trial.name}: each stride, at the time of its swing.")]


def _draw_quantity(
    panel: Axes, trial: Trial, quantity: Quantity, looks: Mapping[str, Look], zero_s: float
) -> dict[str, Artist]:
    """Returns the legend's entries for the references that it drew."""
    handles: dict[str, Artist] = {}
    dense = sum(len(series.strides) for series in trial.series) > MOST_VECTOR_POINTS
    for series in trial.series:
        colour, marker = looks[series.label]
        time_s, size = series.swing_s - zero_s, 1.2 if dense else 2.8
        (dots,) = panel.plot(time_s, series.values(quantity), marker, color=colour, markersize=size, rasterized=dense)
        dots.set_zorder(1.5 if series.method == COMBINED else 2)  # it would hide the estimators that it agrees with
        if trial.reference_path and quantity in series.reference and series.method != COMBINED:
            true = series.reference[quantity]
            (handles["reference"],) = panel.plot(time_s, true, "k_", mew=0.7, markersize=5, rasterized=dense)
    if trial.belt and quantity in _BELT_COLUMNS:
        history = trial.belt.history(trial.span_s[1])
        values = history[:, _BELT_COLUMNS[quantity]]
        (handles["belt"],) = panel.step(history[:, 0] - zero_s, values, where="post", color=GREY, zorder=1)
    panel.set_ylabel(quantity.title)
    return handles


def _draw_invalid(panel: Axes, failing: Sequence[Series], looks: Mapping[str, Look], zero_s: float) -> None:
    for row, series in enumerate(failing):
        bars = [
            (stride.start_s - zero_s, stride.end_s - stride.start_s) for stride in series.strides if not stride.valid
        ]
        colour = looks[series.label].colour
        panel.broken_barh(bars, (row - 0.3, 0.6), color=colour, lw=0.3, rasterized=len(bars) > MOST_VECTOR_POINTS)
    panel.set_yticks(range(len(failing)), [plain(series.name, 12) for series in failing], fontsize=7)
    panel.set(ylim=(len(failing) - 0.4, -0.6), ylabel="Invalid")
    panel.tick_params(axis="y", length=0)
