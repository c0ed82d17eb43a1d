"""A rig for a data file that comes without one."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gaitstream import channels
from gaitstream.body import Mounting, Subject
from gaitstream.errors import InputError
from gaitstream.estimators.methods import METHODS
from gaitstream.files.layout import Layout
from gaitstream.files.motion import WINDOW_S
from gaitstream.files.placement import placement
from gaitstream.files.samples import SampleFile
from gaitstream.rig.mistakes import OptionMistakes
from gaitstream.spelling import suggest

log = logging.getLogger(__name__)


def rig_for_file(path: Path, method: str | None, keys: Mapping[str, object]) -> dict[str, Any]:
    """The document of a rig with one sensor and one estimator. Each of `keys` goes to the table that knows it."""
    method = _known_method(method) if method else None
    sensor, subject = _only(keys, *Layout.model_fields, *Mounting.model_fields), _only(keys, *Subject.model_fields)
    estimator = _only(keys, "side", *(METHODS[method].settings.model_fields if method else ["model"]))
    known = [*Layout.model_fields, *Mounting.model_fields, *Subject.model_fields, "side"]
    mistakes = OptionMistakes(str(path), Path())
    for key in sorted(keys.keys() - {*known, *estimator}):
        mistakes.add("", key, f"unknown key; {suggest(key, known)}")
    layout = mistakes.check(Layout, _only(keys, *Layout.model_fields), "")
    mistakes.raise_any()
    assert layout
    file = SampleFile(path, layout)
    if file.is_as_exported:  # the driver keeps quiet about those, but here no rig vouches for the file
        log.info("%s", file.account())
    method = method or _method_for(file)
    if method == "strain" and "model" not in keys:
        cure = "make one with `gaitstream calibrate strain`, then add --set model=MODEL.json"
        raise InputError(f"{path}: the strain method needs a model; {cure}")
    if method == "pendulum" and not keys.keys() & {"height_m", "leg_length_m"}:
        raise InputError(f"{path}: the pendulum method needs the person's height; add it, as in --set height_m=1.78")
    return {
        "name": _rig_name(path),
        "subject": subject,
        "sensors": {method: {"driver": "file", "path": str(path), **sensor}},
        "estimators": {method: {"method": method, "sensors": [method], **estimator}},
    }


def _only(keys: Mapping[str, object], *names: str) -> dict[str, object]:
    return {key: value for key, value in keys.items() if key in names}


def _known_method(typed: str) -> str:
    method = re.sub("[_ ]", "-", typed.strip().lower())
    if method not in METHODS:
        raise InputError(f"--method: unknown method {typed[:70]!r}; {suggest(method, METHODS)}")
    if 1 not in METHODS[method].settings.sensor_counts:
        raise InputError(f"--method: {method} reads several sensors; name their files in a rig, and analyze that")
    return method


def _method_for(file: SampleFile) -> str:
    has = set(file.channels).issuperset
    if not has(channels.IMU):
        if has([channels.STRAIN]):
            return "strain"
        lacking = "gyroscope" if has(channels.ACC) else "accelerometer"
        cure = "give its own file with --set gyr_path=FILE" if has(channels.ACC) else "give the accelerometer's file"
        raise InputError(f"{file.origin}: has no {lacking}, and strides need one; export it too, or {cure}")
    if place := placement(file.survey):
        log.info("%s: it moves like a %s, so the method is %s; --method overrides that", file.origin, place, place)
        return place
    if sum(each.time_s[-1] - each.time_s[0] for each in file.survey.moving()) < 0.75 * WINDOW_S:
        log.info("%s: too little moves to tell a foot from a shank; trying the method foot", file.origin)
        return "foot"
    raise InputError(
        f"{file.origin}: the motion does not tell whether the sensor was on a foot or a shank; "
        "give --method foot or --method shank"
    )


def _rig_name(path: Path) -> str:
    """The file's name, as far as a topic can hold it."""
    stem = Path(re.sub(r"(?i)\.gz$", "", path.absolute().name)).stem
    return re.sub(r"[^\w.-]+", "_", stem)[:64].strip("._-") or "file"
