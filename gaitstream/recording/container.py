"""The records of an MCAP file from its start, past any damage. It needs neither the index nor the file's end."""

import struct
from collections.abc import Iterator
from io import BytesIO
from typing import BinaryIO, NamedTuple

from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.records import Channel, Chunk, McapRecord, Metadata
from mcap.stream_reader import breakup_chunk

MAGIC = b"\x89MCAP0\r\n"
MAX_RECORD_BYTES = 128 * 1024 * 1024  # the writer closes a chunk at 1 MB; the header holds up to 64 models of 1 MB

_RECORD_START = struct.Struct("<BQ")
_CHUNK_FIXED_BYTES = 40
# Every chunk names its compression at the same place, which is how the next one is found after damage.
_CHUNK_SIGN, _CHUNK_SIGN_OFFSET = b"\x04\x00\x00\x00zstd", 37
_SEARCH_BYTES = 1024 * 1024


class Damage(NamedTuple):
    """Bytes that could not be read. Good records follow."""

    start: int
    end: int


class Unfinished:
    """The file stops before the end of its data."""


def read_records(file: BinaryIO) -> Iterator[McapRecord | Damage | Unfinished]:
    """Metadata, channels and messages. The file's position must be just past the magic."""
    damaged_from = None
    while True:
        start = file.tell()
        try:
            records = _next_records(file)
        except OSError:
            raise
        except Exception:  # zstandard, the checksum and the parser each raise their own
            damaged_from = start if damaged_from is None else damaged_from
            if _seek_chunk(file, start + 1):
                continue
            yield Damage(damaged_from, file.tell()) if _ends_properly(file) else Unfinished()
            return
        if damaged_from is not None:
            yield Damage(damaged_from, start)
            damaged_from = None
        if records is None:
            return
        yield from records


def summary_channels(file: BinaryIO) -> dict[int, Channel]:
    """A finished file lists its channels again at its end, which makes up for one that was declared in lost bytes."""
    position = file.tell()
    try:
        file.seek(0)
        summary = SeekingReader(file, record_size_limit=MAX_RECORD_BYTES).get_summary()
        return dict(summary.channels) if summary else {}
    except Exception:
        return {}
    finally:
        file.seek(position)


def _next_records(file: BinaryIO) -> list[McapRecord] | None:
    """None at the end of the data. A record's kind and length have no checksum, so its content must bear them out."""
    opcode, length = _RECORD_START.unpack(file.read(_RECORD_START.size))
    if length > MAX_RECORD_BYTES or len(body := file.read(length)) < length:
        raise ValueError("not a whole record")
    stream = ReadDataStream(BytesIO(body))
    if opcode == Opcode.CHUNK:
        chunk = Chunk.read(stream)
        fits = length == _CHUNK_FIXED_BYTES + len(chunk.compression) + len(chunk.data)
        if fits and chunk.uncompressed_size <= MAX_RECORD_BYTES:
            return breakup_chunk(chunk, validate_crc=True)
    elif body[_CHUNK_SIGN_OFFSET - _RECORD_START.size :].startswith(_CHUNK_SIGN):
        raise ValueError("a chunk under another opcode")
    elif opcode == Opcode.METADATA:
        return [Metadata.read(stream)]
    elif opcode in (Opcode.HEADER, Opcode.MESSAGE_INDEX):
        return []
    elif opcode == Opcode.DATA_END:
        return None
    raise ValueError("not a record of a recording")


def _seek_chunk(file: BinaryIO, position: int) -> bool:
    """Moves to the first chunk from `position` on, or else to the file's end."""
    while True:
        file.seek(position + _CHUNK_SIGN_OFFSET)
        data = file.read(_SEARCH_BYTES)
        if (found := data.find(_CHUNK_SIGN)) >= 0:
            file.seek(position + found)
            return True
        if len(data) < _SEARCH_BYTES:
            file.seek(0, 2)
            return False
        position += _SEARCH_BYTES - len(_CHUNK_SIGN)


def _ends_properly(file: BinaryIO) -> bool:
    file.seek(-len(MAGIC), 2)
    return file.tell() > 0 and file.read() == MAGIC
