"""The one way that kernels are compiled."""

import ast
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial, update_wrapper
from pathlib import Path
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

_BUILT_IN = ("gaitstream.estimators.", "gaitstream.channels")  # where a kernel's helpers and constants come from


def kernel(function: Function) -> Function:
    """Compile on first call and cache on disk. Division by zero gives inf or NaN, as in numpy.

    No fastmath: it would drop the NaN checks and let results depend on the processor.
    """
    jit = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True)
    entry = jit()(function)
    # With no writable folder (RuntimeError) it compiles at each start. The stamp is private to numba, which would
    # watch only the kernel's own file, and so keep running old helpers and constants after an update.
    with suppress(RuntimeError, AttributeError, OSError):
        entry.enable_caching()
        entry._cache._cache_file._source_stamp = _fingerprint(function.__module__)
    # Other kernels call a twin with no way in from Python and no cache of its own, which halves a cold compile.
    both = update_wrapper(partial(entry), function)
    vars(both)["_numba_type_"] = numba.typeof(twin := jit(no_cpython_wrapper=True)(function))
    vars(both)["twin"] = twin  # numba refers to it weakly
    return cast(Function, both)


def _imports(source: bytes) -> Iterator[str]:
    for node in ast.parse(source).body:
        if isinstance(node, ast.ImportFrom) and node.module:
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in sys.modules else node.module


@cache
def _fingerprint(module: str) -> bytes:
    """A digest of a module's source and of all that it imports from `_BUILT_IN`."""
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    imported = sorted({name for name in _imports(source) if name.startswith(_BUILT_IN)})
    return hashlib.sha256(source + b"".join(map(_fingerprint, imported))).digest()
