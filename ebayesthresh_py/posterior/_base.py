"""A posterior, and what a `Fit` needs of the prior that gives it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np

from .._core.types import Floats
from .._samples.sample import Batch, Sample
from ..likelihoods import Likelihood, Location
from ._trend import Trend

HALF = np.array([0.5])


class Posterior(ABC):
    """The parameters of a batch of observations. Each method gives a value for each."""

    @abstractmethod
    def log_density(self) -> Floats:
        """The marginal log density of the observation."""

    @abstractmethod
    def mean(self) -> Floats: ...

    @abstractmethod
    def deviation(self) -> Floats: ...

    @abstractmethod
    def lfdr(self) -> Floats:
        """The probability of exactly the null value."""

    @abstractmethod
    def lfsr(self) -> Floats:
        """The smaller of the probabilities of at most that value and of at least that value."""

    @abstractmethod
    def quantile(self, level: Floats) -> Floats:
        """The quantile at one level in (0, 1), or at one for each observation."""

    @abstractmethod
    def cdf(self, bound: Floats) -> Floats:
        """The probability of at most one bound, or one for each observation."""

    def at_least(self, bound: Floats) -> Floats:
        """The other tail. An override keeps the digits of a small value."""
        return 1 - self.cdf(np.nextafter(bound, -np.inf))

    def median(self) -> Floats:
        return self.quantile(HALF)

    def draws(self, levels: Floats) -> Floats:
        """Turn rows of uniform random levels, with a column for each observation, into draws."""
        return np.array([self.quantile(row) for row in levels])


Summary: TypeAlias = Callable[[Posterior], Floats]


class PriorLike(Protocol):
    """`Prior` describes these members."""

    converged: bool
    separates_zero: bool
    center: float
    null: float | None
    noise: Any
    _trend: Trend | None

    def given(self, batch: Batch) -> Posterior: ...

    def _given_moved(self, batch: Batch, moves: Floats, says_nothing: bool) -> Posterior: ...

    def _location(self) -> float: ...

    def check(self, likelihood: Likelihood) -> None: ...

    def point_masses(self, sd: float) -> tuple[Floats, Floats]: ...

    def density(self, effects: Floats, sd: float) -> Floats: ...

    def rvs(self, n: int, rng: np.random.Generator) -> Floats: ...

    @classmethod
    def map_groups(
        cls, summary: Summary, priors: Sequence[Any], samples: Sequence[Sample]
    ) -> Iterable[Any]: ...


class AllowanceLike(Protocol):
    """`Allowance` describes this member."""

    def priors(self, prior: Any, sample: Sample, is_center_known: bool) -> Sequence[PriorLike]: ...


def null_value(prior: PriorLike, likelihood: Likelihood) -> float:
    """Return what is tested against."""
    if isinstance(likelihood, Location):
        if prior._trend is not None and prior._trend.null is not None:
            return prior._trend.null
        return prior.center
    if prior.null is None:
        raise ValueError(
            "there is no null value to test against. Pass one to the fit, such as null=1 for a "
            "ratio of rates."
        )
    return prior.null


def log_likelihood(prior: PriorLike, sample: Sample) -> float:
    """Return the marginal log-likelihood, with every constant."""
    return float(sample.total(lambda batch: prior.given(batch).log_density().sum()))
