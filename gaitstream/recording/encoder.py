"""The quick half of writing a recording: steps and messages to MCAP records. It runs on the live loop."""

import json
import struct

import numpy as np
from mcap.opcode import Opcode
from mcap.records import Channel

from gaitstream.recording import layout
from gaitstream.recording.header import header_of
from gaitstream.recording.packer import Batch, Packer, Piece, Totals, serialised
from gaitstream.rig import Rig
from gaitstream.samples import Samples
from gaitstream.steps import Feed, Health, Interruption, Step

CHUNK_BYTES = 1024 * 1024

# Opcode and length; then channel, sequence, log time and publish time. mcap's own writer takes several times as long.
_MESSAGE_START = struct.Struct("<BQHIQQ")
_MESSAGE_FIELD_BYTES = 22
_MESSAGE = int(Opcode.MESSAGE)
_NEVER_NS = 2**64


class Encoder:
    def __init__(self, rig: Rig, about: dict[str, str], started_unix_s: float) -> None:
        self.packer = Packer(header_of(rig, about, started_unix_s))  # shares nothing, so another thread may use it
        self._started_ns = round(started_unix_s * 1e9)
        self._ids: dict[object, int] = {}
        self._channels: list[Channel] = []
        self._counts: dict[int, int] = {}
        self._pieces: list[Piece] = []
        self._records, self._first_ns, self._last_ns = bytearray(), _NEVER_NS, 0

    def add_step(self, step: Step, now_s: float) -> None:
        if isinstance(step, Feed):
            for sensor, block in step.blocks.items():
                self._add_samples(sensor, block, now_s)
        elif isinstance(step, Interruption | Health):
            topic = layout.HEALTH_TOPIC if isinstance(step, Health) else layout.INTERRUPTION_TOPIC
            self.add_json(topic, json.dumps(step._asdict()).encode(), now_s)
        else:
            keys = {"time_s": step.time_s, **step.input.model_dump(exclude_none=True)}
            self.add_json(layout.INPUT_PREFIX + step.input.leaf, json.dumps(keys).encode(), now_s)

    def add_json(self, topic: str, payload: bytes, now_s: float) -> None:
        self._add(self._ids.get(topic) or self._declare(topic, topic, "json", {}), payload, now_s)

    def cut(self, *, last: bool = False) -> Batch:
        """All that was added since the cut before, for `packer`."""
        self._close_piece()
        pieces, self._pieces = self._pieces, []
        return Batch(pieces, Totals(self._channels, self._counts) if last else None)

    def take(self, *, last: bool = False) -> bytes:
        """The file's next bytes, for a caller that can wait."""
        return self.packer.pack(self.cut(last=last))

    def _add_samples(self, sensor: str, block: Samples, now_s: float) -> None:
        key = sensor, block.channels
        if not (channel := self._ids.get(key)):
            about = {"channels": json.dumps(block.channels)}
            channel = self._declare(key, layout.SAMPLES_PREFIX + sensor, layout.SAMPLES_ENCODING, about)
        if len(block.time_s) == 1 and np.little_endian:
            self._add(channel, block.time_s.tobytes() + block.values.tobytes(), now_s)
        else:
            self._add(channel, np.concatenate((block.time_s[:, None], block.values), 1, dtype="<f8").tobytes(), now_s)

    def _declare(self, key: object, topic: str, encoding: str, about: dict[str, str]) -> int:
        channel = Channel(
            id=len(self._channels) + 1, topic=topic, message_encoding=encoding, metadata=about, schema_id=0
        )
        self._channels.append(channel)
        self._ids[key], self._counts[channel.id] = channel.id, 0
        self._records += serialised(channel)
        return channel.id

    def _add(self, channel: int, data: bytes, now_s: float) -> None:
        time_ns, records = self._started_ns + int(now_s * 1e9), self._records
        records += _MESSAGE_START.pack(_MESSAGE, _MESSAGE_FIELD_BYTES + len(data), channel, 0, time_ns, time_ns)
        records += data
        self._counts[channel] += 1
        if time_ns < self._first_ns:
            self._first_ns = time_ns
        if time_ns > self._last_ns:
            self._last_ns = time_ns
        if len(records) > CHUNK_BYTES:
            self._close_piece()

    def _close_piece(self) -> None:
        if self._records:
            self._pieces.append(Piece(self._records, self._first_ns, self._last_ns))
            self._records, self._first_ns, self._last_ns = bytearray(), _NEVER_NS, 0
