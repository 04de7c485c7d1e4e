"""Find the table in a file's rows: skip titles and blank rows, and recognise the header."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress, pairwise
from typing import Any, NamedTuple

from .._terminal import note
from . import _numbers
from ._table import fold

Row = Sequence[Any]
#: How many rows are searched for the header, and how many show the number and kinds of columns.
_MOST_TITLES, _SAMPLE_ROWS = 50, 200
_NOTE = re.compile(
    r"(data )?(sources?|(foot)?notes?|quellen?|fonte|fuente|citation) ?:", re.IGNORECASE
)
_YEARS = range(1800, 2101)


class ReadOptions(NamedTuple):
    """What the user says about a file. None means "work it out"."""

    column: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip: int | None = None
    skip_footer: int | None = None
    header: bool | None = None
    sheet: str | None = None


def _is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def has_content(row: Row) -> bool:
    return bool(row) and not (_is_blank(row[0]) and all(map(_is_blank, row)))


def extent(row: Row) -> int:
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
    if extent(row) < width - 1:
        return header_follows or is_comment or len(row) < width - 1
    if len(row) == width - 1 or extent(row) < width:  # but R gives its row names no header
        return header_follows and len(filled) < len([c for c in following if not _is_blank(c)])
    is_sentence = len(" ".join(map(str, filled)).split()) >= width + 2
    return header_follows and (is_comment or is_sentence or lines[place + 1] > lines[place] + 1)


def _is_name(cell: Any, below: Row) -> bool:
    """(3), 65- or 95% is a name too, unless the numbers below are written that way."""
    for is_special in _numbers.is_accounting, _numbers.has_unit:
        if is_special(cell):
            return not any(map(is_special, below))
    return _numbers.is_text(cell) or fold(cell) in _numbers.WITHHELD


def _may_be_names(first: Row, cells: Row, columns: list[Row]) -> bool:
    """True for years above other numbers, or for whole numbers above fractions.

    ``cells`` are those of the first row that are above the ``columns`` of numbers.
    """
    texts = [str(cell).strip() for cell in cells if not _is_blank(cell)]
    if not texts or not all(text.isdecimal() for text in texts):
        return False
    numbers, has_label = list(map(int, texts)), len(texts) < len(first)
    below = [
        [_numbers.parse(cell, ".") or _numbers.parse(cell, ",") or 0 for cell in column]
        for cell, column in zip(cells, columns, strict=True)
        if not _is_blank(cell)
    ]
    if all(number in _YEARS for number in numbers):
        steps = {b - a for a, b in pairwise(numbers)}
        if steps in ({1}, {-1}) and steps != {b[0] - a[0] for a, b in pairwise(below)}:
            return True
        are_unlike = (
            2 * sum(value in _YEARS for value in values) < len(values) for values in below
        )
        return (has_label or len(numbers) > 1) and any(are_unlike)
    is_like_names = len(set(numbers)) == len(numbers) and (
        has_label or numbers == list(range(len(numbers)))
    )
    are_fractions = (2 * sum(value % 1 != 0 for value in values) > len(values) for values in below)
    return len(cells) > 1 and is_like_names and all(are_fractions)


def _are_headings(cells: Row) -> bool:
    """True for (1), (2), ..., which are not negative numbers here."""
    return len(cells) > 1 and list(cells) == [f"({k + 1})" for k in range(len(cells))]


def _row_naming(name: str, rows: list[Row], width: int) -> int | None:
    """Return the first row that has this name and could be the header."""

    def has_name(place: int) -> bool:
        return place < len(rows) and fold(name) in map(fold, rows[place])

    for place, row in enumerate(rows[:_MOST_TITLES]):
        is_title = len(row) < width and has_name(place + 1)  # which is just the column's name
        if len(row) >= width - 1 and not is_title and has_name(place):
            return place
    return None


def _find_top(
    rows: list[Row], lines: list[int], width: int, options: ReadOptions
) -> tuple[int, bool]:
    """Return the first row of the table, and whether it is a header."""
    top, name = 0, options.column
    if options.skip is None:
        if name and not (name.isdecimal() and int(name) <= width) and options.header is not False:
            place = _row_naming(name, rows, width)
            if place is not None:
                return place, True
        while top + 1 < min(len(rows), _MOST_TITLES) and _is_title(rows, lines, top, width):
            top += 1
    if options.header is not None:
        return top, options.header
    first = rows[top]
    body = [row for row in rows[top + 1 : top + _SAMPLE_ROWS] if len(row) >= width]
    if len(first) == width - 1 and width > 1 and not any(map(_numbers.is_number, first)):
        return top, True
    numeric = [_numbers.mostly_numbers([row[i] for row in body]) for i in range(width)]
    if not any(numeric):
        return top, not any(map(_numbers.is_number, first))
    cells = list(compress(first, numeric))
    columns: list[Row] = [[row[i] for row in body] for i in compress(range(len(first)), numeric)]
    if any(map(_is_name, cells, columns)) or _are_headings(cells):
        return top, True
    if _may_be_names(first, cells, columns):
        raise ValueError(f"row {lines[top]} could be names or data; pass --header or --no-header")
    return top, False


class WiderRow(ValueError):
    """A row has cells beyond the table's last column."""

    extent = 0


