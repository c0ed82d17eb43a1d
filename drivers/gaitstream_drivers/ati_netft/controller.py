"""Records of ATI's older serial F/T controller, 16-bit kind, for a laboratory that writes a driver for one.

No driver here uses it: its records have no sync byte, checksum or time, and its counts for a newton are not published.
"""

import struct
from typing import NamedTuple

_BINARY = struct.Struct(">B6h")


class ControllerRecord(NamedTuple):
    error_flag: int  # 0 is good
    counts: tuple[int, ...]  # Fx, Fy, Fz, Tx, Ty, Tz


def binary_record(data: bytes) -> ControllerRecord:
    """From the first 13 bytes. Raises ValueError if there are fewer."""
    if len(data) < _BINARY.size:
        raise ValueError(f"a binary record has {_BINARY.size} bytes, not {len(data)}")
    flag, *counts = _BINARY.unpack_from(data)
    return ControllerRecord(flag, tuple(counts))


def ascii_record(line: bytes) -> ControllerRecord:
    """Raises ValueError for any other line, such as an echoed command."""
    flag, *counts = map(int, line.split(b","))
    if len(counts) != 6:
        raise ValueError(f"a record has six counts, not {len(counts)}")
    return ControllerRecord(flag, tuple(counts))
