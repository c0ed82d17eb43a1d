"""What a recording says about its run: the rig and its models, without secrets."""

import json
import re

from gaitstream.recording import layout
from gaitstream.rig import Rig

# A driver from another package may take a credential among a sensor's keys. No result depends on one.
_SECRET_KEY = re.compile(r"pass(word|wd|phrase|key|code)|secret|token|credential|(^|_)(key|pin|psk)$", re.IGNORECASE)
_URL_ACCOUNT = re.compile(r"(?<=://)[^/\s]*@")


def header_of(rig: Rig, about: dict[str, str], started_unix_s: float) -> dict[str, str]:
    document = {key: value for key, value in rig.document.items() if key in layout.STORED_TABLES}
    document["sensors"] = {name: _without_secrets(keys) for name, keys in document["sensors"].items()}
    models = {name: spec.setup.model_json for name, spec in rig.estimators.items() if spec.setup.model_json}
    header = {
        "format_version": str(layout.FORMAT_VERSION),
        "started_unix_s": repr(started_unix_s),
        "rig": json.dumps(document, default=str),
        "models": json.dumps(models),
        **about,
    }
    return header | {layout.CHECKSUM: layout.checksum(header)}


def _without_secrets(value: object) -> object:
    if isinstance(value, dict):
        return {key: _without_secrets(inner) for key, inner in value.items() if not _SECRET_KEY.search(key)}
    if isinstance(value, list):
        return [_without_secrets(inner) for inner in value]
    return _URL_ACCOUNT.sub("", value) if isinstance(value, str) else value
