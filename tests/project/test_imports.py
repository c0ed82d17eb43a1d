"""The architecture's rules about who may depend on whom."""

import ast
import json
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter

from tests.project.imports import IMPORTS, TREES, modules, reached, within

# A list of what is allowed, so that a new way of doing I/O cannot slip in.
PURE_LIBRARIES = (
    *("abc", "binascii", "bisect", "cmath", "collections", "copy", "dataclasses", "enum", "fractions", "functools"),
    *("heapq", "itertools", "json", "math", "operator", "re", "statistics", "struct", "typing", "zlib"),
    *("numba", "numpy", "pydantic", "scipy"),
)
VOCABULARY = tuple(f"gaitstream.{name}" for name in ("body", "channels", "errors", "samples", "settings", "spelling"))
KERNEL_CACHE = "gaitstream.estimators.signals.compiled"  # reads and writes compiled code, before any sample
DRIVER_CONTRACT = "gaitstream.driver"
PROTOCOLS = ("gaitstream_drivers.protocols", "gaitstream_drivers.*.protocol", "gaitstream_drivers.node.frame")
EMULATORS = ("gaitstream_drivers.emulation", "gaitstream_drivers.*.emulator")
IO_CALLS = {"open", "print", "input", "read_text", "read_bytes", "write_text", "write_bytes"}
IO_CALLS |= {"loadtxt", "savetxt", "genfromtxt", "fromfile", "tofile", "memmap"}


def called_names(module):
    calls = (node.func for node in ast.walk(TREES[module]) if isinstance(node, ast.Call))
    return {getattr(call, "id", None) or getattr(call, "attr", None) for call in calls}


def chains_into(found, *patterns):
    return [chain for name, chain in found.items() if within(name, patterns)]


def assert_pure(found, allowed):
    assert not [chain for name, chain in found.items() if not within(name, (*PURE_LIBRARIES, *allowed))]
    assert not {name: calls for name in found if name in TREES and (calls := called_names(name) & IO_CALLS)}


def test_estimators_have_no_io_no_clock_and_no_sight_of_the_truth():
    starts = set(modules("gaitstream.estimators")) - {KERNEL_CACHE}
    found = reached(starts, stop_at=(*VOCABULARY, KERNEL_CACHE))
    assert "numpy" in found
    assert_pure(found, ("gaitstream.estimators", "gaitstream.messages", "importlib"))  # methods load when first used


def test_protocols_do_no_io():
    # A protocol is handed its driver's settings, which are declared beside the transport that they configure.
    found = reached(modules(*PROTOCOLS), stop_at=(*VOCABULARY, DRIVER_CONTRACT, "gaitstream_drivers.*.settings"))
    assert "struct" in found
    assert_pure(found, ("gaitstream_drivers",))


def test_the_core_imports_no_driver():
    assert not chains_into(reached(modules("gaitstream")), "gaitstream_drivers")


def test_no_folder_of_the_core_depends_on_one_that_depends_on_it():
    needs = defaultdict(set)
    for module in modules("gaitstream.*"):
        folder = module.split(".")[1]
        needs[folder] |= {name.split(".")[1] for name in IMPORTS[module] if name.startswith("gaitstream.")} - {folder}
    order = list(TopologicalSorter(needs).static_order())  # raises on a cycle, and names it
    assert order.index("estimators") < order.index("outputs") < order.index("service") < order.index("analysis")


def test_the_walker_shares_no_code_with_the_estimators():
    found = reached(modules("gaitstream.simulation"))
    ours = {name: chain for name, chain in found.items() if name in IMPORTS}
    assert not [chain for name, chain in ours.items() if not within(name, ("gaitstream.simulation", *VOCABULARY))]


def test_only_the_demo_sees_the_walker():
    watchers = [name for name in IMPORTS if any(within(each, ["gaitstream.simulation"]) for each in IMPORTS[name])]
    assert watchers
    assert not [name for name in watchers if not within(name, ("gaitstream.simulation", "gaitstream.demo"))]


def test_emulators_share_no_code_with_what_reads_them():
    found = reached(modules(*EMULATORS), stop_at=[DRIVER_CONTRACT])
    readers = (*PROTOCOLS, "gaitstream_drivers.*.conversation", "gaitstream_drivers.*.driver", "gaitstream.estimators")
    assert not chains_into(found, *readers)
    assert not chains_into(reached(modules(*PROTOCOLS), stop_at=[DRIVER_CONTRACT]), *EMULATORS)


HELP = """
import contextlib, io, json, sys
from gaitstream.cli.main import cli

def ask(command, words):
    with contextlib.redirect_stdout(io.StringIO()) as shown:
        cli([*words, "--help"], standalone_mode=False)
    assert "Usage:" in shown.getvalue()
    for name in command.list_commands(None) if hasattr(command, "list_commands") else ():
        ask(command.get_command(None, name), [*words, name])

ask(cli, [])
print(json.dumps(list(sys.modules)))
"""


def test_no_help_imports_anything_heavy():
    result = subprocess.run([sys.executable, "-c", HELP], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    loaded = set(json.loads(result.stdout))
    assert "gaitstream.cli.calibrate_strain" in loaded
    assert not loaded & {"numpy", "numba", "scipy", "pydantic", "matplotlib", "pyarrow", "aiohttp", "bleak", "amqtt"}
