"""Read the columns of a table that the options name."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from ..._core.checks import DEGREES, FINITE, POSITIVE, Range
from ..._core.runtime.progress import working
from ..._core.runtime.threads import map_ahead
from ..._core.types import Floats
from .._terminal import note
from ..formats._read import read_table
from ..tables._columns import LabelReader, NumberReader, has_numbers, only_numeric
from ..tables._layout import ReadOptions
from ..tables._table import Table, fold, with_blank_rows
from ..tables._totals import find_totals, labelled_rows
from . import _errors
from ._options import number_in

#: A covariate with up to this many whole values may be a code, as of regions or the US states.
_MOST_CODES = 60


@dataclass
class Selection:
    """A table, and the data chosen from it. Missing values are NaN."""

    table: Table
    column: int
    x: Floats
    sd: Floats | float | None
    df: Floats | float | None
    #: A pandas Categorical.
    by: Any
    #: The places of the rows that add up others. They are missing in x.
    totals: list[int]
    #: The decimal mark of each column that was read as numbers.
    marks: dict[int, str]
    #: The exposures or the trials, for counts.
    size: Floats | float | None = None
    #: By name.
    covariates: dict[str, Any] | None = None

    @property
    def present(self) -> np.ndarray:
        present = ~np.isnan(self.x)
        for values in self.sd, self.df:
            if values is not None:
                present &= ~np.isnan(values)
        if self.by is not None:
            present &= self.by.notna()
        return present

    def data(self, rows: np.ndarray) -> tuple[Floats, Floats | float | None]:
        """Return x and its sd in some of the rows."""
        return self.x[rows], self.sd[rows] if isinstance(self.sd, np.ndarray) else self.sd

    def drop_data(self) -> None:
        """Free the memory of the columns, once a fit has its own copy."""
        self.x, self.sd, self.df, self.by, self.size = np.empty(0), None, None, None, None
        self.covariates = None

    def row_at(self, position: int) -> int:
        """Return the file's number for a row of the data. It takes a pass."""
        rows = np.concatenate([block.rows for block in self.table.blocks([self.column])])
        return int(rows[position])


def _number_or_reader(
    table: Table, data: str | None, flag: str, text: str | None, single: Range, in_column: Range
) -> NumberReader | float | None:
    """``data`` is the value of --column."""
    if text is None:
        return None
    if (number := number_in(text)) is None:
        name = text if text in table.names else text.removeprefix("column:")
        return NumberReader(table, table.find(name), in_column, is_named=True)
    if fold(text) in map(fold, table.names):
        as_number = f"{number:.1f}" if text.isdecimal() else f"{number:e}"
        raise ValueError(
            f"{flag} {text} could be a number or the column of that name; "
            f"write {as_number} or column:{text}"
        )
    is_position = text.isdecimal() and 0 < number <= len(table.names) - table.unnumbered
    if (
        is_position
        and data
        and data.isdecimal()
        and data != text
        and has_numbers(table, table.find(text))
    ):
        note(
            f"warning: {flag} {text} is taken as the number, though --column {data} is a column. "
            f"Write {text}.0 for the number, or column:{text}."
        )
    if not single.low <= number <= single.high:
        raise ValueError(f"{flag} must be positive, not {text}")
    return number


def _read_options(given: dict[str, Any]) -> ReadOptions:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(given["delimiter"], given["delimiter"])
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError(f"--delimiter must be one character, 'tab' or 'space', not {delimiter!r}")
    return ReadOptions(**{**given, "delimiter": delimiter})


def _fill(table: Table, readers: list[NumberReader | LabelReader]) -> None:
    """Make one pass."""
    indices = [reader.index for reader in readers]
    size, gaps, blanks, first_gap = 0, 0, 0, None
    for block, columns in map_ahead(lambda b: (b, b.read(indices)), table.blocks(indices)):
        pairs = zip(readers, columns, strict=True)
        is_missing = np.any([reader.add(cells, block.rows) for reader, cells in pairs], axis=0)
        if first_gap is None and is_missing.any():
            first_gap = int(block.rows[is_missing.argmax()])
        size, gaps = size + block.rows.size, gaps + int(is_missing.sum())
        blanks += block.blanks
    if blanks:
        note(f"note: skipped {blanks:,} blank row{'s' if blanks > 1 else ''}")
    if gaps:
        note(f"note: {gaps:,} of {size:,} rows have a missing value, the first in row {first_gap}")


