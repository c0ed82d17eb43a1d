"""What each module of the project imports, read from its source: imports inside functions count too."""

import ast
from fnmatch import fnmatchcase
from importlib.util import resolve_name

from tests.support.parts import ROOT

_FILES = {
    ".".join(path.relative_to(folder).with_suffix("").parts).removesuffix(".__init__"): path
    for folder, package in ((ROOT, "gaitstream"), (ROOT / "drivers", "gaitstream_drivers"))
    for path in (folder / package).rglob("*.py")
}
TREES = {module: ast.parse(path.read_text(encoding="utf-8")) for module, path in _FILES.items()}


def _imports(module):
    package = module if _FILES[module].stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield from (name if (name := f"{source}.{alias.name}") in _FILES else source for alias in node.names)


IMPORTS = {module: set(_imports(module)) for module in _FILES}


def within(name, patterns):
    """Whether this is one of the packages, or inside one."""
    return any(fnmatchcase(name, pattern) or fnmatchcase(name, f"{pattern}.*") for pattern in patterns)


def modules(*patterns):
    for pattern in patterns:
        assert any(within(module, [pattern]) for module in IMPORTS), f"no module is called {pattern} any more"
    return sorted(module for module in IMPORTS if within(module, patterns))


def reached(starts, stop_at=()):
    """Everything that they import, directly or not, each with the chain that leads to it."""
    chains = {start: start for start in starts}
    waiting = list(starts)
    for module in waiting:
        for name in sorted(IMPORTS.get(module, set()) - chains.keys()):
            if not within(name, stop_at):
                chains[name] = f"{chains[module]} → {name}"
                waiting.append(name)
    return chains
