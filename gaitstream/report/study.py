"""All of a report's inputs, analysed, divided into conditions and matched with their references."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gaitstream.analysis.offline import open_source
from gaitstream.analysis.progress import Progress
from gaitstream.errors import InputError
from gaitstream.paths import require_existing
from gaitstream.report.conditions import JOINT, WHOLE, Condition, divide, spans_of_marks
from gaitstream.report.matching import match_belt, match_table
from gaitstream.report.reference import Reference, read_reference
from gaitstream.report.trial import Series, Trial, run_trial
from gaitstream.rig import load_rig

log = logging.getLogger(__name__)


@dataclass
class Study:
    trials: list[Trial] = field(default_factory=list)
    conditions: list[Condition] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    @property
    def series(self) -> list[Series]:
        return [series for trial in self.trials for series in trial.series]

    def title_of(self, condition: Condition) -> str:
        if len(self.trials) == 1:
            return condition.name
        return condition.trial.name + ("" if condition.name == WHOLE else JOINT + condition.name)

    def add(self, trial: Trial, table: Reference | None) -> None:
        steady = trial.belt.steady_spans(trial.span_s[1]) if trial.belt else []
        named = spans_of_marks(trial) if trial.marks else []
        match_belt(trial, steady)
        if table:
            trial.reference_path = table.path
            match_table(trial, table)
            _warn_if_unmatched(trial, table)
            named, steady = table.named_spans() or named, steady or table.steady_spans()
        self.trials.append(trial)
        self.conditions += divide(trial, named, steady)


def run_study(
    inputs: Sequence[Path],
    references: Sequence[Path] = (),
    rig: Path | None = None,
    method: str | None = None,
    sensor_keys: Mapping[str, object] | None = None,
) -> Study:
    if references and len(references) != len(inputs):
        counts = f"{len(references)} for {len(inputs)} input(s)"
        raise InputError(f"--reference: got {counts}; give one for each input, in the same order")
    for path in inputs:
        require_existing(path)
    study, names = Study(), _short_names(inputs)
    with _noting(study, dict(zip(inputs, names, strict=True))), Progress(len(inputs)) as progress:
        tables = [read_reference(references[index]) if references else None for index in range(len(inputs))]
        other_rig = load_rig(rig) if rig else None
        for path, name, table in zip(inputs, names, tables, strict=True):
            source = open_source(path, rig=other_rig, method=method, sensor_keys=sensor_keys)
            source.steps = progress.follow(path.name, source.steps)
            study.add(run_trial(path, name, source), table)
            progress.finish_input()
    return study


def _warn_if_unmatched(trial: Trial, table: Reference) -> None:
    compared = any(not np.isnan(series.errors(q)).all() for series in trial.series for q in series.reference)
    if not compared and any(row.values for row in table.rows):
        log.warning(
            "%s: no valid stride has a value to compare with it. Its rows span %.1f to %.1f s and the samples %.1f to "
            "%.1f s; check that both use one clock",
            table.path,
            min(row.start_s for row in table.rows),
            max(row.end_s for row in table.rows),
            *trial.span_s,
        )


def _short_names(paths: Sequence[Path]) -> list[str]:
    """File names, with as many of their folders as it takes to tell them apart."""
    parts = [path.absolute().parts for path in paths]
    depth = 1
    while len({each[-depth:] for each in parts}) < len(set(parts)):
        depth += 1
    return ["/".join(each[-depth:]) for each in parts]


@contextmanager
def _noting(study: Study, short_names: Mapping[Path, str]) -> Iterator[None]:
    """Whoever reads the page later has not seen the terminal, so what is logged goes into the page too."""

    class Noter(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            place, colon, rest = record.getMessage().partition(": ")
            text = next((name for path, name in short_names.items() if str(path) == place), place) + colon + rest
            notes = study.warnings if record.levelno >= logging.WARNING else study.assumptions
            notes += [text] * (text not in notes)

    handler, loggers = Noter(logging.INFO), [logging.getLogger(name) for name in ("gaitstream", "gaitstream_drivers")]
    for logger in loggers:
        logger.addHandler(handler)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeHandler(handler)
