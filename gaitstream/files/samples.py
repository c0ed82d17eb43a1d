"""From a sensor's file to blocks of samples in SI units."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gaitstream import channels
from gaitstream.errors import InputError
from gaitstream.files.claims import Conversion
from gaitstream.files.columns import Columns, axes_of
from gaitstream.files.formats import OWN
from gaitstream.files.layout import CHANNELS, Layout
from gaitstream.files.meanings import ACC, GRAVITY, GYR, LINEAR, QUANTITIES
from gaitstream.files.merging import merged
from gaitstream.files.motion import Survey
from gaitstream.files.parts import find_parts
from gaitstream.files.physics import Basis, Claim, settle_units
from gaitstream.files.skipped import Skipped
from gaitstream.files.small_table import read_table
from gaitstream.files.track import Track
from gaitstream.samples import Samples

log = logging.getLogger(__name__)

_FASTER = 1.05  # two sensors at one nominal rate differ by less, and then the accelerometer's clock is kept


def read_samples(path: Path, layout: Layout | None = None) -> Iterator[Samples]:
    """Blocks of bounded size with rising times. Logs what it assumed and skipped; raises InputError in doubt."""
    file = SampleFile(Path(path), layout or Layout())
    log.log(logging.DEBUG if file.is_as_exported else logging.INFO, "%s", file.account())
    yield from file.blocks(warn=True)


class SampleFile:
    def __init__(self, path: Path, layout: Layout) -> None:
        self._first, self._parts = find_parts(path, layout)
        self.origin = self._first.table.origin
        self._tracks = _tracks(self._first, self._parts, layout)
        self._conversions = [Conversion(track, layout) for track in self._tracks]
        self._notes = list(self._first.notes)
        names = {name for track in self._tracks for name in track.names}
        names.update(channels.ACC if LINEAR in self._parts else ())
        self.channels = tuple(name for name in CHANNELS if name in names)
        self._correction = np.ones(len(self.channels))
        self._claims: dict[str, Claim] = {}
        for conversion in self._conversions:
            self._claims |= conversion.claims
        if LINEAR in self._parts:
            self._notes.append("gravity added to the linear acceleration")
        if self._first.format.lacks_gravity and _has_apple_signs(self._first.table.path, self._notes):
            self._correction[:3] = -1
        self.survey = Survey.of(self.blocks()) if ACC in self._claims else Survey()
        if ACC in self._claims:
            self._settle_units()

    def _settle_units(self) -> None:
        settled = settle_units(self.survey, self._claims[ACC], self._claims.get(GYR), self.origin)
        for quantity, claim in zip((ACC, GYR), settled, strict=True):
            if claim:
                axes = [f"{quantity}_" in name and "clipped" not in name for name in self.channels]
                self._correction[axes] *= claim.factor / self._claims[quantity].factor
                self._claims[quantity] = claim

    @property
    def is_as_exported(self) -> bool:
        """Whether the file is in gaitstream's own format, and nothing had to be assumed."""
        plain = all(claim.basis not in (Basis.GRAVITY, Basis.MOTION) for claim in self._claims.values())
        even = len(self._tracks) == 1 and not self._tracks[0].timing.burst
        return self._first.format is OWN and plain and even and not self._notes

    def account(self) -> str:
        base = self._tracks[0]
        facts = [f"{self._first.format.name} format", f"{base.timing.rate_hz:.4g} Hz", base.timing.account]
        if base.timing.burst:
            facts.append("rows that share a stamp spaced evenly")
        for quantity, called in ((ACC, "acceleration"), (GYR, "rotation")):
            if claim := self._claims.get(quantity):
                facts.append(f"{called} in {claim}")
        tables = dict.fromkeys(track.columns.table for track in self._tracks)
        facts += [f"with {table.sheet or table.path.name}" for table in tables if table is not self._first.table]
        return f"{self.origin}: {'; '.join(facts + self._notes)}"

    def blocks(self, *, warn: bool = False) -> Iterator[Samples]:
        tallies = [Skipped(track.columns.table.origin) for track in self._tracks]
        streams = [
            map(convert, track.blocks(skipped))
            for track, convert, skipped in zip(self._tracks, self._conversions, tallies, strict=True)
        ]
        blocks: Iterator[Samples] = streams[0]
        for track, stream in zip(self._tracks[1:], streams[1:], strict=True):
            blocks = merged(blocks, stream, 1 / track.timing.rate_hz)
        is_empty = True
        for block in blocks:
            is_empty = False
            yield self._finished(block)
        if is_empty:
            apart = "its sensors' times do not overlap; check that the files belong together"
            why = apart if len(streams) > 1 else f"no row is usable: {tallies[0]}; export it again"
            raise InputError(f"{self.origin}: {why}")
        for skipped in tallies if warn else ():
            skipped.warn()

    def _finished(self, block: Samples) -> Samples:
        if LINEAR in self._parts:
            total = block.select(axes_of(LINEAR)) + block.select(axes_of(GRAVITY))
            block = Samples(block.channels + channels.ACC, block.time_s, np.hstack((block.values, total)))
        return Samples(self.channels, block.time_s, block.select(self.channels) * self._correction)


def _tracks(first: Columns, parts: dict[str, Columns], layout: Layout) -> list[Track]:
    """The one whose clock the others are put on comes first: the fastest, so that nothing is lost."""
    axes = {axis for quantity in QUANTITIES for axis in axes_of(quantity)}
    tracks = []
    for columns in dict.fromkeys(parts.values()) or [first]:
        groups = [axes_of(quantity) for quantity in parts if parts[quantity] is columns]
        others = tuple(name for name in columns.channels if name not in axes and columns is first)
        track = Track(columns, [*(axis for group in groups for axis in group), *others], layout)
        if track.is_interleaved or any(columns.clocks_of(g[0]) != columns.clocks_of(track.names[0]) for g in groups):
            groups[0] += others
            tracks += [Track(columns, group, layout, sparse=True) for group in groups]
        else:
            tracks.append(track)
    fastest = max(tracks, key=lambda track: track.timing.rate_hz * (_FASTER if track is tracks[0] else 1))
    return [fastest, *(track for track in tracks if track is not fastest)]


def _has_apple_signs(path: Path, notes: list[str]) -> bool:
    """Sensor Logger keeps iOS's opposite sign of acceleration, unless it was told to standardise."""
    try:
        about = read_table(path.with_name("Metadata.csv"))
    except InputError:
        notes.append("signs as on Android, for want of Metadata.csv (an iPhone's would swap left and right)")
        return False

    def says(key: str, value: str) -> bool:
        name = about.find(key)
        return name is not None and value in map(str.lower, about.texts(name))

    if is_apple := says("platform", "ios") and not says("standardisation", "true"):
        notes.append("the iPhone's sign of acceleration reversed")
    return is_apple
