"""Open the input so that it can be read more than once, and tell its format from its content."""

import io
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import IO, Any

from click import get_current_context

from ..._core.rfiles import COMPRESSIONS
from ..._core.runtime.progress import remark, working
from .. import _limits

#: Files are read this many bytes at a time, and a copy goes to disk once it is larger than this.
_CHUNK, _HELD = 1 << 20, 1 << 23
_SIGNATURES = {
    "xlsx": rb"PK\x03\x04",
    "parquet": rb"PAR1(?:\x15|\x00)",
    "rds": rb"X\n\0|B\n[\2\3]\0|A\r?\n[23](\r?\n\d{6}){2}",
    "rdata": rb"RD[ABX]\d\r?\n",
    "xls": rb"\xd0\xcf\x11\xe0",
    "png": rb"\x89PNG",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "jpeg": rb"\xff\xd8\xff",
}
#: The gzip program's default. The highest takes several times as long, to save about 1%.
GZIP_LEVEL = 6


@contextmanager
def reading(kind: str, *own: type[Exception]) -> Iterator[None]:
    """Libraries raise errors of many types on a damaged file. Make all but ``own`` one."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        if isinstance(error, (MemoryError, *own)):
            raise
        raise ValueError(f"the file is damaged, or is not {kind} ({error!s:.300})") from error


def each_read(kind: str, items: Iterator[Any]) -> Iterator[Any]:
    """Take each item under `reading`, but leave the caller's own errors as they are."""
    while True:
        with reading(kind):
            item = next(items, None)
        if item is None:
            return
        yield item


def _format_starting(head: bytes) -> str:
    return next((name for name, mark in _SIGNATURES.items() if re.match(mark, head)), "text")


def head_of(file: IO[bytes], size: int) -> bytes:
    file.seek(0)
    return file.read(size)


def size_of(file: IO[bytes]) -> int:
    return file.seek(0, io.SEEK_END)


def format_of(file: IO[bytes]) -> str:
    """Return "text", or the name of a binary format."""
    return _format_starting(head_of(file, 32))


def chunks_of(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(lambda: file.read(_CHUNK), b"")


def spool(chunks: Iterable[bytes]) -> IO[bytes]:
    """Copy to a temporary file. It has no name, so nothing is left if the command is killed."""
    file = get_current_context().with_resource(tempfile.SpooledTemporaryFile(_HELD))  # noqa: SIM115
    for chunk in chunks:
        try:
            file.write(chunk)
        except OSError as error:
            raise OSError(
                f"cannot keep a copy of the input in {tempfile.gettempdir()} ({error.strerror}). "
                "Set TMPDIR to a folder with room, or pass a plain UTF-8 file."
            ) from None
        remark(f"{file.tell() // 10**6:,} MB")
    return file


class _Rejoined(io.RawIOBase):
    """A stream whose first bytes have been read already. It counts what it hands out."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest, self.count = io.BytesIO(head), rest, 0

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        data = self._head.read(size) or self._rest.read(size)
        self.count += len(data)
        return data


def _expanded(opener: Callable[[Any], Any], packed: _Rejoined) -> Iterator[bytes]:
    size = 0
    with opener(packed) as file:
        for chunk in each_read("a complete compressed file", iter(lambda: file.read(_CHUNK), b"")):
            size += len(chunk)
            _limits.check_expansion(size, packed.count, "decompress it first")
            yield chunk


@working("reading")
def open_source(path: str) -> IO[bytes]:
    """Return a file, or standard input for "-", decompressed. It closes with the command."""
    context = get_current_context()
    given = sys.stdin.buffer if path == "-" else context.with_resource(open(path, "rb"))  # noqa: SIM115
    first = given.read(_CHUNK)
    opener = next((opens for mark, opens in COMPRESSIONS.items() if first.startswith(mark)), None)
    if opener is not None:
        rest = _expanded(opener, _Rejoined(first, given))
        first = next(rest, b"")
    elif path != "-" and given.seekable():
        return given
    else:
        rest = iter(lambda: given.read(_CHUNK), b"")
    chunks: Iterable[bytes] = chain([first], rest)
    if _format_starting(first) == "text":
        chunks = _limits.LineCount().watching(chunks)
    return spool(chunks)
