"""Fit slabs by marginal likelihood or by SURE. Everything here is in units of the noise sd."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ..._core.runtime.blas import one_blas_thread
from ..._core.runtime.threads import ONE, add_up
from ..._core.types import Floats
from ..._kernels import kernels
from ..._samples.sample import Batch, Sample
from .._mixture.components import NormalSlab
from .prior import SLABS, SlabShape, responsibilities

_STEP = 1e-5  # of the central differences
#: Above this many points, the starts are tried on binned data.
_BINNED_ABOVE = 10_000
_MOST_LOG_ODDS = 30
#: The variance of a slab that starts at a bump in the data.
_NARROW = 0.25
#: Below this variance a slab is a point.
COLLAPSED = 1e-7


class Slabs(NamedTuple):
    """The weights, the atom's first, and each slab's location and variance."""

    weights: Floats
    locations: Floats
    variances: Floats
    cost: float = np.inf
    converged: bool = True

    @property
    def displaces_atom(self) -> bool:
        """True if slabs within a noise sd of zero have over half as much weight as the atom."""
        near = self.locations**2 + self.variances < 1
        return bool(self.weights[1:][near].sum() > self.weights[0] / 2)

    def with_another(self, weight: float, location: float, variance: float) -> "Slabs":
        weights = np.append((1 - weight) * self.weights, weight)
        return Slabs(
            weights, np.append(self.locations, location), np.append(self.variances, variance)
        )

    def with_widest_split(self) -> "Slabs":
        weights, locations, variances = (values.copy() for values in self[:3])
        widest = int(np.argmax(weights[1:] * variances))
        shift = np.sqrt(variances[widest] + _NARROW)
        # The atom gets a share too, since the wide slab may have taken all of its weight.
        weights[widest + 1] /= 3
        weights[0] += weights[widest + 1]
        locations[widest] -= shift
        variances[widest] /= 4
        return Slabs(
            np.append(weights, weights[widest + 1]),
            np.append(locations, locations[widest] + 2 * shift),
            np.append(variances, variances[widest]),
        )


class Criterion(NamedTuple):
    """A kind of slab, and whether it is judged by SURE or by minus its log-likelihood."""

    slab: SlabShape
    sure: bool
    least_variance: float = 0.0

    def _likelihood_sums(self, point: Floats, batch: Batch) -> Floats:
        slabs = np.zeros((3, 1 + point.size // 3))
        slabs[:, 1:] = point.reshape(3, -1)
        slabs[0] -= np.logaddexp.reduce(slabs[0])
        slabs[2] = np.expm1(slabs[2])
        work, slopes = np.empty((*slabs.shape, kernels.BLOCK_SIZE)), np.zeros(slabs.shape)
        is_laplace = self.slab == "laplace"
        total = kernels.shifted_sums(
            batch.x, batch.sd, batch.counts, is_laplace, slabs, work, slopes
        )
        slopes[0] -= np.exp(slabs[0]) * slopes[0].sum()
        slopes[2] *= 1 + slabs[2]
        return -np.concatenate([[total], slopes[:, 1:].ravel()])

    def _sure_sums(self, point: Floats, batch: Batch) -> Floats:
        """The chain rule through the mixture is exact. Each slab's own terms are differenced."""
        x, sd, counts = batch.x, batch.sd, batch.weights
        log_odds, locations, spreads = point.reshape(3, -1)
        weights = softmax(np.append(0, log_odds))
        down = np.minimum(spreads, _STEP)
        moved = locations + _STEP * np.array([[0], [1], [-1], [0], [0]])
        widened = np.array([spreads, spreads, spreads, spreads + _STEP, spreads - down])
        slabs = SLABS[self.slab](x - moved[..., None], sd, np.expm1(widened)[..., None])
        # For each slab: log g, sd**2 g'/g and sd**4 g''/g.
        own = slabs.mean() - slabs.offset
        terms = np.array([slabs.log_density(), own, own**2 + slabs.deviation() ** 2 - sd**2])
        shares, _ = responsibilities(x, sd, weights, terms[0, 0])
        # SURE - sd**2 = 2 B - A**2, where A and B are posterior averages of the last two terms.
        pulls = np.vstack([-x, terms[1, 0]])
        bends = np.vstack([x**2 - sd**2, terms[2, 0]])
        pull, bend = (shares * pulls).sum(axis=0), (shares * bends).sum(axis=0)
        values = 2 * bend - pull**2
        by_log = 2 * shares * (bends - bend - pull * (pulls - pull))
        by_term = np.array([by_log[1:], -2 * pull * shares[1:], 2 * shares[1:]])
        by_location = (by_term * (terms[:, 1] - terms[:, 2])).sum(axis=0) @ counts / (2 * _STEP)
        by_spread = (by_term * (terms[:, 3] - terms[:, 4])).sum(axis=0) @ counts / (_STEP + down)
        return np.concatenate([[values @ counts], by_log[1:] @ counts, by_location, by_spread])

    def sums(self, point: Floats, batch: Batch) -> Floats:
        """Return the criterion, then its gradient in log odds, locations and log(1 + variance)."""
        of_block = self._sure_sums if self.sure else self._likelihood_sums
        return add_up(batch.over_blocks(lambda block, _: of_block(point, block)))

    @one_blas_thread()
    def descend(self, sample: Sample, start: Slabs) -> Slabs:
        """Return the local minimum of the mean criterion below a start."""
        from scipy.optimize import minimize

        reach, count = sample.largest, sample.size
        weights = start.weights.clip(1e-12)
        log_odds = np.log(weights[1:] / weights[0])
        point = np.concatenate([log_odds, start.locations, np.log1p(start.variances)])
        narrowest, widest = np.log1p([self.least_variance, max(4 * reach**2, self.least_variance)])
        limits = [[-_MOST_LOG_ODDS, -reach, narrowest], [_MOST_LOG_ODDS, reach, widest]]
        low, high = np.repeat(limits, start.locations.size, axis=1)
        # Scale each parameter by its rough information, or a rare slab would hardly move.
        information = weights[1:], weights[1:] / (1 + start.variances), weights[1:]
        scale = np.sqrt(np.concatenate(information).clip(1e-20))

        def scaled(z: Floats) -> tuple[float, Floats]:
            means = sample.total(partial(self.sums, (z / scale).clip(low, high))) / count
            return means[0], means[1:] / scale

        found = minimize(
            scaled,
            np.clip(point, low, high) * scale,
            jac=True,
            method="L-BFGS-B",
            bounds=list(zip(low * scale, high * scale, strict=True)),
            options={"ftol": 1e-11, "gtol": 1e-7, "maxcor": 20, "maxiter": 2000},
        )
        log_odds, locations, spreads = np.clip(found.x / scale, low, high).reshape(3, -1)
        weights = softmax(np.append(0, log_odds))
        variances = np.where(spreads < COLLAPSED, 0, np.expm1(spreads))
        return Slabs(weights, locations, variances, found.fun, found.status != 1)


