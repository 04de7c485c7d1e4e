"""Divide data into the groups that each get their own prior: slices, or rows with one label."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._core import checks
from .._core.containers import flat_labels
from .._core.layout import Layout
from .._core.runtime.threads import ALL
from .._core.rvectors import is_na_integer
from .._core.types import Data

SINGLE = Layout(())


class Grouping(NamedTuple):
    """Each group's places in the flat data, and the form of a result with one value per group."""

    places: Sequence[Any]
    layout: Layout
    is_labelled: bool = False

    def without(self, missing: np.ndarray) -> "Grouping":
        """Drop the labelled groups that have only missing values, unless all of them do."""
        kept = [number for number, places in enumerate(self.places) if not missing[places].all()]
        if not kept:
            return self
        layout = Layout((len(kept),), rows=self.layout.rows[kept])
        return self._replace(places=[self.places[number] for number in kept], layout=layout)

    def describe(self, name: str, number: int) -> str:
        if self.is_labelled:
            return f"{name} in group {self.layout.rows[number]!s:.40}"
        return name + self.layout.position(number).replace("at position", "in slice")


WHOLE = Grouping([ALL], SINGLE)


def by_axis(name: str, layout: Layout, axis: int) -> Grouping:
    ndim = len(layout.shape)
    if axis >= ndim:
        raise ValueError(f"axis is {axis}, but {name} has {ndim} dimensions")
    places = np.arange(math.prod(layout.shape)).reshape(layout.shape, order="F")
    places = np.moveaxis(places, axis, -1)
    labels = None
    if ndim == 2:
        labels = layout.rows if axis % 2 else layout.columns
    others = tuple(own for k, own in enumerate(layout.foreign_axes) if k != axis % ndim)
    slices = Layout(places.shape[:-1], "C", labels, foreign_axes=others)
    return Grouping(list(places.reshape(-1, layout.shape[axis])), slices)


def by_label(name: str, layout: Layout, by: Data, omit: bool) -> Grouping:
    """Groups come in the sorted order of their labels. A row without one is in none."""
    import pandas as pd

    by = checks.plain(by)
    if isinstance(by, str):
        raise TypeError("by must hold a label for each observation. Pass the column, not its name.")
    flat, own = flat_labels("by", by)
    if own.shape != layout.shape:
        raise ValueError(f"by has shape {own.shape} but {name} has shape {layout.shape}")
    own.require_labels_of(layout, "by", name)
    codes, labels = pd.factorize(flat, sort=True)
    if len(labels) and isinstance(labels[0], int | np.integer) and is_na_integer(int(labels[0])):
        codes, labels = np.maximum(codes - 1, -1), labels[1:]
    if codes.min() < 0 and not (omit and len(labels)):
        where = layout.position(int(codes.argmin()))
        raise ValueError(f'by is missing{where}. Pass nan_policy="omit", or fill it.')
    # numpy sorts 16-bit integers by radix, ten times faster.
    order = codes.astype(np.min_scalar_type(-len(labels))).argsort(kind="stable")
    ends = np.bincount(codes + 1, minlength=len(labels) + 1).cumsum().tolist()
    places = [order[start:stop] for start, stop in pairwise(ends)]
    index = pd.Index(list(labels), name=getattr(by, "name", None))
    return Grouping(places, Layout(index.shape, rows=index), is_labelled=True)
