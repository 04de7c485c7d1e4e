"""What an estimator may ask of observations, and the answers for those in memory."""

import math
import operator
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from .._core.numerics.condense import Bins
from .._core.numerics.scale import mad_about, rough_median
from .._core.runtime.threads import ALL, CHUNK, ONE, map_chunks, part_of
from .._core.types import Floats
from .._kernels import kernels
from .._matrix.dense import DensityMatrix
from ..likelihoods._location import Noise, Normal
from .moments import Census
from .parts import Parts, Whole

T = TypeVar("T")

_BLOCK = 1 << 14
#: For `binned`: cells in x per noise sd, a class's width in the log of a field of the noise, and
#: the classes that each field has room for in a cell's key.
_CELLS_PER_SD, _CLASS_WIDTH, _MOST_CLASSES = 8, 0.1, 2048
#: A stratified sample has up to this many ordinary observations, and about this many extreme ones.
_RANDOM, _EXTREME = 100_000, 20_000


class Sample(Parts["Batch"]):
    """Checked observations and their noise. Tasks see them one `Batch` at a time."""

    noise: Noise

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of observations."""

    @property
    @abstractmethod
    def x_range(self) -> Floats:
        """The least and the greatest observation."""

    @property
    @abstractmethod
    def sd_range(self) -> Floats:
        """The least and the greatest noise sd."""

    @property
    @abstractmethod
    def mean_sd(self) -> float: ...

    @property
    @abstractmethod
    def preview(self) -> "Batch":
        """Observations that are in memory already: all of them, or a random share."""

    @abstractmethod
    def stand_in(self) -> "Batch":
        """Return points in memory whose fit is a good start. It is the sample, if that is there."""

    @abstractmethod
    def load(self) -> "Batch":
        """Return all the observations in memory."""

    @abstractmethod
    def map(self, task: Callable[["Batch"], np.ndarray]) -> Any:
        """Return a value for each observation. A lazy result has NaN where one is missing."""

    @abstractmethod
    def draw(
        self, quantile: Callable[["Batch", Floats], Floats], count: int, rng: np.random.Generator
    ) -> Any:
        """Return ``count`` rows of each observation's quantile at uniform random levels."""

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
    def split(self, starts: Floats) -> Sequence["Sample"]:
        """Return the pieces that begin at these increasing observations, from the least one."""

    @abstractmethod
    def in_units(self, unit: float, origin: float = 0.0) -> "Sample":
        """Subtract ``origin`` from x, and divide x and its noise by ``unit``."""

    @abstractmethod
    def with_sd(self, sd: Floats) -> "Sample":
        """Replace a single noise sd by another."""

    @property
    @abstractmethod
    def limits(self) -> tuple[int, int]:
        """How many more observations have a noise sd of 0, and of infinity. Only maps see them."""

    @property
    def largest(self) -> float:
        """The greatest size of an observation."""
        return float(np.abs(self.x_range).max())

    @property
    def least_sd(self) -> float:
        return float(self.sd_range[0])

    def compact(self) -> "Sample":
        """Return the same observations, in memory if they are few."""
        return self

    def sd_quantile(self, level: float = 0.5) -> float:
        """Return a noise sd that stands for all, as a unit for grids and search ranges."""
        if self.noise.is_common:
            return float(self.noise.sd[0])
        return self.quantile(lambda batch: batch.sd, level)

    def median(self) -> float:
        """Return the exact median of the observations."""
        low, high = self.x_range
        if low >= 0 or high <= 0:
            return math.copysign(self.quantile(lambda batch: batch.x, 0.5), low + high)
        return low + self.quantile(lambda batch: batch.x - low, 0.5)

    def binned(self) -> "Batch":
        """Return the means of cells in x and in the noise. They do not depend on the chunks."""
        thinned = partial(_cell_means, float(self.sd_range[0]))
        common = self.noise if self.noise.is_common else None
        return self.fold(thinned, lambda *pair: thinned(Batch.concatenate(pair, common)))

    def stratified(self) -> "Batch":
        """Return a weighted share, and every extreme observation, since a few can decide a fit."""
        drawn = self.preview.at(slice(None, None, 1 + self.preview.x.size // _RANDOM))
        sizes = np.abs(drawn.x) / drawn.sd
        cut = np.quantile(sizes, max(1 - _EXTREME / self.size, 0.5), method="higher")
        near = drawn.at(sizes <= cut)
        far = self.fold(lambda batch: [batch.at(np.abs(batch.x) / batch.sd > cut)], operator.add)
        near.counts = np.array([(self.size - sum(batch.size for batch in far)) / near.size])
        return Batch.concatenate([near, *far], self.noise if self.noise.is_common else None)

    def _census(self, bins: Bins) -> Census:
        return Census(bins, *self.fold(lambda batch: bins.summarise(batch.x), bins.merge))

    def condensed(self, bins: Bins) -> "Sample":
        """Return a few weighted points with the same likelihood. The noise must be common."""
        bins, moments, far = self._census(bins)
        points, counts = bins.gauss_rule(moments, far)
        return Batch(points, self.noise, counts)

    def smoothed_over(self, bins_per_sd: int, above: int) -> "Sample":
        """Return the sample `condensed`, if it has common noise and is above a size."""
        if not self.noise.is_common or self.size <= above:
            return self
        center, sd = rough_median(self.preview.x), self.sd_quantile()
        return self.condensed(Bins.around(center, self.x_range, sd, bins_per_sd))


@dataclass(eq=False)
class Batch(Sample):
    """Observations in memory, as flat and contiguous arrays."""

    x: Floats
    noise: Noise
    #: How many observations each point stands for.
    counts: Floats = field(default_factory=lambda: ONE)
    #: Where they are in the flat input that they came from.
    places: Any = field(default_factory=lambda: ALL)
    #: If some noise sds were 0 or infinite: the batch with those observations too, which is the one
    #: that `places` refers to. That one marks the others as `informative`.
    full: "Batch | None" = None
    informative: np.ndarray | None = None
    #: Of ``x``, if one was taken while checking it.
    census: Census | None = None

    @classmethod
    def normal(cls, x: Floats, sd: Floats = ONE) -> "Batch":
        return cls(x, Normal(sd), ONE, ALL)

    @classmethod
    def concatenate(cls, batches: Sequence["Batch"], common: Noise | None) -> "Batch":
        """Join batches, which have the ``common`` noise if there is one."""
        x, counts = np.concatenate([batch.x for batch in batches]), ONE
        if any(b.counts is not ONE and np.any(b.counts != 1) for b in batches):
            counts = np.concatenate([batch.weights for batch in batches])
        if common is not None:
            return cls(x, common, counts)
        rows = (
            [c.repeat(b.x.size) if c.size == 1 else c for c in b.noise.columns] for b in batches
        )
        columns = map(np.concatenate, zip(*rows, strict=True))
        return cls(x, type(batches[0].noise)(*columns), counts)

    @property
    def sd(self) -> Floats:
        return self.noise.sd

    @property
    def weights(self) -> Floats:
        """The counts, one for each point."""
        return self.counts * np.ones(self.x.size)

    def at(self, rows: Any) -> "Batch":
        """Return some of the points."""
        x, counts = self.x[rows], part_of(self.counts, rows)
        batch = Batch(np.ascontiguousarray(x), self.noise.at(rows), np.ascontiguousarray(counts))
        if self.informative is not None:
            batch.informative = self.informative[rows]
        return batch

    def is_missing(self) -> np.ndarray:
        missing = np.isnan(self.x)
        for column in self.noise.columns:
            missing |= np.isnan(column)
        return missing

    def without_limits(self) -> "Batch":
        """Set aside the observations whose noise sd is 0 or infinite."""
        informative = (self.sd > 0) & (self.sd < np.inf)
        if informative.all():
            return self
        full = replace(self, informative=np.broadcast_to(informative, self.x.shape))
        return replace(self.at(full.informative), places=self.places, full=full)

    def _census(self, bins: Bins) -> Census:
        if self.census is not None and self.census.serves_for(bins):
            return self.census
        return super()._census(bins)

    def likelihood(self, atoms: Floats) -> DensityMatrix:
        """Return each point's density at each of these effects."""
        return self.noise.likelihood(self.x, atoms)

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
        exact = int(np.count_nonzero(np.broadcast_to(self.full.sd == 0, self.full.x.shape)))
        return exact, self.full.x.size - self.x.size - exact

    @property
    def x_range(self) -> Floats:
        return np.array([self.x.min(), self.x.max()])

    @property
    def largest(self) -> float:
        return kernels.largest_size(self.x)

    @property
    def least_sd(self) -> float:
        sd = self.noise.sd
        return sd.item() if sd.size == 1 else float(sd.min())

    @property
    def sd_range(self) -> Floats:
        return np.array([self.sd.min(), self.sd.max()])

    @property
    def mean_sd(self) -> float:
        return float(self.sd.mean())

    @property
    def preview(self) -> "Batch":
        return self

    def stand_in(self) -> "Batch":
        return self

    def load(self) -> "Batch":
        return self

    def map(self, task: Callable[["Batch"], np.ndarray]) -> np.ndarray:
        return task(self.full or self)

    def draw(
        self, quantile: Callable[["Batch", Floats], Floats], count: int, rng: np.random.Generator
    ) -> Floats:
        if self.full is not None:
            return self.full.draw(quantile, count, rng)
        draws, rows = rng.random((count, self.x.size)), max(CHUNK // self.x.size, 1)
        for block in np.split(draws, range(rows, count, rows)):
            repeated = self.at(np.tile(np.arange(self.x.size), len(block)))
            block[:] = quantile(repeated, block.ravel()).reshape(block.shape)
        return draws

    def quantile(self, pick: Callable[["Batch"], Floats], level: float) -> float:
        if level == 0.5:
            return mad_about(pick(self), constant=1)
        return float(np.quantile(np.abs(pick(self)), level))

    def outline(self, width: float) -> Sequence[Floats]:
        return np.sort(self.x), np.ones(self.x.size)

    def where(self, keep: Callable[[Floats], np.ndarray]) -> "Batch":
        return self.at(keep(self.x))

    def split(self, starts: Floats) -> Sequence["Batch"]:
        ordered = self.at(self.x.argsort())
        edges = [*ordered.x.searchsorted(starts), self.x.size]
        return [ordered.at(slice(*ends)) for ends in pairwise(edges)]

    def with_sd(self, sd: Floats) -> "Batch":
        return replace(self, noise=replace(self.noise, sd=sd))

    def in_units(self, unit: float, origin: float = 0.0) -> "Batch":
        return Batch((self.x - origin) / unit, self.noise.in_units(unit), self.counts)


def _cell_means(least_sd: float, batch: Batch) -> Batch:
    """Merge the points that are within 10% in each field of the noise, and sd / 8 in x."""
    noise = batch.noise.in_units(least_sd)
    sd_class, *others = (np.round(np.log(column) / _CLASS_WIDTH) for column in noise.columns)
    classes = sd_class
    for column in others:
        classes = classes * _MOST_CLASSES + column
    cells = np.round(batch.x / (least_sd * np.exp(_CLASS_WIDTH * sd_class) / _CELLS_PER_SD))
    # One key sorts much faster than two. It is exact for x up to 1e8 sds, and beyond that it can
    # only merge points of different noise.
    _, places = np.unique(cells * _MOST_CLASSES**2 + classes, return_inverse=True)
    weights = batch.weights
    counts = np.bincount(places, weights).astype(float)

    def mean(values: Floats) -> Floats:
        return np.bincount(places, weights * values) / counts

    columns = (column if column.size == 1 else mean(column) for column in batch.noise.columns)
    return Batch(mean(batch.x), type(batch.noise)(*columns), counts)
