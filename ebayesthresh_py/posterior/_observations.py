"""Checked data and noise sd, divided into the groups that each get their own prior."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._core import checks
from .._core.checks import FINITE, POSITIVE
from .._core.layout import Layout
from .._core.scale import estimate_noise_sd
from .._core.threads import part_of
from .._core.types import Data, Floats


class Group(NamedTuple):
    """Observations without missing values, and where they belong in the flat input."""

    places: Any
    x: Floats
    sd: Floats


def omits(nan_policy: str) -> bool:
    """Check ``nan_policy``, and say whether missing values are allowed."""
    return checks.option("nan_policy", nan_policy, ("raise", "omit")) == "omit"


def _noise(sdev: Data, layout: Layout, axis: int | None, omit: bool) -> Floats:
    allowed = POSITIVE._replace(allow_missing=omit)
    values, own = checks.array("sdev", sdev, allowed)
    if axis is None or values.size in (1, math.prod(layout.shape)):
        return checks.partner("sdev", sdev, allowed, "x", layout).copy()
    try:
        spread = np.broadcast_to(values.reshape(own.shape, order="F"), layout.shape)
    except ValueError:
        raise ValueError(f"sdev has shape {own.shape} but x has shape {layout.shape}") from None
    if own.columns is None and not own.same_labels(Layout(own.shape, rows=layout.columns)):
        raise ValueError("sdev's index differs from the columns of x. Align them with reindex().")
    return spread.flatten(order="F")


@dataclass(frozen=True)
class Observations:
    """A private copy of a user's data. Without ``axis`` there is one group."""

    groups: list[Group]
    layout: Layout
    #: The form of a result that has one value per group.
    per_group: Layout
    axis: int | None

    @classmethod
    def check(
        cls,
        x: Data,
        sdev: Data,
        nan_policy: str = "raise",
        axis: int | None = None,
        name: str = "x",
    ) -> "Observations":
        omit = omits(nan_policy)
        try:
            values, layout = checks.sample(name, x, FINITE._replace(allow_missing=omit))
        except ValueError as error:
            raise ValueError(
                str(error).replace("Remove or fill", 'Pass nan_policy="omit", or fill')
            ) from None
        places: Iterable[Any] = [slice(None)]
        per_group = Layout(())
        if axis is not None:
            ndim = len(layout.shape)
            if (axis := checks.integer("axis", axis, -ndim)) >= ndim:
                raise ValueError(f"axis is {axis}, but {name} has {ndim} dimensions")
            index = np.moveaxis(np.arange(values.size).reshape(layout.shape, order="F"), axis, -1)
            places = index.reshape(-1, layout.shape[axis])
            per_group = Layout(
                index.shape[:-1],
                "C",
                (layout.columns, layout.rows)[axis % 2] if ndim == 2 else None,
            )
        sd = None if checks.is_missing(sdev) else _noise(sdev, layout, axis, omit)

        groups = []
        for number, where in enumerate(places):
            label = name + per_group.position(number).replace("at position", "in slice")
            if omit:
                missing = np.isnan(values[where]) | (
                    sd is not None and np.isnan(part_of(sd, where))
                )
                if missing.all():
                    raise ValueError(f"{label} has only missing values")
                where = np.arange(values.size)[where][~missing] if axis is None else where[~missing]
            own = values[where].copy()
            spread = np.array([estimate_noise_sd(own, label)]) if sd is None else part_of(sd, where)
            groups.append(Group(where, own, spread[:1] if np.ptp(spread) == 0 else spread))
        return cls(groups, layout, per_group, axis)

    def gather(self, parts: Iterable[np.ndarray], fill: Any = np.nan) -> np.ndarray:
        """Put the groups' results, along their last axis, back in their places."""
        result = None
        for group, part in zip(self.groups, parts, strict=True):
            if result is None:
                result = np.full((*part.shape[:-1], math.prod(self.layout.shape)), fill)
            result[..., group.places] = part
        assert result is not None
        return result

    def each(self, compute: Callable[[Group], np.ndarray]) -> Data:
        """Return a per-observation result in the form of the input."""
        return self.layout.restore(self.gather(map(compute, self.groups)))

    def stacked(self, flat: Floats, labels: Any = None) -> Data:
        """Give several flat results the input's shape, behind one leading axis."""
        shape = len(flat), *self.layout.shape
        stack = flat.reshape(shape, order="F")
        if self.layout.rows is None or len(shape) > 2:
            return stack
        import pandas as pd

        return pd.DataFrame(stack, index=labels, columns=self.layout.rows, copy=False)
