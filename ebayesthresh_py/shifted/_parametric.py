"""Fit slabs by marginal likelihood or by SURE. Everything here is in units of the noise sd."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from .._core.condense import condense
from .._core.threads import part_of
from .._core.types import Floats
from ..priors.shifted import SLABS, NormalSlab, responsibilities
from ..priors.slabs import ONE

_STEP = 1e-5  # of the central differences
_PILOT_SIZE = 5000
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


class Problem(NamedTuple):
    """Points with counts, a kind of slab, and whether the criterion is SURE."""

    x: Floats
    sd: Floats
    counts: Floats
    slab: str
    sure: bool = False

    @classmethod
    def of(cls, x: Floats, sd: Floats, slab: str, sure: bool) -> "Problem":
        if sd.size == 1 and x.size > 500:
            points, counts = condense(x, float(sd[0]), 16)
            return cls(points[counts > 0], sd, counts[counts > 0], slab, sure)
        return cls(x, sd, np.ones(x.size), slab, sure)

    def pilot(self) -> "Problem":
        """Return a smaller problem to try the starts on: both tails, and a share of the rest."""
        if self.x.size <= 2 * _PILOT_SIZE:
            return self
        order, tail, stride = (
            (self.x / self.sd).argsort(),
            _PILOT_SIZE // 5,
            self.x.size // _PILOT_SIZE,
        )
        starts = np.r_[:tail, tail : self.x.size - tail : stride, self.x.size - tail : self.x.size]
        rows, counts = order[starts], np.add.reduceat(self.counts[order], starts)
        return self._replace(x=self.x[rows], sd=part_of(self.sd, rows), counts=counts)

    def _terms(self, slabs: NormalSlab) -> Floats:
        """Return log g for each slab, and for SURE also sd**2 g'/g and sd**4 g''/g."""
        if not self.sure:
            return slabs.log_density()[None]
        pull = slabs.mean() - slabs.offset
        return np.array([slabs.log_density(), pull, pull**2 + slabs.deviation() ** 2 - self.sd**2])

    def cost(self, point: Floats) -> tuple[float, Floats]:
        """Return the mean criterion and its gradient, in log odds, locations and log(1 + variance).

        The chain rule through the mixture is exact. Each slab's own terms are differenced, since
        the Laplace slab's derivatives cancel as it collapses.
        """
        log_odds, locations, spreads = point.reshape(3, -1)
        weights = softmax(np.append(0, log_odds))
        down = np.minimum(spreads, _STEP)
        moved = locations + _STEP * np.array([[0], [1], [-1], [0], [0]])
        widened = np.array([spreads, spreads, spreads, spreads + _STEP, spreads - down])
        terms = self._terms(
            SLABS[self.slab](self.x - moved[..., None], self.sd, np.expm1(widened)[..., None])
        )
        shares, log_marginal = responsibilities(self.x, self.sd, weights, terms[0, 0])
        if self.sure:
            # SURE - sd**2 = 2 B - A**2, where A and B are posterior averages of the two terms.
            pulls = np.vstack([-self.x, terms[1, 0]])
            bends = np.vstack([self.x**2 - self.sd**2, terms[2, 0]])
            pull, bend = (shares * pulls).sum(axis=0), (shares * bends).sum(axis=0)
            values = 2 * bend - pull**2
            by_log = 2 * shares * (bends - bend - pull * (pulls - pull))
            by_term = np.array([by_log[1:], -2 * pull * shares[1:], 2 * shares[1:]])
        else:
            values, by_log = -log_marginal, weights[:, None] - shares
            by_term = -shares[None, 1:]
        mass = self.counts / self.counts.sum()
        by_location = (by_term * (terms[:, 1] - terms[:, 2])).sum(axis=0) @ mass / (2 * _STEP)
        by_spread = (by_term * (terms[:, 3] - terms[:, 4])).sum(axis=0) @ mass / (_STEP + down)
        return float(values @ mass), np.concatenate([by_log[1:] @ mass, by_location, by_spread])

    def descend(self, start: Slabs) -> Slabs:
        """Return the local minimum below a start."""
        from scipy.optimize import minimize

        reach, size = float(np.abs(self.x).max()), start.locations.size
        weights = start.weights.clip(1e-12)
        point = np.concatenate(
            [np.log(weights[1:] / weights[0]), start.locations, np.log1p(start.variances)]
        )
        low, high = np.repeat([[-30, -reach, 0], [30, reach, np.log1p(4 * reach**2)]], size, axis=1)
        # Scale each parameter by its rough information, or a rare slab would hardly move.
        information = np.concatenate(
            [weights[1:], weights[1:] / (1 + start.variances), weights[1:]]
        )
        scale = np.sqrt(information.clip(1e-20))

        def scaled(z: Floats) -> tuple[float, Floats]:
            value, gradient = self.cost(np.clip(z / scale, low, high))
            return value, gradient / scale

        found = minimize(
            scaled,
            np.clip(point, low, high) * scale,
            jac=True,
            method="L-BFGS-B",
            bounds=list(zip(low * scale, high * scale, strict=True)),
            options={"ftol": 1e-11, "gtol": 1e-7, "maxcor": 20, "maxiter": 2000},
        )
        log_odds, locations, spreads = np.clip(found.x / scale, low, high).reshape(3, -1)
        variances = np.where(spreads < COLLAPSED, 0, np.expm1(spreads))
        return Slabs(
            softmax(np.append(0, log_odds)), locations, variances, found.fun, found.status != 1
        )

    def starts(self, current: Slabs) -> Iterator[Slabs]:
        """Yield ways to add a slab: at the places that gain most, wide, or by splitting one."""
        mass = self.counts / self.counts.sum()
        slabs = SLABS[self.slab](
            self.x - current.locations[:, None], self.sd, current.variances[:, None]
        )
        log_marginal = responsibilities(self.x, self.sd, current.weights, slabs.log_density())[1]
        ordered = np.sort(self.x)
        places = np.unique(
            np.append(np.linspace(ordered[0], ordered[-1], 20), ordered[:: ordered.size // 10 + 1])
        )
        ratios = np.exp(
            (
                NormalSlab(self.x - places[:, None], self.sd, ONE / 4).log_density() - log_marginal
            ).clip(-50, 50)
        )
        trial_weights = np.geomspace(min(1 / self.counts.sum(), 0.01), 0.6, 6)
        gains = np.array([np.log1p(w * (ratios - 1)) @ mass for w in trial_weights])
        best = np.concatenate([[-np.inf], gains.max(axis=0), [-np.inf]])
        (tops,) = ((best[1:-1] >= best[:-2]) & (best[1:-1] > best[2:])).nonzero()
        for top in tops[np.argsort(-best[tops + 1])][:2]:
            yield current.with_another(trial_weights[gains[:, top].argmax()], places[top], 0.25)

        mean = float(mass @ self.x)
        excess = max(float(mass @ ((self.x - mean) ** 2 - self.sd**2)), 0.1)
        yield current.with_another(0.1, 0, 10 * excess + 1)
        if not current.locations.size:
            yield current.with_another(0.9, mean, excess)
            return
        widest = int(np.argmax(current.weights[1:] * current.variances))
        weights, locations, variances = (values.copy() for values in current[:3])
        shift = np.sqrt(variances[widest] + 0.25)
        # The atom gets a share too, since the wide slab may have taken all of its weight.
        weights[widest + 1] /= 3
        weights[0] += weights[widest + 1]
        locations[widest] -= shift
        variances[widest] /= 4
        yield Slabs(
            np.append(weights, weights[widest + 1]),
            np.append(locations, locations[widest] + 2 * shift),
            np.append(variances, variances[widest]),
        )

    def _charged(self, fit: Slabs) -> float:
        """Return the cost, plus BIC's price of a slab if one stands in for the atom.

        A spare slab always gains a little by doing so, and then no estimate is exactly zero.
        """
        size = self.counts.sum()
        return fit.cost + fit.displaces_atom * (3 if self.sure else 1.5) * np.log(size) / size

    def path(self) -> Iterator[Slabs]:
        """Yield the best fit found with one slab, then with two, and so on."""
        pilot, current = self.pilot(), Slabs(ONE, np.empty(0), np.empty(0))
        while True:
            starts = list(pilot.starts(current))
            if self.sure:  # it has more local minima, and the likelihood's optimum is a good start
                starts.append(
                    min(map(pilot._replace(sure=False).descend, starts), key=lambda fit: fit.cost)
                )
            rank = self._charged if current.locations.size else lambda fit: fit.cost
            best = min(map(pilot.descend, starts), key=rank)
            best = best if pilot is self else self.descend(best)
            if rank(best) > rank(current):  # an idle slab at least loses nothing
                best = current.with_another(0, 0, 1)._replace(cost=current.cost)
            yield (current := best)
