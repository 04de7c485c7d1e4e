"""A user's data as samples that each get their own prior, and the way back to the data's form."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import checks
from .._core.checks import FINITE, POSITIVE
from .._core.layout import Layout
from .._core.lazy import is_lazy
from .._core.scale import estimate_noise_sd
from .._core.threads import ALL, part_of
from .._core.types import Data, Floats
from .._noise.models import Normal
from .chunked import Chunked
from .sample import Batch, Sample

_SINGLE = Layout(())


def omits(nan_policy: str) -> bool:
    """Check ``nan_policy``, and say whether missing values are allowed."""
    return checks.option("nan_policy", nan_policy, ("raise", "omit")) == "omit"


def _values(name: str, x: Data, omit: bool) -> tuple[Floats, Layout]:
    try:
        return checks.sample(name, x, FINITE._replace(allow_missing=omit))
    except ValueError as error:
        message = str(error).replace("Remove or fill", 'Pass nan_policy="omit", or fill')
        raise ValueError(message) from None


def _noise_sd(sdev: Data, layout: Layout, axis: int | None, omit: bool) -> Floats:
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


def _slices(name: str, layout: Layout, axis: int | None) -> tuple[Iterable[Any], Layout]:
    """Return each slice's places in the flat data, and the form of one value per slice."""
    if axis is None:
        return [ALL], _SINGLE
    ndim = len(layout.shape)
    if axis >= ndim:
        raise ValueError(f"axis is {axis}, but {name} has {ndim} dimensions")
    places = np.arange(math.prod(layout.shape)).reshape(layout.shape, order="F")
    places = np.moveaxis(places, axis, -1)
    labels = None
    if ndim == 2:
        labels = layout.rows if axis % 2 else layout.columns
    return places.reshape(-1, layout.shape[axis]), Layout(places.shape[:-1], "C", labels)


def _group(label: str, values: Floats, sd: Floats | None, places: Any, omit: bool) -> Batch:
    """Copy the observations at some places, without those that are missing."""
    if omit:
        missing = np.isnan(values[places])
        if sd is not None:
            missing |= np.isnan(part_of(sd, places))
        if missing.all():
            raise ValueError(f"{label} has only missing values")
        places = np.flatnonzero(~missing) if places is ALL else places[~missing]
    x = values[places].copy()
    own_sd = np.array([estimate_noise_sd(x, label)]) if sd is None else part_of(sd, places)
    if np.ptp(own_sd) == 0:
        own_sd = own_sd[:1]
    return Batch(x, Normal(own_sd), places=places)


@dataclass(frozen=True)
class Observations:
    """A sample for each slice of the data. Without ``axis`` there is one."""

    groups: Sequence[Sample]
    layout: Layout
    #: The form of a result that has one value per group.
    per_group: Layout = _SINGLE
    axis: int | None = None

    @classmethod
    def check(
        cls,
        x: Data,
        sdev: Data,
        nan_policy: str = "raise",
        axis: int | None = None,
        name: str = "x",
    ) -> "Observations":
        """Return a private copy in memory."""
        omit = omits(nan_policy)
        values, layout = _values(name, x, omit)
        if axis is not None:
            axis = checks.integer("axis", axis, -len(layout.shape))
        slices, per_group = _slices(name, layout, axis)
        sd = None if checks.is_missing(sdev) else _noise_sd(sdev, layout, axis, omit)
        groups = []
        for number, places in enumerate(slices):
            label = name + per_group.position(number).replace("at position", "in slice")
            groups.append(_group(label, values, sd, places, omit))
        return cls(groups, layout, per_group, axis)

    @classmethod
    def of(
        cls,
        x: Data,
        sdev: Data,
        nan_policy: str = "raise",
        axis: int | None = None,
        name: str = "x",
    ) -> "Observations":
        """As `check`, but a Dask array stays where it is."""
        if not is_lazy(x):
            return cls.check(x, sdev, nan_policy, axis, name)
        if axis is not None:
            raise ValueError("a Dask array needs axis=None. Fit each slice, or pass x.compute().")
        sample = Chunked.of(x, sdev, omits(nan_policy))
        return cls([sample], Layout(sample.x.shape))

    @classmethod
    def borrow(cls, x: Data, sdev: Data, sdev_name: str = "sdev") -> "Observations":
        """As `of`, without a copy, for a call that is done with the data when it returns."""
        if is_lazy(x):
            return cls.of(x, sdev)
        values, layout = checks.sample("x", x, order=None)
        if checks.is_missing(sdev):
            sd = np.array([estimate_noise_sd(values)])
        else:
            sd = checks.partner(sdev_name, sdev, POSITIVE, "x", layout)
        return cls([Batch.normal(values, sd)], layout)

    @property
    def is_lazy(self) -> bool:
        return isinstance(self.groups[0], Chunked)

    def gather(self, parts: Iterable[Any], fill: Any = np.nan) -> Any:
        """Put the groups' results, along their last axis, back in their places."""
        size, result = math.prod(self.layout.shape), None
        for group, part in zip(self.groups, parts, strict=True):
            if not isinstance(group, Batch) or (group.places is ALL and part.shape[-1] == size):
                return part
            if result is None:
                result = np.full((*part.shape[:-1], size), fill)
            result[..., group.places] = part
        return result

    def assemble(self, parts: Iterable[Any], fill: Any = np.nan) -> Data:
        """Give the groups' results, one for each observation, the form of the input."""
        flat = self.gather(parts, fill)
        return flat if self.is_lazy else self.layout.restore(flat)

    def each(self, compute: Callable[[Batch], np.ndarray]) -> Data:
        """Return a result for each observation, in the form of the input."""
        return self.assemble(group.map(compute) for group in self.groups)

    def of_sd(self, compute: Callable[[Floats], Floats]) -> Data:
        """Return ``compute(sd)``: a number if the sd is the same throughout, or else as `each`."""
        noises = [group.noise for group in self.groups]
        if all(noise.is_common and noise.sd == noises[0].sd for noise in noises):
            return compute(noises[0].sd).item()
        return self.each(lambda batch: compute(batch.sd))

    def stacked(self, flat: Floats, labels: Any = None) -> Data:
        """Give several gathered results the input's shape, behind one leading axis."""
        if self.is_lazy:
            return flat
        shape = len(flat), *self.layout.shape
        stack = flat.reshape(shape, order="F")
        if self.layout.rows is None or len(shape) > 2:
            return stack
        import pandas as pd

        return pd.DataFrame(stack, index=labels, columns=self.layout.rows, copy=False)
