"""Write a file so that it is either complete or untouched, and read a small one safely."""

import errno
import os
import re
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, BinaryIO

from .memory import memory_at_hand

#: Linux follows no more symbolic links than this in one name.
_MAX_LINKS = 40
#: Python's objects can take this many times the size of the JSON that they come from.
_JSON_GROWTH = 30


def descriptor_named(path: Path) -> int | None:
    """Return the open file that a name such as /dev/stdout or /dev/fd/3 stands for."""
    name = os.path.abspath(path)
    for _ in range(_MAX_LINKS):
        if name in ("/dev/stdout", "/dev/stderr"):
            return 1 if name == "/dev/stdout" else 2
        if match := re.fullmatch(rf"/(?:dev|proc/self|proc/{os.getpid()})/fd/(\d+)", name):
            return int(match[1])
        if not os.path.islink(name):
            break
        name = os.path.normpath(os.path.join(os.path.dirname(name), os.readlink(name)))
    return None


def _is_stream(path: Path) -> bool:
    """A pipe or a device cannot be replaced."""
    return descriptor_named(path) is not None or (path.exists() and not path.is_file())


def _new_scratch(path: Path) -> Path:
    """Create an empty file beside ``path``, if that may be replaced."""
    if path.exists():
        # The superuser passes the first test whatever the mode says.
        is_writable = os.access(path, os.W_OK) and stat.S_IMODE(path.stat().st_mode) & 0o222
        if not is_writable:
            reason = "the file is read-only; choose another name, or make it writable"
            raise PermissionError(errno.EACCES, reason, str(path))
    target = path.resolve()
    scratch = target.with_name(f".{os.urandom(6).hex()}{path.suffix[:20]}")
    try:
        scratch.touch(exist_ok=False)
    except OSError as error:
        reason = f"cannot create a file in the folder {target.parent} ({error.strerror})"
        raise OSError(error.errno, reason, str(path)) from None
    return scratch


def check_writable(path: Path) -> None:
    """Raise now the error that writing would."""
    if not _is_stream(path):
        _new_scratch(path).unlink()


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same extension, and move it to ``path`` on success."""
    if _is_stream(path):
        yield path
        return
    scratch = _new_scratch(path)
    try:
        if path.exists():
            shutil.copymode(path, scratch)
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        scratch.replace(path.resolve())
    except OSError as error:
        if error.errno and error.filename in (None, str(scratch)):
            error.filename = str(path)
        raise
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """As `atomic_write`, with an open file. One that the shell opened goes on where it is."""
    if (descriptor := descriptor_named(path)) is not None:
        with open(descriptor, "wb", closefd=False) as file:
            yield file
    else:
        with atomic_write(path) as scratch, scratch.open("wb") as file:
            yield file


def start_writing_back(file: IO[bytes]) -> None:
    """Have the disk start on what is written so far, so that less is left for the end."""
    if sys.platform == "linux":
        with suppress(OSError):  # as for a pipe
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def read_json_bytes(path: Path) -> bytes:
    """Return a file's content, unless there is too much of it to parse in the memory at hand."""
    most = memory_at_hand() / _JSON_GROWTH
    content = bytearray()
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            content += chunk
            if len(content) > most:
                raise MemoryError(
                    f"{path} is over {most / 1e6:,.0f} MB, the limit for JSON in the memory at "
                    "hand. Check the name, or use a machine with more."
                )
    return bytes(content)
