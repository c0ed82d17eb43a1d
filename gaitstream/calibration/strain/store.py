"""Writes a model so that a reader finds either the old one or the whole new one."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from gaitstream.errors import InputError
from gaitstream.estimators.strain.model import StrainModel

_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".gz", ".mcap", ".toml")


def check_writable(path: Path, inputs: Iterable[Path]) -> None:
    """Before anybody walks for it."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give --out a file name, such as {path / 'model.json'}")
    if path.suffix.lower() in _DATA_SUFFIXES or path.resolve() in map(Path.resolve, inputs):
        raise InputError(f"{path}: the model would replace data; give --out a name of its own that ends in .json")
    try:
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise _unwritable(path, error) from error


def write_model(model: StrainModel, path: Path) -> None:
    target = path.resolve()
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        with partial.open("w", encoding="utf-8") as file:
            file.write(model.model_dump_json(indent=1) + "\n")
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        partial.unlink(missing_ok=True)


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written ({error.strerror}); choose a folder that exists and is yours")
