"""Remember the shape and labels of an input, and give them back to a result."""

import sys
from typing import Any, Literal, NamedTuple

import numpy as np

from .types import Data


class Layout(NamedTuple):
    """The form of an input: its shape, the order it was flattened in, and pandas labels."""

    shape: tuple[int, ...]
    order: Literal["C", "F"] = "F"
    rows: Any = None
    columns: Any = None
    name: Any = None

    def restore(self, flat: np.ndarray) -> Data:
        """Return ``flat`` as a Python scalar, array, Series or DataFrame, like the input."""
        if not self.shape:
            return flat.item()
        values = flat.reshape(self.shape, order=self.order)
        if self.rows is None:
            return values
        import pandas as pd

        if values.ndim == 1:
            return pd.Series(values, index=self.rows, name=self.name, copy=False)
        return pd.DataFrame(values, index=self.rows, columns=self.columns, copy=False)

    def position(self, flat_index: int) -> str:
        """Describe where an element is, as a phrase to append to a message."""
        if not self.shape:
            return ""
        where = tuple(int(i) for i in np.unravel_index(flat_index, self.shape, order=self.order))
        text = f" at position {where[0] if len(where) == 1 else where}"
        if self.rows is not None and str(self.rows[where[0]]) != str(where[0]):
            text += f" (label {self.rows[where[0]]})"
        return text

    def same_labels(self, other: "Layout") -> bool:
        """False only if both are labelled along an axis, and the labels differ."""
        pairs = (self.rows, other.rows), (self.columns, other.columns)
        return all(a is None or b is None or a.equals(b) for a, b in pairs)


def is_pandas(value: object) -> bool:
    """Recognise a Series or DataFrame without importing pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)