class Layout(NamedTuple):
    """Where a table is among a file's first rows, and its columns."""

    names: list[str]
    #: The place of the first row of data.
    first: int
    #: How many empty cells most rows have after the last column.
    spare: int
    notes: list[str]

    def announce(self) -> None:
        for text in self.notes:
            note(f"note: {text}")

    def check(self, row: Row, line: int) -> None:
        width = len(self.names)
        if len(row) < width:
            raise ValueError(
                f"row {line} has {len(row)} cells, but the table has {width} columns. "
                "For notes below the table, pass --skip-footer."
            )
        if len(row) > width and (count := extent(row)) > width:
            error = WiderRow(f"row {line} has {count} cells, but the table has {width} columns")
            error.extent = count
            raise error

    def columns(self, rows: list[Row], lines: list[int]) -> list[list[Any]]:
        """Check the rows that the layout was found from, and return their columns."""
        body = rows[self.first :]
        for row, line in zip(body, lines[self.first :], strict=True):
            self.check(row, line)
        return [[row[i] for row in body] for i in range(len(self.names))]


def _usual_width(rows: list[Row]) -> int:
    """Titles and notes, which have no numbers, may outnumber the rows of a small table."""
    rows = rows[:_SAMPLE_ROWS][::-1]  # a tie goes to the later rows
    lengths = Counter(len(row) for row in rows if any(map(_numbers.is_number, row)))
    return (lengths or Counter(map(len, rows))).most_common(1)[0][0]


def _is_note(row: Row, width: int, numeric: list[int]) -> bool:
    """A row of the table's width may be a real one whose numbers are missing or mistyped."""
    first, count = str(row[0]).strip(), sum(map(_numbers.is_number, row))
    if _NOTE.match(first):
        return True
    if len(row) > width:  # spaces split a note, but a row with a stray comma keeps its numbers
        return count < len(numeric)
    if count:
        return False
    has_words = re.search(r"[^\W\d]{2}\W+\w*[^\W\d]|^\W{2}|^[*†©]", first) is not None
    if len(row) < width:
        return has_words
    return extent(row) == 1 and (has_words if 0 in numeric else first.startswith(tuple("*†©")))


def footer_size(head: list[Row], tail: list[Row], given: int | None) -> int:
    """Return how many of the last rows are below the table, and say so. None is blank."""
    width, size = _usual_width(head), given or 0
    body = [
        row
        for row in head[:_SAMPLE_ROWS]
        if len(row) == width and any(map(_numbers.is_number, row))
    ]
    numeric = [i for i in range(width) if _numbers.mostly_numbers([row[i] for row in body])]
    for count, row in enumerate(reversed(tail) if given is None and body else (), 1):
        if _is_note(row, width, numeric):
            size = count
        elif any(map(_numbers.is_number, row)):
            break
    if size > len(tail):
        raise ValueError(f"--skip-footer can skip only {len(tail):,} rows of this file")
    if size:
        first = next(cell for cell in tail[-size] if not _is_blank(cell))
        rows = f"{size:,} row{'s' if size > 1 else ''}"
        note(f"note: skipped {rows} below the table, from {first!r:.60}")
    return size


def find_layout(
    rows: list[Row], lines: list[int], options: ReadOptions, least_width: int = 1
) -> Layout:
    """Take rows that are not blank, and the line on which each ends."""
    if not rows:
        raise ValueError("the file is empty")
    usual = width = _usual_width(rows)
    while width > least_width and all(len(r) < width or _is_blank(r[width - 1]) for r in rows):
        width -= 1  # a delimiter at the end of every line

    top, has_header = _find_top(rows, lines, width, options)
    notes = []
    if top:
        notes.append(f"skipped {top} title row{'s' if top > 1 else ''} above row {lines[top]}")
    names = [f"V{i + 1}" for i in range(width)]
    if has_header:
        names = ["" if cell is None else str(cell) for cell in rows[top]]
        width = max(width, extent(names))
        if len(names) == width - 1:
            names.insert(0, "")
            notes.append("the header is one name short, so the first column is taken as row names")
        names = (names + [""] * width)[:width]
        top += 1
    if top == len(rows):
        raise ValueError("the file has a header but no rows")
    return Layout(names, top, max(usual - width, 0), notes)
