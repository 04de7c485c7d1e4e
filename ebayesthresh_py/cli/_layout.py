"""Find the table in a file's rows: skip titles and blank rows, and recognise the header."""

from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

from . import _numbers
from ._table import Table, fold
from ._terminal import note

Row = Sequence[Any]


class ReadOptions(NamedTuple):
    """What the user says about a file. None means "work it out"."""

    column: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip: int | None = None
    header: bool | None = None
    sheet: str | None = None


def _is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _has_content(row: Row) -> bool:
    return bool(row) and not (_is_blank(row[0]) and all(map(_is_blank, row)))


def _extent(row: Row) -> int:
    """The number of cells up to the last that is not blank."""
    return next((i + 1 for i in reversed(range(len(row))) if not _is_blank(row[i])), 0)


def _is_title(rows: list[Row], lines: list[int], place: int, width: int) -> bool:
    """True if a row at the top is neither the header nor data."""
    row, following = rows[place], rows[place + 1]
    filled = [cell for cell in row if not _is_blank(cell)]
    header_follows = all(_numbers.is_text(cell) or _is_blank(cell) for cell in following)
    is_comment = str(row[0]).lstrip().startswith("#") and _numbers.is_text(row[0])
    if not any(map(_numbers.is_text, row)):
        return False
    if _extent(row) < width - 1:
        return header_follows or is_comment or len(row) < width - 1
    if len(row) == width - 1 or _extent(row) < width:  # but R gives its row names no header
        return header_follows and len(filled) < len([c for c in following if not _is_blank(c)])
    is_sentence = len(" ".join(map(str, filled)).split()) >= width + 2
    return header_follows and (is_comment or is_sentence or lines[place + 1] > lines[place] + 1)


def _find_top(
    rows: list[Row], lines: list[int], width: int, options: ReadOptions
) -> tuple[int, bool]:
    """Return the first row of the table, and whether it is a header."""
    top, name = 0, options.column
    if options.skip is None:
        if name and not (name.isdecimal() and int(name) <= width) and options.header is not False:
            for place, row in enumerate(rows[:50]):
                if len(row) >= width - 1 and fold(name) in map(fold, row):
                    if (
                        place + 1 < len(rows)
                        and len(row) < width
                        and fold(name) in map(fold, rows[place + 1])
                    ):
                        continue  # a title that is just the column's name
                    return place, True
        while top + 1 < min(len(rows), 50) and _is_title(rows, lines, top, width):
            top += 1
    if options.header is not None:
        return top, options.header
    first, body = rows[top], [row for row in rows[top + 1 : top + 200] if len(row) >= width]
    if len(first) == width - 1 and width > 1 and not any(map(_numbers.is_number, first)):
        return top, True
    numeric = [_numbers.mostly_numbers([row[i] for row in body]) for i in range(width)]
    if not any(numeric):
        return top, not any(map(_numbers.is_number, first))
    return top, any(map(_numbers.is_text, compress(first, numeric)))


def table_from_rows(rows: list[Row], lines: list[int], options: ReadOptions) -> Table:
    """Build a table from rows of cells, and the line on which each ends."""
    used = list(map(_has_content, rows))
    every_line, rows, lines = lines, list(compress(rows, used)), list(compress(lines, used))
    if not rows:
        raise ValueError("the file is empty")
    lengths = Counter(map(len, rows[:200][::-1]))  # a tie goes to the later rows
    width = lengths.most_common(1)[0][0]
    while width > 1 and all(len(row) < width or _is_blank(row[width - 1]) for row in rows):
        width -= 1  # a delimiter at the end of every line

    top, has_header = _find_top(rows, lines, width, options)
    if top:
        note(f"note: skipped {top} title row{'s' * (top > 1)} above row {lines[top]}")
    names = [f"V{i + 1}" for i in range(width)]
    if has_header:
        names = ["" if cell is None else str(cell) for cell in rows[top]]
        width = max(width, _extent(names))
        if len(names) == width - 1:
            names.insert(0, "")
            note("note: the header is one name short, so the first column is taken as row names")
        names = (names + [""] * width)[:width]
    rows, lines = rows[top + has_header :], lines[top + has_header :]
    if not rows:
        raise ValueError("the file has a header but no rows")
    if blank := sum(
        lines[0] < line < lines[-1] for line in compress(every_line, (not u for u in used))
    ):
        note(f"note: skipped {blank:,} blank row{'s' * (blank > 1)}")

    if set(map(len, rows)) != {width}:
        for row, line in zip(rows, lines, strict=True):
            if len(row) < width or _extent(row) > width:
                count = len(row) if len(row) < width else _extent(row)
                raise ValueError(f"row {line} has {count} cells, but the table has {width} columns")
    columns: list[Sequence[Any]] = [[row[i] for row in rows] for i in range(width)]
    return Table(names, columns, lines)
