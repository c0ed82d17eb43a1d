"""The units that the rig, the header or the format give a track's columns, and the factors to SI."""

import numpy as np

from gaitstream.errors import InputError
from gaitstream.files.layout import GROUPS, Layout, setting
from gaitstream.files.meanings import ACC, GRAVITY, GYR, LINEAR
from gaitstream.files.names import parse_name
from gaitstream.files.physics import Basis, Claim
from gaitstream.files.track import Track
from gaitstream.files.units import UNITS
from gaitstream.samples import Samples


class Conversion:
    def __init__(self, track: Track, layout: Layout) -> None:
        self._columns, self._layout = track.columns, layout
        self.claims: dict[str, Claim] = {}  # for ACC and GYR, as far as the track has them
        self._factors = np.array([self._scale(name) * self._to_si(name) for name in track.names])

    def __call__(self, block: Samples) -> Samples:
        return Samples(block.channels, block.time_s, block.values * self._factors)

    def _scale(self, channel: str) -> float:
        group = next((group for group, axes in GROUPS.items() if channel in axes), "")
        return self._layout.scale.get(channel, 1) * self._layout.scale.get(group, 1)

    def _to_si(self, channel: str) -> float:
        if "clipped" in channel:
            return 1
        if f"{GYR}_" in channel:
            return self._claim(channel, GYR, "rad/s", self._layout.gyr_unit, self._columns.format.gyr_unit).factor
        if f"{ACC}_" in channel or channel.startswith((LINEAR, GRAVITY)):
            return self._claim(channel, ACC, "m/s2", self._layout.acc_unit, self._columns.format.acc_unit).factor
        return self._other_factor(channel)

    def _claim(self, channel: str, quantity: str, base: str, stated: str | None, usual: str | None) -> Claim:
        columns = self._columns
        # Some headers give the unit once for all three axes.
        related = [channel, *(channel[:-1] + axis for axis in "xyz")]
        units = [columns.names[columns.channels[name]].unit for name in related if name in columns.channels]
        if stated:
            claim = Claim(stated, Basis.SETTING)
        elif written := next((unit for unit in units if unit and UNITS[unit].base == base), None):
            claim = Claim(written, Basis.HEADER)
        else:
            claim = self.claims.get(quantity) or Claim(usual, Basis.FORMAT if usual else Basis.NOTHING)
        self.claims.setdefault(quantity, claim)
        return claim

    def _other_factor(self, channel: str) -> float:
        """Nothing can test these, so a unit that the header does state must be one that converts."""
        column, table = self._columns.channels[channel], self._columns.table
        _, written, remark = self._columns.names[column]
        wanted = parse_name(channel).unit
        if channel in self._layout.scale or not (written or remark):
            return 1
        if written and UNITS[written].base == wanted:
            return UNITS[written].factor
        raise InputError(
            f"{table.origin}: {table.name(column)} is in {written or remark[:40]!r}, not in {wanted}; "
            + setting(f"scale = {{{channel} = FACTOR}}")
        )
