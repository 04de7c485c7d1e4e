"""Maximise the marginal likelihood of a mixture of conjugate components."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from ..._core.runtime.threads import add_up
from ..._core.types import Floats
from ..._samples.sample import Batch, Sample
from ...posterior._trend import SHIFT
from .._mixture.posterior import shares_of
from .._pairs import Pair
from .prior import size_of

#: A search stops when the mean score, in units of its own sd, is under the first. It also stops if
#: a step gains less log-likelihood than the second, which no choice among fits could notice.
EXACTLY, ROUGHLY = (1e-8, 0.0), (1e-4, 2e-3)
#: Differences of scores are taken over the first. Newton's method stops at a step under the second,
#: which leaves a small part of that.
_NUDGE, _SETTLED = 1e-5, 1e-7
#: A component's location, and its log strength, can move this far beyond what the data suggest.
_SLACK = 15.0
#: A new component is tried at this many quantiles of the data, and at as many even steps.
_PLACES = 12


class Mixture(NamedTuple):
    """Each component's weight, location and variance, which is one over its strength."""

    weights: Floats
    locations: Floats
    variances: Floats
    converged: bool = True

    def with_another(self, weight: float, location: float, variance: float) -> "Mixture":
        weights = np.append((1 - weight) * self.weights, weight)
        locations = np.append(self.locations, location)
        return Mixture(weights, locations, np.append(self.variances, variance))


