"""Read numbers as people and spreadsheets write them."""

import numbers
import re
from collections.abc import Sequence
from typing import Any

#: The kind of a column is judged from about this many cells.
SAMPLE_SIZE = 500
#: No float needs more characters, even without an exponent.
_LONGEST = 1100

_MISSING = {"", "na", "n/a", "#n/a", "#na", "nan", "<na>", "null", "none", ".", "-"}
# A spreadsheet's errors.
_MISSING |= {"#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!", "#spill!", "#calc!"}
#: As in official statistics. Such a word may also be a column's name.
WITHHELD = {"suppressed", "unreliable", "not applicable", "missing"}
_MISSING |= WITHHELD
_SPACES = " \u00a0\u2009\u202f'\u2019"  # what may separate thousands
_SIGNS = str.maketrans("\u2212\u2013", "--")


def _pattern(decimal: str, separators: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9][0-9]{{0,2}}(?:[{separators}][0-9]{{3}})+|[0-9]+)"
    mark = re.escape(decimal)
    return re.compile(rf"[+-]?(?:{whole}(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:[eE][+-]?[0-9]+)?")


_NUMBER = {".": _pattern(".", "," + _SPACES), ",": _pattern(",", "." + _SPACES)}
#: Negative numbers as accounts have them: (1.5) and 1.5-.
_ACCOUNTING = re.compile(r"\((.+)\)|(.+)-")
_SYMBOLS = set("%$€£¥")
_UNIT = re.compile(r"\s*%$|(?<![\d.,])[$€£¥]\s*|\s*[$€£¥]$")
_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}


def is_missing(cell: Any) -> bool:
    return (
        cell.strip().lower() in _MISSING if isinstance(cell, str) else cell is None or cell != cell
    )


def parse(cell: Any, decimal: str) -> float | None:
    """Return a cell's number, or None if it is not one with this decimal mark."""
    if not isinstance(cell, str):
        is_real = isinstance(cell, numbers.Number) and not isinstance(cell, bool | complex)
        return float(cell) if is_real else None
    if len(cell) > _LONGEST:
        return None
    text = cell.strip().translate(_SIGNS)
    if text.endswith((")", "-")) and (negative := _ACCOUNTING.fullmatch(text)):
        text = "-" + (negative[1] or negative[2]).strip()
    bare = _UNIT.sub("", text, count=1) if _SYMBOLS.intersection(text) else text
    if not _NUMBER[decimal].fullmatch(bare):
        return None
    return float(bare.translate(_PLAIN[decimal])) / (100 if text.endswith("%") else 1)


def has_unit(cell: Any) -> bool:
    """True for a percentage or an amount of money."""
    return isinstance(cell, str) and is_number(cell) and not _SYMBOLS.isdisjoint(cell)


def parse_unusual(cell: Any, decimal: str) -> float | None:
    """Read what else Python does, such as "Inf". Such a cell may also be a column's name."""
    if not isinstance(cell, str) or "_" in cell or (decimal == "," and "." in cell):
        return None
    try:
        return float(cell)
    except ValueError:
        return None


def is_bracketed(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lstrip().startswith("(")


def is_accounting(cell: Any) -> bool:
    """True for a number whose minus is written as brackets, or after it."""
    return isinstance(cell, str) and bool(_ACCOUNTING.fullmatch(cell.strip())) and is_number(cell)


def is_ambiguous(cell: str) -> bool:
    """True for a number whose value depends on the decimal mark."""
    by_point, by_comma = parse(cell, "."), parse(cell, ",")
    return None not in (by_point, by_comma) and by_point != by_comma


def is_number(cell: Any) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def is_text(cell: Any) -> bool:
    return not is_missing(cell) and not is_number(cell)


def mostly_numbers(cells: Sequence[Any]) -> bool:
    """True for a column of numbers, even if some of its cells are missing or mistyped."""
    present = [cell for cell in cells[:: len(cells) // SAMPLE_SIZE + 1] if not is_missing(cell)]
    return 2 * sum(map(is_number, present)) >= max(len(present), 1)


def decimal_mark(cells: Sequence[Any]) -> str | None:
    """Return the mark that the first unambiguous cell implies; "1,234" and "1.234" imply none."""
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            readings = [mark for mark in ".," if parse(cell, mark) is not None]
            if len(readings) == 1:
                return readings[0]
    return None
