"""Read and write R's .rds files, which are held whole."""

import dataclasses
import gzip
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import zip_longest
from typing import IO, Any

import numpy as np
import pyarrow as pa

from ..._core import checks, rfiles
from ..._core.rfiles import UnsupportedError
from .. import _limits
from .._terminal import optional
from ..tables._table import Cells, Extended, HeldTable, Table, as_list, as_strings, decoded
from ._source import GZIP_LEVEL, chunks_of, head_of, reading, size_of

_KIND = "an .rds file with a data frame, matrix or vector"
_WAY_OUT = "Use CSV or Parquet, which are read and written in parts."
#: In memory, a file takes about this many times its size, and this much more for each string.
_GROWTH, _STRING_BYTES = 5, 600
#: Writing takes this much for each cell.
_NUMBER_BYTES = 80
#: What comes before an ASCII string, and before one in UTF-8.
_STRING_MARKS = b"\x00\x04\x00\x09", b"\x00\x00\x80\x09"
_NA_INTEGER64 = -(2**63)
#: Python's dates run from the year 1 to 9999. These are in days from 1970.
_FIRST_DAY, _END_OF_DAYS = -719_162, 2_932_897


class _Converter:
    """Turns rdata's parse tree into named columns.

    Its own converter goes through a dict, which keeps one column of each name.
    """

    def __init__(self, rdata: Any, parsed: Any) -> None:
        self._rdata, self._parsed = rdata, parsed

    def _plain(self, node: Any) -> Any:
        tree = dataclasses.replace(self._parsed, object=node)
        return self._rdata.conversion.convert(tree, constructor_dict={})

    def attributes(self, node: Any) -> dict[str, Any]:
        """Return the attributes by name, unconverted."""
        found, pair = {}, node.attributes
        while pair is not None and pair.info.type.name == "LIST":
            found[self._plain(pair.tag)], pair = pair.value[0], pair.value[1]
        return found

    def vector(self, node: Any) -> Any:
        """Return a vector without its attributes, as an Arrow array."""
        kind = node.info.type.name
        if kind == "STR":
            convert = partial(
                self._rdata.conversion.convert_char,
                default_encoding=self._parsed.extra.encoding or "utf-8",
            )
            texts = (convert(cell) for cell in node.value)
            return pa.array([repr(t) if isinstance(t, bytes) else t for t in texts], pa.string())
        if kind == "CPLX":
            return pa.array([str(value) for value in node.value.tolist()], pa.string())
        if kind == "NILVALUE":
            return pa.nulls(0)
        if kind not in ("LGL", "INT", "REAL"):
            raise UnsupportedError
        values = np.ma.getdata(node.value)
        missing = np.isnan(values) if kind == "REAL" else np.ma.getmaskarray(node.value)
        return pa.array(values, mask=missing)

    def texts(self, node: Any | None) -> list[str]:
        return [] if node is None else as_strings(self.vector(node), "NA")

    def _items(self, node: Any) -> list[str]:
        return as_strings(self._classed(node), "NA")

    def _named_items(self, node: Any) -> str:
        pairs = zip_longest(self.texts(self.attributes(node).get("names")), self._items(node))
        return "; ".join(f"{name} = {item}" if name else item for name, item in pairs)

    def _classed(self, node: Any) -> Any:
        import pandas as pd

        attributes = self.attributes(node)
        classes = self.texts(attributes.get("class"))
        if "integer64" in classes:  # bit64 keeps each integer in the bits of a double
            integers = np.ascontiguousarray(node.value, dtype=float).view(np.int64)
            return pa.array(integers, mask=integers == _NA_INTEGER64)
        if node.info.type.name == "VEC":
            if "POSIXlt" in classes:
                raise UnsupportedError
            if any("names" in self.attributes(cell) for cell in node.value):
                return pa.array(list(map(self._named_items, node.value)))
            return pa.array([", ".join(self._items(cell)) for cell in node.value])
        cells = self.vector(node)
        if "factor" in classes:
            codes = pa.array(np.ma.getdata(node.value) - 1, mask=np.ma.getmaskarray(node.value))
            return self.vector(attributes["levels"]).take(codes)
        if "Date" in classes or "POSIXct" in classes:
            counts = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
            if np.isinf(counts).any():
                raise UnsupportedError("a date is infinite; in R, convert its column to text")
            if "Date" in classes:  # not through pandas, whose nanoseconds end in the year 2262
                days = pa.array(np.floor(counts), from_pandas=True).cast(pa.int32())
                dates = days.cast(pa.date32())
                is_beyond = (counts < _FIRST_DAY) | (counts >= _END_OF_DAYS)
                return dates.cast(pa.string()) if is_beyond.any() else dates
            return pa.array(pd.to_datetime(counts, unit="s", utc=True))
        return cells

    def _matrix(self, node: Any) -> Iterator[tuple[str, Cells]]:
        attributes, cells = self.attributes(node), self._classed(node)
        rows, count = self.vector(attributes["dim"]).to_pylist()
        _limits.check_columns(count)
        names = self.texts(attributes["dimnames"].value[1]) if "dimnames" in attributes else []
        for k in range(count):
            yield names[k] if names else "", cells[k * rows : (k + 1) * rows]

    def dimensions(self, node: Any) -> int:
        dim = self.attributes(node).get("dim")
        return 1 if dim is None else len(dim.value)

    def columns(self, node: Any, name: str | None = None) -> Iterator[tuple[str, Cells]]:
        """Yield a table's columns. Those of a matrix or a frame within it get compound names."""
        attributes = self.attributes(node)
        is_frame = "data.frame" in self.texts(attributes.get("class"))
        try:
            if node.info.type.name == "VEC" and (is_frame or name is None):
                names = self.texts(attributes.get("names")) or [""] * len(node.value)
                for k, (own, column) in enumerate(zip(names, node.value, strict=True), 1):
                    own = own or ("" if is_frame else f"V{k}")
                    yield from self.columns(column, own if name is None else f"{name}.{own}")
            elif self.dimensions(node) == 2:
                parts = list(self._matrix(node))
                for k, (own, cells) in enumerate(parts, 1):
                    if name is None:
                        yield own or f"V{k}", cells
                    else:  # scale(z) is a matrix of one column
                        yield name if len(parts) == 1 else f"{name}.{own or k}", cells
            elif self.dimensions(node) == 1:
                yield "V1" if name is None else name, self._classed(node)
            else:
                raise UnsupportedError
        except UnsupportedError as error:
            what = "the file's object" if name is None else f"column {name!r}"
            raise UnsupportedError(
                str(error)
                or f"{what} is not a plain vector or matrix; in R, convert it or leave it out"
            ) from None

    def row_names(self, node: Any) -> Any | None:
        attributes = self.attributes(node)
        if "dimnames" in attributes:
            labels = attributes["dimnames"].value[0]
        else:
            labels = attributes.get("row.names" if node.info.type.name == "VEC" else "names")
        if labels is None or not len(cells := self.vector(labels)):
            return None
        if pa.types.is_integer(cells.type):
            is_compact = cells.null_count > 0  # R's way of saying 1, 2, 3, ...
            if is_compact or np.array_equal(cells, np.arange(1, len(cells) + 1)):
                return None
        return cells


