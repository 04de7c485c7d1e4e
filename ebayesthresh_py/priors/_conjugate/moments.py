"""Smyth's (2004) prior for variances, from the moments of their logs."""

import math

import numpy as np
from scipy.special import digamma, zeta

from ..._core.numerics.splines import natural_splines
from ..._core.types import Floats

#: As in limma, no variance counts as less than this share of the median.
_LEAST_SHARE = 1e-5
#: And a trend gets one more spline from each of these numbers of rows on.
_ROWS_FOR_SPLINES = 3, 6, 30


def _trigamma_inverse(value: float) -> float:
    """Newton's method on the reciprocal, which is nearly straight (Smyth 2004, appendix)."""
    root = 0.5 + 1 / value
    for _ in range(100):
        trigamma = float(zeta(2, root))
        step = trigamma * (1 - trigamma / value) / (-2 * float(zeta(3, root)))
        root += step
        if abs(step) < 1e-12 * root:
            break
    return root


def _trend(logs: Floats, covariate: Floats, at: Floats) -> tuple[Floats, Floats, int]:
    """Return a natural spline's residuals, its values at other points, and its rank."""
    count = min(sum(logs.size >= rows for rows in _ROWS_FOR_SPLINES), np.unique(covariate).size - 1)
    places = np.append(covariate, at)
    design = np.column_stack([np.ones(places.size), natural_splines(covariate, count, places)])
    coefficients, _, rank, _ = np.linalg.lstsq(design[: logs.size], logs, rcond=1e-9)
    fitted = design @ coefficients
    return logs - fitted[: logs.size], fitted[logs.size :], int(rank)


def by_moments(
    variances: Floats, df: Floats, covariate: Floats | None = None
) -> tuple[float, Floats]:
    """Return the prior's df, and its variance: one for all the rows, or with a covariate for each.

    Rows that are missing or have no df are left out of the fit.
    """
    is_used = np.isfinite(variances) & (df > 0) & np.isfinite(df)
    x, half = (
        variances[is_used],
        np.broadcast_to(df, is_used.shape)[is_used] / 2 if df.size > 1 else df / 2,
    )
    if x.size < 2:
        return 0.0, x
    if x.min() <= _LEAST_SHARE * x.max():
        x = np.maximum(x, _LEAST_SHARE * (np.median(x) or 1))
    logs = np.log(x) - digamma(half) + np.log(half)
    residuals, mean, rank = logs - logs.mean(), np.array([logs.mean()]), 1
    if covariate is not None and x.size >= _ROWS_FOR_SPLINES[0] and np.ptp(covariate[is_used]):
        residuals, mean, rank = _trend(logs, covariate[is_used], covariate)
    excess = residuals @ residuals / max(x.size - rank, 1) - zeta(2, half).mean()
    if excess <= 0:
        return math.inf, np.exp(mean) if rank > 1 else np.array([x.mean()])
    shape = _trigamma_inverse(excess)
    return 2 * shape, np.exp(mean + digamma(shape) - math.log(shape))
