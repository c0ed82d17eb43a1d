"""The page's tables of gait: summaries, sides, variability and agreement."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from gaitstream.report import quantities as q
from gaitstream.report.agreement import Agreement
from gaitstream.report.cells import UNKNOWN, Table, mean_and_sd, number, table
from gaitstream.report.conditions import Group
from gaitstream.report.sides import SIDED_QUANTITIES, Pair, caution
from gaitstream.report.statistics import asymmetry_percent, spread
from gaitstream.report.study import Study
from gaitstream.report.trial import COMBINED

_SUMMARISED = (q.SPEED, q.INCLINATION, q.LENGTH, q.STRIDE_TIME, q.CADENCE)
_VARYING = (q.SPEED, q.LENGTH, q.STRIDE_TIME, q.STANCE_TIME, q.SWING_TIME)
_WANDERING = (q.PLACEMENT, q.INCLINATION)
_BY_GROUP = ("Condition", "Estimator")


def summary(study: Study) -> list[Table]:
    shown = _SUMMARISED + (q.CONTROL_ERROR,) * any(trial.moves_ankle for trial in study.trials)
    rows = [
        [*names, f"{group.valid} of {len(group.rows)}"]
        + [mean_and_sd(group.spread(quantity), quantity.decimals) for quantity in shown]
        for names, group in _groups(study)
    ]
    columns = ["Valid strides", *(quantity.title for quantity in shown)]
    return table("Mean ± SD over the valid strides.", _BY_GROUP, columns, rows)


def variability(study: Study) -> list[Table]:
    rows = [
        [*names, str(group.valid)]
        + [number(group.spread(quantity).variation_percent, 1) for quantity in _VARYING]
        + [number(group.spread(quantity).sd, quantity.decimals) for quantity in _WANDERING]
        for names, group in _groups(study)
        if group.series.method != COMBINED and group.valid > 1  # combining smooths, which would understate it
    ]
    columns = [f"{quantity.name} CV (%)" for quantity in _VARYING] + [f"{w.name} SD ({w.unit})" for w in _WANDERING]
    caption = "Stride-to-stride variability. CV is the SD over the mean. Both include the method's own noise."
    return table(caption, _BY_GROUP, ["n", *columns], rows)


def sides(study: Study, pairs: Sequence[Pair]) -> list[Table]:
    rows, joint = [], []
    for condition, left, right in pairs:
        names = [study.title_of(condition), left.series.method]
        for quantity in SIDED_QUANTITIES:
            both = left.spread(quantity), right.spread(quantity)
            if all(leg.size for leg in both):
                percent = number(asymmetry_percent(both[0].mean, both[1].mean), 1, signed=True)
                rows.append([*names, quantity.title, *(mean_and_sd(leg, quantity.decimals) for leg in both), percent])
        of_both = [
            mean_and_sd(spread(np.append(left.values(quantity), right.values(quantity))), quantity.decimals)
            for quantity in (q.STEP_ASYMMETRY, q.DOUBLE_STANCE_TIME)
        ]
        joint.append([*names, str(left.valid), str(right.valid), *of_both])
    caption = "Each leg, as mean ± SD. Asymmetry is left minus right, over their mean." + caution(pairs)
    columns = ["Left strides", "Right strides", "Step time asymmetry (%)", q.DOUBLE_STANCE_TIME.title]
    return [
        *table(caption, ["Condition", "Method", "Quantity"], ["Left", "Right", "Asymmetry (%)"], rows),
        *table("What takes both legs to know, as mean ± SD.", ["Condition", "Method"], columns, joint),
    ]


def agreement(by_quantity: Mapping[q.Quantity, Sequence[Agreement]]) -> list[Table]:
    rows = []
    for quantity, methods in by_quantity.items():
        for each in methods:
            errors, decimals = each.spread, quantity.decimals
            low, high = (number(limit, decimals, signed=True) for limit in errors.limits)
            figures = [number(errors.mean, decimals, signed=True), number(errors.sd, decimals)]
            figures += [number(errors.rms, decimals), f"{low} to {high}" if errors.size > 1 else UNKNOWN]
            rows.append([quantity.title, each.method, str(errors.size), *figures, number(each.within_two_sd_percent)])
    caption = (
        "Estimate minus reference, over all valid strides that have one. The limits of agreement are the bias "
        "± 1.96 SD, with strides taken as independent."
    )
    columns = ["n", "Bias", "SD", "RMS error", "95 % limits of agreement", "Within 2 stated SD (%)"]
    return table(caption, ["Quantity", "Method"], columns, rows)


def agreement_by_condition(study: Study) -> list[Table]:
    shown, rows = (q.SPEED, q.INCLINATION, q.LENGTH), []
    for names, group in _groups(study):
        errors = [spread(group.series.errors(quantity)[group.rows]) for quantity in shown]
        if size := max(each.size for each in errors):
            rows.append([*names, str(size)])
            for quantity, each in zip(shown, errors, strict=True):
                rows[-1] += [number(each.mean, quantity.decimals, signed=True), number(each.rms, quantity.decimals)]
    columns = [f"{quantity.name} {what} ({quantity.unit})" for quantity in shown for what in ("bias", "RMS error")]
    return table("The errors in each condition.", _BY_GROUP, ["n", *columns], rows)


def strides_found(study: Study) -> list[Table]:
    counts: dict[str, tuple[int, int]] = {}
    for series in study.series:
        if series.reference_strides:
            listed, found = counts.get(series.label, (0, 0))
            counts[series.label] = listed + series.reference_strides, found + series.found_strides
    rows = [
        [name, str(listed), str(found), number(100 * found / listed, 1)] for name, (listed, found) in counts.items()
    ]
    caption = "Reference strides that hold exactly one valid stride. A missed stride adds nothing to the errors."
    return table(caption, ["Estimator"], ["In the reference", "Found", "Found (%)"], rows)


def _groups(study: Study) -> Iterator[tuple[list[str], Group]]:
    for condition in study.conditions:
        for group in condition.groups:
            yield [study.title_of(condition), group.series.label], group