def _parse(source: IO[bytes]) -> Any:
    size = size_of(source)
    strings = sum(chunk.count(mark) for chunk in chunks_of(source) for mark in _STRING_MARKS)
    checks.fits_in_memory(_GROWTH * size + _STRING_BYTES * strings, "This .rds file", _WAY_OUT)
    with reading(_KIND, UnsupportedError):
        return rfiles.parse(head_of(source, size))


def read_rds(source: IO[bytes]) -> Table:
    rdata = optional("rdata", ".rds files")
    parsed = _parse(source)
    converter = _Converter(rdata, parsed)
    with reading(_KIND, UnsupportedError):
        named, labels = list(converter.columns(parsed.object)), converter.row_names(parsed.object)
    if labels is not None:
        named.insert(0, ("", labels))
    _limits.check_columns(len(named))
    if len(sizes := {len(cells) for _, cells in named}) > 1:
        raise ValueError("the file holds a list whose items differ in length, and not a table")
    rows = np.arange(1, max(sizes, default=0) + 1)
    table = HeldTable([name for name, _ in named], [cells for _, cells in named], rows)
    table.unnumbered = int(labels is not None and pa.types.is_integer(labels.type))
    return table


def _r_vector(cells: list[Any]) -> Any:
    """Numbers stay numbers if a double holds them exactly. All else but a logical becomes text."""
    import pandas as pd

    kinds = {type(cell) for cell in cells if cell is not None}
    if kinds == {bool}:
        return pd.Series(cells, dtype="boolean")
    with suppress(OverflowError):
        if kinds <= {int, float} and all(float(c) == c for c in cells if isinstance(c, int)):
            return pd.Series(cells, dtype=float)
    return pd.Series(as_strings(cells), dtype=pd.StringDtype("python"))


def check_rds_size(rows: int, columns: int, text_columns: int) -> None:
    size = rows * (_NUMBER_BYTES * columns + _STRING_BYTES * text_columns)
    checks.fits_in_memory(size, f"Writing {rows:,} rows by {columns:,} columns as .rds", _WAY_OUT)


def write_rds(table: Extended, file: IO[bytes]) -> None:
    import pandas as pd
    import rdata

    columns: list[list[Any]] = [[] for _ in table.names]
    for _, block in table.typed():
        for column, cells in zip(columns, block, strict=True):
            column += as_list(decoded(cells))
    # The names are set afterwards, because rdata keeps only one column of each.
    frame = pd.DataFrame({f"V{k}": _r_vector(column) for k, column in enumerate(columns)})
    data = rdata.conversion.convert_python_to_r_data(
        frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    )
    names = _Converter(rdata, data).attributes(data.object)["names"]
    names.value = rdata.conversion.convert_python_to_r_object(np.array(table.names, object)).value
    with gzip.GzipFile("", "wb", GZIP_LEVEL, file) as packed:
        packed.write(rdata.unparser.unparse_data(data))
