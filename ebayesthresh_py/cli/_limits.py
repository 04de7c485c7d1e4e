"""The largest input that the command takes. docs/notes/files.md states these limits."""

from collections.abc import Iterable, Iterator

import numpy as np

from .._core.runtime.memory import memory_at_hand

#: In bytes. A row is a line, or several if a quoted cell holds line breaks.
CELL, ROW = 10_000_000, 50_000_000
COLUMNS = 100_000
#: Past this size, a compressed file may expand only so many times. Tables reach 5 to 50.
FREE_EXPANSION, EXPANSION = 100_000_000, 200
#: The memory that a fit and its results take: a fixed part, and this much for each row.
_FIXED_BYTES, _ROW_BYTES = 300_000_000, 100
#: The rows may always have this much, so that a small table is never refused.
_LEAST_BYTES = 10_000_000


def most_rows() -> float:
    """Return the number of rows that fit in the memory at hand."""
    return max(memory_at_hand() - _FIXED_BYTES, _LEAST_BYTES) / _ROW_BYTES


def check_rows(count: int, most: float) -> None:
    if count > most:
        raise MemoryError(
            f"the table has over {most:,.0f} rows, the limit for the memory at hand at "
            f"{_ROW_BYTES} bytes a row. Fit a sample with --save-prior and apply it to each part "
            "with --prior, or use a machine with more memory."
        )


def check_columns(count: int, where: str = "the table") -> None:
    if count > COLUMNS:
        raise ValueError(
            f"{where} has {count:,} columns, and the limit is {COLUMNS:,}. "
            "Put each observation in a row of its own, or drop some columns."
        )


def check_expansion(expanded: int, packed: int, way_out: str) -> None:
    if expanded > max(FREE_EXPANSION, EXPANSION * packed):
        raise ValueError(
            f"the file expands over {EXPANSION} times and past {FREE_EXPANSION // 10**6} MB, "
            f"which is the limit. If it is really a table or an image, {way_out}."
        )


def cell_is_too_long(row: int) -> ValueError:
    return ValueError(
        f"row {row} has a cell longer than the limit of {CELL // 10**6} MB. "
        "Close its quotation mark if it has one, or drop that column."
    )


def row_is_too_long(row: int) -> ValueError:
    return ValueError(
        f"row {row} is longer than the limit of {ROW // 10**6} MB. "
        "Check that the file is a table with line breaks, or drop its longest column."
    )


class LineCount:
    """Counts the lines of a text as it passes, and stops at the limits."""

    def __init__(self) -> None:
        self.lines, self._most = 1, most_rows()
        self._length, self._last = 0, b""

    def watching(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Pass on chunks that are each shorter than the longest row."""
        for chunk in chunks:
            self._add(chunk)
            yield chunk

    def _add(self, chunk: bytes) -> None:
        firsts = [place for place in (chunk.find(b"\n"), chunk.find(b"\r")) if place >= 0]
        self._length += min(firsts, default=len(chunk))
        if self._length > ROW:
            raise row_is_too_long(self.lines)
        if firsts:
            self._length = len(chunk) - 1 - max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
            codes = np.frombuffer(chunk, np.uint8)
            is_end = codes == ord("\n")
            if b"\r" in chunk:
                is_return = codes == ord("\r")
                is_end[1:] &= ~is_return[:-1]
                is_end |= is_return
            self.lines += int(np.count_nonzero(is_end))
            if self._last + chunk[:1] == b"\r\n":
                self.lines -= 1
            check_rows(self.lines, self._most)
        self._last = chunk[-1:] or self._last
