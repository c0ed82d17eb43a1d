"""A column's name, taken apart into words and a unit."""

import re
import unicodedata
from typing import NamedTuple

from gaitstream.files.units import unit_named

_MAX_LENGTH = 200
_BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]")


class Name(NamedTuple):
    words: str  # in small letters, one space apart
    unit: str | None  # a key of UNITS
    remark: str  # what stands where a unit would, but is not a known one


def words_of(text: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+|\d+", _spaced(text).lower()))


def _spaced(text: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text.replace("º", "°")))


def parse_name(name: str, unit_cell: str = "") -> Name:
    """`Gyro X (°/s)`, `gyr_x_dps` and `GyroX` over `[deg/s]` differ only in their words."""
    text = unicodedata.normalize("NFKC", name[:_MAX_LENGTH].replace("º", "°"))
    text = re.sub(r"[(\[]\s*([xyzXYZ])\s*[)\]]", r" \1 ", text)
    notes = [note.strip() for note in (*_BRACKETS.findall(text), unit_cell[:_MAX_LENGTH].strip("[]"))]
    text = _spaced(_BRACKETS.sub(" ", text)).strip()
    unit = next(filter(None, map(unit_named, notes)), None)
    for joint in re.finditer(r"(?:[\s_]in)?[\s_/,.:-]+", text):
        if (ending := unit_named(text[joint.end() :].replace(" ", "_"))) and joint.start():
            text, unit = text[: joint.start()], unit or ending
            break
    return Name(words_of(text), unit, " ".join(note for note in notes if words_of(note) and not unit_named(note)))
