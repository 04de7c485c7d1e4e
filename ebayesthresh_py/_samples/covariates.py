"""What is known about each row beside its observation: numbers, and categories."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._core import checks
from .._core.containers import unpack
from .._core.layout import Layout, is_pandas
from .._core.types import Data, Floats

#: For each covariate's name: its categories, or None if it is a number.
Levels: TypeAlias = dict[str, list[str] | None]


def default_names(count: int) -> list[str]:
    return ["covariate"] if count == 1 else [f"covariate {k + 1}" for k in range(count)]


def spelled(label: Any) -> str:
    """A category is the same as 1 and as 1.0."""
    is_float = isinstance(label, float | np.floating)
    return np.format_float_positional(label, trim="-") if is_float else str(label)


class Covariates(NamedTuple):
    levels: Levels
    #: A row for each covariate, and a column for each observation. A category is its position.
    values: Floats

    def at(self, rows: Any) -> "Covariates":
        return Covariates(self.levels, self.values[:, rows])

    def present(self) -> Levels:
        """Return the levels without the categories that no row has."""
        return {
            name: levels and [levels[code] for code in np.unique(row).astype(int)]
            for (name, levels), row in zip(self.levels.items(), self.values, strict=True)
        }


def _table(covariates: Data) -> tuple[Any, Layout]:
    """Return a DataFrame, and the layout of its rows."""
    import pandas as pd

    given = checks.plain(covariates)
    if isinstance(given, str):
        raise TypeError("covariates must hold a value for each row. Pass the column, not its name.")
    if isinstance(given, dict):
        has_index = any(map(is_pandas, given.values()))
        is_one_row = all(np.ndim(column) == 0 for column in given.values())
        table = pd.DataFrame([given] if is_one_row else given)
        return table, Layout((len(table),), rows=table.index if has_index else None)
    if is_pandas(given):
        name = default_names(1)[0] if given.ndim == 1 and given.name is None else None
        table = given.to_frame(name) if name else pd.DataFrame(given)
        return table, Layout((len(table),), rows=table.index)
    if isinstance(given, pd.Categorical):
        return pd.DataFrame({default_names(1)[0]: given}), Layout(given.shape)
    if hasattr(given, "to_pandas") and hasattr(given, "schema"):  # of pyarrow or polars
        table = given.to_pandas()
        return table, Layout((len(table),))
    array, layout = unpack("covariates", given, object if isinstance(given, list) else None)
    if array.ndim not in (1, 2):
        raise ValueError(f"covariates must be a vector or a table, but has shape {array.shape}")
    table = pd.DataFrame(array)
    table.columns = default_names(table.shape[1])
    return table, Layout(array.shape[:1], foreign_axes=layout.foreign_axes[:1])


def _coded(name: str, column: Any, omit: bool) -> tuple[list[str] | None, Floats]:
    """Text is a category, and so is a pandas Categorical. A mix of text and numbers is refused."""
    import pandas as pd

    levels = None
    if pd.api.types.infer_dtype(column) in ("string", "categorical"):
        codes, labels = pd.factorize(column, sort=True)
        levels, column = list(map(spelled, labels)), np.where(codes < 0, np.nan, codes)
    try:
        return levels, checks.array(
            f"{name!r:.40} in covariates", column, checks.FINITE.or_missing(omit)
        )[0]
    except ValueError as error:
        message = str(error).replace("Remove or fill", 'Pass nan_policy="omit", or fill')
        raise ValueError(message) from None


def checked_covariates(
    covariates: Data, name: str, layout: Layout, axis: int | None, omit: bool
) -> Covariates:
    """Read a row for each observation, or with ``axis`` for each position along that."""
    table, own = _table(covariates)
    if axis is None and len(layout.shape) > 1:
        raise ValueError(f"with covariates, {name} must be a vector, or axis must name its rows")
    shape, along = layout.shape or (1,), axis or 0
    if own.shape[0] != shape[along]:
        raise ValueError(f"covariates has {own.shape[0]:,} rows but {name} has {shape[along]:,}")
    if layout.shape:
        own.require_labels_of(
            Layout(own.shape, foreign_axes=(layout.axes[along],)), "covariates", name
        )
    names = list(map(str, table.columns))
    if not names or len(set(names)) < len(names):
        raise ValueError("covariates must have at least one column, and no two of the same name")
    levels, values = zip(
        *(_coded(each, table.iloc[:, k], omit) for k, each in enumerate(names)), strict=True
    )
    rows = np.indices(shape, sparse=True)[along]
    found = Covariates(dict(zip(names, levels, strict=True)), np.array(values))
    return found.at(np.broadcast_to(rows, shape).ravel("F"))
