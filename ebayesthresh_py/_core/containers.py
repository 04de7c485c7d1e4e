"""Get the values out of a container, with the labels and masks that `np.asarray` would drop."""

import math
import sys
from collections import deque
from typing import Any

import numpy as np

from .layout import Axis, Layout, is_pandas

_NUMBERS = {float, int, bool, np.float64, type(None), str}
_SEQUENCES = list, tuple, deque


def _filled(masked: Any) -> np.ndarray:
    if masked.dtype.kind in "biuf":
        return np.ma.filled(masked.astype(np.float64), math.nan)
    if masked.dtype.kind in "mMV":
        return np.asarray(masked)
    return np.where(np.ma.getmaskarray(masked), np.array(None), masked.data.astype(object))


def _is_reordered(first: Layout, second: Layout) -> bool:
    """Of two that disagree, False if they are simply about different things."""
    pairs = [(a.labels, b.labels) for a, b in zip(first.axes, second.axes, strict=True)]
    are_transposed = [axis.name for axis in first.axes] != [axis.name for axis in second.axes]
    return are_transposed or all(a is None or b is None or a.isin(b).all() for a, b in pairs)


def _from_sequence(name: str, items: Any, dtype: Any) -> tuple[np.ndarray, Layout]:
    """The items may have masks and labels of their own."""
    labelled: list[Layout] = []
    if not set(map(type, items)) <= _NUMBERS:
        items = list(items)
        for place, item in enumerate(items):
            if isinstance(item, _SEQUENCES) or hasattr(item, "__array__"):
                if type(item) is np.ndarray or isinstance(item, np.generic):
                    continue
                items[place], layout = unpack(name, item, dtype)
                if any(axis.name is not None or axis.labels is not None for axis in layout.axes):
                    labelled.append(layout)
    try:
        array = np.asarray(items, dtype)
    except ValueError as error:
        raise ValueError(f"{name} must be rectangular: its rows differ in length") from error
    if array.dtype.kind in "USc":  # keep the numbers apart from what made numpy convert them
        array = np.asarray(items, dtype=object)
    others = [layout for layout in labelled[1:] if not layout.same_labels(labelled[0])]
    for layout in others:
        if _is_reordered(layout, labelled[0]):
            layout.require_labels_of(labelled[0], f"one item of {name}", "another")
    axes = (Axis(), *labelled[0].axes) if labelled and not others else ()
    return array, Layout(array.shape, foreign_axes=axes)


def unpack(name: str, value: Any, dtype: Any = None) -> tuple[np.ndarray, Layout]:
    """Return an array, in which masked values are NaN or None. ``dtype`` is for lists."""
    if isinstance(value, _SEQUENCES):
        return _from_sequence(name, value, dtype)
    if "dask" in sys.modules and type(value).__module__.startswith("dask"):
        array, layout = unpack(name, value.compute())
        return array, Layout(array.shape, foreign_axes=layout.axes)
    if np.ma.is_masked(value):
        value = _filled(value)
    array = value.to_numpy() if is_pandas(value) else np.asarray(value)
    if array.dtype.kind in "USc":
        array = np.asarray(value, dtype=object)
    return array, Layout.of(value, array.shape)


def flat_labels(name: str, labels: Any) -> tuple[Any, Layout]:
    """Return the labels of groups by columns, in a form that pandas can factorise."""
    import pandas as pd

    if isinstance(labels, pd.Series | pd.Categorical):
        return labels, Layout.of(labels, labels.shape)
    if np.ma.is_masked(labels):  # whole numbers would not survive being filled with NaN
        return np.where(labels.mask, np.array(None), labels.data).ravel("F"), Layout(labels.shape)
    array, layout = unpack(name, labels, object)  # or numpy would turn NaN among text into "nan"
    return array.ravel("F"), layout
