"""Bland-Altman plots: one figure for each quantity, one panel for each method."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gaitstream.report.agreement import Agreement
from gaitstream.report.cells import number
from gaitstream.report.drawing import MOST_VECTOR_POINTS, WIDTH_IN, Look, Picture, add_legend, new_figure, save
from gaitstream.report.quantities import Quantity

_ONE_COLUMN_IN = 88 / 25.4


def bland_altman(quantity: Quantity, methods: Sequence[Agreement], looks: Mapping[str, Look]) -> Picture:
    columns = min(len(methods), 2 if len(methods) == 4 else 3)
    rows = math.ceil(len(methods) / columns)
    figure = new_figure(0.4 + 2.1 * rows, _ONE_COLUMN_IN if columns == 1 else WIDTH_IN)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    against_setting = any(each.is_against_setting for each in methods)
    along = f"Reference {quantity.name.lower()}" if against_setting else "Mean of estimate and reference"
    settings = np.unique(np.concatenate([each.references() for each in methods]))
    only_one = against_setting and len(settings) == 1
    # Strides at one setting would hide each other on a line.
    scatter = (0.3 if only_one else 0.012 * float(np.ptp(settings))) if against_setting else None
    for index, (panel, each) in enumerate(zip(panels, methods, strict=False)):
        _draw(panel, each, looks, scatter)
        if only_one:
            panel.set_xticks(settings, [number(settings[0], quantity.decimals)])
            panel.set_xlim(settings[0] - 1, settings[0] + 1)
        if index % columns == 0:
            panel.set_ylabel(f"{quantity.name} error ({quantity.unit})")
        if index + columns >= len(methods):
            panel.set_xlabel(f"{along} ({quantity.unit})")
            panel.tick_params(labelbottom=True)
    for spare in panels[len(methods) :]:
        spare.remove()
    labels = dict.fromkeys(series.label for each in methods for series in each.series)
    if len(labels) > len(methods):  # otherwise each panel's title says it all
        add_legend(figure, {label: looks[label].handle() for label in labels})
    caption = (
        f"Bland-Altman plot of {quantity.name.lower()}: estimate minus reference for each valid stride, with the bias "
        "(solid) and the 95 % limits of agreement (dashed)."
    ) + " The reference is a setting, so points are spread a little sideways." * against_setting
    return save(figure, f"bland-altman-{quantity.name.lower().replace(' ', '-')}", caption)


def _draw(panel: Axes, agreement: Agreement, looks: Mapping[str, Look], scatter: float | None) -> None:
    """With `scatter`, points lie within that distance of their reference, and not at the mean of the two."""
    random = np.random.default_rng(0)
    quantity, errors = agreement.quantity, agreement.spread
    dense = errors.size > MOST_VECTOR_POINTS
    for series in agreement.series:
        differences, true = series.errors(quantity), series.reference[quantity] * quantity.scale
        colour, marker = looks[series.label]
        along = true + (differences / 2 if scatter is None else random.uniform(-scatter, scatter, len(true)))
        panel.plot(along, differences, marker, color=colour, alpha=0.25 if dense else 0.6, rasterized=dense)
    panel.axhline(0, color="#cccccc", linewidth=0.6, zorder=0)
    panel.axhline(errors.mean, color="black", linewidth=0.8)
    for limit in errors.limits if errors.size > 1 else ():
        panel.axhline(limit, color="black", linewidth=0.6, linestyle=(0, (5, 3)))
    bias, low, high = (number(value, quantity.decimals, signed=True) for value in (errors.mean, *errors.limits))
    figures = f"bias {bias}" + (f" ({low} to {high})" if errors.size > 1 else "")
    panel.set_title(agreement.method, pad=22)
    text = f"n = {errors.size}, RMS error {number(errors.rms, quantity.decimals)}\n{figures}"
    panel.annotate(text, (0, 1), (0, 3), xycoords="axes fraction", textcoords="offset points", fontsize=7)
    panel.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    panel.margins(0.07)
