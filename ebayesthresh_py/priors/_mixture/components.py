"""The posterior within each component of a mixture, with a row for each component."""

from copy import copy
from typing import NamedTuple, Protocol, cast

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtr, ndtri, ndtri_exp

from ..._core.runtime.threads import ALL, ONE, part_of
from ..._core.types import Floats, Indices
from ..._kernels import kernels
from ..._matrix.by_terms import normal_log_density
from ..._samples.sample import Batch
from ...likelihoods import _fields as fields
from ...likelihoods._location import Symmetric
from .._slab.formulas import Slab

#: Normal noise leaves no probability that a float can hold beyond this many sds.
_NORMAL_REACH = 40
_MOST_SQUARED = 1e150


class NormalSlab(NamedTuple):
    """The posterior under N(0, variance), given ``offset`` = effect + noise. Fields broadcast."""

    offset: Floats
    sd: Floats
    variance: Floats

    @property
    def _spread(self) -> Floats:
        """The sd of the offset. hypot is slow, so it serves only where a square would not."""
        if self.sd.min() > 1 / _MOST_SQUARED and self.sd.max() < _MOST_SQUARED:
            return np.sqrt(self.sd**2 + self.variance)
        return np.hypot(self.sd, np.sqrt(self.variance))

    def log_density(self) -> Floats:
        return normal_log_density(self.offset, self._spread, np.zeros(1))

    def mean(self) -> Floats:
        return self.offset * (np.sqrt(self.variance) / self._spread) ** 2

    def deviation(self) -> Floats:
        return self.sd / self._spread * np.sqrt(self.variance)

    def cdf(self, bound: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            spread = ndtr((bound - self.mean()) / self.deviation())
        return spread if self.variance.all() else np.where(self.variance > 0, spread, bound >= 0)

    def quantile(self, level: Floats) -> Floats:
        return self.mean() + self.deviation() * ndtri(level)

    def prior_density(self) -> Floats:
        return np.exp(normal_log_density(self.offset, np.sqrt(self.variance), np.zeros(1)))


def normals_log_density(x: Floats, sd: Floats, means: Floats, variances: Floats) -> Floats:
    """Return the marginal under each of several normal priors, with a row for each."""
    if sd.min() < 1 / _MOST_SQUARED or max(sd.max(), np.sqrt(variances.max())) > _MOST_SQUARED:
        return NormalSlab(x - means[:, None], sd, variances[:, None]).log_density()
    x, means, variances = map(np.ascontiguousarray, (x, means, variances))
    logs = np.empty((means.size, x.size))
    kernels.normals_log_density(x, np.full(x.size, sd**2), means, variances, logs)
    return logs


class LaplaceSlab(NormalSlab):
    """As `NormalSlab`, for a Laplace slab of that variance. It runs on the kernels of `postmed`."""

    @property
    def _rate(self) -> Floats:
        return np.sqrt(2) / np.maximum(np.sqrt(self.variance), 1e-15 * self.sd)

    def _evaluate(self, quantity: str, level: Floats = ONE) -> Floats:
        offset, sd, rate, level = np.broadcast_arrays(self.offset, self.sd, self._rate, level)
        flat = Slab("laplace", rate.flatten()).evaluate(
            quantity, offset.flatten(), sd.flatten(), ONE, level.flatten()
        )
        return flat.reshape(offset.shape)

    def log_density(self) -> Floats:
        return self._evaluate("log_density") - np.log(self.sd)

    def mean(self) -> Floats:
        return np.where(self.variance > 0, self._evaluate("mean"), 0)

    def deviation(self) -> Floats:
        return np.where(self.variance > 0, self._evaluate("sd"), 0)

    def cdf(self, bound: Floats) -> Floats:
        return np.where(self.variance > 0, self._evaluate("cdf", bound / self.sd), bound >= 0)

    def quantile(self, level: Floats) -> Floats:
        return np.where(self.variance > 0, self._evaluate("quantile", level), 0)

    def prior_density(self) -> Floats:
        return self._rate / 2 * np.exp(-self._rate * np.abs(self.offset))


class Components(Protocol):
    """Components of one kind, and a batch. ``rows`` picks some of its observations."""

    log_density: Floats

    def mean(self) -> Floats: ...

    def deviation(self) -> Floats: ...

    def cdf(self, bound: Floats, rows: Indices | slice) -> Floats: ...

    def at_least(self, bound: Floats) -> Floats:
        """It is the cdf of the mirror image, so that a small value keeps its digits."""

    def quantile(self, level: Floats, which: Indices, rows: Indices) -> Floats:
        """Return one for each pair of a component and an observation."""


class Slabs:
    """Normal or Laplace `Components`. ``variances`` has one column, or one for each observation."""

    def __init__(
        self, kind: type[NormalSlab], locations: Floats, variances: Floats, batch: Batch
    ) -> None:
        self.locations = locations[:, None]
        self.slabs = kind(batch.x - self.locations, batch.sd, variances)
        self.log_density = self.slabs.log_density()

    def _at(self, rows: Indices | slice) -> NormalSlab:
        offset, sd, variance = self.slabs
        if variance.shape[1] > 1:
            variance = variance[:, rows]
        return type(self.slabs)(offset[:, rows], part_of(sd, rows), variance)

    def mean(self) -> Floats:
        return self.locations + self.slabs.mean()

    def deviation(self) -> Floats:
        return self.slabs.deviation()

    def cdf(self, bound: Floats, rows: Indices | slice) -> Floats:
        return self._at(rows).cdf(bound - self.locations)

    def at_least(self, bound: Floats) -> Floats:
        return self.slabs._replace(offset=-self.slabs.offset).cdf(self.locations - bound)

    def quantile(self, level: Floats, which: Indices, rows: Indices) -> Floats:
        offset, sd, variance = self.slabs
        variance = variance[which, rows] if variance.shape[1] > 1 else variance[which, 0]
        slabs = type(self.slabs)(offset[which, rows], part_of(sd, rows), variance)
        return self.locations[which, 0] + slabs.quantile(level)


def noise_of(batch: Batch) -> Symmetric:
    return cast(Symmetric, batch.likelihood)


class Uniforms:
    """Uniform `Components`, with normal or Student noise."""

    def __init__(self, lows: Floats, highs: Floats, batch: Batch) -> None:
        self.low, self.high, self.batch = lows[:, None], highs[:, None], batch
        self.log_density = noise_of(batch).uniform_log_density(batch.x, lows, highs)
        self._found: tuple[Floats, Floats] | None = None

    @property
    def are_in_order(self) -> bool:
        return bool(np.all(self.high[:-1] <= self.low[1:]))

    def _moments(self) -> tuple[Floats, Floats]:
        if self._found is None:
            x, noise = self.batch.x, noise_of(self.batch)
            self._found = noise.uniform_moments(x, self.low[:, 0], self.high[:, 0])
        return self._found

    def mean(self) -> Floats:
        return np.clip(self.batch.x + self.batch.sd * self._moments()[0], self.low, self.high)

    def deviation(self) -> Floats:
        return self.batch.sd * np.sqrt(self._moments()[1])

    def cdf(self, bound: Floats, rows: Indices | slice) -> Floats:
        end = np.clip(bound, self.low, self.high)
        if np.all((end == self.low) | (end == self.high)):  # as at the mode of a unimodal prior
            return (end == self.high).astype(float)
        some = self.batch.at(rows)
        part = noise_of(some).uniform_log_density(some.x, self.low[:, 0], self.high[:, 0], bound)
        with np.errstate(divide="ignore"):
            share = np.log((end - self.low) / (self.high - self.low))
        return np.exp(np.minimum(share + (part - self.log_density[:, rows]), 0))

    def at_least(self, bound: Floats) -> Floats:
        mirrored = copy(self)
        mirrored.low, mirrored.high = -self.high, -self.low
        mirrored.batch = self.batch.with_x(-self.batch.x)
        return mirrored.cdf(-bound, ALL)

    def quantile(self, level: Floats, which: Indices, rows: Indices) -> Floats:
        noise = cast(Symmetric, fields.at(self.batch.likelihood, rows))
        ends = self.low[which, 0], self.high[which, 0]
        return noise.uniform_quantiles(self.batch.x[rows], *ends, level)


def side_by_side(weights: Floats, lows: Floats, highs: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the same mixture of uniforms as ones in order, which do not overlap or straddle 0."""
    edges = np.unique(np.concatenate([lows, highs, [0]]))
    starts, ends = edges[:-1], edges[1:]
    is_covered = (lows[:, None] <= starts) & (ends <= highs[:, None])
    masses = weights @ np.where(is_covered, (ends - starts) / (highs - lows)[:, None], 0)
    return masses[masses > 0], starts[masses > 0], ends[masses > 0]


class Points:
    """`Components` with no width."""

    def __init__(self, locations: Floats, batch: Batch) -> None:
        self.locations = locations[:, None]
        self.log_density = batch.likelihood.log_density(batch.x, self.locations)

    def mean(self) -> Floats:
        return self.locations

    def deviation(self) -> Floats:
        return np.zeros(1)

    def cdf(self, bound: Floats, rows: Indices | slice) -> Floats:
        return (self.locations <= bound).astype(float)

    def at_least(self, bound: Floats) -> Floats:
        return (self.locations >= bound).astype(float)

    def quantile(self, level: Floats, which: Indices, rows: Indices) -> Floats:
        return self.locations[which, 0]


class OneSided:
    """Half-normal or exponential `Components`, which lie to the left if their scale is negative.

    Measured away from its location, the effect is then normal and cut off at 0. It has sd
    ``spread``, and its peak is ``z`` of those from the cut.
    """

    def __init__(self, kind: str, locations: Floats, scales: Floats, batch: Batch) -> None:
        self.locations, self.sides = locations[:, None], np.sign(scales)[:, None]
        offset, scale, sd = (
            self.sides * (batch.x - self.locations),
            np.abs(scales)[:, None],
            batch.sd,
        )
        if kind == "exponential":
            self.spread, self.z = sd + 0 * offset, offset / sd - sd / scale
            near = np.log(erfcx(np.abs(self.z) / np.sqrt(2)) / 2) - (offset / sd) ** 2 / 2
            far = (sd / scale) ** 2 / 2 - offset / scale + log_ndtr(self.z)
            self.log_density = np.where(self.z < 0, near, far) - np.log(scale)
        else:
            whole = NormalSlab(offset, sd, scale**2)
            self.spread = whole.deviation() + 0 * offset
            self.z = whole.mean() / self.spread
            self.log_density = whole.log_density() + np.log(2) + log_ndtr(self.z)

    def _moments(self) -> tuple[Floats, Floats]:
        """In units of the spread. Far beyond the cut, a series avoids the cancellation."""
        with np.errstate(over="ignore"):
            hazard = np.sqrt(2 / np.pi) / erfcx(-self.z / np.sqrt(2))
        mean, is_far, u = self.z + hazard, self.z < -_NORMAL_REACH, np.maximum(-self.z, 1) ** -2.0
        return (
            np.where(is_far, np.sqrt(u) * (1 - 2 * u + 10 * u**2 - 74 * u**3), mean),
            np.where(is_far, u * (1 - 6 * u + 50 * u**2), 1 - hazard * mean),
        )

    def mean(self) -> Floats:
        return self.locations + self.sides * self.spread * self._moments()[0]

    def deviation(self) -> Floats:
        return self.spread * np.sqrt(self._moments()[1])

    def _tail(self, bound: Floats, rows: Indices | slice, side: int) -> Floats:
        z, distance = self.z[:, rows], (self.sides * (bound - self.locations)).clip(0)
        if not distance.any():
            return (self.sides == side).astype(float)
        beyond = log_ndtr(z - distance / self.spread[:, rows]) - log_ndtr(z)
        return np.where(self.sides == side, np.exp(beyond), -np.expm1(beyond))

    def cdf(self, bound: Floats, rows: Indices | slice) -> Floats:
        return self._tail(bound, rows, -1)

    def at_least(self, bound: Floats) -> Floats:
        return self._tail(bound, ALL, 1)

    def quantile(self, level: Floats, which: Indices, rows: Indices) -> Floats:
        z, sides = self.z[which, rows], self.sides[which, 0]
        beyond = np.where(sides > 0, np.log1p(-level), np.log(level))
        distance = (z - ndtri_exp(beyond + log_ndtr(z))).clip(0) * self.spread[which, rows]
        return self.locations[which, 0] + sides * distance


def components_of(kind: str, first: Floats, second: Floats, batch: Batch) -> Components:
    """They have a location and a scale that is not 0, or for uniforms two ends."""
    if kind == "uniform":
        return Uniforms(first, second, batch)
    if kind == "normal":
        return Slabs(NormalSlab, first, second[:, None] ** 2, batch)
    if kind == "laplace":
        return Slabs(LaplaceSlab, first, 2 * second[:, None] ** 2, batch)
    return OneSided(kind, first, second, batch)
