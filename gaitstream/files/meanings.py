"""What a column holds, judged by its name."""

import re
from typing import NamedTuple

from gaitstream import channels
from gaitstream.files.layout import CHANNELS, COUNTER, DEVICE, TIME
from gaitstream.files.names import Name, parse_name, words_of
from gaitstream.files.units import UNITS, unit_named

ACC, GYR, LINEAR, GRAVITY = "acc", "gyr", "linear", "gravity"  # linear: acceleration without gravity
QUANTITIES = (ACC, GYR, LINEAR, GRAVITY)

_ACC = r"(?:accelerometer acceleration|accelerometer|acceleration|accel|accl|acc)"
_SPELT_OUT = {
    LINEAR: rf"(?:linear|lin|free|user) ?{_ACC}",
    GRAVITY: r"gravity|grav",
    ACC: rf"(?:total ?)?{_ACC}|g ?force",
    GYR: r"gyro rotation|gyroscope|gyro|gyr|ang(?:ular)? ?(?:velocity|vel|rate|speed)|rot(?:ation)? ?rate|omega",
}
_LETTERS = {"a": ACC, "gf": ACC, "g": GYR, "w": GYR, "as": GYR, "ω": GYR}  # ax, gFx, gx, wx, AsX
_ANY_QUANTITY = "|".join(f"(?P<{quantity}>{pattern})" for quantity, pattern in _SPELT_OUT.items())
_AXIS_PATTERNS = (
    re.compile(rf"\b(?:{_ANY_QUANTITY})(?P<between> (?:\w+ )*?)?(?P<axis>[xyz])\b"),
    re.compile(rf"\b(?P<axis>[xyz]) ?(?:axis )?(?:{_ANY_QUANTITY})\b(?P<between>)"),
    re.compile(rf"\b(?P<letter>{'|'.join(_LETTERS)})(?P<between> \d+)? ?(?P<axis>[xyz])\b"),
)
_IN_FILE_NAME = re.compile(rf"\b(?:{_ANY_QUANTITY})\b")
_NOT_MEASURED = re.compile(r"\b(bias|drift|offset|std|var|covariance|inc|earth|global|world|angular|angle|mag)\b")
_SECOND_BEST = frozenset(("raw", "uncal", "uncalibrated", "ln"))  # Shimmer's low-noise accelerometer clips at 2 g
_FILLERS = _SECOND_BEST | {"cal", "calibrated", "wr", "axis", "lsb", "counts"}
_OWN_NAMES = {parse_name(name).words: name for name in CHANNELS if name not in channels.IMU}
_STRAIN = re.compile(r"(.*?) ?\bstrain(?: gauge| gage| voltage| signal)*\b ?(.*)|voltage|volts?")
_TIME = re.compile(r"\b(time|timestamp|timestamps|stamp|datetime|epoch?|elapsed|millis|micros|sampletimefine)\b")
_TIME_ALONE = re.compile(r"t|ts|date|utc|unix|zeit|temps|tiempo|tempo|tijd|tid|时间")
_NOT_TIME = re.compile(r"\b(delta|diff|step|zone|since last|interval)\b")
_COUNTER = re.compile(r"(packet|sample|frame)? ?(counter|count|index|idx|number|no|nr)|packet|samples?|frame|seq|n")
_DEVICE = re.compile(r"(device|sensor|imu|node) ?(name|id|address|location)?|mac( address)?|placement|location|side")


class Meaning(NamedTuple):
    role: str  # a channel, linear_x and the like, or TIME, COUNTER or DEVICE
    sensor: str = ""
    second_best: bool = False


def meaning_of(name: Name, file_quantity: str | None) -> Meaning | None:
    """`file_quantity` is what the file's own name says that it holds."""
    words = name.words
    if words in _OWN_NAMES:
        return Meaning(_OWN_NAMES[words])
    if bare := re.fullmatch(r"(?:axis )?([xyz])(?: axis)?", words):
        if name.unit in ("s", "ms"):  # a plot's axis
            return Meaning(TIME)
        quantity = _by_unit(name, file_quantity)
        return Meaning(f"{quantity}_{bare[1]}") if quantity else None
    for pattern in _AXIS_PATTERNS:
        if match := pattern.search(words):
            return _axis_meaning(name, match)
    if strain := _STRAIN.fullmatch(words):
        return Meaning(channels.STRAIN, " ".join(filter(None, strain.groups())))
    if _COUNTER.fullmatch(words):
        return Meaning(COUNTER)
    if (_TIME.search(words) or _TIME_ALONE.fullmatch(words) or time_unit_in(name)) and not _NOT_TIME.search(words):
        is_counter = bool(re.fullmatch("samples?|frames?", name.remark.lower()))
        return Meaning(COUNTER if is_counter else TIME, second_best="elapsed" in words)
    return Meaning(DEVICE) if _DEVICE.fullmatch(words) else None


def meaning_by_unit(name: Name) -> Meaning | None:
    """For names in other languages, such as `Drehrate X [rad/s]`."""
    axes, quantity = re.findall(r"\b[xyz]\b", name.words), _by_unit(name, None)
    is_clear = quantity and len(axes) == 1 and not _NOT_MEASURED.search(name.words)
    return Meaning(f"{quantity}_{axes[0]}") if is_clear else None


def time_unit_in(name: Name) -> str | None:
    """For a column that is named after its unit, such as `millis`."""
    unit = unit_named(name.words)
    return unit if unit in ("s", "ms", "us", "ns") else None


def quantity_in(file_name: str) -> tuple[str, str] | None:
    """The quantity that a file's name mentions, and the words without it: alike for the files of one recording."""
    words = words_of(re.sub(r"(?i)[\d.]+ ?hz", "", file_name))  # MetaWear adds each sensor's own rate
    if match := _IN_FILE_NAME.search(words):
        return str(match.lastgroup), f"{words[: match.start()]}|{words[match.end() :]}"
    return None


def _by_unit(name: Name, otherwise: str | None) -> str | None:
    base = UNITS[name.unit].base if name.unit else None
    if base == "m/s2":
        return otherwise if otherwise in (LINEAR, GRAVITY) else ACC
    return GYR if base == "rad/s" else None if base else otherwise


def _axis_meaning(name: Name, match: re.Match[str]) -> Meaning | None:
    found = match.groupdict()
    quantity = _LETTERS.get(found.get("letter", "")) or next(each for each in QUANTITIES if found[each])
    if found.get("letter") == "g" and _by_unit(name, None) == ACC:
        quantity = GRAVITY
    rest = " ".join((name.words[: match.start()], found["between"] or "", name.words[match.end() :]))
    if _NOT_MEASURED.search(rest):
        return None
    others = rest.split() + (words_of(name.remark).split() if name.remark.isalnum() else [])
    sensor = " ".join(word for word in others if word not in _FILLERS)
    return Meaning(f"{quantity}_{found['axis']}", sensor, not _SECOND_BEST.isdisjoint(others))
