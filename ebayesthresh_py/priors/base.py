"""What `Fit` needs from a family of priors."""

from abc import ABC, abstractmethod

import numpy as np

from .._core import checks
from .._core.types import Floats

_HALF = np.array([0.5])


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

    def thresholds(self, sdev: float = 1.0) -> tuple[float, float]:
        """Return the ends of the range of observations whose posterior median is zero.

        They are equal if the median jumps past zero, and infinite if it never leaves zero.
        """
        sd = np.array([checks.number("sdev", sdev, checks.POSITIVE)])

        def edge(side: int) -> float:
            # The median increases with the observation, so narrow down where it passes zero.
            points = side * sd * np.sinh(np.linspace(-20, 20, 65))
            for _ in range(9):
                beyond = side * self.median(points, sd) > 0
                if beyond[0] or not beyond[-1]:
                    return side * (-np.inf if beyond[0] else np.inf)
                points = np.linspace(points[beyond.argmax() - 1], points[beyond.argmax()], 65)
            return float(points[32])

        return edge(-1), edge(1)

    @abstractmethod
    def point_masses(self, sd: float) -> tuple[Floats, Floats]:
        """The prior's atoms and their masses, for an observation with this noise sd."""

    @abstractmethod
    def density(self, effects: Floats, sd: float) -> Floats:
        """The density of the rest of the prior."""
