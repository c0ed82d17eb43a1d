"""Opens a recording, even one that a crash cut off or a disk damaged."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from mcap.records import Channel, Message, Metadata

from gaitstream.errors import InputError
from gaitstream.messages import SensorStatus
from gaitstream.messages.inputs import INPUTS, Input
from gaitstream.recording import layout
from gaitstream.recording.container import MAGIC, Damage, Unfinished, read_records, summary_channels
from gaitstream.rig import Rig, build_rig
from gaitstream.samples import Samples
from gaitstream.spelling import suggest
from gaitstream.steps import Feed, Health, Interruption, Received, Step

log = logging.getLogger(__name__)

JOINED_SAMPLES = 4096
MAX_WARNINGS = 10

_INPUT_TOPICS = {layout.INPUT_PREFIX + leaf: model for leaf, model in INPUTS.items()}
_LOST = Channel(id=0, topic="", message_encoding="", metadata={}, schema_id=0)  # stands where messages are missing


class Recording:
    def __init__(self, path: Path, *, quiet: bool = False) -> None:
        """Damage is logged once, as it is met, unless `quiet`."""
        self.path = path
        self._quiet = quiet
        self._warned: set[str] = set()
        self.about = about = self._read_about()
        try:
            version = int(about["format_version"])
            if version > layout.FORMAT_VERSION:
                raise InputError(f"{path}: has format version {version}, newer than this gaitstream; upgrade it")
            if about[layout.CHECKSUM] != layout.checksum(about):
                raise ValueError
            self._document, self._models = dict(json.loads(about["rig"])), dict(json.loads(about["models"]))
        except (KeyError, ValueError, TypeError, RecursionError):
            raise InputError(f"{path}: the recording's header is damaged; use a backup") from None

    def rig(self) -> Rig:
        return build_rig(self._document, self.path.parent, str(self.path), self._models)

    def sensor_names(self) -> list[str]:
        return list(self._document.get("sensors", {}))

    def steps(self) -> Iterator[Step]:
        with self._decoding():
            for channel, data in self._messages():
                if channel.topic.startswith(layout.SAMPLES_PREFIX):
                    yield Feed({channel.topic.removeprefix(layout.SAMPLES_PREFIX): _samples(channel, data)})
                elif channel.topic == layout.INTERRUPTION_TOPIC:
                    yield Interruption(json.loads(data)["sensor"])
                elif channel.topic == layout.HEALTH_TOPIC:
                    keys = json.loads(data)
                    yield Health(keys["sensor"], keys["time_s"], keys["streaming"])
                elif channel.topic in _INPUT_TOPICS:
                    yield _received(channel, data)
                elif channel is _LOST:
                    yield from map(Interruption, self.sensor_names())

    def samples(self, sensor: str) -> Iterator[Samples]:
        if sensor not in self.sensor_names():
            raise InputError(f"{self.path}: has no sensor {sensor!r}; {suggest(sensor, self.sensor_names())}")
        return (block for name, block in self.all_samples(sensor))

    def all_samples(self, only: str | None = None) -> Iterator[tuple[str, Samples]]:
        """Each sensor's samples, in blocks longer than they came in."""
        blocks: dict[str, list[Samples]] = {}
        counts: dict[str, int] = {}
        with self._decoding():
            for channel, data in self._messages():
                sensor = channel.topic.removeprefix(layout.SAMPLES_PREFIX)
                if sensor == channel.topic or only not in (None, sensor):
                    continue
                block, held = _samples(channel, data), blocks.get(sensor)
                if held and (counts[sensor] >= JOINED_SAMPLES or block.channels != held[0].channels):
                    del counts[sensor]
                    yield sensor, Samples.join(blocks.pop(sensor))
                blocks.setdefault(sensor, []).append(block)
                counts[sensor] = counts.get(sensor, 0) + len(block)
        for sensor, rest in blocks.items():
            yield sensor, Samples.join(rest)

    def inputs(self) -> Iterator[tuple[float, Input]]:
        with self._decoding():
            for channel, data in self._messages():
                if channel.topic in _INPUT_TOPICS:
                    yield _received(channel, data)

    def messages(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """What the run published, or would have with a broker there."""
        with self._decoding():
            for channel, data in self._messages():
                if channel.topic.startswith(layout.PUBLISHED_PREFIX):
                    yield channel.topic, json.loads(data)

    def last_sensor_statuses(self) -> dict[str, SensorStatus]:
        """By sensor, with the run's counts of what never became a sample."""
        prefix = f"{layout.PUBLISHED_PREFIX}{self._document.get('name')}/{SensorStatus.leaf}/"
        with self._decoding():
            last = {channel.topic: data for channel, data in self._messages() if channel.topic.startswith(prefix)}
            return {topic.removeprefix(prefix): SensorStatus.model_validate_json(data) for topic, data in last.items()}

    def _read_about(self) -> dict[str, str]:
        with self._opened() as file:
            for record in read_records(file):
                if isinstance(record, Metadata) and record.name == layout.METADATA:
                    return record.metadata
                if isinstance(record, Damage | Unfinished):
                    raise InputError(f"{self.path}: cut off or damaged before the end of its header; use a backup")
                if isinstance(record, Message):
                    break
        raise InputError(f"{self.path}: an MCAP file that gaitstream did not record; save its samples as CSV instead")

    def _messages(self) -> Iterator[tuple[Channel, bytes]]:
        channels: dict[int, Channel] = {}
        with self._opened() as file:
            for record in read_records(file):
                if isinstance(record, Message):
                    if channel := channels.get(record.channel_id):
                        yield channel, record.data
                    else:
                        self._warn("a topic's name was in the damaged part, so that whole topic is left out")
                elif isinstance(record, Channel):
                    channels[record.id] = record
                elif isinstance(record, Damage):
                    self._warn(f"bytes {record.start} to {record.end} are damaged; reading all the rest")
                    channels = summary_channels(file) | channels
                    yield _LOST, b""
                elif isinstance(record, Unfinished):
                    self._warn("the run did not finish it; reading all that was written")

    def _warn(self, text: str) -> None:
        if not self._quiet and text not in self._warned and len(self._warned) < MAX_WARNINGS:
            self._warned.add(text)
            log.warning("%s: %s", self.path, text)

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        try:
            with self.path.open("rb") as file:
                if (start := file.read(len(MAGIC))) != MAGIC:
                    what = "not a recording (MCAP)" if start else "is empty"
                    raise InputError(f"{self.path}: {what}; give a file that `gaitstream run` recorded")
                yield file
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror or error}; check the path") from error

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        """The checksums held, so a message that makes no sense was written that way."""
        try:
            yield
        except (KeyError, ValueError, TypeError, RecursionError) as error:
            cure = "use the file as `gaitstream run` wrote it"
            raise InputError(f"{self.path}: holds a message that is not in the recording format; {cure}") from error


def _samples(channel: Channel, data: bytes) -> Samples:
    names = _channel_names(channel.metadata["channels"])
    if not data or channel.message_encoding != layout.SAMPLES_ENCODING:
        raise ValueError("not a block of samples")
    rows = np.frombuffer(data, "<f8").reshape(-1, len(names) + 1)
    return Samples(names, rows[:, 0].astype(np.float64), rows[:, 1:].astype(np.float64, order="C"))


@lru_cache(maxsize=256)
def _channel_names(listed: str) -> tuple[str, ...]:
    return tuple(json.loads(listed))


def _received(channel: Channel, data: bytes) -> Received:
    keys = json.loads(data)
    return Received(keys["time_s"], _INPUT_TOPICS[channel.topic].model_validate(keys))
