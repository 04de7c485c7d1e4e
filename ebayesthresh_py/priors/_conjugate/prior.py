"""The priors that `fit_rates`, `fit_proportions` and `fit_variances` return."""

from abc import abstractmethod
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np

from ..._core import checks
from ..._core.types import Data, Floats
from ..._samples.sample import Batch
from ...likelihoods import Likelihood
from ...likelihoods._fields import columns
from ...likelihoods._names import KINDS, name_of
from ...posterior._base import Posterior
from ...posterior._composite import InBlocks
from .._base import SavablePrior
from .._distribution import Continuous
from .._docs import documented
from .._pairs import BinomialBeta, Pair, PoissonGamma, VarianceInverseGamma
from .posterior import ConjugatePosterior


def size_of(batch: Batch) -> Floats:
    """Return the exposures, the trials or the degrees of freedom."""
    return columns(batch.likelihood)[0]


@dataclass(eq=False, repr=False)
class ConjugatePrior(SavablePrior):
    """One conjugate distribution, or a mixture. A subclass's first two fields are its a and b."""

    weights: Data = field(default=1.0, kw_only=True)
    null: float | None = field(default=None, kw_only=True)
    converged: bool = field(default=True, kw_only=True)
    separates_zero = False
    pair: ClassVar[Pair]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.center:
            raise ValueError(f"a {type(self).__name__} has no center. To test a value, pass null.")
        if self.null is not None:
            self.null = checks.number("null", self.null, KINDS[self.likelihood].scale.allowed)
        given = {name: (getattr(self, name), checks.POSITIVE) for name in self._names}
        a, b, weights = np.broadcast_arrays(*checks.broadcast(**given)[0])
        if not a.size:
            raise ValueError("a prior needs at least one component")
        if abs(weights.sum() - 1) > 1e-9:
            weights = weights / weights.sum()
        for name, values in zip(self._names, (a, b, weights), strict=True):
            setattr(self, name, values.item() if values.size == 1 else values.copy())

    @property
    def _names(self) -> list[str]:
        return [*(each.name for each in fields(self) if not each.kw_only), "weights"]

    @property
    def components(self) -> tuple[Floats, Floats, Floats]:
        """The weights and the two parameters, each as an array."""
        a, b, weights = (np.atleast_1d(getattr(self, name)) for name in self._names)
        return weights, a, b

    def check(self, likelihood: Likelihood) -> None:
        if name_of(likelihood) != self.likelihood:
            raise ValueError(
                f"{self} is for {self.likelihood} data, not {type(likelihood).__name__}"
            )

    def _given_block(self, batch: Batch) -> Posterior:
        weights, a, b = self.components
        prior = weights, *self.pair.moved(a, b, batch.moves)
        return ConjugatePosterior(self.pair, prior, batch.x, size_of(batch), self.null or 0.0)

    def _location(self) -> float:
        weights, a, b = self.components
        return float(weights @ self.pair.peak(a, b)[0])

    def _given(self, batch: Batch) -> Posterior:
        return InBlocks(self._given_block, batch)

    def _point_masses(self, sd: float) -> tuple[Floats, Floats]:
        return np.zeros(0), np.zeros(0)

    @abstractmethod
    def _in_scipy(self, a: Floats, b: Floats) -> tuple[Any, list[Floats]]:
        """Return scipy's distribution, and its arguments."""

    def _continuous(self, sd: float) -> list[Continuous]:
        weights, a, b = self.components
        family, parameters = self._in_scipy(a, b)
        return [Continuous(family, weights, parameters)]

    def __repr__(self) -> str:
        weights, a, b = self.components
        if weights.size == 1:
            parts = [f"{self._names[0]}={a[0]:.4g}", f"{self._names[1]}={b[0]:.4g}"]
        else:
            parts = [
                f"{weights.size} components",
                f"mean {self.mean():.4g}",
                f"sd {self.std():.4g}",
            ]
        if self.null is not None:
            parts.append(f"null={self.null:.6g}")
        return f"{type(self).__name__}({', '.join(parts)})"


@documented
@dataclass(eq=False, repr=False)
class GammaPrior(ConjugatePrior):
    """A gamma distribution of Poisson rates, or a mixture of them.

    Parameters
    ----------
    shape, rate : float or array_like
        One of each for each component. The mean is ``shape / rate``.
    {conjugate}

    Examples
    --------
    >>> GammaPrior(shape=2, rate=4).posterior([0, 7], exposure=[1, 2]).mean
    array([0.4, 1.5])
    """

    shape: Data
    rate: Data
    pair, likelihood, _saved_as = PoissonGamma(), "poisson", "gamma"

    def _in_scipy(self, a: Floats, b: Floats) -> tuple[Any, list[Floats]]:
        from scipy.stats import gamma

        return gamma, [a, np.zeros(a.size), 1 / b]


@documented
@dataclass(eq=False, repr=False)
class BetaPrior(ConjugatePrior):
    """A beta distribution of chances of success, or a mixture of them.

    Parameters
    ----------
    alpha, beta : float or array_like
        One of each for each component. The mean is ``alpha / (alpha + beta)``.
    {conjugate}

    Examples
    --------
    >>> BetaPrior(alpha=2, beta=3).posterior([0, 13], trials=[5, 15]).mean
    array([0.2 , 0.75])
    """

    alpha: Data
    beta: Data
    pair, likelihood, _saved_as = BinomialBeta(), "binomial", "beta"

    def _in_scipy(self, a: Floats, b: Floats) -> tuple[Any, list[Floats]]:
        from scipy.stats import beta

        return beta, [a, b]


@documented
@dataclass(eq=False, repr=False)
class InverseGammaPrior(ConjugatePrior):
    """An inverse gamma distribution of variances, or a mixture of them.

    Parameters
    ----------
    shape, scale : float or array_like
        One of each for each component. It is worth an estimate of ``scale / shape`` on
        ``2 * shape`` degrees of freedom, which is how limma describes it.
    {conjugate}

    Examples
    --------
    >>> InverseGammaPrior(shape=3, scale=2).posterior([0.5, 3], df=4).mean
    array([0.75, 2.  ])
    """

    shape: Data
    scale: Data
    pair, likelihood, _saved_as = VarianceInverseGamma(), "variance", "inverse gamma"

    def _in_scipy(self, a: Floats, b: Floats) -> tuple[Any, list[Floats]]:
        from scipy.stats import invgamma

        return invgamma, [a, np.zeros(a.size), b]


#: By the name of their likelihood.
PRIORS: dict[str, Any] = {
    kind.likelihood: kind for kind in (GammaPrior, BetaPrior, InverseGammaPrior)
}
