"""Units as headers spell them."""

import math
import re
import unicodedata
from typing import NamedTuple

from gaitstream.channels import GRAVITY_M_S2


class Unit(NamedTuple):
    base: str  # the unit that gaitstream uses for this kind of quantity
    factor: float  # to the base
    spellings: str = ""


UNITS = {
    "s": Unit("s", 1, "sec secs second seconds"),
    "ms": Unit("s", 1e-3, "msec millis millisecond milliseconds"),
    "us": Unit("s", 1e-6, "usec micros microsecond microseconds"),
    "ns": Unit("s", 1e-9, "nsec nanos nanosecond nanoseconds"),
    "min": Unit("s", 60, "minutes"),
    "m/s2": Unit("m/s2", 1, "m/s/2 m/s/s m/s-2 ms-2 m.s-2 ms2 mps2 mss m/sec2"),
    "mm/s2": Unit("m/s2", 1e-3),
    "cm/s2": Unit("m/s2", 1e-2),
    "ft/s2": Unit("m/s2", 0.3048),
    "g": Unit("m/s2", GRAVITY_M_S2, "gs g's"),
    "mg": Unit("m/s2", GRAVITY_M_S2 / 1000, "millig milli-g"),
    "rad/s": Unit(
        "rad/s", 1, "rads rad/s-1 rads-1 rad.s-1 rad/sec rads/s rads/sec radians/s radians/sec radians/second radps"
    ),
    "deg/s": Unit("rad/s", math.radians(1), "dps degs degs-1 deg/sec degrees/s degrees/sec degrees/second degps o/s"),
    "mdeg/s": Unit("rad/s", math.radians(1e-3), "mdps"),
    "rpm": Unit("rad/s", math.tau / 60),
    "m": Unit("m", 1, "metres meters"),
    "cm": Unit("m", 1e-2),
    "mm": Unit("m", 1e-3),
    "m/s": Unit("m/s", 1, "m/s-1 ms-1 m.s-1 mps m/sec"),
    "cm/s": Unit("m/s", 1e-2),
    "km/h": Unit("m/s", 1 / 3.6, "kmh kph km/hr"),
    "mph": Unit("m/s", 0.44704),
    "deg": Unit("deg", 1, "degree degrees"),
    "rad": Unit("deg", math.degrees(1), "radians"),
    "%": Unit("%", 1, "percent pct"),
    "V": Unit("V", 1, "volt volts"),
    "mV": Unit("V", 1e-3),
    "N": Unit("N", 1),
    "kN": Unit("N", 1e3),
    "Nm": Unit("Nm", 1, "n.m n-m n/m"),  # n_m in a name
    "kg": Unit("kg", 1),
}
_BY_SPELLING = {spelling: name for name, unit in UNITS.items() for spelling in (name.lower(), *unit.spellings.split())}


def unit_named(text: str) -> str | None:
    """The key in UNITS. A sign that a code page has garbled is known by where it stands."""
    text = text.replace("º", "°").replace("˚", "°").replace("⁻", "-")
    text = unicodedata.normalize("NFKC", text).lower().replace("_per_", "/").replace(" per ", "/").replace("_", "/")
    text = re.sub("/+", "/", text)
    text = re.sub(r"[\s^*·()\[\]{}]", "", text).replace("−", "-").replace("°", "deg")
    text = re.sub(r"^[^ ->@-~]+(?:deg)?(?=/s)", "deg", text)
    text = re.sub(r"^[^ ->@-~]+(?=s(ec)?$)", "u", text)
    text = re.sub(r"(?<=^m/s)[^ ->@-~]+2?$", "2", text)
    return _BY_SPELLING.get(text)
