"""What the writer and the reader of a recording agree on. Released versions must open for ever."""

import zlib
from collections.abc import Mapping

FORMAT_VERSION = 1
METADATA = "gaitstream"
CHECKSUM = "crc32"

SAMPLES_PREFIX = "samples/"
SAMPLES_ENCODING = "gaitstream.float64le"  # rows of time_s, then the channels that the MCAP channel's metadata lists
INPUT_PREFIX = "input/"
INTERRUPTION_TOPIC = "pipeline/interruption"
HEALTH_TOPIC = "pipeline/health"
PUBLISHED_PREFIX = "gaitstream/"

# All that decides the results. The tables left out hold addresses and say where passwords are.
STORED_TABLES = ("name", "subject", "ankle", "sensors", "estimators")


def checksum(about: Mapping[str, str]) -> str:
    """MCAP checks its chunks but not its metadata, where one changed digit would change every result."""
    text = "".join(f"{key}={value}\n" for key, value in sorted(about.items()) if key != CHECKSUM)
    return f"{zlib.crc32(text.encode()):08x}"
