"""The count of rows that could not be used."""

import logging
from typing import SupportsInt

from gaitstream.errors import InputError

log = logging.getLogger(__name__)

DAMAGED = "damaged"
# With more, the table is misunderstood or the recording is ruined, and what is left would mislead.
_MAX_DAMAGED_SHARE = 0.2
_ALWAYS_BORNE = 10


class Skipped:
    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.rows = 0
        self._kinds: dict[str, tuple[int, str]] = {}

    def add(self, kind: str, count: SupportsInt, example: str) -> None:
        before, first = self._kinds.get(kind, (0, example))
        total = before + int(count)
        self._kinds[kind] = total, first
        if kind == DAMAGED and total > max(_ALWAYS_BORNE, _MAX_DAMAGED_SHARE * self.rows):
            raise InputError(
                f"{self.origin}: {total:,} of the first {self.rows:,} rows cannot be read: {first}; "
                "export it again, with one plain number in each cell"
            )

    def __str__(self) -> str:
        return "; ".join(f"{count:,} {kind} (first: {first})" for kind, (count, first) in self._kinds.items())

    def warn(self) -> None:
        if total := sum(count for count, _ in self._kinds.values()):
            log.warning("%s: skipped %s of %s rows: %s", self.origin, f"{total:,}", f"{self.rows:,}", self)
