"""What an estimator may ask of observations, and the answers for those in memory."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from .._core.numerics.condense import Bins
from .._core.numerics.scale import mad_about, rough_median
from .._core.runtime.threads import ALL, ONE, map_chunks, part_of
from .._core.types import Floats, Indices
from .._kernels import kernels
from .._matrix.cells import renumbered
from .._matrix.dense import DensityMatrix
from ..likelihoods import Likelihood, Location, Normal
from ..likelihoods import _fields as fields
from .covariates import Covariates
from .moments import BinnedMoments
from .parts import Parts, Whole

T = TypeVar("T")

_BLOCK, _BINNED_BLOCK, _WIDE_ENOUGH = 1 << 14, 1 << 16, 1 << 12
#: For `binned`: cells in x per noise sd, and a class's width in the log of a field.
_CELLS_PER_SD, _CLASS_WIDTH = 8, 0.1
#: The share of the noise variance that this loses, by Sheppard's correction: what x varies within
#: a cell, less what the mean sd of a class falls short of its root mean square.
VARIANCE_LOST = (_CELLS_PER_SD**-2 - _CLASS_WIDTH**2) / 12
#: A row whose sd is further than this factor from the median says no more, or no less, about the
#: prior. Within it, a grid of scales stays fine, and no power that a fit takes overflows.
_SD_REACH = 1e10


class Sample(Parts["Batch"]):
    """Checked observations and their likelihood. Tasks see them one `Batch` at a time.

    The members that speak of an sd or of units are for a `Location` likelihood alone.
    """

    likelihood: Likelihood
    covariates: Covariates | None = None
    #: For counts and variances, rows of how far each observation's prior is moved, as in `Trend`.
    moves: Floats | None = None

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of observations."""

    @property
    @abstractmethod
    def x_range(self) -> Floats:
        """The least and the greatest observation."""

    @abstractmethod
    def range_of(self, name: str) -> Floats:
        """Return the least and the greatest value of a field of the likelihood."""

    @property
    @abstractmethod
    def preview(self) -> "Batch":
        """Observations that are in memory already: all of them, or a random share."""

    @abstractmethod
    def pilot(self) -> "Batch":
        """Return points in memory whose fit is a good start. It is the sample, if that is there."""

    @abstractmethod
    def load(self) -> "Batch":
        """Return all the observations in memory."""

    @abstractmethod
    def map(self, task: Callable[["Batch"], np.ndarray]) -> Any:
        """Return a value for each observation. A lazy result has NaN where one is missing."""

    @abstractmethod
    def draw(
        self, task: Callable[["Batch", Floats], Floats], count: int, rng: np.random.Generator
    ) -> Any:
        """Return ``count`` rows of draws, which a task makes from uniform random levels."""

    @abstractmethod
    def least(self, values: Any, count: int) -> tuple[Indices, "Batch"]:
        """Return the observations with the least of a `map`'s values, and their flat places."""

    @abstractmethod
    def quantile(self, pick: Callable[["Batch"], Floats], level: float) -> float:
        """Return an exact quantile of ``|pick(batch)|``."""

    @abstractmethod
    def outline(self, width: float) -> Sequence[Floats]:
        """Return increasing observations with counts, each standing for those within ``width``.

        Both ends of every wider gap are among them.
        """

    @abstractmethod
    def where(self, keep: Callable[[Floats], np.ndarray]) -> "Sample":
        """Return the observations that ``keep(x)`` marks. There must be some."""

    @abstractmethod
    def in_units(self, unit: float, origin: float = 0.0) -> "Sample":
        """Subtract ``origin`` from x, and divide x and its noise by ``unit``."""

    @abstractmethod
    def with_sd(self, sd: Floats) -> "Sample":
        """Replace a single noise sd by another."""

    @abstractmethod
    def changed(self, change: Callable[[Any, Any], tuple[Any, Likelihood]]) -> "Sample":
        """Replace x and the likelihood, in the rows that were set aside too."""

    @property
    @abstractmethod
    def limits(self) -> tuple[int, int]:
        """How many more observations are exact, and how many say nothing. Only maps see them."""

    @property
    def largest(self) -> float:
        """The greatest size of an observation."""
        return float(np.abs(self.x_range).max())

    @property
    def is_common(self) -> bool:
        """True if every observation has the same likelihood."""
        return fields.is_common(self.likelihood)

    @property
    def sd(self) -> Floats:
        """One noise sd for all, or one each. It is lazy if the observations are."""
        return cast(Location, self.likelihood).sd

    @property
    def sd_range(self) -> Floats:
        return self.range_of("sd")

    @property
    def least_sd(self) -> float:
        return float(self.sd_range[0])

    def compact(self) -> "Sample":
        """Return the same observations, in memory if they are few."""
        return self

    def sd_quantile(self, level: float = 0.5) -> float:
        """Return a noise sd that stands for all, as a unit for grids and search ranges."""
        if self.is_common:
            return float(self.sd[0])
        return self.quantile(lambda batch: batch.sd, level)

    def median(self) -> float:
        """Return the exact median of the observations."""
        low, high = self.x_range
        if low >= 0 or high <= 0:
            return math.copysign(self.quantile(lambda batch: batch.x, 0.5), low + high)
        return low + self.quantile(lambda batch: batch.x - low, 0.5)

    def binned(self) -> "Batch":
        """Return the means of cells in x and in the fields. They do not depend on the chunks.

        It is for the ready-made likelihoods, whose densities take such means.
        """
        if self.moves is not None:  # no two rows are alike
            return self.load()
        unit = float(self.range_of(next(iter(vars(self.likelihood))))[0])
        means, is_common = partial(_cell_means, unit), self.is_common

        def merged(*parts: Batch) -> Batch:
            return means(Batch.concatenate(parts, is_common)) if len(parts) > 1 else parts[0]

        def of_batch(batch: Batch) -> Batch:
            return merged(*batch.over_blocks(lambda block, _: means(block), _BINNED_BLOCK))

        return self.fold(of_batch, merged)

    def _moments(self, bins: Bins) -> BinnedMoments:
        return BinnedMoments(bins, *self.fold(lambda batch: bins.summarise(batch.x), bins.merge))

    def condensed(self, bins: Bins) -> "Sample":
        """Return a few weighted points with the same likelihood. The noise must be common."""
        bins, moments, far = self._moments(bins)
        points, counts = bins.gauss_rule(moments, far)
        return Batch(points, self.likelihood, counts)

    def smoothed_over(self, bins_per_sd: int, above: int) -> "Sample":
        """Return the sample `condensed`, if it has common noise and is above a size."""
        if not self.is_common or self.size <= above:
            return self
        center, sd = rough_median(self.preview.x), self.sd_quantile()
        return self.condensed(Bins.around(center, self.x_range, sd, bins_per_sd))


