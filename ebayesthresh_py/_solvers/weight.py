"""Marginal maximum likelihood for a slab's weight."""

import numpy as np

from .._core.caller import warn_caller
from .._core.threads import CHUNK, map_chunks, part_of
from .._core.types import ConvergenceWarning, Floats
from .._kernels import kernels

solve_weight = kernels.solve_weight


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
    work, ends = np.empty((2, beta.size)), np.empty(beta.size, dtype=np.intp)
    for _ in range(rounds):
        if kernels.monotone_step(beta, lowest, weights, work, ends) < tolerance:
            return weights
    message = f"the weights had not converged after {rounds} iterations; raise maxits"
    warn_caller(message, ConvergenceWarning)
    return weights
