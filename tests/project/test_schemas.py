"""docs/schemas against the models and the example rigs. tests/web/test_demo_page.py checks live messages."""

import json
import tomllib

import pytest
from jsonschema import Draft7Validator

from gaitstream.schemas import documents
from tests.support.parts import ROOT
from tests.support.schemas import SCHEMAS, payload_errors, validator

RIGS = sorted([*ROOT.glob("config/rigs/*.toml"), ROOT / "config/docker/rig.toml"])
RIG = """
name = "lab"
[subject]
height_m = 1.78
[sensors.a]
driver = "ion"
port = "COM3"
high_g_axes = ["+x", "-y", "-z"]
[sensors.b]
driver = "from-another-package"
anything = 1
[estimators.left]
method = "two-accelerometers"
sensors = ["a", "b"]
separation_m = 0.1
"""


def test_they_are_current():
    committed = {path.name: path.read_text(encoding="utf-8") for path in SCHEMAS.glob("*.json")}
    generated = documents()
    outdated = [name for name in committed.keys() | generated.keys() if committed.get(name) != generated.get(name)]
    assert not outdated, "run `make schemas`"


def test_they_use_only_what_draft_7_knows():
    strict = Draft7Validator(Draft7Validator.META_SCHEMA | {"$id": "urn:strict", "additionalProperties": False})
    for path in set(SCHEMAS.glob("*.json")) - {SCHEMAS / "asyncapi.json"}:
        strict.validate(json.loads(path.read_text(encoding="utf-8")))


@pytest.mark.parametrize("path", RIGS, ids=lambda path: path.stem)
def test_the_example_rigs_fit(path):
    errors = validator("rig.json").iter_errors(tomllib.loads(path.read_text(encoding="utf-8")))
    assert not [f"{error.json_path}: {error.message}" for error in errors]


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("1.78", "178"),
        ("port =", "prot ="),
        ('"-y"', '"down"'),
        ('"two-accelerometers"', '"guess"'),
        ("separation_m = 0.1", ""),
        ('driver = "ion"', ""),
    ],
)
def test_an_editor_is_shown_a_mistake_in_a_rig(right, wrong):
    assert validator("rig.json").is_valid(tomllib.loads(RIG))
    assert not validator("rig.json").is_valid(tomllib.loads(RIG.replace(right, wrong)))


def test_a_payload_is_found_by_its_topic_and_checked():
    topic = "gaitstream/lab/gait/speed"
    speed = {"seq": 3, "known_at_s": 2.3, "start_s": 1, "end_s": 2.1, "speed_m_s": 1.2}
    assert not payload_errors(topic, speed)
    assert payload_errors(topic, speed | {"speed_sd_m_s": None})
    assert payload_errors(topic, {key: value for key, value in speed.items() if key != "seq"})
    assert payload_errors(topic, speed | {"undocumented": 1})
    assert payload_errors("gaitstream/lab/gait/undocumented", speed)
    assert not payload_errors("gaitstream/lab/input/mark", {"label": "uphill"})
    assert payload_errors("gaitstream/lab/input/ankle_offset", {"ankle_offset_deg": 90})
