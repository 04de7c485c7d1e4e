"""What follows from a mixture's masses: densities, posterior means, objective and certificate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from ..._core.types import Floats
from .base import MOST_EXPONENT, ROOT_TOLERANCE


@dataclass(frozen=True)
class Mixture:
    """Log densities with a row for each observation, masses that sum to 1, and weights.

    The objective is the mean log-likelihood, or for ``alpha`` other than 0 a Renyi divergence on
    a like scale. It is to be maximised.
    """

    logs: Floats
    masses: Floats
    weights: Floats
    alpha: float = 0.0
    #: If some units go unseen, the log chance that each row would be seen at each atom.
    log_seen: Floats | None = None

    @cached_property
    def _joint(self) -> Floats:
        return self.logs[:, self.masses > 0] + np.log(self.masses[self.masses > 0])

    @cached_property
    def log_g(self) -> Floats:
        return special.logsumexp(self._joint, axis=1) - self._log_share_seen

    @cached_property
    def _log_share_seen(self) -> Floats:
        if self.log_seen is None:
            return np.zeros(len(self.logs))
        used = self.masses > 0
        return special.logsumexp(self.log_seen[:, used] + np.log(self.masses[used]), axis=1)

    @cached_property
    def posterior(self) -> Floats:
        """With a column for each atom that has mass."""
        return special.softmax(self._joint, axis=1)

    def mean(self, values: Floats) -> Floats:
        return self.posterior @ values[self.masses > 0]

    @cached_property
    def _optimality(self) -> tuple[float, Floats]:
        """The objective, and the logs of dual variables nu with ``sum(nu * g) = 1``."""
        used = self.weights > 0
        shares, log_g = self.weights[used] / self.weights.sum(), self.log_g[used]
        if not np.isfinite(log_g).all():
            return -np.inf, np.full(log_g.size, np.inf)
        if self.alpha == 1:
            return _maximum_entropy(self.weights[used], log_g)
        power = 1 / (1 - self.alpha)
        log_nu = power * (np.log(shares) - log_g)
        log_total = special.logsumexp(log_nu + log_g)
        objective = shares @ log_g if self.alpha == 0 else log_total / (1 - power)
        return float(objective), log_nu - log_total

    @property
    def objective(self) -> float:
        return self._optimality[0]

    @cached_property
    def gap(self) -> float:
        """The steepest derivative of the objective towards an atom. It is 0 at the optimum."""
        used, shares = self.weights > 0, self._log_share_seen[:, None]
        terms = (self.logs - shares)[used] + self._optimality[1][:, None]
        slopes = special.logsumexp(terms, axis=0)
        if self.log_seen is not None:  # for each unit that is seen
            costs = special.logsumexp(self.log_seen - shares, axis=0, b=self.weights[:, None])
            slopes = (slopes - costs)[costs > -np.inf]
        return float(np.nan_to_num(np.expm1(slopes.max()), nan=np.inf))


def _maximum_entropy(weights: Floats, log_g: Floats) -> tuple[float, Floats]:
    """The dual maximises ``-sum(w nu log nu)``, so ``nu = exp(-1 - c g / w)`` for some c > 0."""

    def log_nu(log_c: float) -> Floats:
        return -1 - np.exp(log_c + log_g) / weights

    def excess(log_c: float) -> float:
        return float(np.exp(log_nu(log_c) + log_g).sum() - 1)

    if excess(-MOST_EXPONENT) <= 0:
        return -np.inf, np.full(log_g.size, np.inf)
    log_c = optimize.brentq(excess, -MOST_EXPONENT, MOST_EXPONENT, xtol=ROOT_TOLERANCE)
    return -float(np.log(weights @ np.exp(log_nu(log_c)) + np.exp(log_c))), log_nu(log_c)
