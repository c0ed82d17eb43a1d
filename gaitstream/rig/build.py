"""Checks a rig's document against the drivers and methods that it names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gaitstream.body import Mounting, Subject
from gaitstream.driver.registry import driver_names, load_driver
from gaitstream.errors import InputError
from gaitstream.estimators.base import MethodSettings, Setup
from gaitstream.estimators.methods import METHODS
from gaitstream.rig.mistakes import Mistakes, OptionMistakes
from gaitstream.rig.model import (
    MAX_ESTIMATORS,
    MAX_SENSORS,
    RESERVED_ESTIMATOR_NAMES,
    EstimatorKeys,
    EstimatorSpec,
    Rig,
    RigKeys,
    Sensor,
    checked_name,
)
from gaitstream.rig.text import read_document, read_text
from gaitstream.spelling import suggest

MAX_MODEL_BYTES = 1024 * 1024

Table = dict[str, Any]


def load_rig(path: Path) -> Rig:
    return build_rig(read_document(path), path.parent, str(path))


def build_rig(
    document: Table,
    folder: Path,
    origin: str,
    stored_models: Mapping[str, str] | None = None,
    *,
    from_options: bool = False,
) -> Rig:
    """Raises one InputError with every mistake. Paths are relative to `folder`.

    `stored_models`, by estimator, marks a rig from a recording: it needs neither its drivers nor its files.
    """
    mistakes = (OptionMistakes if from_options else Mistakes)(origin, folder)
    groups = ("sensors", "estimators")
    keys = mistakes.check(RigKeys, _without(document, *groups), "", groups)
    sensors = {
        name: _sensor(f"sensors.{name}", table, mistakes, stored=stored_models is not None)
        for name, table in _tables(document, "sensors", MAX_SENSORS, mistakes).items()
    }
    if not document.get("sensors"):
        mistakes.add("sensors", "", 'the rig has no sensor; add a table such as [sensors.shank] with driver = "…"')
    estimators = {
        name: _estimator(name, table, sensors, keys.subject if keys else None, stored_models, mistakes)
        for name, table in _tables(document, "estimators", MAX_ESTIMATORS, mistakes).items()
    }
    mistakes.raise_any()
    assert keys
    return Rig(
        **dict(keys),
        origin=origin,
        sensors={name: sensor for name, sensor in sensors.items() if sensor},
        estimators={name: estimator for name, estimator in estimators.items() if estimator},
        document=document,
    )


def _without(table: Table, *keys: str) -> Table:
    return {key: value for key, value in table.items() if key not in keys}


def _only(table: Table, *keys: str) -> Table:
    return {key: value for key, value in table.items() if key in keys}


def _tables(document: Table, group: str, limit: int, mistakes: Mistakes) -> dict[str, Table]:
    tables = document.get(group, {})
    if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
        mistakes.add(group, "", f"give each a table with its name, such as [{group}.left]")
        return {}
    if len(tables) > limit:
        mistakes.add(group, "", f"{len(tables)} are more than the limit of {limit}; split the rig")
        return {}
    for name in tables:
        try:
            checked_name(name)
        except ValueError as error:
            mistakes.add(f"{group}.{name}", "", str(error))
    return tables


def _sensor(place: str, table: Table, mistakes: Mistakes, *, stored: bool) -> Sensor | None:
    name = table.get("driver")
    if not isinstance(name, str):
        mistakes.add(place, "driver", f"is missing; choose from {', '.join(driver_names())}")
        return None
    if stored:
        settings = mistakes.check(Mounting, _only(table, *Mounting.model_fields), place)
    else:
        try:
            settings = mistakes.check(load_driver(name).settings_type, _without(table, "driver"), place, ["driver"])
        except InputError as error:
            mistakes.add(place, "driver", str(error))
            return None
    return Sensor(name.strip().lower(), settings) if settings else None


def _estimator(
    name: str,
    table: Table,
    sensors: Mapping[str, Sensor | None],
    subject: Subject | None,
    stored_models: Mapping[str, str] | None,
    mistakes: Mistakes,
) -> EstimatorSpec | None:
    place, common = f"estimators.{name}", ("method", *EstimatorKeys.model_fields)
    if name in RESERVED_ESTIMATOR_NAMES:
        mistakes.add(place, "", f"the topics under {name}/ are taken; choose another name")
    keys = mistakes.check(EstimatorKeys, _only(table, *EstimatorKeys.model_fields), place)
    for sensor in keys.sensors if keys and sensors else ():
        if sensor not in sensors:
            mistakes.add(place, "sensors", f"there is no sensor {sensor[:70]!r}; {suggest(sensor, sensors)}")
    method = str(table.get("method", "")).strip().lower().replace("_", "-").replace(" ", "-")
    if method not in METHODS:
        what = f"unknown method {str(table['method'])[:70]!r}" if method else "is missing"
        mistakes.add(place, "method", f"{what}; {suggest(method, METHODS)}")
        return None
    settings_type = METHODS[method].settings
    settings = mistakes.check(settings_type, _without(table, *common), place, common)
    if keys and (len(keys.sensors) not in settings_type.sensor_counts or len(set(keys.sensors)) < len(keys.sensors)):
        counts = " or ".join(map(str, settings_type.sensor_counts))
        mistakes.add(place, "sensors", f"{method} reads {counts} different sensor(s); list just those")
        return None
    if not (keys and settings and subject):
        return None
    mountings = tuple(found.settings for sensor in keys.sensors if (found := sensors.get(sensor)))
    if len(mountings) < len(keys.sensors):
        return None
    try:
        model_json = _model_json(settings) if stored_models is None else stored_models.get(name)
        setup = Setup(mountings, subject, keys.side, model_json=model_json)
        settings.check(setup)
    except (InputError, ValueError) as error:
        mistakes.add(place, "", str(error))
        return None
    return EstimatorSpec(method, tuple(keys.sensors), settings, setup)


def _model_json(settings: MethodSettings) -> str | None:
    """Estimators do no I/O, so a model is read for them."""
    path = getattr(settings, "model", None)
    if path and not path.exists():
        raise InputError(f"{path}: there is no such model; check the path, or make it with `gaitstream calibrate`")
    return read_text(path, MAX_MODEL_BYTES, "model file") if path else None
