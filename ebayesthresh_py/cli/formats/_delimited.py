"""Write CSV and TSV, with quotation marks only where a cell needs them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._core.runtime.threads import map_ahead
from ..tables._table import Block, Cells, Extended, as_strings, decoded, is_text
from ._records import bytes_of, lines_of

_TEXT = pa.large_string()
_text = partial(pa.scalar, type=_TEXT)
#: Arrow writes an exponent from the first of these sizes on, and Python from the second.
_LEAST_LONG, _MOST_LONG = 1e10, 1e16


def _quoted(texts: Any, delimiter: str) -> Any:
    data = bytes_of(texts)
    if not any(special.encode() in data for special in ('"', "\n", "\r", delimiter)):
        return texts
    doubled = pc.replace_substring(texts, '"', '""')
    enclosed = pc.binary_join_element_wise(_text('"'), doubled, _text('"'), _text(""))
    return pc.if_else(pc.match_substring_regex(texts, f'["\n\r{delimiter}]'), enclosed, texts)


def _floats_as_text(cells: Cells) -> Any:
    """Arrow would give an exponent to a long id, such as 12345678901."""
    texts = cells.cast(_TEXT)
    sizes = np.abs(cells.to_numpy(zero_copy_only=False))
    if (is_long := (sizes >= _LEAST_LONG) & (sizes < _MOST_LONG)).any():
        plain = pa.array(map(repr, cells.filter(is_long).to_pylist()), _TEXT)
        return pc.replace_with_mask(texts, pa.array(is_long), plain)
    return texts


def _formatted(cells: Cells, delimiter: str) -> Any:
    cells = decoded(cells)
    if not isinstance(cells, list):
        kind = cells.type
        if kind in (pa.float32(), pa.float64()):
            return _floats_as_text(cells)
        if pa.types.is_integer(kind) or kind == pa.date32():
            return cells.cast(_TEXT)
        if pa.types.is_boolean(kind):
            return pc.if_else(cells, _text("True"), _text("False"))
    if not is_text(cells):
        cells = pa.array(as_strings(cells), _TEXT)
    return _quoted(cells.cast(_TEXT), delimiter)


def _result_as_text(cells: Cells, delimiter: str) -> Any:
    """R reads only TRUE and FALSE as logical."""
    texts = _formatted(cells, delimiter)
    return pc.ascii_upper(texts) if pa.types.is_boolean(cells.type) else texts


def _joined(columns: list[Any], delimiter: str) -> Any:
    """Return the lines, end to end."""
    join = partial(pc.binary_join_element_wise, null_handling="replace")
    ended = join(columns[-1], _text("\n"), _text(""))
    return bytes_of(join(*columns[:-1], ended, _text(delimiter)))


def _copied(block: Block, delimiter: str) -> list[Any] | None:
    """Return the input's lines as one column, if they need no more than another delimiter."""
    if block.plain is None:
        return None
    data, theirs = block.plain
    if theirs != delimiter.encode():
        if delimiter.encode() in data:
            return None
        data = data.replace(theirs, delimiter.encode())
    return [pc.ascii_rtrim(lines_of(data), "\n").cast(_TEXT)]


def write_delimited(table: Extended, write: Callable[[bytes], object], delimiter: str) -> None:
    def text_of(item: tuple[Block, list[Cells]]) -> bytes:
        block, results = item
        own = _copied(block, delimiter)
        if own is None:
            own = [_formatted(cells, delimiter) for cells in block.read(table.table.indices)]
        return _joined(own + [_result_as_text(cells, delimiter) for cells in results], delimiter)

    names = _formatted(table.names, delimiter).to_pylist()
    write((delimiter.join(names) + "\n").encode())
    for text in map_ahead(text_of, table.blocks()):
        write(text)
