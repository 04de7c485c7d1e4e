"""The search for the Laplace rate, which is in cython_src/search.pxi."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .._core.runtime.threads import map_chunks
from .._core.types import Floats
from .._kernels import kernels
from .._samples.sample import Batch

#: From a start, Newton's method takes at most this many steps.
_MOST_STEPS = 12
#: A thread takes samples with about this many observations in all at a time.
_TASK_SIZE = 20_000


class Settings(NamedTuple):
    """How to search. The search itself is over ``log(rate * unit)``, which is called a place.

    The kernel has a struct with these fields in this order.
    """

    #: The range of ``rate * unit``.
    low: float
    high: float
    unit: float
    #: Whether to undo R's cap on the Bayes factors.
    uncaps: bool
    #: If the weight has a lower bound: the highest threshold in noise sds, and the range of those.
    universal_z: float = math.nan
    least_sd: float = math.nan
    most_sd: float = math.nan

    def rate_at(self, place: float) -> float:
        """The ends of the range come back exactly."""
        if place == math.log(self.low):
            return self.low / self.unit
        return (self.high if place == math.log(self.high) else math.exp(place)) / self.unit


class Profile(Protocol):
    """The log-likelihood at the best weight, as a function of the place."""

    def height(self, place: float) -> float:
        """Return its exact value."""

    def heights(self, places: Sequence[float]) -> tuple[Floats, bool] | None:
        """Return its values at close places in one pass, and whether they are accurate yet.

        Return None where it is flat.
        """


def maximise_over_rate(profile: Profile, settings: Settings, start: float | None) -> float:
    """Return the rate with the highest likelihood. A ``start`` should be on the highest hill."""
    low, high, place = math.log(settings.low), math.log(settings.high), math.nan
    if start is not None:
        near = min(max(math.log(start * settings.unit), low), high)
        place = kernels.climb_rate(profile, near, low, high, _MOST_STEPS)
    if math.isnan(place):
        place = kernels.search_rate(profile, low, high)
    return settings.rate_at(place)


def fit_small_samples(
    batches: Sequence[Batch], settings: Sequence[Settings]
) -> list[tuple[float, float]]:
    """Return each batch's best rate and weight. No Python runs during the searches."""
    if not batches:
        return []
    columns = [b.x for b in batches], [b.sd for b in batches], [b.counts for b in batches]
    sizes = np.array([[0, *map(len, column)] for column in columns], dtype=np.intp)
    starts = np.ascontiguousarray(sizes.cumsum(axis=1).T)
    x, sd, counts = map(np.concatenate, columns)
    table = np.array([(math.log(each.low), math.log(each.high), *each[2:]) for each in settings])
    found = np.empty((len(batches), 2))

    def search(part: slice) -> None:
        work = np.empty(sizes[0, 1:][part].max())
        own = starts[part.start :], table[part]
        kernels.fit_small_samples(x, sd, counts, *own, work, found[part])

    map_chunks(search, len(batches), 1 + _TASK_SIZE * len(batches) // x.size)
    pairs = zip(settings, found.tolist(), strict=True)
    return [(each.rate_at(place), weight) for each, (place, weight) in pairs]
