"""Where a report's two files go, and writing them without harming any other."""

import os
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from gaitstream.errors import InputError


class Targets(NamedTuple):
    page: Path
    table: Path


def choose_targets(first_input: Path, out: Path | None) -> Targets:
    page = out or Path()
    if page.suffix.lower() not in (".html", ".htm"):
        if page.suffix and not page.is_dir():
            raise InputError(f"--out {out}: name a page that ends in .html, or a folder")
        page /= Path(first_input.absolute().name.removesuffix(".gz")).stem + ".html"
    return Targets(page, page.with_name(f"{page.stem}-strides.csv"))


def check_targets(targets: Targets, sources: Iterable[Path], *, overwrite: bool) -> None:
    taken = [path for path in targets if os.path.lexists(path)]
    for source in filter(os.path.exists, sources):
        if any(path.exists() and path.samefile(source) for path in taken):
            raise InputError(f"{source}: is an input, and the report would replace it; choose another name with --out")
    if taken and not overwrite:
        raise InputError(f"{taken[0]}: exists already; choose another name with --out, or add --overwrite")


def write_targets(targets: Targets, page: str, table: str, *, overwrite: bool) -> None:
    """An earlier report stays as it is until both new files are whole."""
    # The byte-order mark is what makes Excel read the table as UTF-8.
    contents = page.encode(errors="replace"), table.encode("utf-8-sig", errors="replace")
    try:
        targets.page.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=targets.page.parent) as folder, ExitStack() as undo:
            for path, content in zip(targets, contents, strict=True):
                Path(folder, path.name).write_bytes(content)
                if not overwrite:
                    path.touch(exist_ok=False)  # one may have appeared during the analysis
                    undo.callback(path.unlink)
            for path in targets:
                Path(folder, path.name).replace(path)
            undo.pop_all()
    except OSError as error:
        raise InputError(f"{targets.page}: cannot write the report ({error.strerror}); choose another --out") from error
