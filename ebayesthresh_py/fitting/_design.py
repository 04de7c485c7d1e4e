"""The terms that a prior may follow: the user's covariates, and the standard error."""

import numpy as np

from .._core.types import Floats
from .._samples.sample import Batch
from ..posterior._trend import Trend

#: With fewer rows than this for each coefficient, most of the data would go on the regression.
_ROWS_FOR_EACH = 2
#: A term adds nothing if the others explain all but this share of its sd, as in R's lm.
_COLLINEAR = 1e-7
#: The curve in the log standard error bends at its quartiles.
_BENDS = 0.25, 0.5, 0.75


def adds_something(design: Floats) -> np.ndarray:
    """Mark each row that is not a combination of those before it."""
    basis, is_new = design[:0], []
    for row in design / np.maximum(np.abs(design).max(axis=1, keepdims=True), 1e-300):
        left = row - (basis @ row) @ basis
        left -= (basis @ left) @ basis
        is_new.append(np.linalg.norm(left) > _COLLINEAR * np.linalg.norm(row))
        if is_new[-1]:
            basis = np.vstack([basis, left / np.linalg.norm(left)])
    return np.array(is_new)


def units_of(design: Floats) -> Floats:
    """Return a change of category, or of two sds. The constant's is small, to leave it free."""
    is_category = [np.all((term == term.min()) | (term == term.max())) for term in design]
    units = np.where(is_category, np.ptp(design, axis=1), 2 * design.std(axis=1))
    return np.where(units > 0, units, 0.1)


def _knots(rows: Batch) -> list[float]:
    """A few wild standard errors must not have the leverage to set the slope."""
    order = (sd := np.broadcast_to(rows.sd, rows.x.shape)).argsort()
    logs, ranks = np.log(sd[order]), rows.size * np.array([0.01, *_BENDS, 0.99])
    low, *bends, high = logs[rows.weights[order].cumsum().searchsorted(ranks)]
    low, high = max(logs.min(), low - (high - low) / 2), min(logs.max(), high + (high - low) / 2)
    return np.exp(np.unique([low, *bends, high])).tolist() if high > low + 1e-6 else []


def level_trend(rows: Batch, with_se: bool, where: str) -> Trend:
    """Check the covariates, and return a trend in them whose slopes are all 0."""
    levels = {} if rows.covariates is None else rows.covariates.present()
    trend = Trend(levels, _knots(rows) if with_se else [], np.zeros(0), np.zeros(0), np.zeros(0))
    size, own = len(trend.names), trend.own_terms
    if levels and rows.size < _ROWS_FOR_EACH * (own + 1):
        raise ValueError(
            f"covariates need {own + 1:,} coefficients, with the intercept and one for each "
            f"further category, so at least {_ROWS_FOR_EACH * (own + 1):,} rows. There "
            f"are {rows.size:,} in {where}. Leave some columns out, or merge rare categories."
        )
    trend.means, trend.slopes = np.zeros(size), np.zeros((3, size + 1))
    trend.covariance = np.zeros((size + 1, size + 1))
    raw = trend.design(rows)[1:]
    trend.means = raw @ (rows.weights / rows.size)
    centred = np.where(np.ptp(raw, axis=1, keepdims=True) > 0, raw - trend.means[:, None], 0)
    if not (is_new := adds_something(centred[:own]) if own else np.ones(1, bool)).all():
        raise ValueError(
            f"covariates are collinear in {where}: {trend.names[is_new.argmin()]!r:.60} is "
            "constant, or a combination of the intercept and the columns before it. Leave it out."
        )
    return trend
