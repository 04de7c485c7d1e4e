"""Each likelihood's conjugate distribution, with the parameters a and b.

An observation is x, with a size k: its exposure, its trials or its degrees of freedom. A prior
counts as one more observation, whose size is its strength. Its location is on the scale of the
link: the log of a rate or a variance, or the logit of a chance. All arguments broadcast.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import wraps
from typing import Any, ClassVar, TypeAlias

import numpy as np
from scipy import special
from scipy.special import digamma, expit, gammaln, xlogy

from .._core.types import Floats
from ..posterior._trend import SHIFT, SPREAD

_OfTwo: TypeAlias = Callable[[Floats, Floats], Floats]

#: From here on, two terms of Stirling's series are exact, and differences of log gammas are not.
_LARGE = 1e4
#: A shift stops here, where a prior's parameters can still be squared.
_FURTHEST = 100.0


def _by_table(function: _OfTwo) -> _OfTwo:
    """Counts and half degrees of freedom repeat, so look them up where that is less work."""

    @wraps(function)
    def looked_up(a: Floats, x: Floats) -> Floats:
        if np.shape(a)[1:] != (1,) or not 0 < 4 * (most := x.max()) < x.size:
            return function(a, x)
        places = (2 * x).astype(np.intp)
        if (places != 2 * x).any():
            return function(a, x)
        return function(a, np.arange(2 * most + 1) / 2).take(places, axis=1)

    return looked_up


@_by_table
def _log_rising(a: Floats, x: Floats) -> Floats:
    """Return ``log(gamma(a + x) / gamma(a) / a**x)``, which tends to 0 as a grows."""
    if np.all(a < _LARGE):
        return gammaln(a + x) - gammaln(a) - x * np.log(a)
    series = (a + x - 0.5) * np.log1p(x / a) - x - x / (a + x) / (12 * a)
    return np.where(a < _LARGE, _log_rising(np.minimum(a, _LARGE - 1e-9), x), series)


@_by_table
def _digamma_rise(a: Floats, x: Floats) -> Floats:
    """Return ``digamma(a + x) - digamma(a)``."""
    if np.all(a < _LARGE):
        return digamma(a + x) - digamma(a)
    series = np.log1p(x / a) + x / (a + x) / (2 * a) * (1 + (1 / a + 1 / (a + x)) / 6)
    return np.where(a < _LARGE, digamma(a + x) - digamma(a), series)


class Pair(ABC):
    """The formulas of a likelihood and its conjugate prior."""

    #: A strength or a size k means a variance of this over k, on the likelihood's `Scale`.
    unit_variance: ClassVar[float] = 0.25
    #: No prior of this kind says less than one of this strength.
    vaguest: ClassVar[float] = 1e-300
    #: Shifting a prior by 1 lowers its log strength by this, if its spread on that scale is kept.
    weakening: ClassVar[float] = 0.0
    link: Any = staticmethod(np.log)
    inverse_link: Any = staticmethod(np.exp)

    @abstractmethod
    def parameters(self, location: Floats, strength: Floats) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def strength(self, a: Floats, b: Floats) -> Floats: ...

    @abstractmethod
    def peak(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        """Return the mode on the link's scale, which is the location, and the variance there."""

    def moved(self, a: Floats, b: Floats, moves: Floats | None) -> tuple[Floats, Floats]:
        """Return a row for each component, and with moves a column for each observation."""
        a, b = a[:, None], b[:, None]
        if moves is None:
            return a, b
        shift = moves[SHIFT].clip(-_FURTHEST, _FURTHEST)
        factor = np.exp(-self.weakening * shift - 2 * moves[SPREAD])
        return self.parameters(self.peak(a, b)[0] + shift, self.strength(a, b) * factor)

    def shifted(self, values: Floats | float, shift: Floats) -> Floats:
        """Shift values of the parameter on the link's scale."""
        with np.errstate(divide="ignore"):
            moved = self.inverse_link(self.link(values) + shift.clip(-_FURTHEST, _FURTHEST))
        # Rounding must not make a failure impossible.
        return np.where((moved == 1) & (values < 1), 1 - 1e-16, moved)

    @abstractmethod
    def updated(self, a: Floats, b: Floats, x: Floats, k: Floats) -> tuple[Floats, Floats]:
        """Return the posterior's parameters."""

    @abstractmethod
    def own_location(self, x: Floats, k: Floats) -> Floats:
        """Return that of the posterior under Jeffreys's prior, which is finite for any count."""

    def room(self, x: Floats, k: Floats) -> Floats:
        """Return how many events lie between a count and the nearest end of its range."""
        return x

    @abstractmethod
    def log_marginal(self, a: Floats, b: Floats, x: Floats, k: Floats) -> Floats:
        """Without `log_constant`."""

    @abstractmethod
    def log_constant(self, x: Floats, k: Floats) -> Floats: ...

    @abstractmethod
    def scores(self, a: Floats, b: Floats, x: Floats, k: Floats) -> tuple[Floats, Floats]:
        """Return the derivatives of `log_marginal` in the location and in the log strength."""

    @abstractmethod
    def moments(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the sd, which may be infinite."""

    @abstractmethod
    def below(self, y: Floats, a: Floats, b: Floats) -> Floats:
        """Return the probability of at most y, on the link's scale."""

    @abstractmethod
    def above(self, y: Floats, a: Floats, b: Floats) -> Floats: ...

    @abstractmethod
    def log_slope(self, y: Floats, a: Floats, b: Floats) -> Floats:
        """Return the log density on the link's scale."""

    @abstractmethod
    def bend(self, y: Floats, a: Floats, b: Floats) -> Floats:
        """Return the derivative of `log_slope`."""


class PoissonGamma(Pair):
    """a is the shape and b the rate. The marginal is negative binomial."""

    weakening = 1.0

    def parameters(self, location: Floats, strength: Floats) -> tuple[Floats, Floats]:
        return np.exp(location) * strength, strength

    def strength(self, a: Floats, b: Floats) -> Floats:
        return b

    def peak(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        return np.log(a / b), 1 / a

    def updated(self, a: Floats, b: Floats, x: Floats, k: Floats) -> tuple[Floats, Floats]:
        return a + x, b + k

    def own_location(self, x: Floats, k: Floats) -> Floats:
        return np.log((x + 0.5) / k)

    def log_marginal(self, a: Floats, b: Floats, x: Floats, k: Floats) -> Floats:
        return _log_rising(a, x) + x * np.log(a / b) - (a + x) * np.log1p(k / b)

    def log_constant(self, x: Floats, k: Floats) -> Floats:
        return xlogy(x, k) - gammaln(x + 1)

    def scores(self, a: Floats, b: Floats, x: Floats, k: Floats) -> tuple[Floats, Floats]:
        by_shape = a * (_digamma_rise(a, x) - np.log1p(k / b))
        return by_shape, by_shape + (a * (k / b) - x) / (1 + k / b)

    def moments(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        return a / b, np.sqrt(a) / b

    def below(self, y: Floats, a: Floats, b: Floats) -> Floats:
        return special.gammainc(a, b * np.exp(y))

    def above(self, y: Floats, a: Floats, b: Floats) -> Floats:
        return special.gammaincc(a, b * np.exp(y))

    def log_slope(self, y: Floats, a: Floats, b: Floats) -> Floats:
        return a * (y + np.log(b)) - b * np.exp(y) - gammaln(a)

    def bend(self, y: Floats, a: Floats, b: Floats) -> Floats:
        return a - b * np.exp(y)


class BinomialBeta(Pair):
    """a counts successes and b failures. The marginal is beta-binomial."""

    vaguest = 2.0  # the uniform prior's. A weaker one says that every chance is near 0 or 1.
    link, inverse_link = staticmethod(special.logit), staticmethod(expit)

    def parameters(self, location: Floats, strength: Floats) -> tuple[Floats, Floats]:
        return expit(location) * strength, expit(-location) * strength

    def strength(self, a: Floats, b: Floats) -> Floats:
        return a + b

    def peak(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        return np.log(a / b), 1 / a + 1 / b

    def updated(self, a: Floats, b: Floats, x: Floats, k: Floats) -> tuple[Floats, Floats]:
        return a + x, b + (k - x)

    def own_location(self, x: Floats, k: Floats) -> Floats:
        return np.log((x + 0.5) / (k - x + 0.5))

    def room(self, x: Floats, k: Floats) -> Floats:
        return np.minimum(x, k - x)

    def log_marginal(self, a: Floats, b: Floats, x: Floats, k: Floats) -> Floats:
        at_the_mean = -x * np.log1p(b / a) - (k - x) * np.log1p(a / b)
        return at_the_mean + _log_rising(a, x) + _log_rising(b, k - x) - _log_rising(a + b, k)

    def log_constant(self, x: Floats, k: Floats) -> Floats:
        return gammaln(k + 1) - gammaln(x + 1) - gammaln(k - x + 1)

    def scores(self, a: Floats, b: Floats, x: Floats, k: Floats) -> tuple[Floats, Floats]:
        wins, losses, total = a * _digamma_rise(a, x), b * _digamma_rise(b, k - x), a + b
        return (b * wins - a * losses) / total, wins + losses - total * _digamma_rise(total, k)

    def moments(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        total = a + b
        return a / total, np.sqrt(a / total * (b / total) / (total + 1))

    def below(self, y: Floats, a: Floats, b: Floats) -> Floats:
        return np.asarray(special.betainc(a, b, expit(y)), float)

    def above(self, y: Floats, a: Floats, b: Floats) -> Floats:
        return self.below(-y, b, a)

    def log_slope(self, y: Floats, a: Floats, b: Floats) -> Floats:
        return a * y - (a + b) * np.logaddexp(0, y) - special.betaln(a, b)

    def bend(self, y: Floats, a: Floats, b: Floats) -> Floats:
        return a - (a + b) * expit(y)


class VarianceInverseGamma(Pair):
    """a is the shape and b the scale. The marginal is a scaled F (Smyth 2004)."""

    unit_variance = 2.0

    def parameters(self, location: Floats, strength: Floats) -> tuple[Floats, Floats]:
        return strength / 2, np.exp(location) * strength / 2

    def strength(self, a: Floats, b: Floats) -> Floats:
        return 2 * a

    def peak(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        return np.log(b / a), 1 / a

    def updated(self, a: Floats, b: Floats, x: Floats, k: Floats) -> tuple[Floats, Floats]:
        return a + k / 2, b + x * k / 2

    def own_location(self, x: Floats, k: Floats) -> Floats:
        return np.log(x)

    def room(self, x: Floats, k: Floats) -> Floats:
        return np.full(x.shape, np.inf)

    def log_marginal(self, a: Floats, b: Floats, x: Floats, k: Floats) -> Floats:
        half = k / 2
        return _log_rising(a, half) + half * np.log(x / b * a) - (a + half) * np.log1p(half * x / b)

    def log_constant(self, x: Floats, k: Floats) -> Floats:
        return xlogy(k / 2, k / 2) - gammaln(k / 2) - np.log(x)

    def scores(self, a: Floats, b: Floats, x: Floats, k: Floats) -> tuple[Floats, Floats]:
        half, ratio = k / 2, k / 2 * x / b
        by_scale = (a * ratio - half) / (1 + ratio)
        return by_scale, by_scale + a * (_digamma_rise(a, half) - np.log1p(ratio))

    def moments(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        with np.errstate(divide="ignore"):
            mean = b / np.maximum(a - 1, 0)
            return mean, mean / np.sqrt(np.maximum(a - 2, 0))

    def below(self, y: Floats, a: Floats, b: Floats) -> Floats:
        return special.gammaincc(a, b * np.exp(-y))

    def above(self, y: Floats, a: Floats, b: Floats) -> Floats:
        return special.gammainc(a, b * np.exp(-y))

    def log_slope(self, y: Floats, a: Floats, b: Floats) -> Floats:
        return a * (np.log(b) - y) - b * np.exp(-y) - gammaln(a)

    def bend(self, y: Floats, a: Floats, b: Floats) -> Floats:
        return b * np.exp(-y) - a


#: By the name of their likelihood.
PAIRS = {"poisson": PoissonGamma(), "binomial": BinomialBeta(), "variance": VarianceInverseGamma()}
