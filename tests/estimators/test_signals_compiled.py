"""The kernel cache, which leans on numba's internals and must be checked against each release."""

import os
import subprocess
import sys

import pytest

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
WITHOUT_STAMP = """
from numba.core.caching import IndexDataCacheFile
IndexDataCacheFile._source_stamp = property(lambda self: self.renamed, lambda self, stamp: None)
"""
WITHOUT_TYPE_HOOK = """
import functools
from numba.extending import typeof_impl
typeof_impl.register(functools.partial)(lambda value, context: None)
"""
WITHOUT_OPTIONS = """
import numba
from numba.core import cpu
del cpu.CPUTargetOptions
njit = numba.njit
numba.njit = lambda error_model: njit(error_model=error_model)
"""
FULL_DISK = """
from numba.core.caching import IndexDataCacheFile
def refuse(*arguments):
    raise OSError(28, "No space left on device")
IndexDataCacheFile._save_data = refuse
"""


class Package:
    """Two kernels in a folder, run in a new process each time."""

    def __init__(self, folder):
        self.folder = folder
        self.warnings = ""
        (folder / "outer.py").write_text(OUTER)

    def run(self, value, prelude=""):
        (self.folder / "helper.py").write_text(HELPER.format(value))
        home = str(self.folder / "home")
        environment = {**os.environ, "NUMBA_CACHE_DIR": "", "HOME": home, "XDG_CACHE_HOME": home}
        command = [sys.executable, "-Bc", prelude + RUN]
        done = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        self.warnings = done.stderr
        return done.stdout.strip()


@pytest.fixture
def package(tmp_path):
    return Package(tmp_path)


def test_a_kernel_is_cached_until_a_helper_in_another_file_changes(package):
    assert [package.run(1), package.run(1), package.run(22)] == ["1 compiled", "1 cached", "22 compiled"]
    assert not package.warnings


def test_a_numba_without_the_stamp_caches_nothing_and_says_so(package):
    assert [package.run(1), package.run(22, WITHOUT_STAMP)] == ["1 compiled", "22 compiled"]
    assert package.warnings.count("cannot be cached safely") == 1


def test_a_numba_without_twins_still_caches_and_runs_no_old_helper(package):
    runs = [package.run(value, WITHOUT_TYPE_HOOK + WITHOUT_OPTIONS) for value in (1, 1, 22)]
    assert runs == ["1 compiled", "1 cached", "22 compiled"]


def test_a_read_only_package_caches_in_the_home_folder_or_else_says_what_to_set(package):
    """A file in a folder's place stops root too, which permissions would not."""
    (package.folder / "__pycache__").touch()
    (package.folder / "home").touch()
    assert package.run(1) == "1 compiled"
    assert package.warnings.count("set NUMBA_CACHE_DIR") == 1
    (package.folder / "home").unlink()
    assert [package.run(1), package.run(1)] == ["1 compiled", "1 cached"]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_cache_file_that_a_power_cut_left_empty_is_replaced(package, pattern):
    package.run(1)
    (damaged,) = (package.folder / "__pycache__").glob(pattern)
    damaged.write_bytes(b"")
    assert [package.run(1), package.run(1)] == ["1 compiled", "1 cached"]


def test_a_full_disk_stops_nothing_and_leaves_no_old_code_under_the_new_stamp(package):
    assert [package.run(1), package.run(22, FULL_DISK), package.run(22)] == ["1 compiled", "22 compiled", "22 compiled"]
