"""Checks messages as a stranger would: from the files in docs/schemas alone."""

import json
import re
from functools import cache

from jsonschema import Draft7Validator

from tests.support.parts import ROOT

SCHEMAS = ROOT / "docs/schemas"


@cache
def _document(name):
    return json.loads((SCHEMAS / name).read_text(encoding="utf-8"))


@cache
def validator(name):
    return Draft7Validator(_document(name))


def payload_errors(topic, payload):
    """Stricter than the schemas, which leave room for later versions: an unknown key is an error too."""
    channels = _document("asyncapi.json")["channels"].values()
    found = [each for each in channels if re.fullmatch(re.sub(r"{\w+}", "[^/]+", each["address"]), topic)]
    if len(found) != 1:
        return [f"{topic} fits {len(found)} channels"]
    (message,) = found[0]["messages"].values()
    check = validator(message["payload"]["$ref"])
    unknown = [f"{topic}: unknown key {key}" for key in payload.keys() - check.schema["properties"].keys()]
    return unknown + [f"{topic}: {error.message}" for error in check.iter_errors(payload)]
