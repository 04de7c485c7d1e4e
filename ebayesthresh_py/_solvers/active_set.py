"""The two steps of an active-set Newton method over non-negative variables."""

from typing import Any

import numpy as np

from .._core.types import Floats, Indices
from .._matrix.banded import WINDOW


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
    padded = np.pad(values, width)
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


def non_negative_step(hessian: Floats, descent: Floats, point: Floats, free: int = 0) -> Floats:
    """Minimise ``s'Hs / 2 - descent's``, keeping ``point + s >= 0`` after the first ``free``.

    Neighbouring variables make the Hessian nearly singular. A ridge on the step leaves the fixed
    point alone, because the gradient is exact.
    """
    from scipy.linalg import lapack

    scale = np.sqrt(hessian.diagonal()) + 1e-100
    ridge, failed = 1e-13, True
    while failed:
        scaled = hessian / scale / scale[:, None] + ridge * np.eye(scale.size)
        factor, failed = lapack.dpotrf(np.asarray_chkfinite(scaled))
        ridge *= 100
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
