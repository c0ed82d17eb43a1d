"""The distribution as a user gets it, away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from importlib.metadata import packages_distributions
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.project.imports import IMPORTS
from tests.support.mqtt import Subscriber
from tests.support.parts import ROOT, free_port, listens, missing, program, wait_until

PACKAGES = {"gaitstream": ROOT, "gaitstream_drivers": ROOT / "drivers"}
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "GIT_"))}


def run(*words, cwd):
    result = subprocess.run(list(map(str, words)), capture_output=True, text=True, cwd=cwd, env=ENVIRONMENT)
    if "No matching distribution found for setuptools" in result.stderr:
        missing("building needs setuptools from the package index")
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """What a clone would hold if everything were committed now."""
    git, folder = program("git"), tmp_path_factory.mktemp("repository")
    if not (ROOT / ".git").exists():
        missing("this is not a git checkout")
    for name in run(git, "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    run(git, "init", cwd=folder)
    run(git, "add", ".", cwd=folder)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
    run(git, *identity, "commit", "-m", "Everything", cwd=folder)
    return folder


@pytest.fixture(params=["wheel", "git URL"])
def installed(request, repository, tmp_path):
    """The programs of a new environment with its own gaitstream, which borrows the dependencies from this one."""
    pip, python = (sys.executable, "-m", "pip", "--disable-pip-version-check"), tmp_path / "environment/bin/python"
    source = f"git+{repository.as_uri()}"
    if request.param == "wheel":
        run(*pip, "wheel", "--no-deps", repository, cwd=tmp_path)
        (source,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", "--without-pip", "environment", cwd=tmp_path)
    run(*pip, "--python", python, "install", "--no-deps", source, cwd=tmp_path)

    (site,) = tmp_path.glob("environment/lib/python*/site-packages")
    for package, folder in PACKAGES.items():
        assert contents(site / package) == contents(repository / folder.relative_to(ROOT) / package)
    # Python reads no .pth files in a folder that is added so, and thus does not find the editable install.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    where = run(python, "-c", "import gaitstream as a, gaitstream_drivers as b; print(a, b)", cwd=tmp_path)
    assert where.count(str(site)) == 2
    # Saves minutes of compiling. A cached kernel is used only if its sources are the same.
    for cached in ROOT.glob("gaitstream/**/__pycache__/*.nb[ic]"):
        if (target := site / cached.relative_to(ROOT)).parent.is_dir():
            shutil.copy(cached, target)
    return python.parent


def contents(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if "__pycache__" not in path.parts}


def test_the_demo_runs(installed, launch):
    mqtt_port, http_port = free_port(), free_port()
    ports = ("--mqtt-port", mqtt_port, "--http-port", http_port)
    demo = launch("demo", *ports, program=installed / "gaitstream", env=ENVIRONMENT)
    wait_until(lambda: listens(http_port) or demo.process.poll() is not None, 240, "the demo")
    subscriber = Subscriber(mqtt_port, "gaitstream/demo/gait/speed")
    try:
        assert subscriber.wait_for("speed", 3)[-1]["speed_m_s"] > 0.5
    finally:
        subscriber.close()
    with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{http_port}/") as page:
        assert b"Set mark" in page.read()
    assert demo.stop() == 0
    assert "Traceback" not in demo.stderr


def test_every_library_that_is_imported_is_declared():
    """The environment above borrows the tools of development too, and so would not notice."""

    def plain(requirement):
        return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")

    declared = set(map(plain, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]))
    declared.add("pydantic-core")  # pydantic's other half, which it pins
    imported = {name.partition(".")[0] for names in IMPORTS.values() for name in names}
    providers = packages_distributions()
    libraries = imported - sys.stdlib_module_names - PACKAGES.keys()
    assert not [name for name in libraries if declared.isdisjoint(map(plain, providers.get(name, ())))]
