"""What the writer and the reader of a recording agree on. Released versions must open for ever."""

FORMAT_VERSION = 1
METADATA = "gaitstream"

SAMPLES_PREFIX = "samples/"
SAMPLES_ENCODING = "gaitstream.float64le"  # rows of time_s, then the channels that the MCAP channel's metadata lists
INPUT_PREFIX = "input/"
INTERRUPTION_TOPIC = "pipeline/interruption"
HEALTH_TOPIC = "pipeline/health"
PUBLISHED_PREFIX = "gaitstream/"

# All that decides the results. The tables left out hold addresses and say where passwords are.
STORED_TABLES = ("name", "subject", "ankle", "sensors", "estimators")
