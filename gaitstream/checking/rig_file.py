"""A rig as far as `check` needs it: sensors are checked before the rest of the rig is ready."""

from pathlib import Path

from pydantic import TypeAdapter

from gaitstream.checking.findings import Finding
from gaitstream.rig import Rig, build_rig
from gaitstream.rig.text import read_document
from gaitstream.settings import RigPath


def load_unfinished_rig(path: Path) -> tuple[Rig, dict[str, list[Finding]]]:
    """The rig without the estimators that await their model, and a finding for each of those."""
    # Nothing is published, so it needs no name: what `devices` or `emulate` prints can be checked as it is.
    document = {"name": "check", **read_document(path)}
    estimators = document.get("estimators")
    report = {}
    for name, table in list(estimators.items()) if isinstance(estimators, dict) else ():
        if isinstance(table, dict) and isinstance(table.get("model"), str):
            model = TypeAdapter(RigPath).validate_python(table["model"], context={"folder": path.parent})
            if not model.exists():
                del document["estimators"][name]
                cure = "check the path, or make it with `gaitstream calibrate`"
                report[f"{name} (estimator)"] = [Finding("model", f"{model} does not exist", cure)]
    return build_rig(document, path.parent, str(path)), report
