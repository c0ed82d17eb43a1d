"""From a rig file as people type and save it to a TOML document."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any
from unicodedata import normalize

from gaitstream.errors import InputError
from gaitstream.paths import no_such

MAX_RIG_BYTES = 256 * 1024
MAX_NESTING = 16

_NOT_RIGS = {".mcap": "a recording", **dict.fromkeys((".csv", ".tsv", ".xlsx", ".gz"), "a data file")}
_PATH_VALUE = re.compile(r'^(\s*(?:\w+_)?(?:path|model|folder|file|calibration)\s*=\s*)"([^"\n]*)"', re.MULTILINE)
_BACKSLASH = re.compile(r"\\\\|\\(?!u[0-9a-fA-F]{4})")
_DEEP_BRACKETS = re.compile(r"(?:[\[{][^\[\]{}]*+)" + f"{{{MAX_NESTING}}}")
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+)""" + f"{{{MAX_NESTING}}}")
_CURES = (
    (r"^\s*```", "remove the lines of backticks that came with the copy"),
    (r"[“”‘’„]", 'use straight quotes: "'),
    (r"=\s*[-+]?\d+,\d+", "write numbers with a decimal point"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in small letters"),
    (r"=\s*[-+]?[\d.]+\s*[a-zA-Z°]+\s*(#|$)", "write the number alone: the key names its unit"),
    (r'=\s*".*\\', "write paths with / or between single quotes"),
    (r"""=\s*\[?\s*[^\s"'\d\[]""", "put text between double quotes"),
    (r"^\s*\w+\s*:", "write key = value"),
)


def read_text(path: Path, limit_bytes: int, what: str) -> str:
    """A small text file in any of the encodings that editors save."""
    try:
        with path.open("rb") as file:
            data = file.read(limit_bytes + 1)
    except FileNotFoundError:
        raise no_such(path, what) from None
    except IsADirectoryError:
        raise InputError(f"{path}: is a folder; give the path of the {what}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read the {what} ({error.strerror}); check the path and its rights") from error
    if len(data) > limit_bytes:
        raise InputError(f"{path}: too large for a {what} (over {limit_bytes // 1024} kB); check the path")
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ["utf-16"] if is_utf16 else ["utf-8-sig", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: not a text file, so not a {what}; save it as UTF-8")


def read_document(path: Path) -> dict[str, Any]:
    if (kind := _NOT_RIGS.get(path.suffix.lower())) and path.is_file():
        cure = 'give a .toml file, which can play this one with driver = "file", or use `gaitstream analyze`'
        raise InputError(f"{path}: is {kind}, not a rig; {cure}")
    text = read_text(path, MAX_RIG_BYTES, "rig file").replace("\u00a0", " ").rstrip("\x1a")
    # In "data\new.csv" nobody means a line break.
    text = _PATH_VALUE.sub(lambda match: f'{match[1]}"{_BACKSLASH.sub("/", match[2])}"', text)
    # A name must give the same topic however an editor spells its accents. A path must stay as it is.
    text = "\n".join(line if _PATH_VALUE.match(line) else normalize("NFC", line) for line in text.split("\n"))
    if _DEEP_BRACKETS.search(text) or _DEEP_KEY.search(text):
        raise InputError(f"{path}: nested more than {MAX_NESTING} deep; a rig needs three levels")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {_explain(str(error), text)}") from None


def _explain(error: str, text: str) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)", error)
    if not place:
        return f"{error[:200]}; check the quotes and brackets"
    line = text.split("\n")[int(place[1]) - 1][:120]
    cure = next((cure for pattern, cure in _CURES if re.search(pattern, line)), "check it against the TOML format")
    if error.startswith("Cannot"):
        cure = "each key and table may stand only once"
    shown = "" if "password" in line.lower() else f" ({line.strip()!r})"
    return f"line {place[1]}{shown}: {error[: place.start()].lower()}; {cure}"
