"""Chooses the columns of one sensor from a table."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from gaitstream import channels
from gaitstream.errors import InputError
from gaitstream.files.formats import find_format
from gaitstream.files.layout import CHANNELS, COUNTER, DEVICE, SKIP, TIME, Layout, setting
from gaitstream.files.meanings import ACC, LINEAR, QUANTITIES, Meaning, meaning_by_unit, meaning_of, quantity_in
from gaitstream.files.names import Name, parse_name, words_of
from gaitstream.files.table import Table
from gaitstream.spelling import suggest

_LIST_EXAMPLE = 'columns = ["time", "acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z"]'


def axes_of(quantity: str) -> tuple[str, ...]:
    return tuple(f"{quantity}_{axis}" for axis in "xyz")


_ORDER = list(dict.fromkeys((*(axis for quantity in QUANTITIES for axis in axes_of(quantity)), *CHANNELS)))


class Columns:
    def __init__(self, table: Table, layout: Layout, file_quantity: str | None = None) -> None:
        self.table = table
        self.notes: list[str] = []
        shape = table.structure
        self.names = list(map(parse_name, shape.names, shape.units))
        self.format = find_format(shape.names, [name.words for name in self.names], shape.titles)
        if self._needs_groups():
            self.names = list(map(parse_name, map("{} {}".format, shape.groups, shape.names), shape.units))
        self.names += [Name("", None, "")] * (len(shape.marks) - len(self.names))

        meanings = self._meanings(layout, file_quantity or self._file_quantity())
        self._clocks = sorted(
            ((column, each.role) for column, each in meanings.items() if each.role in (TIME, COUNTER)),
            key=lambda clock: (clock[1] == COUNTER, meanings[clock[0]].second_best),
        )
        self.device = next((column for column, each in meanings.items() if each.role == DEVICE), None)
        self._sensors = {column: each.sensor for column, each in meanings.items()}
        measured = {column: each for column, each in meanings.items() if each.role in _ORDER}
        self.channels = self._of_one_sensor(measured, layout.sensor)
        self.quantities = [quantity for quantity in QUANTITIES if self._has_all_axes(quantity)]
        if not self.channels:
            listed = ", ".join(map(table.name, range(min(len(shape.names), 12))))
            problem = f"no column is a known measurement (it has {listed})" if listed else "has no header"
            raise InputError(f"{table.origin}: {problem}; to name them in order, {setting(_LIST_EXAMPLE)}")

    def clocks_of(self, channel: str) -> list[tuple[int, str]]:
        """The columns that may time this channel, best first. Some tables have one for each sensor."""
        column = self.channels[channel]
        words = {clock: self.names[clock].words for clock, role in self._clocks if role == TIME}
        sensor = set(self._sensors[column].split())
        own = [clock for clock in words if sensor and sensor <= set(words[clock].split())] or list(words)
        own = [clock for clock in own if (quantity_in(words[clock]) or [""])[0] == channel[:-2]] or own
        if len(own) > 1 and len({words[clock] for clock in own}) == 1:
            own = [max((clock for clock in own if clock < column), default=own[0])]
        return [(clock, role) for clock, role in self._clocks if clock in own or role == COUNTER]

    def _needs_groups(self) -> bool:
        """Whether only the row above tells the names apart, as with X, Y, Z under each of Acc and Gyro."""
        words = [name.words for name in self.names if name.words]
        axes = [each for each in words if each.endswith("x")]
        return len(set(self.table.structure.groups) - {""}) > 1 and (len(set(axes)) < len(axes) or "x" in axes)

    def _file_quantity(self) -> str | None:
        name = self.table.sheet or self.table.path.name
        quantity, _ = quantity_in(name) or (None, None)
        lacking = self.format.lacks_gravity
        return LINEAR if quantity == ACC and lacking and lacking in words_of(name).split() else quantity

    def _meanings(self, layout: Layout, file_quantity: str | None) -> dict[int, Meaning]:
        if isinstance(layout.columns, list):
            if len(layout.columns) != (width := self.table.structure.filled_width):
                raise InputError(
                    f"{self.table.origin}: has {width} columns, but the key columns lists {len(layout.columns)}; "
                    "list each, with skip for those that are not needed"
                )
            return {column: Meaning(role) for column, role in enumerate(layout.columns) if role != SKIP}
        found = {column: each for column, name in enumerate(self.names) if (each := meaning_of(name, file_quantity))}
        named = {each.role for each in found.values()}
        for column, name in enumerate(self.names):
            if column not in found and (each := meaning_by_unit(name)) and each.role not in named:
                found[column] = each
        if any(each.role[:-2] in QUANTITIES for each in found.values()):  # beside an IMU, a voltage is its battery's
            found = {column: each for column, each in found.items() if not self.names[column].words.startswith("volt")}
        if not layout.columns:
            return found
        stated = {self._column_named(role, name): Meaning(role) for role, name in layout.columns.items() if name}
        replaced = {*layout.columns, *([TIME, COUNTER] if {TIME, COUNTER} & set(layout.columns) else [])}
        return {column: each for column, each in found.items() if each.role not in replaced} | stated

    def _column_named(self, role: str, wanted: str) -> int:
        names = self.table.structure.names
        found = [column for column, name in enumerate(names) if name.lower() == wanted.strip().lower()]
        found = found or [column for column in range(len(names)) if self.names[column].words == words_of(wanted)]
        if len(found) == 1:
            return found[0]
        cure = suggest(wanted, names[:40]) if names and not found else "give columns as a list, in the file's order"
        count = "several columns" if found else "no column"
        raise InputError(f"{self.table.origin}: has {count} {wanted[:70]!r}, which columns.{role} names; {cure}")

    def _of_one_sensor(self, meanings: Mapping[int, Meaning], wanted: str | None) -> dict[str, int]:
        sensors: dict[str, set[str]] = defaultdict(set)
        for each in meanings.values():
            sensors[each.sensor].add(each.role)
        several = sum(map(len, sensors.values())) > len({each.role for each in meanings.values()})
        if several or (wanted and self.device is None):
            if wanted or "" not in sensors or sensors[""].isdisjoint((*channels.IMU, channels.STRAIN)):
                chosen = choose_sensor([name for name in sensors if name], wanted, self.table.origin)
            else:
                chosen = ""
                self.notes.append(f"leaving out the columns of {', '.join(name for name in sensors if name)}")
            meanings = {column: each for column, each in meanings.items() if each.sensor == chosen}
        by_role: dict[str, list[int]] = defaultdict(list)
        for column in sorted(meanings, key=lambda column: meanings[column].second_best):
            by_role[meanings[column].role].append(column)
        for role, (best, *others) in by_role.items():
            if others and meanings[best].second_best == meanings[others[0]].second_best:
                raise InputError(
                    f"{self.table.origin}: columns {best + 1} and {others[0] + 1} ({self.table.name(best)}, "
                    f"{self.table.name(others[0])}) could both be {role}; {setting(_LIST_EXAMPLE)}, with skip for one"
                )
        return {role: by_role[role][0] for role in _ORDER if role in by_role}

    def _has_all_axes(self, quantity: str) -> bool:
        axes = axes_of(quantity)
        missing = [axis for axis in axes if axis not in self.channels]
        if 0 < len(missing) < 3:
            if axes[0] not in CHANNELS:
                self.channels = {role: column for role, column in self.channels.items() if role not in axes}
                return False
            present = ", ".join(self.table.name(self.channels[axis]) for axis in axes if axis not in missing)
            example = f'columns = {{{missing[0]} = "its name"}}'
            raise InputError(
                f"{self.table.origin}: has {present} but no column for {' or '.join(missing)}; "
                f"export all three axes, or {setting(example)}"
            )
        return not missing


def choose_sensor(names: Sequence[str], wanted: str | None, origin: str) -> str:
    listed = ", ".join(repr(name[:40]) for name in names[:20])
    if wanted is None:
        if len(names) == 1:
            return names[0]
        raise InputError(f"{origin}: holds several sensors ({listed}); {setting(f'sensor = {names[0][:40]!r}')}")
    words = words_of(wanted)
    found = [name for name in names if words_of(name) == words]
    found = found or [name for name in names if set(words.split()) <= set(words_of(name).split())]
    if len(found) != 1:
        cure = f"choose from {listed}" if names else "it names none, so remove the key sensor"
        raise InputError(f"{origin}: has no sensor {wanted[:70]!r}; {cure}")
    return found[0]