@dataclass
class Search:
    """``points`` are few and in memory. They stand for a sample of ``size`` observations."""

    pair: Pair
    points: Batch
    size: int
    #: The greatest size k in the sample. A variance of one over this is its least noise.
    most: float

    @property
    def least_variance(self) -> float:
        """It leaves each estimate under 1% of the error that the mean of all of them has."""
        return 1 / (100 * np.sqrt(self.size) * self.most)

    @cached_property
    def own(self) -> Floats:
        """Each point's own location, less its shift."""
        own = self.pair.own_location(self.points.x, size_of(self.points))
        return own if self.points.moves is None else own - self.points.moves[SHIFT]

    @cached_property
    def sizes(self) -> Floats:
        """Each point's size, as it would be if its prior had not moved."""
        if self.points.moves is None:
            return size_of(self.points) * np.ones(self.points.x.size)
        unit = self.pair.parameters(np.zeros(1), np.ones(1))
        return (
            size_of(self.points) / self.pair.strength(*self.pair.moved(*unit, self.points.moves))[0]
        )

    def parameters(self, mixture: Mixture) -> tuple[Floats, Floats]:
        return self.pair.parameters(mixture.locations, 1 / mixture.variances)

    def posterior(self, mixture: Mixture, batch: Batch) -> tuple[Floats, Floats]:
        """Return each component's share of each point, and the log marginal less its constant."""
        a, b = self.pair.moved(*self.parameters(mixture), batch.moves)
        return shares_of(mixture.weights, self.pair.log_marginal(a, b, batch.x, size_of(batch)))

    def log_likelihood(self, mixture: Mixture, sample: Sample) -> float:
        return sample.total(lambda batch: float(batch.weights @ self.posterior(mixture, batch)[1]))

    def _unpacked(self, point: Floats) -> Mixture:
        """In ``log(1 + variance / noise)`` the likelihood is about quadratic, even near 0."""
        log_odds, locations, spreads = point.reshape(3, -1)
        return Mixture(softmax(log_odds), locations, np.expm1(spreads) / self.most)

    def _scores(self, point: Floats, batch: Batch) -> tuple[Floats, Floats]:
        """Return each observation's log marginal, and a row of its derivative in each parameter."""
        mixture = self._unpacked(point)
        a, b = self.pair.moved(*self.parameters(mixture), batch.moves)
        shares, logs = self.posterior(mixture, batch)
        by_location, by_strength = self.pair.scores(a, b, batch.x, size_of(batch))
        by_spread = by_strength / np.expm1(-point[-len(a) :, None])
        by_odds = shares - mixture.weights[:, None]
        return logs, np.vstack([by_odds, shares * by_location, shares * by_spread])

    def _sums(self, point: Floats, batch: Batch) -> Floats:
        def of_block(block: Batch, _: slice) -> Floats:
            return np.vstack(self._scores(point, block)) @ block.weights

        return add_up(batch.over_blocks(of_block))

    def climb(self, start: Mixture, sample: Sample, tolerances: tuple[float, float]) -> Mixture:
        """Return the local maximum above a start."""
        from scipy.optimize import minimize

        own = self.own
        least, widest = np.log1p(self.most * np.array([self.least_variance, start.variances.max()]))
        limits = [[-30, own.min() - _SLACK, least], [30, own.max() + _SLACK, widest + _SLACK]]
        low, high = np.repeat(limits, start.weights.size, axis=1)
        spreads = np.log1p(self.most * start.variances)
        first = np.concatenate([np.log(start.weights), start.locations, spreads]).clip(low, high)
        # Each parameter is in units of its standard error, or a rare component would hardly move.
        # The information of one observation's worth keeps that finite.
        count, shares = sample.size, self.points.weights / self.points.weights.sum()
        scale = np.sqrt(self._scores(first, self.points)[1] ** 2 @ shares + 1 / count)
        sums = {first.tobytes(): sample.total(partial(self._sums, first))}
        base = sums[first.tobytes()][0]

        def cost(z: Floats) -> tuple[float, Floats]:
            point = (first + z / scale).clip(low, high)
            found = sums.get(point.tobytes())
            found = sample.total(partial(self._sums, point)) if found is None else found
            return (base - found[0]) / count, -found[1:] / count / scale

        bounds = list(zip((low - first) * scale, (high - first) * scale, strict=True))
        options: Any = {"gtol": tolerances[0], "ftol": tolerances[1] / count}
        options |= {"maxls": 8, "maxiter": 1000}
        found = minimize(
            cost, 0 * first, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        best = self._unpacked((first + found.x / scale).clip(low, high))
        return best._replace(converged=found.status != 1)

    def polish(self, start: Mixture, sample: Sample) -> Mixture:
        """Return the sample's best single component, from near the best one for the points.

        Newton's method takes its curvature from the points, and so needs few passes over the
        sample. If it fails, as it does at the limit of no spread, `climb` takes over.
        """

        def score(point: Floats, batch: Batch) -> Floats:
            a, b = self.pair.parameters(point[:1], self.most / np.expm1(point[1:]))
            a, b = self.pair.moved(a, b, batch.moves)
            by_location, by_strength = self.pair.scores(a, b, batch.x, size_of(batch))
            sums = np.append(by_location @ batch.weights, by_strength @ batch.weights)
            return sums / [1, np.expm1(-point[1])]

        def mean_score(point: Floats, sample: Sample) -> Floats:
            def of_batch(batch: Batch) -> Floats:
                return add_up(batch.over_blocks(lambda block, _: score(point, block)))

            return sample.total(of_batch) / sample.size

        point = np.append(start.locations, np.log1p(self.most * start.variances))
        here, step = mean_score(point, self.points), np.full(2, np.inf)
        moved = [mean_score(point + change, self.points) for change in _NUDGE * np.eye(2)]
        curvature = (here - np.array(moved)).T / _NUDGE
        while np.linalg.eigvalsh(curvature).min() > 0:
            last, step = step, np.linalg.solve(curvature, mean_score(point, sample))
            point = point + step
            is_spread = np.expm1(min(point[1], 700)) > self.most * self.least_variance
            if not is_spread or np.abs(step).max() > min(np.abs(last).max() / 2, 1):
                break
            if np.abs(step).max() < _SETTLED:
                return self._unpacked(np.append(0, point))
        return self.climb(start, sample, EXACTLY)

    def single_starts(self) -> Iterator[Mixture]:
        """Yield the pooled estimate with hardly any spread, and the data's own mean and spread."""
        k, counts, scale = self.sizes, self.points.weights, self.points.likelihood.scale
        values = self.pair.inverse_link(self.own)
        roots = scale.forward(values)
        deviations = roots - np.average(roots, weights=counts)
        spread = np.average(deviations**2, weights=counts) / self.pair.unit_variance
        one, noise = np.ones(1), np.array([1 / self.most])
        middle = self.pair.link(scale.backward(np.average(roots, weights=counts, keepdims=True)))
        yield Mixture(one, middle * one, np.maximum(spread, noise))
        yield Mixture(one, self.pair.link(np.average(values, weights=counts * k)) * one, noise / 10)

    def larger_starts(self, mixture: Mixture) -> Iterator[Mixture]:
        """Yield ways to add a component: by splitting the widest, and where it gains most."""
        weights, locations, variances = (values.copy() for values in mixture[:3])
        logs = self.posterior(mixture, self.points)[1]
        own, k, counts = self.own, size_of(self.points), self.points.weights
        noise = np.exp(np.average(-np.log(self.sizes), weights=counts))

        widest = int(np.argmax(weights * variances))
        blurred = mixture._replace(variances=variances + noise / 4)
        shift = 0.7 * min(np.sqrt(self.pair.peak(*self.parameters(blurred))[1][widest]), 3)
        weights[widest] /= 2
        locations[widest] -= shift
        variances[widest] /= 2
        half = weights[widest], locations[widest] + 2 * shift, variances[widest]
        yield Mixture(weights / (1 - half[0]), locations, variances).with_another(*half)

        levels = (np.arange(_PLACES) + 0.5) / _PLACES
        order = own.argsort()
        by_rank = own[order[counts[order].cumsum().searchsorted(levels * counts.sum())]]
        places = np.union1d(by_rank, np.linspace(own.min(), own.max(), _PLACES))
        places = np.append(places, own.min() - 3)  # for zeros, whose own location is too high
        best = -np.inf, mixture
        trials = np.geomspace(1 / (self.size + 1), 0.5, 6)
        for variance in noise / 10, max(noise, variances.max()) / 2:
            a, b = self.pair.parameters(places, np.full(places.size, 1 / variance))
            a, b = self.pair.moved(a, b, self.points.moves)
            log_ratios = self.pair.log_marginal(a, b, self.points.x, k) - logs
            for weight in trials:
                gains = np.logaddexp(np.log1p(-weight), np.log(weight) + log_ratios) @ counts
                if gains.max() > best[0]:
                    place = places[gains.argmax()]
                    best = gains.max(), mixture.with_another(weight, place, variance)
        yield best[1]

    def best_of(self, starts: Iterator[Mixture], tolerances: tuple[float, float]) -> Mixture:
        fits = [self.climb(start, self.points, tolerances) for start in starts]
        return max(fits, key=lambda fit: self.log_likelihood(fit, self.points))
