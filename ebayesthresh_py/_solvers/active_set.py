"""The two steps of an active-set Newton method over non-negative variables."""

from typing import Any

import numpy as np

from .._core.types import Floats, Indices
from .._matrix.banded import WINDOW

#: Pivoting beats nnls above this many variables, unless it takes more rounds than this.
_PIVOTED_ABOVE, _MOST_PIVOTS = 100, 15


def _highest(values: Floats, tops: Indices, most: int) -> Indices:
    return tops if tops.size <= most else tops[np.argsort(values[tops])[-most:]]


def highest_peaks(values: Floats, above: float, most: int) -> Indices:
    """Return the highest local maxima that are above a positive bound."""
    padded = np.concatenate([[0], values, [0]])
    (tops,) = ((values > above) & (values > padded[:-2]) & (values >= padded[2:])).nonzero()
    return _highest(values, tops, most)


def highest_on_grid(values: Floats, width: int, above: float, most: int) -> Indices:
    """As `highest_peaks`, for a flattened grid whose rows have this width."""
    tops = highest_peaks(values, above, values.size)
    if width == values.size:
        return _highest(values, tops, most)
    padded = np.concatenate([np.zeros(width), values, np.zeros(width)])
    tops = tops[(values[tops] > padded[tops]) & (values[tops] >= padded[tops + 2 * width])]
    return _highest(values, tops, most)


def non_negative_fit(matrix: Floats, target: Floats) -> Floats:
    """Solve non-negative least squares, for columns of length up to about 1.

    The nnls of scipy 1.15 sometimes returns a wrong answer, so we check it.
    """
    from scipy.optimize import lsq_linear, nnls

    found = nnls(matrix, target, maxiter=100 * matrix.shape[1])[0]
    descent = (target - matrix @ found) @ matrix
    if np.where(found > 0, np.abs(descent), descent).max() <= 1e-11 * np.linalg.norm(target):
        return found
    return lsq_linear(matrix, target, (0, np.inf), "bvls", tol=1e-15).x.clip(0)


def _by_pivoting(hessian: Floats, descent: Floats, point: Floats) -> Floats | None:
    """Guess which variables end at 0, and mend all wrong guesses at once (Judice and Pires 1994).

    Return the new point. This takes a few factorisations, and nnls a step for each variable.
    It can cycle, and then returns None.
    """
    from scipy.linalg import lapack

    is_free = (point > 0) | (descent > 0)
    for _ in range(_MOST_PIVOTS):
        step, (free,) = np.where(is_free, 0, -point), is_free.nonzero()
        rest = (descent - hessian @ step)[free]
        _, step[free], failed = lapack.dposv(hessian[free][:, free], rest)
        if failed:
            return None
        is_wrong = np.where(is_free, point + step < 0, descent - hessian @ step > 1e-13)
        if not is_wrong.any():
            return point + step
        is_free ^= is_wrong
    return None


def non_negative_step(hessian: Floats, descent: Floats, point: Floats, free: int = 0) -> Floats:
    """Minimise ``s'Hs / 2 - descent's``, keeping ``point + s >= 0`` after the first ``free``.

    Neighbouring variables make the Hessian nearly singular. A ridge on the step leaves the fixed
    point alone, because the gradient is exact.
    """
    from scipy.linalg import lapack

    scale = np.sqrt(hessian.diagonal()) + 1e-100
    scaled, ridge = np.asarray_chkfinite(hessian / scale / scale[:, None]), 1e-13
    scaled.flat[:: scale.size + 1] += ridge
    if not free and scale.size > _PIVOTED_ABOVE:
        pivoted = _by_pivoting(scaled, descent / scale, point * scale)
        if pivoted is not None:
            return pivoted / scale - point
    factor, failed = lapack.dpotrf(scaled)
    while failed:
        ridge *= 100
        factor, failed = lapack.dpotrf(scaled + ridge * np.eye(scale.size))
    right, step = lapack.dtrtrs(factor, descent / scale, trans=1)[0], np.zeros(scale.size)
    # The factor is triangular, so the free variables can fit their rows exactly afterwards.
    if free < scale.size:
        block, scaled_point = factor[free:, free:], point[free:] * scale[free:]
        found = non_negative_fit(block, block @ scaled_point + right[free:])
        step[free:] = found / scale[free:] - point[free:]
    if free:
        rest = right[:free] - factor[:free] @ (step * scale)
        step[:free] = lapack.dtrtrs(factor[:free, :free], rest)[0] / scale[:free]
    return step


def banded_step(hessian: Any, descent: Floats, point: Floats) -> Floats:
    """As `non_negative_step`, for a large sparse Hessian whose weight lies near its diagonal.

    It is one sweep of block Gauss-Seidel, over windows that overlap by half. Each lowers the
    quadratic, and what the sweep leaves is left to the next Newton step.
    """
    moved = point.copy()
    for start in range(0, max(point.size - WINDOW // 2, 1), WINDOW // 2):
        window = slice(start, start + WINDOW)
        rows = hessian[window]
        rest = descent[window] - rows @ (moved - point)
        step = non_negative_step(rows[:, window].toarray(), rest, moved[window])
        moved[window] = np.maximum(moved[window] + step, 0)
    return moved - point
