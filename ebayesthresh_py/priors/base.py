"""What `Fit` needs from a family of priors."""

from abc import ABC, abstractmethod

import numpy as np

from .._core import checks
from .._core.types import Data, Floats

_HALF = np.array([0.5])
_REACH = 17.0  # observations are searched out to sinh(17), or 1e7, noise sds


class Prior(ABC):
    """A distribution of effects, and the posterior that it gives for normal observations.

    The methods that take ``x`` and ``sd`` expect flat, checked arrays, ``sd`` of length 1 or that
    of ``x``. They keep no state, so they can be applied to any part of the data.
    """

    #: False if the solver that fitted it stopped short.
    converged: bool = True
    #: False if the family can trade mass at zero for mass beside it, which makes lfdr unreliable.
    separates_zero: bool = True

    @abstractmethod
    def log_density(self, x: Floats, sd: Floats) -> Floats:
        """The marginal log density of each observation."""

    @abstractmethod
    def mean(self, x: Floats, sd: Floats) -> Floats:
        """The posterior mean."""

    @abstractmethod
    def deviation(self, x: Floats, sd: Floats) -> Floats:
        """The posterior standard deviation."""

    @abstractmethod
    def lfdr(self, x: Floats, sd: Floats) -> Floats:
        """The posterior probability of exactly zero."""

    @abstractmethod
    def lfsr(self, x: Floats, sd: Floats) -> Floats:
        """The smaller of the posterior probabilities of at most zero and of at least zero."""

    @abstractmethod
    def quantile(self, x: Floats, sd: Floats, level: Floats) -> Floats:
        """The posterior quantile, at one level in (0, 1) or at one for each observation."""

    def median(self, x: Floats, sd: Floats) -> Floats:
        """The posterior median."""
        return self.quantile(x, sd, _HALF)

    def _crossings(self, effects: Floats, side: Floats, sdev: float) -> Floats:
        """Return where the median, which increases, passes each effect going up or going down."""
        sd = np.array([checks.number("sdev", sdev, checks.POSITIVE)])
        low, high = np.full((2, effects.size), [[-_REACH], [_REACH]])
        for _ in range(52):
            middle = 0.5 * (low + high)
            passed = side * (self.median(side * sd * np.sinh(middle), sd) - effects) > 0
            low, high = np.where(passed, low, middle), np.where(passed, middle, high)
        found = np.select([low == -_REACH, high == _REACH], [-np.inf, np.inf], np.sinh(high))
        return side * sd * found

    def thresholds(self, sdev: float = 1.0) -> tuple[float, float]:
        """Return the ends of the range of observations whose posterior median is zero.

        They are equal if the median jumps past zero, and infinite if it never leaves zero.
        """
        low, high = self._crossings(np.zeros(2), np.array([-1.0, 1.0]), sdev)
        return float(low), float(high)

    def penalty(self, effects: Data, sdev: float = 1.0) -> Data:
        """Return the P for which the median minimises ``(x - effect)**2 / 2 + P(effect)``.

        It is the integral from 0 of the median's inverse minus the identity (Zhang and
        Bhattacharya 2019, eq. 9), and is infinite beyond the values that the median can take.
        """
        values, layout = checks.sample("effects", effects)
        ends = np.append(values, 0)
        edges = np.unique(np.concatenate([ends, np.linspace(ends.min(), ends.max(), 200)]))
        nodes, weights = np.polynomial.legendre.leggauss(4)
        half = np.diff(edges)[:, None] / 2
        points = (edges[:-1, None] + half * (1 + nodes)).ravel()
        slopes = self._crossings(points, np.sign(points), sdev) - points
        areas, zero = (half * slopes.reshape(-1, 4)) @ weights, int(edges.searchsorted(0))
        totals = np.concatenate([-areas[:zero][::-1].cumsum()[::-1], [0], areas[zero:].cumsum()])
        return layout.restore(totals[edges.searchsorted(values)])

    @abstractmethod
    def point_masses(self, sd: float) -> tuple[Floats, Floats]:
        """The prior's atoms and their masses, for an observation with this noise sd."""

    @abstractmethod
    def density(self, effects: Floats, sd: float) -> Floats:
        """The density of the rest of the prior."""
