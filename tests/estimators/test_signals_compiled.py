"""The kernel cache, which leans on numba's internals and must be checked against each release."""

import subprocess
import sys

OUTER = """
from gaitstream.estimators.helper import helper
from gaitstream.estimators.signals.compiled import kernel

@kernel
def outer():
    return helper()
"""
HELPER = """
from gaitstream.estimators.signals.compiled import kernel

@kernel
def helper():
    return {}
"""
RUN = """
import gaitstream.estimators
from numba.core import event

gaitstream.estimators.__path__.append(".")
from gaitstream.estimators.outer import outer

with event.install_recorder("numba:compile") as recorder:
    print(outer(), "compiled" if recorder.buffer else "cached")
"""


def test_a_kernel_is_cached_until_a_helper_in_another_file_changes(tmp_path):
    def run(value):
        (tmp_path / "helper.py").write_text(HELPER.format(value))
        done = subprocess.run([sys.executable, "-Bc", RUN], cwd=tmp_path, capture_output=True, text=True, check=True)
        return done.stdout.strip()

    (tmp_path / "outer.py").write_text(OUTER)
    assert [run(1), run(1), run(22)] == ["1 compiled", "1 cached", "22 compiled"]