def _best_places(points: Batch, slab: SlabShape, current: Slabs) -> Iterator[tuple[float, float]]:
    """Yield the weight and location of the two narrow slabs that would gain most."""
    x, sd, shares = points.x, points.sd, points.weights / points.size
    slabs = SLABS[slab](x - current.locations[:, None], sd, current.variances[:, None])
    log_marginal = responsibilities(x, sd, current.weights, slabs.log_density())[1]
    ordered = np.sort(x)
    places = np.union1d(np.linspace(ordered[0], ordered[-1], 20), ordered[:: x.size // 10 + 1])
    narrow = NormalSlab(x - places[:, None], sd, _NARROW * ONE)
    ratios = np.exp((narrow.log_density() - log_marginal).clip(-50, 50))
    trial_weights = np.geomspace(min(1 / points.size, 0.01), 0.6, 6)
    gains = np.array([np.log1p(weight * (ratios - 1)) @ shares for weight in trial_weights])
    best = np.concatenate([[-np.inf], gains.max(axis=0), [-np.inf]])
    (tops,) = ((best[1:-1] >= best[:-2]) & (best[1:-1] > best[2:])).nonzero()
    for top in tops[np.argsort(-best[tops + 1])][:2]:
        yield trial_weights[gains[:, top].argmax()], places[top]


@one_blas_thread()
def _starts(points: Batch, slab: SlabShape, current: Slabs) -> list[Slabs]:
    """Return ways to add a slab: at the places that gain most, wide, or by splitting one."""
    starts = [current.with_another(*best, _NARROW) for best in _best_places(points, slab, current)]
    shares = points.weights / points.size
    mean = float(shares @ points.x)
    excess = max(float(shares @ ((points.x - mean) ** 2 - points.sd**2)), 0.1)
    starts.append(current.with_another(0.1, 0, 10 * excess + 1))
    if current.locations.size:
        return [*starts, current.with_widest_split()]
    return [*starts, current.with_another(0.9, mean, excess)]


def fits_by_size(
    sample: Sample, criterion: Criterion, given: Slabs | None = None
) -> Iterator[Slabs]:
    """Yield the best fit found with one slab, then with two, and so on. One may be ``given``."""
    # A spare slab always gains a little by standing in for the atom, and then no estimate is
    # exactly zero. So it is charged BIC's price of a slab.
    price = (3 if criterion.sure else 1.5) * np.log(sample.size) / sample.size

    def cost(fit: Slabs) -> float:
        return fit.cost

    def charged_cost(fit: Slabs) -> float:
        return fit.cost + price if fit.displaces_atom else fit.cost

    pilot = sample.pilot()
    if pilot.x.size > _BINNED_ABOVE:
        pilot = pilot.binned()
    current, rank = Slabs(ONE, np.empty(0), np.empty(0)), cost
    while True:
        if given is not None and given.locations.size == current.locations.size + 1:
            starts = [given]
        else:
            starts = _starts(pilot, criterion.slab, current)
            if criterion.sure:  # it has more local minima, and the likelihood's top is a good start
                likelihood = criterion._replace(sure=False)
                starts.append(min((likelihood.descend(pilot, start) for start in starts), key=cost))
        best = min((criterion.descend(pilot, start) for start in starts), key=rank)
        if pilot is not sample:
            best = criterion.descend(sample, best)
        if rank(best) > rank(current):  # an idle slab at least loses nothing
            best = current.with_another(0, 0, max(criterion.least_variance, 1))
            best = best._replace(cost=current.cost)
        yield best
        current, rank = best, charged_cost
