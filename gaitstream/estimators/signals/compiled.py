"""The one way that kernels are compiled.

Two savings lean on numba's internals. Each is checked before use, and a numba without it only starts more slowly.
"""

import ast
import hashlib
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

_BUILT_IN = ("gaitstream.estimators.", "gaitstream.channels")  # where a kernel's helpers and constants come from
_NO_FOLDER = "no folder can hold compiled kernels, so each start compiles them; set NUMBA_CACHE_DIR to a writable one"
_NO_STAMP = f"kernels cannot be cached safely with numba {numba.__version__}, so each start compiles them"


def kernel(function: Function) -> Function:
    """Compile on first call and cache on disk. Division by zero gives inf or NaN, as in numpy.

    No fastmath: it would drop the NaN checks and let results depend on the processor.
    """
    entry = _cached(function)
    # Other kernels call a twin with no way in from Python and no cache of its own, which halves a cold compile.
    both, twin = update_wrapper(partial(entry), function), _jit(function, "no_cpython_wrapper")
    with suppress(ValueError):
        vars(both).update(_numba_type_=numba.typeof(twin), twin=twin)  # numba refers to the twin weakly
        if numba.typeof(both) == numba.typeof(twin):
            return cast(Function, both)
    return cast(Function, entry)


def _jit(function: Callable[..., object], *savings: str) -> Any:
    """An option that numba does not know would fail only at the first call."""
    known = getattr(sys.modules.get("numba.core.cpu"), "CPUTargetOptions", None)
    options = {name: True for name in ("no_cfunc_wrapper", *savings) if hasattr(known, name)}
    return numba.njit(error_model="numpy", **options)(function)


def _cached(function: Callable[..., object]) -> Any:
    """Numba's stamp covers only the kernel's own file, and would keep old helpers and constants after an update."""
    entry = _jit(function)
    try:
        entry.enable_caching()
        index = entry._cache._cache_file
        index._source_stamp = (index._source_stamp, _fingerprint(function.__module__))  # read, to be sure it is there
        _forgive_the_disk(entry._cache)
    except (RuntimeError, AttributeError, OSError) as error:
        _warn_once(_NO_STAMP if isinstance(error, AttributeError) else _NO_FOLDER)
        return _jit(function)
    return entry


def _forgive_the_disk(store: Any) -> None:
    """A full disk, or a file that a power cut has left empty, costs a compilation and not every later start."""
    load, save, flush = store.load_overload, store.save_overload, store.flush

    def load_or_discard(*key: object) -> object:
        try:
            return load(*key)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                flush()
            return None

    def save_if_possible(*item: object) -> None:
        try:
            save(*item)
        except Exception:  # the index is written first, and may now name a file of older code
            with suppress(OSError):
                flush()

    store.load_overload, store.save_overload = load_or_discard, save_if_possible


@cache
def _warn_once(text: str) -> None:
    warnings.warn(text, RuntimeWarning, stacklevel=1)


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
