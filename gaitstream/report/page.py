"""Puts the tables and figures into one HTML page that needs no other file."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from gaitstream.report import bookkeeping, condition_figures, tables
from gaitstream.report.agreement import agreements
from gaitstream.report.agreement_figure import bland_altman
from gaitstream.report.cells import Table
from gaitstream.report.drawing import Look, Picture, journal_style, looks_for
from gaitstream.report.quantities import CONTACTS
from gaitstream.report.sides import leg_pairs
from gaitstream.report.study import Study
from gaitstream.report.timeline_figure import timeline

MOST_TIMELINES = 12


class Section(NamedTuple):
    anchor: str
    title: str
    parts: Sequence[Table | Picture]
    otherwise: str = ""  # why it is empty


def render_page(study: Study, table_name: str) -> str:
    environment = Environment(
        loader=PackageLoader("gaitstream.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: b64encode(data).decode()
    environment.tests["picture"] = lambda part: isinstance(part, Picture)
    with journal_style():
        sections = _sections(study, looks_for(study.series))
    return environment.get_template("page.html").render(
        title=study.trials[0].name if len(study.trials) == 1 else f"{len(study.trials)} inputs",
        simulated=any(trial.about.get("simulated") == "true" for trial in study.trials),
        warnings=study.warnings,
        assumptions=study.assumptions,
        sections=sections,
        table_name=table_name,
        version=version("gaitstream"),
    )


def _sections(study: Study, looks: Mapping[str, Look]) -> list[Section]:
    pairs = list(leg_pairs(study))
    return [
        Section("overview", "Overview", _overview(study, looks)),
        Section(
            "conditions",
            "Conditions",
            [*condition_figures.means(study, looks), *tables.summary(study)],
            "No stride was found.",
        ),
        Section(
            "agreement",
            "Agreement with the reference",
            _agreement(study, looks),
            "Nothing to compare. This needs valid strides, and either a belt that ran steadily or --reference TABLE.",
        ),
        Section(
            "sides",
            "Left against right",
            [*condition_figures.sides(study, pairs), *tables.sides(study, pairs)],
            "This needs valid strides from a left and a right estimator of the same method, with side set in the rig.",
        ),
        Section(
            "variability",
            "Variability",
            [*condition_figures.variability(study, looks), *tables.variability(study)],
            "This needs two valid strides in one condition.",
        ),
        Section("losses", "Invalid strides and losses", [*bookkeeping.strides(study), *bookkeeping.sensors(study)]),
    ]


def _overview(study: Study, looks: Mapping[str, Look]) -> list[Table | Picture]:
    parts: list[Table | Picture] = [*bookkeeping.inputs(study)]
    for index, trial in enumerate(study.trials if len(study.trials) <= MOST_TIMELINES else (), 1):
        conditions = [condition for condition in study.conditions if condition.trial is trial]
        parts += timeline(trial, conditions, looks, f"timeline-{index}")
    return [*parts, *bookkeeping.marks(study)]


def _agreement(study: Study, looks: Mapping[str, Look]) -> list[Table | Picture]:
    by_quantity = agreements(study.series)
    return [
        *tables.agreement(by_quantity),
        *tables.strides_found(study),
        *(bland_altman(each, methods, looks) for each, methods in by_quantity.items() if each not in CONTACTS),
        *tables.agreement_by_condition(study),
    ]