def _result(option: Any) -> Any:
    return option.result() if isinstance(option, NumberReader | LabelReader) else option


def _listed(table: Table, texts: Sequence[str]) -> list[int]:
    """Each text is a column's name, or several with commas between."""
    lists = ([text] if text in table.names else text.split(",") for text in texts)
    return [table.find(name.strip()) for names in lists for name in names]


def _covariate_readers(
    table: Table, covariates: Sequence[str], categories: Sequence[str]
) -> list[NumberReader | LabelReader]:
    labelled = _listed(table, categories)
    return [
        NumberReader(table, index, FINITE, is_named=True)
        if has_numbers(table, index) and index not in labelled
        else LabelReader(table, index)
        for index in dict.fromkeys(_listed(table, covariates) + labelled)
    ]


def _covariate(reader: NumberReader | LabelReader) -> Any:
    """With only two values, numbers and categories give the same fit."""
    values = reader.result()
    if isinstance(reader, NumberReader):
        distinct = np.unique(values[~np.isnan(values)])
        if 2 < distinct.size <= min(_MOST_CODES, values.size / 2) and not (distinct % 1).any():
            note(
                f"note: {reader.table.names[reader.index]!r:.60} is taken as a quantity, with one "
                f"slope. If its {distinct.size} values are labels, pass it as --categories."
            )
    return values


@working("reading")
def select(
    source: IO[bytes],
    sdev: str | None,
    df: str | None = None,
    by: str | None = None,
    sd_range: Range = POSITIVE,
    is_series: bool = False,
    exposure: str | None = None,
    trials: str | None = None,
    covariates: Sequence[str] = (),
    categories: Sequence[str] = (),
    given_level: float = 0.95,
    keep_totals: bool = False,
    **given: Any,
) -> Selection:
    """Open a table, check all its rows, and read the columns that the options name."""
    names = {key: name for key in _errors.COLUMNS if (name := given.pop(key, None)) is not None}
    _errors.check_sources(sdev, names)
    options = _read_options(given)
    table = read_table(source, options)
    if is_series:  # a row that is left out would shift the rest in time
        table = with_blank_rows(table)
    table.labels = labelled_rows(table)
    labels = None if by is None else LabelReader(table, table.find(by))
    sd = _number_or_reader(table, options.column, "--sdev", sdev, POSITIVE, sd_range)
    degrees = _number_or_reader(table, options.column, "--df", df, DEGREES, DEGREES)
    flag, text = ("--trials", trials) if exposure is None else ("--exposure", exposure)
    size = _number_or_reader(table, options.column, flag, text, POSITIVE, FINITE)
    readers = [r for r in (labels, sd, degrees, size) if isinstance(r, NumberReader | LabelReader)]
    known = _covariate_readers(table, covariates, categories)
    in_place_of_sd = {
        key: NumberReader(table, table.find(name), _errors.COLUMNS[key], is_named=True)
        for key, name in names.items()
    }
    readers += [*known, *in_place_of_sd.values()]
    if options.column:
        index = table.find(options.column)
    else:
        index = only_numeric(table, [reader.index for reader in readers])
    is_named = bool(options.column and not options.column.isdecimal())
    data = NumberReader(table, index, FINITE, is_named)
    _fill(table, [*readers, data])
    marks = {r.index: r.mark for r in [*readers, data] if isinstance(r, NumberReader)}
    x, sizes = data.result(), _result(size)
    if len(repeats := table.merged.get(index, ())):
        x[repeats] = math.nan
        note(f"note: a merged cell of {table.names[index]!r:.60} counts only in its first row")
    errors, analysed = _result(sd), [x, sizes] if isinstance(sizes, np.ndarray) else [x]
    totals = (
        [] if keep_totals else find_totals(table, analysed, errors if np.ndim(errors) else None)
    )
    x[totals] = math.nan
    chosen = Selection(
        table, index, x, errors, _result(degrees), _result(labels), totals, marks, sizes
    )
    chosen.covariates = {table.names[reader.index]: _covariate(reader) for reader in known} or None
    if in_place_of_sd:
        columns = {key: reader.result() for key, reader in in_place_of_sd.items()}
        chosen.sd = _errors.standard_errors(x, chosen.df, given_level, columns)
    return chosen
