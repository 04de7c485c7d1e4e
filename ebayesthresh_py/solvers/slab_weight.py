"""Marginal maximum likelihood for a slab's weight and for the Laplace rate."""

import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from .._core.threads import CHUNK, map_chunks, part_of
from .._core.types import ConvergenceWarning, Floats
from .._kernels import kernels

#: Stands in for a lower bound of 0, where the scaled score vanishes.
_LEAST_WEIGHT = 1e-30
#: The step in log(rate) of finite differences.
RATE_STEP = 1e-4


def score_sums(beta: Floats, counts: Floats, weight: float) -> Sequence[float]:
    """Return the sums of t, t^2 and t^3 for ``t = weight * beta / (1 + weight * beta)``."""
    if beta.size <= CHUNK:
        return kernels.score_sums(beta, counts, weight)
    parts = map_chunks(
        lambda part: kernels.score_sums(beta[part], part_of(counts, part), weight), beta.size
    )
    return [sum(column) for column in zip(*parts, strict=True)]


def log_ratio(beta: Floats, counts: Floats, weight: float) -> float:
    """Return the log-likelihood relative to pure noise, the sum of log(1 + weight * beta)."""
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


def fit_weight(beta: Floats, counts: Floats, lowest: float, start: float | None = None) -> float:
    """Return the weight in [lowest, 1] that maximises `log_ratio`."""
    if start is None:
        start = 0.25
        if beta.size > CHUNK:
            start = fit_weight(beta[::61].copy(), counts[::61].copy(), lowest)
    return solve_weight(lambda weight: score_sums(beta, counts, weight), lowest, start)


def _polish(cost: Callable[[float], float], middle: float) -> float:
    """Return the minimum of a cost that is ``middle`` at 0, and least within a step of there.

    Comparing values locates a smooth minimum only to sqrt(rounding error), and a parabola does
    better. At a corner, as where the universal bound passes from one noise sd to another, the
    reverse is true.
    """
    from scipy.optimize import minimize_scalar

    step = RATE_STEP
    left, right = cost(-step), cost(step)
    bend = left - 2 * middle + right
    if bend <= abs(left - right):
        return 0.0
    # Halfway out, a corner is about bend / 8 above the parabola.
    off_parabola = cost(step / 2) - (middle + (right - left) / 4 + bend / 8)
    if abs(off_parabola) > bend / 100 + 1e-13 * abs(middle):
        return minimize_scalar(cost, bounds=(-step, step), options={"xatol": 1e-12}).x
    return 0.5 * step * (left - right) / bend


def maximise_over_rate(profile: Callable[[float], float], low: float, high: float) -> float:
    """Return the rate in [low, high] with the highest ``profile(rate)``.

    A scan finds the highest hill, since there may be several. Brent's method climbs it.
    """
    from scipy.optimize import minimize_scalar

    def cost(log_rate: float) -> float:
        return -profile(math.exp(log_rate))

    grid = np.linspace(math.log(low), math.log(high), 2 + int(1.6 * math.log(high / low)))
    costs = [cost(point) for point in grid]
    best = len(grid) - 1 - int(np.argmin(costs[::-1]))  # a flat profile gives `high`, as in R
    step = RATE_STEP
    if best == 0 and cost(grid[0] + step) >= costs[0]:
        return low
    if best == len(grid) - 1 and cost(grid[-1] - step) >= costs[-1]:
        return high
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(cost, bounds=bounds, method="bounded", options={"xatol": 1e-5})
    if found.fun > costs[best]:
        return math.exp(grid[best])
    shift = _polish(lambda offset: cost(found.x + offset), found.fun)
    return min(max(math.exp(found.x + shift), low), high)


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
