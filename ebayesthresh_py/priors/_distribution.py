"""A prior's own distribution: atoms, plus components from scipy's continuous families."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._core.types import Floats
from ..posterior._base import Posterior

_HUGE = np.finfo(float).max


class Continuous(NamedTuple):
    """Components of one family, such as ``scipy.stats.norm``, with a row of parameters for each."""

    family: Any
    weights: Floats
    parameters: Sequence[Floats]

    def total(self, method: Any, points: Floats) -> Floats:
        """Return the weighted sum of one of the family's functions."""
        with np.errstate(over="ignore"):
            return self.weights @ method(points, *(p[:, None] for p in self.parameters))


def _float_at(rank: np.ndarray) -> Floats:
    """The bits of a positive float, read as an integer, are its rank among them."""
    return np.copysign(np.abs(rank).view(float), rank)


@dataclass
class Distribution(Posterior):
    """It is also the posterior of an observation that says nothing, with one value for all."""

    atoms: Floats
    masses: Floats
    parts: Sequence[Continuous]
    null: float = 0.0

    def __post_init__(self) -> None:
        (kept,) = self.masses.nonzero()
        kept = kept[self.atoms[kept].argsort()]
        self.atoms, self.masses = self.atoms[kept], self.masses[kept]
        self.parts = [
            Continuous(family, weights[weights > 0], [p[weights > 0] for p in parameters])
            for family, weights, parameters in self.parts
            if weights.any()
        ]

    @property
    def _weights(self) -> Floats:
        weights = np.concatenate([self.masses, *(part.weights for part in self.parts)])
        return weights / weights.sum()

    def _moments(self) -> tuple[Floats, Floats]:
        """Return the mean and the sd of each atom and component."""
        means = [part.family.mean(*part.parameters) for part in self.parts]
        sds = [part.family.std(*part.parameters) for part in self.parts]
        return np.concatenate([self.atoms, *means]), np.concatenate([0 * self.masses, *sds])

    def density(self, points: Floats) -> Floats:
        return sum(
            (part.total(part.family.pdf, points) for part in self.parts), np.zeros(points.size)
        )

    def log_density(self) -> Floats:
        return np.zeros(1)

    def mean(self) -> Floats:
        return np.array([self._weights @ self._moments()[0]])

    def deviation(self) -> Floats:
        means, sds = self._moments()
        if np.isinf(means).any():
            return np.array([np.inf])
        spreads = np.sqrt(self._weights) * np.hypot(sds, means - self.mean())
        return np.array([math.hypot(*spreads)])

    def lfdr(self) -> Floats:
        return np.array([self.masses[self.atoms == self.null].sum()])

    def lfsr(self) -> Floats:
        at_most = self.cdf(np.array([self.null]))
        return np.minimum(at_most, 1 - at_most + self.lfdr())

    def cdf(self, bound: Floats) -> Floats:
        points = np.append(bound, np.inf)  # so that the last value is exactly 1
        total = np.append(0, self.masses.cumsum())[self.atoms.searchsorted(points, "right")]
        for part in self.parts:
            total += part.total(part.family.cdf, points)
        return np.minimum(total[:-1] / total[-1], 1)

    def _support(self) -> tuple[float, float]:
        ends = [np.ravel(part.family.support(*part.parameters)) for part in self.parts]
        every = np.concatenate([self.atoms, *ends])
        return every.min(), every.max()

    def quantile(self, level: Floats) -> Floats:
        """Bisect the floats themselves, for the least at which the cdf reaches the level.

        That lands exactly on an atom, and needs no bracket at any scale.
        """
        high = np.full(level.size, np.inf).view(np.int64)
        low = -high
        for _ in range(64):
            middle = (low >> 1) + (high >> 1) + (low & high & 1)
            is_reached = self.cdf(_float_at(middle)) >= level
            low, high = np.where(is_reached, low, middle), np.where(is_reached, middle, high)
        found = _float_at(high)
        least, greatest = self._support()
        return np.select([(level == 0) | (found <= -_HUGE), level == 1], [least, greatest], found)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        chosen = rng.choice(self._weights.size, count, p=self._weights)
        draws, first = np.zeros(count), self.atoms.size
        draws[chosen < first] = self.atoms[chosen[chosen < first]]
        for family, weights, parameters in self.parts:
            own = (chosen >= first) & (chosen < first + weights.size)
            picked = [p[chosen[own] - first] for p in parameters]
            draws[own] = family.rvs(*picked, size=own.sum(), random_state=rng)
            first += weights.size
        return draws
