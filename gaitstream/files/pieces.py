"""From a file in any encoding, packed or not, to pieces of UTF-8 that each end with a whole line."""

import codecs
import gzip
import re
import stat
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from gaitstream.errors import InputError
from gaitstream.paths import no_such

PIECE_BYTES = 512 * 1024  # some 9,000 rows: enough to make the cost of a piece vanish beside that of its rows
MAX_LINE_BYTES = PIECE_BYTES  # a longer line spans pieces, so looking at their joints finds every one
ZIP_MAGIC = b"PK\x03\x04"

_GZIP_MAGIC = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_NOT_TEXT = (
    (b"\xd0\xcf\x11\xe0", "is an old or locked Excel workbook; save it as .xlsx or CSV, without a password"),
    (b"\x89HDF", "is an HDF5 file; export it as CSV"),
    (b"MATLAB ", "is a MATLAB file; export it as CSV"),
    (b"\x89MCAP", "is a recording; give it a name that ends in .mcap"),
)


class CutOff(Exception):
    """A packed file ends before its end mark. All that came before is good."""


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise no_such(path, "file") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{path}: the packed data is damaged ({error}); copy the file again") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path and its rights") from None


def first_bytes(path: Path) -> bytes:
    with _reading(path):
        # The start is read twice, to test units, and opening a pipe could wait for ever.
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path}: is a folder, pipe or device; give the path of a file")
        with path.open("rb") as file:
            return file.read(8)


def file_chunks(path: Path) -> Iterator[bytes]:
    packed = first_bytes(path).startswith(_GZIP_MAGIC)
    with _reading(path):
        if packed:
            yield from _unpacked(path)
            return
        with path.open("rb") as file:
            yield from iter(partial(file.read, PIECE_BYTES), b"")


def _unpacked(path: Path) -> Iterator[bytes]:
    chunk = bytearray()
    with gzip.open(path) as file:
        try:
            while part := file.read1(PIECE_BYTES - len(chunk)):  # `read` would lose what it had when the file is cut
                chunk += part
                if len(chunk) == PIECE_BYTES:
                    yield bytes(chunk)
                    chunk.clear()
        except EOFError:
            yield bytes(chunk)
            raise CutOff from None
    yield bytes(chunk)


def whole_lines(chunks: Iterable[bytes], origin: str) -> Iterator[bytes]:
    """Every line ends in \\n. Text in a code page passes as it is: see `decode`."""
    rest = b""
    for chunk in _as_utf8(chunks, origin):
        data = rest + chunk.replace(b"\0", b"")  # loggers leave zeros where the power failed
        held = b"\r" if data.endswith(b"\r") else b""  # its \n may be in the next chunk
        if b"\r" in data:
            data = data.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = data.rfind(b"\n") + 1
        if (data.find(b"\n") if end else len(data)) > MAX_LINE_BYTES:
            raise InputError(
                f"{origin}: a line is longer than {MAX_LINE_BYTES // 1024} kB; save it as a table, one sample a line"
            )
        rest = data[end:] + held
        if end:
            yield data[:end]
    if rest := rest.rstrip(b"\r\x1a"):
        yield rest + b"\n"


def _as_utf8(chunks: Iterable[bytes], origin: str) -> Iterator[bytes]:
    decoder = None
    for index, chunk in enumerate(chunks):
        if index == 0 and (encoding := _encoding(chunk)):
            decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        text = decoder.decode(chunk).encode() if decoder else chunk
        if index == 0:
            _require_text(chunk, text, origin)
        yield text


def _encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:200:2].count(0), start[1:200:2].count(0)
    if max(even, odd) > 0.4 * len(start[:200]) and not min(even, odd):
        return "utf-16-le" if odd else "utf-16-be"
    return None


def _require_text(raw: bytes, text: bytes, origin: str) -> None:
    for magic, problem in _NOT_TEXT:
        if raw.startswith(magic):
            raise InputError(f"{origin}: {problem}")
    start = text[:4096].rstrip(b"\0") or text[:4096]
    if len(_CONTROL.findall(start)) > len(start) / 50:  # random bytes have five times as many
        raise InputError(f"{origin}: is a binary file, not a table; export it as CSV with the sensor's program")


def decode(line: bytes) -> str:
    """Numbers are the same in every code page; in names only the signs of units matter."""
    try:
        return line.decode()
    except UnicodeError:
        gbk_degree, shift_jis_degree = b"\xa1\xe3", b"\x81\x8b"
        return line.replace(gbk_degree, b"\xb0").replace(shift_jis_degree, b"\xb0").decode("cp1252", errors="replace")
