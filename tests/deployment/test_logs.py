"""What reaches standard error."""

import json
import subprocess
import sys

import pytest

from tests.support.parts import free_port
from tests.support.processes import gaitstream

SECRET = "hunter2-hunter2"


def json_lines(text):
    lines = [json.loads(line) for line in text.splitlines()]
    assert all(line.keys() == {"time", "level", "logger", "message"} for line in lines)
    return lines


def test_warnings_and_a_crash_are_json_too():
    code = (
        "import logging, warnings; from gaitstream.logs import configure_logging; configure_logging(as_json=True); "
        "logging.getLogger('gaitstream.a').info('two\\nlines'); warnings.warn('old'); 1 / 0"
    )
    lines = json_lines(subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr)
    assert [line["level"] for line in lines] == ["info", "warning", "critical"]
    assert lines[0]["message"] == "two\nlines"
    assert "ZeroDivisionError" in lines[2]["message"]


def test_the_mistake_that_ends_a_run_is_json_too(tmp_path):
    result = gaitstream("--log-json", "run", tmp_path / "absent.toml")
    (line,) = json_lines(result.stderr)
    assert (result.returncode, line["level"]) == (1, "error")
    assert "absent.toml" in line["message"]


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        (f'password = "{SECRET}"', "use password_env or password_file"),
        (f"password = {SECRET}", "double quotes"),
        (f'password_env = "{SECRET}"', "is not set"),
        (f'host = "mqtts://lab:{SECRET}@localhost:8883"', "bare name or address"),
    ],
    ids=["in the rig", "unquoted", "as the variable's name", "in a URL"],
)
def test_a_password_typed_into_the_rig_is_not_repeated(tmp_path, line, cure):
    (tmp_path / "page.toml").write_text(f"[mqtt]\nport = {free_port()}\n{line}\n")
    result = gaitstream("--verbose", "dashboard", tmp_path / "page.toml", "--http-port", free_port())
    assert result.returncode == 1
    assert cure in result.stderr
    assert SECRET not in result.stderr
