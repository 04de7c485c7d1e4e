"""The posterior of a spike and a slab with unit noise (Johnstone and Silverman 2005), in logs."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..._core.types import Floats
from .base import bisect

_ROOT_2PI = math.sqrt(2 * math.pi)
_NODES, _WEIGHTS = special.roots_sh_legendre(40)
#: Below this z the quasi-Cauchy formula cancels, and quadrature over this many sds replaces it.
_SMALL_Z, _SPAN = 0.1, 10
#: From here a continued fraction's first terms lose less than the closed form does to cancellation.
_FAR_OUT = 100
#: This far out the log Bayes factor is near 1,800, beyond the log odds of any positive double.
_BEYOND_THRESHOLDS = 60
#: Constants of R's source: the cap in beta.laplace, and where postmed.cauchy stops searching.
TAIL_CAP, ASYMPTOTIC_Z = 35, 20


def normal_pdf(z: Any) -> Floats:
    return np.exp(-z * z / 2) / _ROOT_2PI


def mills(y: Any) -> Floats:
    """The normal tail beyond y, over the density at y."""
    return special.erfcx(y / math.sqrt(2)) * (_ROOT_2PI / 2)


def _log_mills(y: Floats) -> Floats:
    return np.where(y > 0, np.log(mills(y)), special.log_ndtr(-y) + y * y / 2 + math.log(_ROOT_2PI))


def _mean_beyond(y: Floats) -> Floats:
    """The mean of Z - y, given Z > y. Far out, the first terms of its continued fraction."""
    return np.where(y < _FAR_OUT, 1 / mills(y) - y, 1 / (y + 2 / (y + 3 / (y + 4 / y))))


class Slab(ABC):
    """The methods that a slab must supply take an observation's size, z >= 0."""

    @abstractmethod
    def log_factor(self, z: Floats) -> Floats:
        """The log Bayes factor of the slab against the spike."""

    @abstractmethod
    def positive_share(self, z: Floats) -> Floats:
        """The chance that an effect from the slab is positive."""

    @abstractmethod
    def share_beyond(self, m: Floats, z: Floats) -> Floats:
        """The chance that a positive effect is above m."""

    @abstractmethod
    def slab_mean(self, z: Floats) -> Floats:
        """The mean of an effect from the slab."""

    @abstractmethod
    def at(self, chosen: np.ndarray) -> "Slab":
        """The slab of some of the observations."""

    @abstractmethod
    def threshold_bound(self) -> Any:
        """A size beyond the threshold of any positive weight."""

    def beta(self, z: Floats) -> Floats:
        return np.expm1(self.log_factor(np.abs(z)))

    def _in_slab(self, z: Floats, w: Any) -> Floats:
        return special.expit(special.logit(w) + self.log_factor(z))

    def mean(self, z: Floats, w: Any) -> Floats:
        return np.sign(z) * self._in_slab(np.abs(z), w) * self.slab_mean(np.abs(z))

    def median(self, z: Floats, w: Any) -> Floats:
        positive = self._in_slab(np.abs(z), w) * self.positive_share(np.abs(z))
        z = np.broadcast_to(z, positive.shape)
        moved, result = positive > 0.5, np.zeros(positive.shape)
        if moved.any():
            slab, size, share = self.at(moved), np.abs(z[moved]), 0.5 / positive[moved]
            result[moved] = bisect(lambda m: slab.share_beyond(m, size) < share, 0, size)
        return np.sign(z) * result

    def _log_odds_of_zero(self, t: Floats, bayesfac: bool) -> Floats:
        """The prior odds against the slab that put the threshold at t."""
        if bayesfac:
            return self.log_factor(t)
        return self.log_factor(t) + np.log(np.maximum(2 * self.positive_share(t) - 1, 0))

    def weight(self, t: Floats, bayesfac: bool = False) -> Floats:
        return np.where(np.isinf(t), 0, special.expit(-self._log_odds_of_zero(t, bayesfac)))

    def threshold(self, w: Any, bayesfac: bool = False) -> Floats:
        odds = -special.logit(w)
        found = bisect(
            lambda t: self._log_odds_of_zero(t, bayesfac) >= odds, 0, self.threshold_bound()
        )
        return np.where(w == 0, np.inf, np.where(w == 1, 0, found))


@dataclass
class Laplace(Slab):
    """The posterior is N(z - rate, 1) cut to positive effects, and N(z + rate, 1) to negative."""

    rate: Floats

    def log_factor(self, z: Floats) -> Floats:
        sides = np.logaddexp(_log_mills(self.rate - z), _log_mills(self.rate + z))
        return np.log(self.rate / 2) + sides

    def beta(self, z: Floats) -> Floats:
        """As in R, ``|z| - rate`` is capped."""
        near = np.maximum(self.rate - np.abs(z), -TAIL_CAP)
        return self.rate / 2 * (mills(near) + mills(self.rate + np.abs(z))) - 1

    def positive_share(self, z: Floats) -> Floats:
        return special.expit(_log_mills(self.rate - z) - _log_mills(self.rate + z))

    def share_beyond(self, m: Floats, z: Floats) -> Floats:
        y = self.rate - z
        far_out = mills(y + m) / mills(y) * np.exp(-m * (y + m / 2))
        return np.where(y > 0, far_out, special.ndtr(-y - m) / special.ndtr(-y))

    def slab_mean(self, z: Floats) -> Floats:
        share = self.positive_share(z)
        return share * _mean_beyond(self.rate - z) - (1 - share) * _mean_beyond(self.rate + z)

    def at(self, chosen: np.ndarray) -> Slab:
        return Laplace(np.broadcast_to(self.rate, chosen.shape)[chosen])

    def threshold_bound(self) -> Any:
        return self.rate + _BEYOND_THRESHOLDS


class Cauchy(Slab):
    """The quasi-Cauchy slab."""

    def log_factor(self, z: Floats) -> Floats:
        return z * z / 2 + np.log(special.exprel(-z * z / 2) / 2)

    def _joint(self, m: Floats, z: Floats) -> Floats:
        """The density of z with an effect above m, times sqrt(2 pi). Equation 21."""
        m, z = np.broadcast_arrays(m, z)
        joint = (special.ndtr(z - m) + normal_pdf(m - z) * ((m * z - 1) * mills(m) - z)) / z**2
        small = z < _SMALL_Z  # where that cancels, integrate the prior against the noise
        effects = m[small, None] + _SPAN * _NODES
        heights = (1 - effects * mills(effects)) * normal_pdf(effects - z[small, None])
        joint[small] = _SPAN * heights @ _WEIGHTS
        return joint

    def positive_share(self, z: Floats) -> Floats:
        return self._joint(np.zeros(1), z) / (special.exprel(-z * z / 2) / 2)

    def share_beyond(self, m: Floats, z: Floats) -> Floats:
        return self._joint(m, z) / self._joint(np.zeros(1), z)

    def slab_mean(self, z: Floats) -> Floats:
        h = z * z / 2
        near_zero = special.hyp1f1(2, 3, np.minimum(h, 1)) / (2 * special.exprel(h))
        return z * np.where(h < 1, near_zero, -1 / np.expm1(-h) - 1 / h)

    def median(self, z: Floats, w: Any) -> Floats:
        """As in R, it is ``z - 2/z`` for large z."""
        exact = super().median(z, w)
        return np.where((np.abs(z) >= ASYMPTOTIC_Z) & (exact != 0), z - 2 / z, exact)

    def at(self, chosen: np.ndarray) -> Slab:
        return self

    def threshold_bound(self) -> Any:
        return _BEYOND_THRESHOLDS
