"""Remember the shape and labels of an input, and give them back to a result."""

import sys
from typing import Any, Literal, NamedTuple

import numpy as np

from .types import Data


class Axis(NamedTuple):
    """A dimension's name, and a pandas Index of its labels. Either may be None."""

    name: Any = None
    labels: Any = None


class Layout(NamedTuple):
    """The form of an input: its shape, the order it was flattened in, and its labels."""

    shape: tuple[int, ...]
    order: Literal["C", "F"] = "F"
    rows: Any = None
    columns: Any = None
    name: Any = None
    #: Of a labelled input that is not pandas. They are checked, but a result does not get them.
    foreign_axes: tuple[Axis, ...] = ()

    @classmethod
    def of(cls, value: Any, shape: tuple[int, ...]) -> "Layout":
        """Take any labels from pandas or xarray."""
        if is_pandas(value):
            if value.ndim == 1:
                return cls(shape, rows=value.index, name=value.name)
            return cls(shape, rows=value.index, columns=value.columns)
        if isinstance(getattr(value, "dims", None), tuple):
            indexes = getattr(value, "indexes", {})
            axes = tuple(Axis(name, indexes.get(name)) for name in value.dims)
            return cls(shape, foreign_axes=axes)
        return cls(shape)

    @property
    def axes(self) -> tuple[Axis, ...]:
        pandas_axes = Axis(None, self.rows), Axis(None, self.columns)
        return self.foreign_axes or (*pandas_axes, *[Axis()] * len(self.shape))[: len(self.shape)]

    def stretched_to(self, shape: tuple[int, ...]) -> "Layout":
        """Return the layout after broadcasting. An axis that is stretched loses its labels."""
        added = len(shape) - len(self.shape)
        sizes = zip(self.axes, self.shape, shape[added:], strict=True)
        kept = [axis if old == new else Axis(axis.name) for axis, old, new in sizes]
        return Layout(shape, foreign_axes=(*[Axis()] * added, *kept))

    def restore(self, flat: np.ndarray) -> Data:
        """Return ``flat`` as a Python scalar, array, Series or DataFrame, like the input."""
        if not self.shape:
            return flat.item()
        values = flat if flat.shape == self.shape else flat.reshape(self.shape, order=self.order)
        if self.rows is None:
            return values
        import pandas as pd

        if values.ndim == 1:
            return pd.Series(values, index=self.rows, name=self.name, copy=False)
        return pd.DataFrame(values, index=self.rows, columns=self.columns, copy=False)

    def restore_like(self, given: Any, flat: np.ndarray) -> Data:
        """As `restore`, but a DataArray comes back as one too."""
        values = self.restore(flat)
        return (
            given.copy(deep=False, data=values)
            if hasattr(given, "coords") and self.foreign_axes
            else values
        )

    def position(self, flat_index: int) -> str:
        """Describe where an element is, as a phrase to append to a message."""
        if not self.shape:
            return ""
        where = tuple(int(i) for i in np.unravel_index(flat_index, self.shape, order=self.order))
        text = f" at position {where[0] if len(where) == 1 else where}"
        if self.rows is not None and str(self.rows[where[0]]) != str(where[0]):
            text += f" (label {self.rows[where[0]]})"
        return text

    def label(self, flat_index: int) -> str:
        """Name an element by its labels, or else by its position."""
        where = np.unravel_index(flat_index, self.shape or (1,), order=self.order)
        axes = self.axes or (Axis(),)
        names = (i if a.labels is None else a.labels[i] for a, i in zip(axes, where, strict=True))
        return ", ".join(map(str, names))

    def same_labels(self, other: "Layout") -> bool:
        """False only if both are labelled along an axis, and the labels differ."""
        if not (self.foreign_axes or other.foreign_axes):
            pairs = (self.rows, other.rows), (self.columns, other.columns)
            return all(a is None or b is None or a.equals(b) for a, b in pairs)
        names = [axis.name for axis in other.axes]
        for place, (name, _) in enumerate(self.axes):
            if name is not None and name in names and names.index(name) != place:
                return False
        return all(_agree(a.labels, b.labels) for a, b in zip(self.axes, other.axes, strict=False))

    def require_labels_of(self, lead: "Layout", name: str, lead_name: str) -> None:
        """Refuse to pair values by position if their labels say otherwise."""
        if self.same_labels(lead):
            return
        if any(axis.name is not None for axis in self.axes + lead.axes):
            problem = (
                "dimensions or coordinates. Align them with reindex_like() and broadcast_like()"
            )
        else:
            problem = "pandas labels. Align them with reindex()"
        raise ValueError(
            f"{name} and {lead_name} have different {problem}, "
            "or pass one as an array to pair them by position."
        )


def _agree(first: Any, second: Any) -> bool:
    """Between libraries, the default 0, 1, 2, ... only disagrees with other whole numbers."""
    if first is None or second is None or first.equals(second):
        return True
    for one, another in (first, second), (second, first):
        if type(one).__name__ == "RangeIndex" and another.dtype.kind not in "iu":
            return one.start == 0 and one.step == 1
    return False


def is_pandas(value: object) -> bool:
    """Recognise a Series or DataFrame without importing pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)
