"""Poisson rates from counts that were seen only within a range.

Given that it was seen, a count has the probability ``sum(f * p(x)) / sum(f * P(seen))``. With one
exposure, that is a mixture of truncated atoms, whose masses are those among the units that were
seen. With several it is not, since each exposure selects its own units.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core.runtime.blas import one_blas_thread
from .._core.runtime.caller import warn_caller
from .._core.runtime.progress import remark
from .._core.types import AssumptionWarning, Floats, GridWarning
from .._matrix.by_terms import TermMatrix
from .._matrix.dense import DensityMatrix
from .._solvers.npmle import Rows, Solution, fit_weights
from ..likelihoods import Poisson
from ..posterior._discrete import DiscretePosterior
from ._axes import Axis
from ._fitting import Mixture
from ._inputs import solver_options
from ._log_densities import log_chance_seen, truncated_poisson, weighted_poisson

#: The mean count that stands for 0, where a count of 0 cannot be seen.
_LEAST_MEAN = 1e-3
_MOST_ROUNDS = 500
#: A likelihood ratio test at 1%, for a parameter on its boundary: half of chi-squared's 5.41.
_SIGNIFICANT = 2.7
#: The grid is tried with this many more points below it.
_POINTS_BELOW = 20


class _Selection:
    """Counts with unequal exposures, and the chance that each rate is seen at each."""

    def __init__(self, data: list[Floats], limits: list[Floats], rates: Floats) -> None:
        self.data, self.rates = data, rates
        exposures, self.level_of = np.unique(data[1], return_inverse=True)
        self.shares = np.bincount(self.level_of) / self.level_of.size
        self.seen = DensityMatrix(log_chance_seen, [exposures, *limits], [rates])

    def log_seen(self, log_masses: Floats) -> Floats:
        """Return the log of ``sum(f * P(seen))`` at each distinct exposure."""
        (support,) = np.isfinite(log_masses).nonzero()
        logs = self.seen.log_block(slice(None), support) + log_masses[support, None]
        return np.logaddexp.reduce(logs, axis=0)

    def log_costs(self, log_masses: Floats) -> Floats:
        """Return the log of the mean of ``P(seen) / sum(f * P(seen))`` over the rows, by rate."""
        logs = np.log(self.shares) + self.seen.peaks[1] - self.log_seen(log_masses)
        scaled = self.seen.gradient(np.exp(logs - logs.max()))
        return logs.max() + np.log(np.maximum(scaled, np.finfo(float).tiny))

    def matrix(self, log_costs: Floats) -> DensityMatrix:
        return TermMatrix(weighted_poisson, self.data, [self.rates, -log_costs])

    @one_blas_thread()
    def maximise(self, start: Floats, tolerance: float) -> tuple[Solution, Floats]:
        """Return the masses among the units that were seen, and the log costs that undo that.

        The tangent of ``-log(sum(f * P(seen)))`` lies below it. With the tangent in its place, the
        problem is an NPMLE for ``f * costs``, so each round raises the likelihood (Hunter and Lange
        2004). The gap at a round's start is the steepest derivative of the true likelihood.
        """
        equal, masses = np.ones(self.level_of.size), start
        log_costs = self.log_costs(np.zeros(start.size))
        for _ in range(_MOST_ROUNDS):
            with np.errstate(divide="ignore"):
                log_masses = np.log(masses) - log_costs
            log_costs = self.log_costs(log_masses)
            masses = np.exp(log_masses + log_costs)
            rows = Rows.weighted(self.matrix(log_costs), equal)
            gap = float(rows.matrix.gradient(rows.objective.dual(rows.densities(masses))).max()) - 1
            if gap <= tolerance:
                break
            remark(f"gap {gap:.0e}")
            masses = fit_weights(rows, start=masses, tolerance=min(gap, 1) / 100).masses
        remark()
        return Solution(masses, max(gap, 0.0), gap <= tolerance), log_costs


def _allow_for_selection(
    mixture: Mixture, data: list[Floats], limits: list[Floats], options: Mapping[str, Any]
) -> None:
    """Go on from the mixture of truncated atoms, to the masses among all the units."""
    tolerance, alpha = solver_options(options)
    if alpha:
        warn_caller(
            "with support and unequal exposure, only alpha=0 allows for the units that each "
            "exposure hides, so this fit is biased. Leave alpha out.",
            AssumptionWarning,
        )
        return
    selection = _Selection(data, limits, mixture.atoms[0])
    solution, log_costs = selection.maximise(mixture.masses, tolerance)
    mixture.record(solution.checked(tolerance))
    mixture.posterior = DiscretePosterior(selection.matrix(log_costs), solution.masses)
    with np.errstate(divide="ignore"):
        log_masses = np.log(solution.masses) - log_costs
    log_g = mixture.posterior.log_marginal - selection.log_seen(log_masses)[selection.level_of]
    mixture.g, mixture.log_likelihood = np.exp(log_g), float(log_g.sum())
    mixture.masses = np.exp(log_masses - np.logaddexp.reduce(log_masses))


def fit_truncated(
    data: list[Floats],
    limits: list[Floats],
    v: Any,
    ends: tuple[float, float],
    shares: Floats,
    size: int,
    options: Mapping[str, Any],
) -> Mixture:
    """``data`` are the counts and their exposures, and ``limits`` the ends of the range."""
    (x, exposure), (low, _) = data, limits

    def fit_on(rates: Floats, axes: list[Axis]) -> Mixture:
        matrix = DensityMatrix(truncated_poisson, [*data, *limits], [rates])
        mixture = Mixture(matrix, shares, size, options, axes)
        if np.ptp(exposure):
            _allow_for_selection(mixture, data, limits, options)
        return mixture

    # The least count that can be seen is likeliest at a rate of 0.
    means = np.where(x > low + 1, x, _LEAST_MEAN) if low >= 0 else x
    axis = Axis.of("v", v, 300, ends, Poisson(exposure), means)
    mixture = fit_on(axis.points, [axis])
    if axis.is_default and low >= 0 and not options.get("alpha"):
        below = axis.points[0] * np.linspace(0.01, 1, _POINTS_BELOW, endpoint=False)
        trial = fit_on(np.append(below, axis.points), [])
        if (gain := trial.log_likelihood - mixture.log_likelihood) > _SIGNIFICANT:
            warn_caller(
                f"R's default grid starts at the least rate that was seen, {axis.points[0]:.3g}, "
                f"but lower rates gain {gain:.3g} in log-likelihood. The estimates for small "
                'counts are too high. Pass v="auto", or your own grid.',
                GridWarning,
            )
    return mixture
