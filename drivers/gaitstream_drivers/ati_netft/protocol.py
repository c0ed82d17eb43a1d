"""The Net F/T's Raw Data Transfer over UDP, and the units on its configuration page."""

import math
import re
import struct
from dataclasses import dataclass

import numpy as np

from gaitstream.channels import ANKLE_MOMENT, FORCE_Z
from gaitstream.driver import Samples
from gaitstream.samples import Floats
from gaitstream_drivers.protocols.counter import Unwrapper

START = struct.pack(">HHI", 0x1234, 0x0002, 0)
STOP = struct.pack(">HHI", 0x1234, 0x0000, 0)
PAGE = "/netftapi2.xml"

RECORD = struct.Struct(">3I6i")  # record number, sample number, status, counts
SAMPLE_HZ = 7000  # the sample number's, whatever the output rate
FASTEST_HZ = 1000  # a faster stream is thinned: gait has nothing up there

_THRESHOLD_LATCHED = 0x80010000  # only a warning
_SATURATED = 1 << 17
_POUND_N, _KILOGRAM_N = 4.4482216152605, 9.80665
_NEWTONS = {"n": 1.0, "kn": 1000.0, "lbf": _POUND_N, "klbf": 1000 * _POUND_N, "kgf": _KILOGRAM_N}
_NEWTON_METRES = {
    "nm": 1.0,
    "nmm": 0.001,
    "knm": 1000.0,
    "lbfin": _POUND_N * 0.0254,
    "lbfft": _POUND_N * 0.3048,
    "kgfcm": _KILOGRAM_N * 0.01,
}


@dataclass(frozen=True)
class Configuration:
    counts_per_n: float
    counts_per_nm: float
    rate_hz: float | None = None
    streams: bool = True

    @staticmethod
    def parse(page: str) -> "Configuration":
        """Raises ValueError with what is wrong. A million counts can be a newton or a pound: nothing is assumed."""
        tags = {tag: text.strip() for tag, text in re.findall(r"<(\w{1,20})>([^<]{0,40})</\1>", page)}

        def counts_per_si(counts_tag: str, unit_tag: str, units: dict[str, float]) -> float:
            if counts_tag not in tags or unit_tag not in tags:
                raise ValueError(f"it lacks {counts_tag} or {unit_tag}")
            if (unit := units.get(re.sub(r"[^a-z]", "", tags[unit_tag].lower()))) is None:
                raise ValueError(f"the unit {tags[unit_tag]!r} is unknown")
            if not 0 < (counts := float(tags[counts_tag])) < math.inf:
                raise ValueError(f"{counts_tag} is {counts}")
            return counts / unit

        rate = tags.get("comrdtrate", "")
        return Configuration(
            counts_per_si("cfgcpf", "scfgfu", _NEWTONS),
            counts_per_si("cfgcpt", "scfgtu", _NEWTON_METRES),
            rate_hz=(int(rate) or None) if rate.isdecimal() else None,
            streams=tags.get("comrdte", "").lower() not in ("disabled", "0", "false"),
        )


class RdtDecoder:
    """Takes whole datagrams."""

    def __init__(
        self, channels: tuple[str, ...], configuration: Configuration, transform: Floats, zero: Floats, ticks: Unwrapper
    ) -> None:
        self.bad_frames = 0
        self.trouble: str | None = None  # why the latest record gave no sample
        self._thinning = math.ceil((configuration.rate_hz or 1) / FASTEST_HZ)
        self.rate_hz = configuration.rate_hz and configuration.rate_hz / self._thinning
        self._channels = channels
        self._ticks = ticks
        # The ground pushing up in front of the ankle turns the foot about −y, and plantarflexors hold against it.
        outputs = np.array([{FORCE_Z: transform[2], ANKLE_MOMENT: -transform[4]}[name] for name in channels])
        self._per_count = (outputs / np.repeat([configuration.counts_per_n, configuration.counts_per_nm], 3)).T
        self._zero = outputs @ zero

    def feed(self, data: bytes) -> Samples | None:
        if len(data) % RECORD.size:
            self.bad_frames += 1
            return None
        times_s, rows = [], []
        for number, sample_number, status, *counts in RECORD.iter_unpack(data):
            if status not in (0, _THRESHOLD_LATCHED):
                self.bad_frames += 1
                self.trouble = (
                    "a gauge is saturated, which spoils all six axes; lower the load"
                    if status & _SATURATED
                    else "the box reports a fault; its web page names it"
                )
            elif number % self._thinning == 0:
                self.trouble = None
                times_s.append(self._ticks(sample_number) / SAMPLE_HZ)
                rows.append(counts)
        if not rows:
            return None
        return Samples(
            self._channels, np.array(times_s), np.array(rows, dtype=np.float64) @ self._per_count - self._zero
        )
