"""The slow half of writing a recording: compression, checksums, and the file's two ends. It does no I/O."""

import zlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import zstandard
from mcap.data_stream import RecordBuilder
from mcap.records import Channel, Chunk, DataEnd, Footer, Header, McapRecord, Metadata, Statistics

from gaitstream.recording import layout
from gaitstream.recording.container import MAGIC


class Piece(NamedTuple):
    """The content of one chunk."""

    records: bytearray
    first_ns: int
    last_ns: int


class Totals(NamedTuple):
    channels: Sequence[Channel]
    message_counts: Mapping[int, int]  # by channel


class Batch(NamedTuple):
    pieces: Sequence[Piece]
    totals: Totals | None  # in the last batch only


class Packer:
    """Writes no index: it would grow in memory through an endless run, and a crash would lose it anyway."""

    def __init__(self, header: dict[str, str]) -> None:
        self._start = MAGIC + serialised(Header("", "gaitstream"), Metadata(layout.METADATA, header))
        self._compressor = zstandard.ZstdCompressor()
        self._position = self._chunks = self._first_ns = self._last_ns = 0

    def pack(self, batch: Batch) -> bytes:
        """The file's next bytes. Up to their end it can be read, whatever happens afterwards."""
        data = (b"" if self._position else self._start) + serialised(*map(self._chunk, batch.pieces))
        self._position += len(data)
        return data + self._ending(batch.totals) if batch.totals else data

    def _chunk(self, piece: Piece) -> Chunk:
        self._first_ns = min(self._first_ns, piece.first_ns) if self._chunks else piece.first_ns
        self._last_ns, self._chunks = max(self._last_ns, piece.last_ns), self._chunks + 1
        return Chunk(
            compression="zstd",
            data=self._compressor.compress(piece.records),
            message_start_time=piece.first_ns,
            message_end_time=piece.last_ns,
            uncompressed_crc=zlib.crc32(piece.records),
            uncompressed_size=len(piece.records),
        )

    def _ending(self, totals: Totals) -> bytes:
        statistics = Statistics(
            attachment_count=0,
            channel_count=len(totals.channels),
            channel_message_counts=dict(totals.message_counts),
            chunk_count=self._chunks,
            message_count=sum(totals.message_counts.values()),
            message_start_time=self._first_ns,
            message_end_time=self._last_ns,
            metadata_count=1,
            schema_count=0,
        )
        data_end = serialised(DataEnd(data_section_crc=0))  # in MCAP, a checksum of 0 is none
        footer = Footer(summary_start=self._position + len(data_end), summary_offset_start=0, summary_crc=0)
        return data_end + serialised(*totals.channels, statistics, footer) + MAGIC


def serialised(*records: McapRecord) -> bytes:
    builder = RecordBuilder()
    for record in records:
        record.write(builder)
    data: bytes = builder.end()  # type: ignore[no-untyped-call]
    return data
