"""Everything that can happen to the pipeline. A recording is the list of these, so a replay repeats a run exactly."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from gaitstream.messages import Input
from gaitstream.samples import Samples


class Feed(NamedTuple):
    """New samples on the common timeline, by sensor. No block is empty."""

    blocks: Mapping[str, Samples]


class Interruption(NamedTuple):
    """The sensor's next samples do not continue its last."""

    sensor: str


class Health(NamedTuple):
    """The sensor has begun or ceased to give samples that can be used."""

    sensor: str
    time_s: float
    streaming: bool


class Received(NamedTuple):
    time_s: float
    input: Input


Step: TypeAlias = Feed | Interruption | Health | Received
