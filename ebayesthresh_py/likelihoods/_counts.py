"""Counts of events and of successes."""

from dataclasses import dataclass
from typing import final

import numpy as np
from scipy.special import betainc, betaincc, gammainc, gammaincc, gammaln, xlog1py, xlogy

from .._core.types import Data, Floats
from .._matrix import terms
from .._matrix.by_terms import TermMatrix
from .._matrix.dense import DensityMatrix
from .._matrix.terms import Terms
from ._base import Likelihood
from ._scales import ANGLE, ROOT

_IF_NEGATIVE = "If that is a code for a missing value, make it NaN."


def _require_counts(name: str, values: Floats, if_fractional: str) -> None:
    Likelihood.require(values >= 0, f"{name} must be at least 0", _IF_NEGATIVE)
    Likelihood.require(values == np.round(values), f"{name} must be a whole number", if_fractional)


def poisson_terms(x: Floats, exposure: Floats | float, rate: Floats) -> Terms:
    constant = xlogy(x, exposure) - gammaln(x + 1)
    return terms.product(x, np.log(rate)) + terms.product(exposure, -rate) + constant


@final
@dataclass(eq=False)
class Poisson(Likelihood):
    """A count of events, whose mean is ``exposure * theta``.

    Parameters
    ----------
    exposure : float or array_like
        The time or the population at risk, or the expected count. A row with none gets the prior.

    Examples
    --------
    >>> from ebayesthresh_py import fit
    >>> fit([1, 5, 20, 40], likelihood=Poisson([1, 2, 1, 2]), method="npmle").mean.round()
    array([ 2.,  2., 20., 20.])
    """

    exposure: Data = 1.0
    scale = ROOT

    def check(self, x: Floats) -> None:
        _require_counts("x", x, "Pass the count of events, and not their rate.")
        self.require(self.exposure >= 0, "exposure must be at least 0", _IF_NEGATIVE)
        is_possible = (x == 0) | (self.exposure > 0)
        remedy = "Correct its exposure, or drop the row."
        self.require(is_possible, "exposure must be positive where there are events", remedy)

    def is_informative(self) -> np.ndarray:
        return self.exposure > 0

    def log_density(self, x: Floats, theta: Floats) -> Floats:
        mean = self.exposure * theta
        return xlogy(x, mean) - mean - gammaln(x + 1)

    def matrix(self, x: Floats, atoms: Floats) -> DensityMatrix:
        return TermMatrix(poisson_terms, [x, self.exposure], [atoms])

    def estimates(self, x: Floats) -> tuple[Floats, Floats]:
        return x / self.exposure, 0.5 / np.sqrt(self.exposure)

    def tail_probabilities(self, x: Floats, theta: float) -> tuple[Floats, Floats]:
        mean = self.exposure * theta
        return gammaincc(x + 1, mean), np.where(x > 0, gammainc(np.maximum(x, 1), mean), 1)

    def draw(self, theta: Floats, rng: np.random.Generator) -> Floats:
        return rng.poisson(self.exposure * theta).astype(float)


def _log_choose(trials: Floats, x: Floats) -> Floats:
    return gammaln(trials + 1) - gammaln(x + 1) - gammaln(trials - x + 1)


def binomial_terms(x: Floats, trials: Floats, chance: Floats) -> Terms:
    of_failures = terms.product(trials - x, np.log1p(-chance))
    return terms.product(x, np.log(chance)) + of_failures + _log_choose(trials, x)


@final
@dataclass(eq=False)
class Binomial(Likelihood):
    """A count of successes, each of whose trials has the chance theta.

    Parameters
    ----------
    trials : int or array_like
        The number of trials. A row with none gets the prior.

    Examples
    --------
    >>> from ebayesthresh_py import fit
    >>> fit([0, 1, 1, 9, 10], likelihood=Binomial(10), method="npmle").mean.round(2)
    array([0.07, 0.07, 0.07, 0.95, 0.95])
    """

    trials: Data
    scale = ANGLE

    def check(self, x: Floats) -> None:
        _require_counts("x", x, "Pass the count of successes, and not their share.")
        _require_counts("trials", self.trials, "For a time or a population at risk, use fit_rates.")
        remedy = "Check that the two are not swapped, and that trials includes the successes."
        self.require(x <= self.trials, "x must be at most trials", remedy)

    def is_informative(self) -> np.ndarray:
        return self.trials > 0

    def log_density(self, x: Floats, theta: Floats) -> Floats:
        return xlogy(x, theta) + xlog1py(self.trials - x, -theta) + _log_choose(self.trials, x)

    def matrix(self, x: Floats, atoms: Floats) -> DensityMatrix:
        return TermMatrix(binomial_terms, [x, self.trials], [atoms])

    def estimates(self, x: Floats) -> tuple[Floats, Floats]:
        trials = np.maximum(self.trials, 1)  # Bmix keeps the rows that have none
        return x / trials, 0.5 / np.sqrt(trials)

    def tail_probabilities(self, x: Floats, theta: float) -> tuple[Floats, Floats]:
        failures = self.trials - x
        lower = betaincc(x + 1, np.maximum(failures, 1), theta)
        upper = betainc(np.maximum(x, 1), failures + 1, theta)
        return np.where(failures > 0, lower, 1), np.where(x > 0, upper, 1)

    def draw(self, theta: Floats, rng: np.random.Generator) -> Floats:
        return rng.binomial(np.asarray(self.trials, np.int64), theta).astype(float)
