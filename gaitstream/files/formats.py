"""What is known of each program's export beyond what its header says. The first that fits is taken."""

import re
from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class Format:
    name: str
    columns: tuple[str, ...] = ()  # patterns, each for the words of some column's name
    titles: str = ""  # a pattern for the lines above the header
    clock: str | None = None  # the words of the time column to prefer
    tick_s: float | None = None  # that column's unit
    acc_unit: str | None = None  # where the header has none. Physics may still overrule these.
    gyr_unit: str | None = None
    lacks_gravity: str | None = None  # the words of the file name whose acceleration has none

    def fits(self, words: Collection[str], titles: str) -> bool:
        named = all(any(re.fullmatch(pattern, each) for each in words) for pattern in self.columns)
        return named and bool(re.search(self.titles, titles))


_NONE = r"\A\Z"
FORMATS = (
    # These two share their names, but not their units. Only MT Manager writes // comments.
    Format(
        "Xsens MT Manager",
        ("(packet ?)?counter|sample ?time ?fine",),
        titles=r"^\W*//",
        clock="sample time fine",
        tick_s=1e-4,
        acc_unit="m/s2",
        gyr_unit="rad/s",
    ),
    Format(
        "Movella DOT",
        ("sample ?time ?fine",),
        clock="sample time fine",
        tick_s=1e-6,
        acc_unit="m/s2",
        gyr_unit="deg/s",
    ),
    Format(
        "Sensor Logger",
        ("time", "seconds elapsed", "x", "y", "z"),
        clock="seconds elapsed",
        tick_s=1,
        acc_unit="m/s2",
        gyr_unit="rad/s",
        lacks_gravity="accelerometer",
    ),
    Format("MetaWear", ("epoch?", "elapsed", "x axis"), clock="epoch"),  # `elapsed` starts at 0 in each file
    Format("WitMotion", ("device ?name", "as ?x|angular velocity x"), clock="chip time"),
    Format("Shimmer", (".*timestamp.* cal", ".* [xyz] cal")),
    Format("APDM", ("time", ".+ acceleration x", ".+ angular velocity x"), titles="(?i)sample rate"),
    Format("Physilog", titles="Physilog"),
    Format("x-io", ("time|timestamp", "gyroscope x", "accelerometer x"), titles=_NONE),
    Format("phyphox", ("time", "(linear acceleration |acceleration |gyroscope )?x"), titles=_NONE),
)
OWN = Format("gaitstream", acc_unit="m/s2", gyr_unit="rad/s")
ANY = Format("plain")

_RATE = re.compile(
    r"\b(?:(?:sampl\w*|update|output|data)[ _]?(?:rate|freq\w*)|rate|frequency|fs)(?:[ _]*[(\[]?hz[)\]]?)?"
    r"""[\s:=,;"]+(\d+(?:\.\d+|,\d+(?= ?k?hz))?)[ ,;\t"]*(k?hz|$)""",
    re.IGNORECASE | re.MULTILINE,
)


def find_format(names: Collection[str], words: Collection[str], titles: str) -> Format:
    if "time_s" in (name.lower() for name in names):
        return OWN
    return next((each for each in FORMATS if each.fits(words, titles)), ANY)


def rate_in_titles(titles: str) -> float | None:
    """None also where the titles state several."""
    rates = {
        float(number.replace(",", ".")) * (1000 if unit.lower() == "khz" else 1)
        for line in titles.splitlines()
        if not re.search("(?i)baud|heart|filter|cut.?off|mag|baro", line)
        for number, unit in _RATE.findall(line[:500])
    }
    return (rates.pop() or None) if len(rates) == 1 else None
