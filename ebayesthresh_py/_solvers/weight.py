"""Marginal maximum likelihood for a slab's weight."""

import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from .._core.threads import CHUNK, map_chunks, part_of
from .._core.types import ConvergenceWarning, Floats
from .._kernels import kernels

#: Stands in for a lower bound of 0, where the scaled score vanishes.
_LEAST_WEIGHT = 1e-30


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


def solve_weight(sums: Callable[[float], Sequence[float]], lowest: float, start: float) -> float:
    """Maximise the likelihood over [lowest, 1], given a function that returns `score_sums`.

    The score times the weight, sum(t), is concave and nearly linear in the weight, so Halley's
    method on it needs two to five passes. A bracket guards every step.
    """
    floor = max(lowest, _LEAST_WEIGHT)
    low, high = 0.0, 2.0  # outside [floor, 1] until the score's sign is known there
    weight = min(max(start, floor), 1.0)
    for _ in range(200):
        first, second, third = sums(weight)
        if first >= 0:
            if weight == 1 or first == 0:
                return weight
            low = weight
        else:
            if weight == floor:
                return lowest
            high = weight
        slope, bend = first - second, third - second
        step = math.nan
        if slope < 0:
            step = -first / slope
            correction = 1 + step * bend / slope
            if correction > 0.5:
                step /= correction
            # Convergence is cubic, on a scale set by the largest |t|, which is below sqrt(second).
            if abs(step) * (1 + min(1 / (1.0001 - weight), math.sqrt(second))) < 2e-5:
                return min(max(weight * (1 + step), lowest), 1.0)
        proposal = min(max(weight * (1 + step), floor), 1.0)
        if not low < proposal < high:
            proposal = 1.0 if high > 1 else math.sqrt(max(low, floor) * high)
        if high - low <= 1e-15 * high or proposal == weight:
            break
        weight = proposal
    return weight


def fit_decreasing_weights(beta: Floats, lowest: float, tolerance: float, rounds: int) -> Floats:
    """Maximise the likelihood over decreasing weights (Johnstone and Silverman 2005, 7.1)."""
    weights = np.ones(beta.size)
    work, ends = np.empty((2, beta.size)), np.empty(beta.size, dtype=np.intp)
    for _ in range(rounds):
        if kernels.monotone_step(beta, lowest, weights, work, ends) < tolerance:
            return weights
    warnings.warn(
        f"the weights had not converged after {rounds} iterations; raise maxits",
        ConvergenceWarning,
        stacklevel=3,
    )
    return weights
