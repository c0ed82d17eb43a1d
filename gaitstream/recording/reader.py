"""Reads a recording from its start, so that one cut off by a crash opens too."""

import json
import logging
import struct
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from mcap.exceptions import EndOfFile, InvalidMagic
from mcap.records import Channel, McapRecord, Message, Metadata
from mcap.stream_reader import StreamReader

from gaitstream.errors import InputError
from gaitstream.messages.inputs import INPUTS, Input
from gaitstream.recording import layout
from gaitstream.rig import Rig, build_rig
from gaitstream.samples import Samples
from gaitstream.service.steps import Feed, Health, Interruption, Received, Step
from gaitstream.spelling import suggest

log = logging.getLogger(__name__)

MAX_RECORD_BYTES = 128 * 1024 * 1024
JOINED_SAMPLES = 4096


class Recording:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._warned = False
        self.about = self._read_about()
        try:
            version = int(self.about["format_version"])
            if version > layout.FORMAT_VERSION:
                raise InputError(f"{path}: has format version {version}, newer than this gaitstream; upgrade it")
            self._document, self._models = dict(json.loads(self.about["rig"])), dict(json.loads(self.about["models"]))
        except (KeyError, ValueError, TypeError):
            raise InputError(f"{path}: the recording's header is damaged; use a backup") from None

    def rig(self) -> Rig:
        return build_rig(self._document, self.path.parent, str(self.path), self._models)

    def sensor_names(self) -> list[str]:
        return list(self._document.get("sensors", {}))

    def steps(self) -> Iterator[Step]:
        for channel, data in self._messages():
            if channel.topic.startswith(layout.SAMPLES_PREFIX):
                yield Feed({channel.topic.removeprefix(layout.SAMPLES_PREFIX): _samples(channel, data)})
            elif channel.topic == layout.INTERRUPTION_TOPIC:
                yield Interruption(**json.loads(data))
            elif channel.topic == layout.HEALTH_TOPIC:
                yield Health(**json.loads(data))
            elif channel.topic.startswith(layout.INPUT_PREFIX):
                yield _received(channel, data)

    def samples(self, sensor: str) -> Iterator[Samples]:
        if sensor not in self.sensor_names():
            raise InputError(f"{self.path}: has no sensor {sensor!r}; {suggest(sensor, self.sensor_names())}")
        return (block for name, block in self.all_samples(sensor))

    def all_samples(self, only: str | None = None) -> Iterator[tuple[str, Samples]]:
        """Each sensor's samples, in blocks longer than they came in."""
        blocks: dict[str, list[Samples]] = {}
        counts: dict[str, int] = {}
        for channel, data in self._messages():
            sensor = channel.topic.removeprefix(layout.SAMPLES_PREFIX)
            if sensor == channel.topic or only not in (None, sensor):
                continue
            block = _samples(channel, data)
            if sensor in blocks and (counts[sensor] >= JOINED_SAMPLES or block.channels != blocks[sensor][0].channels):
                del counts[sensor]
                yield sensor, Samples.join(blocks.pop(sensor))
            blocks.setdefault(sensor, []).append(block)
            counts[sensor] = counts.get(sensor, 0) + len(block)
        for sensor, rest in blocks.items():
            yield sensor, Samples.join(rest)

    def inputs(self) -> Iterator[tuple[float, Input]]:
        for channel, data in self._messages():
            if channel.topic.startswith(layout.INPUT_PREFIX):
                yield _received(channel, data)

    def messages(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """What the run published, or would have with a broker there."""
        for channel, data in self._messages():
            if channel.topic.startswith(layout.PUBLISHED_PREFIX):
                yield channel.topic, json.loads(data)

    def _read_about(self) -> dict[str, str]:
        for record in self._records(opening=True):
            if isinstance(record, Metadata) and record.name == layout.METADATA:
                return record.metadata
            if isinstance(record, Message):
                break
        raise InputError(f"{self.path}: not a recording of gaitstream, or cut off at its start; check the path")

    def _messages(self) -> Iterator[tuple[Channel, bytes]]:
        channels: dict[int, Channel] = {}
        for record in self._records():
            if isinstance(record, Message) and record.channel_id in channels:
                yield channels[record.channel_id], record.data
            elif isinstance(record, Channel):
                channels[record.id] = record

    def _records(self, *, opening: bool = False) -> Iterator[McapRecord]:
        try:
            file = self.path.open("rb")
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror}; check the path") from error
        with file:
            try:
                yield from StreamReader(file, validate_crcs=True, record_size_limit=MAX_RECORD_BYTES).records
            except InvalidMagic:
                return
            except Exception as error:  # zstandard, the checksum and the parser each raise their own
                if opening or self._warned:
                    return
                self._warned, stopped_at = True, file.tell()
                if isinstance(error, EndOfFile | struct.error) or not file.read(1):
                    log.warning("%s: the run did not finish it; reading all that was written", self.path)
                else:
                    log.warning("%s: damaged near byte %d; only the part before is read", self.path, stopped_at)


def _samples(channel: Channel, data: bytes) -> Samples:
    names = _channel_names(channel.metadata["channels"])
    rows = np.frombuffer(data, "<f8").reshape(-1, len(names) + 1)
    return Samples(names, rows[:, 0].astype(np.float64), rows[:, 1:].astype(np.float64, order="C"))


@lru_cache(maxsize=256)
def _channel_names(listed: str) -> tuple[str, ...]:
    return tuple(json.loads(listed))


def _received(channel: Channel, data: bytes) -> Received:
    keys = json.loads(data)
    return Received(keys["time_s"], INPUTS[channel.topic.removeprefix(layout.INPUT_PREFIX)].model_validate(keys))
