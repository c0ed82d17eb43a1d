"""The page's tables of what went in and what was lost on the way."""

from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime

from gaitstream.report.cells import UNKNOWN, Table, number, table
from gaitstream.report.study import Study
from gaitstream.report.trial import COMBINED, Trial

_LIVE_COUNTS = {
    "repeated_samples": "Repeated",
    "bad_frames": "Bad frames",
    "overruns": "Overruns",
    "reconnects": "Reconnects",
}


def inputs(study: Study) -> list[Table]:
    rows = []
    for trial in study.trials:
        (first_s, last_s), subject = trial.span_s, trial.rig.subject
        references = ["belt"] * bool(trial.belt) + ([trial.reference_path.name] if trial.reference_path else [])
        texts = [trial.name, trial.rig.name, _recorded(trial), " and ".join(references) or UNKNOWN]
        rows.append([*texts, number(last_s - first_s, 1), number(subject.height_m, 2), number(subject.mass_kg, 1)])
    labels, columns = ["Input", "Rig", "Recorded", "Reference"], ["Duration (s)", "Height (m)", "Mass (kg)"]
    return table("What this report rests on.", labels, columns, rows)


def marks(study: Study) -> list[Table]:
    rows = [
        [_input(study, trial), mark.label, number(mark.known_at_s, 1)] for trial in study.trials for mark in trial.marks
    ]
    return table("The operator's marks. Each lasts until the next.", ["Input", "Mark"], ["Time (s)"], rows)


def strides(study: Study) -> list[Table]:
    rows, reasons = [], []
    for trial in study.trials:
        for series in (series for series in trial.series if series.method != COMBINED):
            names, total, valid = [_input(study, trial), series.label], len(series.strides), int(series.valid.sum())
            outside = series.conditions.count(None)
            counts = [number(total), number(valid), number(total - valid), number(outside)]
            rows.append([*names, series.side or UNKNOWN, ", ".join(series.sensors), *counts])
            invalid = [stride for stride in series.strides if not stride.valid]
            for reason, count in Counter(stride.reason for stride in invalid).most_common():
                first_s = next(stride.start_s for stride in invalid if stride.reason == reason)
                figures = [number(count), number(100 * count / total, 1), number(first_s, 1)]
                reasons.append([*names, reason or UNKNOWN, *figures])
    caption = "Each estimator's strides. Those in no condition were taken while the belt changed, or outside the spans."
    labels, columns = ["Input", "Estimator", "Side", "Sensors"], ["Strides", "Valid", "Invalid", "In no condition"]
    why = "Invalid strides, by reason. They enter no mean and no error."
    return [
        *table(caption, labels, columns, rows),
        *table(why, ["Input", "Estimator", "Reason"], ["Strides", "Share (%)", "First at (s)"], reasons),
    ]


def sensors(study: Study) -> list[Table]:
    rows, live = [], []
    for trial in study.trials:
        for name, losses in trial.losses.items():
            names = [_input(study, trial), name, trial.rig.sensors[name].driver_name]
            span = f"{number(losses.first_s, 1)} to {number(losses.last_s, 1)}" if losses.samples else UNKNOWN
            gaps = [number(losses.missing), number(losses.missing_percent, 2), number(losses.gaps)]
            gaps += [number(losses.longest_gap_s, 3), number(losses.not_finite)]
            shown = [UNKNOWN] * len(gaps) if losses.is_treadmill or not losses.samples else gaps
            rows.append([*names, span, number(losses.rate_hz, 1), number(losses.samples), *shown])
            if status := trial.statuses.get(name):
                live.append([*names, *(number(getattr(status, key)) for key in _LIVE_COUNTS)])
    labels = ["Input", "Sensor", "Driver"]
    columns = ["Span (s)", "Rate (Hz)", "Samples", "Missing", "Missing (%)", "Gaps", "Longest gap (s)", "Not finite"]
    caption = "Each sensor's samples. Missing ones are counted from the gaps in its time stamps."
    return [
        *table(caption, labels, columns, rows),
        *table("What the live service counted besides.", labels, list(_LIVE_COUNTS.values()), live),
    ]


def _input(study: Study, trial: Trial) -> str:
    return trial.name if len(study.trials) > 1 else UNKNOWN


def _recorded(trial: Trial) -> str:
    with suppress(KeyError, ValueError, OverflowError, OSError):
        started = datetime.fromtimestamp(float(trial.about["started_unix_s"]), UTC)
        return f"{started:%Y-%m-%d %H:%M} UTC by gaitstream {trial.about['version']}"
    return UNKNOWN
