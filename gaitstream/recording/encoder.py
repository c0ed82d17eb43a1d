"""Steps and messages to MCAP bytes, without I/O."""

import json
from typing import IO, Any, cast

import numpy as np
from mcap.writer import IndexType, Writer

from gaitstream.recording import layout
from gaitstream.rig import Rig
from gaitstream.samples import Samples
from gaitstream.service.steps import Feed, Health, Interruption, Step


class _Pending:
    """The stream that the MCAP writer sees."""

    def __init__(self) -> None:
        self.pieces: list[bytes] = []
        self._position = 0

    def write(self, data: bytes) -> None:
        self.pieces.append(data)
        self._position += len(data)

    def tell(self) -> int:
        return self._position

    def flush(self) -> None:
        pass


class Encoder:
    def __init__(self, rig: Rig, about: dict[str, str], started_unix_s: float) -> None:
        self._pending = _Pending()
        # No index: it would grow in memory through an endless run, and a crash would lose it anyway.
        self._writer = Writer(cast(IO[Any], self._pending), index_types=IndexType.NONE)
        self._started_ns = round(started_unix_s * 1e9)
        self._channels: dict[object, int] = {}
        self._writer.start(library="gaitstream")
        document = {key: value for key, value in rig.document.items() if key in layout.STORED_TABLES}
        models = {name: spec.setup.model_json for name, spec in rig.estimators.items() if spec.setup.model_json}
        self._writer.add_metadata(
            layout.METADATA,
            {
                "format_version": str(layout.FORMAT_VERSION),
                "started_unix_s": repr(started_unix_s),
                "rig": json.dumps(document, default=str),
                "models": json.dumps(models),
                **about,
            },
        )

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
        if topic not in self._channels:
            self._channels[topic] = self._writer.register_channel(topic, "json", schema_id=0)
        self._add(self._channels[topic], payload, now_s)

    def take(self, *, last: bool = False) -> bytes:
        """The file's next bytes. Up to their end it can be read, whatever happens afterwards."""
        if last:
            self._writer.finish()  # type: ignore[no-untyped-call]
        else:
            self._writer.flush()  # type: ignore[no-untyped-call]
            getattr(self._writer, "_Writer__chunk_indices", []).clear()  # collected even with no index to write
        data = b"".join(self._pending.pieces)
        self._pending.pieces.clear()
        return data

    def _add_samples(self, sensor: str, block: Samples, now_s: float) -> None:
        key = sensor, block.channels
        if key not in self._channels:
            about = {"channels": json.dumps(block.channels)}
            topic = layout.SAMPLES_PREFIX + sensor
            self._channels[key] = self._writer.register_channel(topic, layout.SAMPLES_ENCODING, 0, about)
        rows = np.empty((len(block), len(block.channels) + 1), "<f8")
        rows[:, 0], rows[:, 1:] = block.time_s, block.values
        self._add(self._channels[key], rows.tobytes(), now_s)

    def _add(self, channel: int, data: bytes, now_s: float) -> None:
        time_ns = self._started_ns + int(now_s * 1e9)
        self._writer.add_message(channel, time_ns, data, time_ns)
