"""An atom at zero plus slabs with their own locations (Zhang and Bhattacharya 2019)."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from ..._core import checks
from ..._core.threads import ONE, part_of
from ..._core.types import Data, Floats
from ..._noise.likelihood import normal_log_density
from ..._samples.sample import Batch
from .._base import Posterior, Prior
from .._docs import documented
from .._slab.formulas import Slab


class NormalSlab(NamedTuple):
    """The posterior under N(0, variance), given ``offset`` = effect + noise. Fields broadcast."""

    offset: Floats
    sd: Floats
    variance: Floats

    def log_density(self) -> Floats:
        return normal_log_density(self.offset, np.sqrt(self.sd**2 + self.variance), np.zeros(1))

    def mean(self) -> Floats:
        return self.offset * (self.variance / (self.sd**2 + self.variance))

    def deviation(self) -> Floats:
        return self.sd * np.sqrt(self.variance / (self.sd**2 + self.variance))

    def cdf(self, bound: Floats) -> Floats:
        return ndtr((bound - self.mean()) / np.maximum(self.deviation(), 1e-100 * self.sd))

    def quantile(self, level: Floats) -> Floats:
        return self.mean() + self.deviation() * ndtri(level)

    def prior_density(self) -> Floats:
        return np.exp(normal_log_density(self.offset, np.sqrt(self.variance), np.zeros(1)))


class LaplaceSlab(NormalSlab):
    """As `NormalSlab`, for a Laplace slab of that variance. It runs on the kernels of `postmed`."""

    @property
    def _rate(self) -> Floats:
        return np.sqrt(2 / np.maximum(self.variance, 1e-30 * self.sd**2))

    def _evaluate(self, quantity: str, level: Floats = ONE) -> Floats:
        offset, sd, rate, level = np.broadcast_arrays(self.offset, self.sd, self._rate, level)
        flat = Slab("laplace", rate.flatten()).evaluate(
            quantity, offset.flatten(), sd.flatten(), ONE, level.flatten()
        )
        return flat.reshape(offset.shape)

    def log_density(self) -> Floats:
        return self._evaluate("log_density") - np.log(self.sd)

    def mean(self) -> Floats:
        return self._evaluate("mean") * (self.variance > 0)

    def deviation(self) -> Floats:
        return self._evaluate("sd") * (self.variance > 0)

    def cdf(self, bound: Floats) -> Floats:
        # Beyond 0 on either side, the posterior is a normal tail.
        side = np.where(bound < 0, -1, 1)
        rare = self._evaluate("lfsr")
        center = side * self.offset / self.sd - np.minimum(self._rate * self.sd, 1e5)
        tail = np.exp(log_ndtr(center - np.abs(bound) / self.sd) - log_ndtr(center))
        tail *= np.where(side * self.offset < 0, rare, 1 - rare) * (self.variance > 0)
        return np.where(bound < 0, tail, 1 - tail)

    def quantile(self, level: Floats) -> Floats:
        return self._evaluate("quantile", level) * (self.variance > 0)

    def prior_density(self) -> Floats:
        return self._rate / 2 * np.exp(-self._rate * np.abs(self.offset))


SlabShape: TypeAlias = Literal["laplace", "normal"]
SLABS: dict[SlabShape, type[NormalSlab]] = {"laplace": LaplaceSlab, "normal": NormalSlab}


def responsibilities(
    x: Floats, sd: Floats, weights: Floats, slab_logs: Floats
) -> tuple[Floats, Floats]:
    """Return each component's posterior probability, the atom's first, and the log marginal."""
    logs = np.concatenate([normal_log_density(x, sd, np.zeros(1))[None], slab_logs])
    with np.errstate(divide="ignore"):
        logs += np.log(weights)[:, None]
    top = logs.max(axis=0)
    shares = np.exp(logs - top)
    total = shares.sum(axis=0)
    return shares / total, top + np.log(total)


class _MixturePosterior(Posterior):
    """The posterior of a run of observations: a mixture over the atom and the slabs."""

    def __init__(self, prior: "ShiftedPrior", batch: Batch) -> None:
        x, sd = batch.x, batch.sd
        self.locations = prior.locations[:, None]
        self.slabs = SLABS[prior.slab](x - self.locations, sd, prior.variances_at(sd))
        weights = np.append(prior.null_weight, prior.weights)
        shares, self.log_marginal = responsibilities(x, sd, weights, self.slabs.log_density())
        self.null, self.shares = shares[0], shares[1:]

    def log_density(self) -> Floats:
        return self.log_marginal

    def lfdr(self) -> Floats:
        return self.null

    def mean(self) -> Floats:
        return (self.shares * (self.locations + self.slabs.mean())).sum(axis=0)

    def deviation(self) -> Floats:
        mean = self.mean()
        squares = self.slabs.deviation() ** 2 + (self.locations + self.slabs.mean() - mean) ** 2
        return np.sqrt((self.shares * squares).sum(axis=0) + self.null * mean**2)

    def negative(self) -> Floats:
        return (self.shares * self.slabs.cdf(-self.locations)).sum(axis=0)

    def lfsr(self) -> Floats:
        negative = self.negative()
        return np.clip(np.minimum(negative + self.null, 1 - negative), self.null, 1)

    def quantile(self, level: Floats) -> Floats:
        negative, result = self.negative(), np.zeros(self.null.size)
        moved = (level < negative) | (level > negative + self.null)
        wanted = np.where(level > negative, level - self.null, level)[moved]
        shares = self.shares[:, moved]
        offset, sd, variance = self.slabs
        if variance.shape[1] > 1:
            variance = variance[:, moved]
        slabs = type(self.slabs)(offset[:, moved], part_of(sd, moved), variance)
        # A mixture's quantile lies between those of its components. With one slab, that is all.
        within = np.clip(wanted / shares.sum(axis=0), 1e-300, 1 - 1e-16)
        ends = self.locations + slabs.quantile(within)
        low, high = ends.min(axis=0), ends.max(axis=0)
        while (high - low > 1e-11 * slabs.sd + 1e-15 * np.abs(high)).any():
            middle = 0.5 * (low + high)
            short = (shares * slabs.cdf(middle - self.locations)).sum(axis=0) < wanted
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        for location in self.locations[:, 0]:  # land exactly on a slab that is a point
            high = np.where((low <= location) & (location <= high), location, high)
        result[moved] = high
        return result


@documented
@dataclass(eq=False, repr=False)
class ShiftedPrior(Prior):
    """Zero with probability `null_weight`, and otherwise from one of the slabs.

    Parameters
    ----------
    slab : {"laplace", "normal"}
        The shape of every slab.
    weights, locations, scales : array_like
        One entry per slab, in the data's units. A scale is the slab's standard deviation, which
        for a Laplace slab is ``sqrt(2) / rate``. It is 0 where a slab has collapsed to a point.
    noise_levels : array_like, optional
        For a monotone fit, the distinct noise sds. ``scales`` then has a column for each.
    {converged}
    {separates_zero}
    history : list of float
        For a monotone fit, the log-likelihood at each step of EM.

    Examples
    --------
    >>> ShiftedPrior("normal", [0.2], [5], [1]).posterior([0.5, 4]).median.round(1)
    array([0. , 4.5])
    """

    slab: SlabShape
    weights: Floats
    locations: Floats
    scales: Floats
    noise_levels: Floats | None = None
    converged: bool = True
    separates_zero: bool = True
    history: list[float] = field(default_factory=list)
    _family = "shifted"

    if TYPE_CHECKING:  # the arrays may be given in any form

        def __init__(
            self,
            slab: SlabShape,
            weights: Data,
            locations: Data,
            scales: Data,
            noise_levels: Data = None,
            converged: bool = True,
            separates_zero: bool = True,
            history: Data = ...,
        ) -> None: ...

    def __post_init__(self) -> None:
        checks.option("slab", self.slab, SLABS)
        self.weights = checks.sample("weights", self.weights, checks.PROBABILITY)[0].copy()
        if self.weights.sum() > 1 + 1e-9:
            raise ValueError(f"weights must sum to at most 1, not {self.weights.sum():g}")
        self.locations = checks.sample("locations", self.locations)[0].copy()
        shape: tuple[int, ...] = self.weights.shape
        if self.noise_levels is not None:
            levels, _ = checks.sample("noise_levels", self.noise_levels, checks.POSITIVE)
            checks.increasing("noise_levels", levels, strictly=False)
            self.noise_levels, shape = levels.copy(), (*shape, levels.size)
        scales, layout = checks.sample("scales", self.scales, checks.NON_NEGATIVE, "C")
        if self.locations.size != self.weights.size or (layout.shape or (1,)) != shape:
            raise ValueError(f"locations must be as long as weights, and scales of shape {shape}")
        self.scales = scales.reshape(shape).copy()
        self.converged = checks.flag("converged", self.converged)
        self.separates_zero = checks.flag("separates_zero", self.separates_zero)
        self.history = checks.array("history", self.history)[0].tolist()

    @property
    def null_weight(self) -> float:
        """The probability that an effect is zero."""
        return max(1 - math.fsum(self.weights), 0.0)

    def variances_at(self, sd: Floats) -> Floats:
        """Return the slabs' variances.

        Parameters
        ----------
        sd : ndarray
            The noise sds of some observations, on which a monotone prior depends.

        Returns
        -------
        ndarray
            A row for each slab, and for a monotone prior a column for each sd.
        """
        if self.noise_levels is None:
            return self.scales[:, None] ** 2
        ratios = [np.interp(sd, self.noise_levels, row / self.noise_levels) for row in self.scales]
        return (np.array(ratios) * sd) ** 2

    def _given(self, batch: Batch) -> Posterior:
        return _MixturePosterior(self, batch)

    def _summarise(self, name: str, batch: Batch, *levels: Floats) -> Floats:
        def summarise(block: Batch, rows: slice) -> Floats:
            return Prior._summarise(self, name, block, *(part_of(level, rows) for level in levels))

        return np.concatenate(batch.over_blocks(summarise))

    def point_masses(self, sd: float) -> tuple[Floats, Floats]:
        is_point = self.variances_at(np.array([sd]))[:, 0] == 0
        atoms = np.append(0, self.locations[is_point])
        return atoms, np.append(self.null_weight, self.weights[is_point])

    def density(self, effects: Floats, sd: float) -> Floats:
        variances = self.variances_at(np.array([sd]))
        wide = variances[:, 0] > 0
        slabs = SLABS[self.slab](
            effects - self.locations[wide, None], np.array([sd]), variances[wide]
        )
        return self.weights[wide] @ slabs.prior_density()

    def __repr__(self) -> str:
        def listed(values: Floats) -> str:
            return "[" + ", ".join(f"{value:.4g}" for value in values) + "]"

        scales = listed(self.scales) if self.noise_levels is None else "monotone"
        return (
            f"ShiftedPrior({self.slab}, weights={listed(self.weights)}, "
            f"locations={listed(self.locations)}, scales={scales})"
        )
