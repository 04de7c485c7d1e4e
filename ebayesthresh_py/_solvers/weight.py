"""Marginal maximum likelihood for a slab's weight."""

import numpy as np

from .._core.runtime.caller import warn_caller
from .._core.runtime.threads import CHUNK, map_chunks, part_of
from .._core.types import ConvergenceWarning, Floats, Indices
from .._kernels import kernels

solve_weight, fit_small_weight = kernels.solve_weight, kernels.fit_small_weight


def score_sums(beta: Floats, counts: Floats, weight: float) -> tuple[float, ...]:
    """Return the sums of t, t^2 and t^3 for ``t = weight * beta / (1 + weight * beta)``."""
    if beta.size <= CHUNK:
        return kernels.score_sums(beta, counts, weight)
    parts = map_chunks(
        lambda part: kernels.score_sums(beta[part], part_of(counts, part), weight), beta.size
    )
    return tuple(sum(column) for column in zip(*parts, strict=True))


def log_ratio(beta: Floats, counts: Floats, weight: float) -> float:
    """Return the log-likelihood relative to pure noise, the sum of log(1 + weight * beta)."""
    if beta.size <= CHUNK:
        return kernels.log_ratio_sum(beta, counts, weight)
    return sum(
        map_chunks(
            lambda part: kernels.log_ratio_sum(beta[part], part_of(counts, part), weight), beta.size
        )
    )


def uncapping(x: Floats, sd: Floats, rate: float, counts: Floats) -> float:
    """Return what `log_ratio` lacks if Laplace Bayes factors are capped, up to a constant."""

    def of_part(part: slice) -> float:
        return kernels.uncapping_sum(x[part], part_of(sd, part), rate, part_of(counts, part))

    return sum(map_chunks(of_part, x.size))


def fit_decreasing_weights(beta: Floats, lowest: float, tolerance: float, rounds: int) -> Floats:
    """Maximise the likelihood over decreasing weights (Johnstone and Silverman 2005, 7.1)."""
    weights = np.ones(beta.size)

    def pools_of(part: slice) -> tuple[Floats, Floats, Indices]:
        size = part.stop - part.start
        (moment, mass), ends = np.empty((2, size)), np.empty(size, dtype=np.intp)
        count = kernels.pool_newton_step(beta[part], weights[part], moment, mass, ends)
        return moment[:count].copy(), mass[:count].copy(), ends[:count] + part.start

    for _ in range(rounds):
        moment, mass, ends = map(np.concatenate, zip(*map_chunks(pools_of, beta.size), strict=True))
        if kernels.take_pooled_step(moment, mass, ends, lowest, weights) < tolerance:
            return weights
    message = f"the weights had not converged after {rounds} iterations; raise maxits"
    warn_caller(message, ConvergenceWarning)
    return weights
