"""Decode delimited text, and split it into cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from . import _numbers
from ._layout import ReadOptions, Row, table_from_rows
from ._table import Table
from ._terminal import note, progress

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NO_DELIMITER = "\x1f"


def _guess_encoding(data: bytes) -> str:
    if marked := next((name for mark, name in _MARKS.items() if data.startswith(mark)), None):
        return marked
    even, odd = data[:400:2], data[1:400:2]
    if (
        max(even.count(0), odd.count(0)) > len(even) / 2
        and min(even.count(0), odd.count(0)) < len(even) / 10
    ):
        return "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    if data[:2000].count(0) > 3:
        raise ValueError("the file is not text, xlsx, Parquet or .rds")
    try:
        data.decode()
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        patched = data[:1_000_000].decode(errors="replace")
        if len(re.findall("[^\0-\x7f\ufffd]", patched)) > 2 * patched.count("\ufffd"):
            return "utf-8"  # with a stray byte, which decode() will point to
        # A few accents fit many code pages equally well. Then the commonest is the best guess.
        foreign = b"\n".join(re.findall(rb"[^\n]*[\x80-\xff][^\n]*", data[:1_000_000])[:500])
        best = from_bytes(foreign).best() if re.search(rb"[\x80-\xff]{3}", foreign) else None
        encoding = best.encoding if best else "cp1252"
        note(f"note: not UTF-8, so read as {encoding}; if the text looks wrong, pass --encoding")
        return encoding
    return "utf-8"


def decode(data: bytes, encoding: str | None) -> str:
    encoding = encoding or _guess_encoding(data)
    try:
        return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except LookupError:
        raise ValueError(f"{encoding!r} is not a known encoding") from None
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"row {row} is not valid {encoding}; pass --encoding") from None


def _reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter == " ", strict=strict)


def _guess_delimiter(lines: list[str], decimal: str | None) -> str:
    """Return the delimiter that splits the most lines into the same number of cells."""
    lines = [line for line in lines if line.strip() and not line.startswith("#")] or [""]
    body = [line for line in lines if not _numbers.is_text(line.strip().strip('"'))]
    named = len(body) < len(lines) and not re.search(r"[,;\t]", lines[len(lines) - len(body) - 1])
    if lines[len(lines) - len(body) :] == body and body and (named or decimal == ","):
        # Numbers alone under a single name: any commas are decimal, unless they follow 1, 2, 3...
        counting = [line.split(",")[0] for line in body] == [str(i + 1) for i in range(len(body))]
        if not (counting and len(body) > 2) and not any(" " in line.strip() for line in body):
            return _NO_DELIMITER

    def agreement(delimiter: str) -> float:
        widths = [len(row) for row in _reader(lines, delimiter)]
        width, count = Counter(widths[::-1]).most_common(1)[0]
        share = count / len(widths) if width > 1 else 0
        return share - 0.3 * (delimiter == " ")  # text has spaces, so they come last

    best = max("\t;| " if decimal == "," else "\t;|, ", key=agreement)
    return best if agreement(best) > 0.3 else _NO_DELIMITER


def read_text(data: bytes, options: ReadOptions) -> Table:
    """Read CSV, TSV or columns between spaces."""
    csv.field_size_limit(2**31 - 1)
    stream = io.StringIO(decode(data, options.encoding), newline="")
    offset, delimiter = options.skip or 0, options.delimiter
    for _ in range(offset):
        stream.readline()
    start = stream.tell()
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', stream.readline()):  # Excel's hint
        delimiter, offset, start = delimiter or declared[1], offset + 1, stream.tell()
    stream.seek(start)
    delimiter = delimiter or _guess_delimiter(
        [stream.readline() for _ in range(200)], options.decimal
    )
    stream.seek(start)

    reader = _reader(stream, delimiter, strict=delimiter != "\t")
    rows: list[Row] = []
    lines: list[int] = []
    try:
        for row in progress(reader, "reading", "rows"):
            rows.append(row)
            lines.append(reader.line_num + offset)
            if (
                delimiter == "\t"
                and len(lines) > 1
                and lines[-1] > lines[-2] + 1
                and "\t" in "".join(row)
            ):
                raise csv.Error  # an inch mark has swallowed the rows after it
    except csv.Error:
        first = (
            next((line for line in reversed(lines) if line < reader.line_num + offset), offset) + 1
        )
        raise ValueError(
            f"row {first} has a quotation mark that is unclosed or out of place"
        ) from None
    table = table_from_rows(rows, lines, options)
    sample = [cell for column in table.columns for cell in column[:200]]
    table.decimal = _numbers.decimal_mark(sample)
    if (
        table.decimal is None
        and delimiter == ";"
        and any("," in c and _numbers.is_number(c) for c in sample)
    ):
        table.decimal = ","
    return table