@dataclass(eq=False)
class Batch(Sample):
    """Observations in memory, as flat and contiguous arrays."""

    x: Floats
    likelihood: Likelihood
    #: How many observations each point stands for.
    counts: Floats = field(default_factory=lambda: ONE)
    #: Where they are in the flat input that they came from.
    places: Any = field(default_factory=lambda: ALL)
    #: If some observations were set aside as `limits`: the batch with those too, which is the one
    #: that `places` refers to. That one marks the others as `informative`.
    full: "Batch | None" = None
    informative: np.ndarray | None = None
    #: Of ``x``, if they were found while checking it.
    moments: BinnedMoments | None = None
    covariates: Covariates | None = None
    moves: Floats | None = None

    @classmethod
    def normal(cls, x: Floats, sd: Floats = ONE) -> "Batch":
        return cls(x, Normal(sd), ONE, ALL)

    @classmethod
    def concatenate(cls, batches: Sequence["Batch"], is_common: bool) -> "Batch":
        """Join batches. If ``is_common``, every observation has the first one's likelihood."""
        x, counts = np.concatenate([batch.x for batch in batches]), ONE
        if any(b.counts is not ONE and np.any(b.counts != 1) for b in batches):
            counts = np.concatenate([batch.weights for batch in batches])
        first = batches[0].likelihood
        if is_common:
            return cls(x, first, counts)
        rows = (
            [c.repeat(b.x.size) if c.size == 1 else c for c in fields.columns(b.likelihood)]
            for b in batches
        )
        columns = map(np.concatenate, zip(*rows, strict=True))
        return cls(x, fields.with_columns(first, columns), counts)

    @property
    def is_exact(self) -> np.ndarray:
        """Marks the points whose noise sd is 0."""
        is_exact = isinstance(self.likelihood, Location) and self.sd == 0
        return np.broadcast_to(is_exact, self.x.shape)

    @property
    def weights(self) -> Floats:
        """The counts, one for each point."""
        return self.counts * np.ones(self.x.size)

    def at(self, rows: Any) -> "Batch":
        """Return some of the points."""
        x, counts = self.x[rows], part_of(self.counts, rows)
        likelihood = fields.at(self.likelihood, rows)
        batch = Batch(np.ascontiguousarray(x), likelihood, np.ascontiguousarray(counts))
        if self.informative is not None:
            batch.informative = self.informative[rows]
        if self.covariates is not None:
            batch.covariates = self.covariates.at(rows)
        if self.moves is not None:
            batch.moves = self.moves[:, rows]
        return batch

    @property
    def columns(self) -> list[Floats]:
        """All that tells one point from another: its covariates, its fields and its x."""
        known = () if self.covariates is None else self.covariates.values
        return [*known, *fields.columns(self.likelihood), self.x]

    def order(self) -> Indices:
        """Return an order of the points that does not depend on the one they came in."""
        return np.lexsort(np.broadcast_arrays(*self.columns))

    def is_missing(self) -> np.ndarray:
        missing = np.zeros(self.x.size, dtype=bool)
        for column in self.columns:
            missing |= np.isnan(column)
        return missing

    def without_limits(self) -> "Batch":
        """Set aside the observations that are exact, or that say nothing."""
        informative = self.likelihood.is_informative()
        if np.all(informative):
            return self
        full = replace(self, informative=np.broadcast_to(informative, self.x.shape))
        return replace(self.at(full.informative), places=self.places, full=full)

    def _moments(self, bins: Bins) -> BinnedMoments:
        if self.moments is not None and self.moments.serves_for(bins):
            return self.moments
        return super()._moments(bins)

    def matrix(self, atoms: Floats) -> DensityMatrix:
        """Return each point's density at each of these values of the parameter."""
        return self.likelihood.matrix(self.x, atoms)

    def over_blocks(self, task: Callable[["Batch", slice], T], block: int = _BLOCK) -> list[T]:
        """Run a task on runs of points that are short enough for its work to stay in a cache."""
        if self.x.size <= block:
            return [task(self, slice(0, self.x.size))]
        return map_chunks(lambda rows: task(self.at(rows), rows), self.x.size, block)

    def fold(self, task: Callable[["Batch"], T], combine: Callable[[T, T], T]) -> T:
        return task(self)

    def derive(self, function: Callable[["Batch"], T]) -> Parts[T]:
        return Whole(function(self))

    @property
    def size(self) -> int:
        if self.counts is ONE:
            return self.x.size
        if self.counts.size == 1:
            return round(self.x.size * self.counts.item())
        return round(self.counts.sum().item())

    @property
    def limits(self) -> tuple[int, int]:
        if self.full is None:
            return 0, 0
        exact = int(np.count_nonzero(self.full.is_exact))
        return exact, self.full.x.size - self.x.size - exact

    @property
    def x_range(self) -> Floats:
        return np.array([self.x.min(), self.x.max()])

    @property
    def largest(self) -> float:
        return kernels.largest_size(self.x)

    @property
    def least_sd(self) -> float:
        sd = self.sd
        return sd.item() if sd.size == 1 else float(sd.min())

    def range_of(self, name: str) -> Floats:
        column = vars(self.likelihood)[name]
        return np.array([column.min(), column.max()])

    @property
    def preview(self) -> "Batch":
        return self

    def pilot(self) -> "Batch":
        return self

    def load(self) -> "Batch":
        return self

    def map(self, task: Callable[["Batch"], np.ndarray]) -> np.ndarray:
        return task(self.full or self)

    def draw(
        self, task: Callable[["Batch", Floats], Floats], count: int, rng: np.random.Generator
    ) -> Floats:
        if self.full is not None:
            return self.full.draw(task, count, rng)
        levels = rng.random((count, self.x.size))
        # A small batch is repeated side by side, so that each row of levels is worth a call.
        copies = min(max(_WIDE_ENOUGH // self.x.size, 1), count)
        repeated = self.at(np.tile(np.arange(self.x.size), copies))
        wide = np.resize(levels, (math.ceil(count / copies), repeated.x.size))
        return task(repeated, wide).reshape(-1, self.x.size)[:count]

    def least(self, values: Any, count: int) -> tuple[Indices, "Batch"]:
        rows = values.argsort(kind="stable")[:count]
        return rows if self.places is ALL else self.places[rows], (self.full or self).at(rows)

    def quantile(self, pick: Callable[["Batch"], Floats], level: float) -> float:
        if level == 0.5:
            return mad_about(pick(self), constant=1)
        return float(np.quantile(np.abs(pick(self)), level))

    def outline(self, width: float) -> Sequence[Floats]:
        return np.sort(self.x), np.ones(self.x.size)

    def where(self, keep: Callable[[Floats], np.ndarray]) -> "Batch":
        return self.at(keep(self.x))

    def with_sd(self, sd: Floats) -> "Batch":
        return replace(self, likelihood=fields.replaced(self.likelihood, sd=sd))

    def changed(self, change: Callable[[Any, Any], tuple[Any, Likelihood]]) -> "Batch":
        every = self.full or self
        x, likelihood = change(every.x, every.likelihood)
        return Batch(x, likelihood, ONE, self.places, covariates=every.covariates).without_limits()

    def in_units(self, unit: Any, origin: Any = 0.0) -> "Batch":
        likelihood = fields.replaced(self.likelihood, sd=self.sd / unit)
        return Batch((self.x - origin) / unit, likelihood, self.counts, covariates=self.covariates)

    def with_x(self, x: Floats) -> "Batch":
        """Return other observations with the same likelihood."""
        return Batch(x, self.likelihood)


def _cell_means(unit: float, batch: Batch) -> Batch:
    """Merge points that are within 10% in each field, and an eighth of an error in their estimate.

    ``unit`` is that of the first field.
    """
    likelihood, (first, *others) = batch.likelihood, fields.columns(batch.likelihood)
    classes = [np.round(np.log(column) / _CLASS_WIDTH) for column in (first / unit, *others)]
    typical = fields.with_columns(likelihood, [unit * np.exp(_CLASS_WIDTH * classes[0]), *others])
    errors = typical.estimates(batch.x)[1]
    # One key sorts much faster than several. It is exact for x up to 1e8 errors, and beyond that it
    # can only merge points of different classes.
    estimates = likelihood.scale.forward(likelihood.estimates(batch.x)[0])
    keys = np.round(estimates / (errors / _CELLS_PER_SD))
    for column in classes:
        keys = keys * (np.ptp(column) + 1) + column
    places, weights = renumbered(keys), None if batch.counts is ONE else batch.weights
    counts = np.bincount(places, weights).astype(float)

    def mean(values: Floats) -> Floats:
        return np.bincount(places, values if weights is None else weights * values) / counts

    columns = (c if c.size == 1 else mean(c) for c in fields.columns(batch.likelihood))
    return Batch(mean(batch.x), fields.with_columns(batch.likelihood, columns), counts)


def within_reach(sample: Sample) -> Sample:
    """Return the sample to estimate a prior from. A row whose sd is cut keeps its z-score."""
    if not isinstance(sample.likelihood, Location) or sample.is_common:
        return sample
    least, most = sample.range_of("sd")
    if most / _SD_REACH <= least:
        return sample
    middle = sample.sd_quantile()
    sd = np.clip(sample.sd, middle / _SD_REACH, middle * _SD_REACH)
    if isinstance(sample, Batch):
        sample = replace(sample, x=sample.x * np.minimum(sd / sample.sd, 1))
    return sample.with_sd(sd)
