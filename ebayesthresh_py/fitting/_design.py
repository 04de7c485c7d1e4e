"""The terms that a prior may follow: the user's covariates, and the standard error."""

import math

import numpy as np

from .._core.runtime.caller import warn_caller
from .._core.types import AssumptionWarning, Floats, Indices
from .._samples.covariates import Covariates
from .._samples.sample import Batch
from ..posterior._trend import Trend

#: With fewer rows than this for each coefficient, most of the data would go on the regression.
_ROWS_FOR_EACH = 2
#: A term adds nothing if the others explain all but this share of its sd, as in R's lm.
_COLLINEAR = 1e-7
#: The curve in the log standard error bends at its quartiles.
_BENDS = 0.25, 0.5, 0.75
#: A share of a large sample has this many rows of each rare category, to start its slope.
_OF_EACH_VALUE = 10
#: One row outweighs all the others if it is this many times sqrt(n) as far out as most of them.
_FAR = 3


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


def some_of(rows: Batch, most: int) -> Batch:
    """Return about so many rows, whatever their order, with some of every rare category."""
    if rows.x.size <= most:
        return rows

    def evenly(places: Indices, count: int) -> Indices:
        return places[((np.arange(count) + 0.5) * places.size / count).astype(int)]

    order = rows.order()
    chosen = [evenly(order, most)]
    for values in () if rows.covariates is None else rows.covariates.values[:, order]:
        distinct, counts = np.unique(values, return_counts=True)
        if distinct.size * _OF_EACH_VALUE < most:
            rare = distinct[counts * most < _OF_EACH_VALUE * order.size]
            chosen += [evenly(order[values == value], _OF_EACH_VALUE) for value in rare]
        elif distinct.size < most:
            chosen.append(order[np.unique(values, return_index=True)[1]])
    return rows.at(np.unique(np.concatenate(chosen)))


def _knots(rows: Batch) -> list[float]:
    """The curve is level where it would rest on a few rows.

    That is among the noisiest, until together they are as precise as one typical row; and far below
    the first percentile, where a wild standard error would have the leverage to set the slope.
    """
    order = (sd := np.broadcast_to(rows.sd, rows.x.shape)).argsort()
    logs, counts = np.log(sd[order]), rows.weights[order]
    low, *bends = logs[counts.cumsum().searchsorted(rows.size * np.array([0.01, *_BENDS]))]
    precisions = counts * np.exp(2 * (bends[1] - logs).clip(max=0))
    high = max(logs[::-1][precisions[::-1].cumsum().searchsorted(1)], bends[-1])
    low = max(logs[0], low - (high - low) / 2)
    return np.exp(np.unique([low, *bends, high])).tolist() if high > low + 1e-6 else []


def _check_columns(rows: Batch, given: Covariates, where: str) -> None:
    for (name, levels), values in zip(given.levels.items(), given.values, strict=True):
        if levels is not None and len(levels) == 1:
            raise ValueError(f"covariates are collinear: {name!r:.60} has only one category")
        if levels is not None:
            continue
        if np.array_equal(values, rows.x):
            raise ValueError(
                f"{name!r:.60} in covariates is the observations themselves. Leave it out."
            )
        distances = np.sort(np.abs(values - np.median(values)))
        if (
            values.size > _FAR
            and distances[-1] > _FAR * math.sqrt(values.size) * distances[-values.size // 20] > 0
        ):
            warn_caller(
                f"in {where}, one value of {name!r:.60} is so far from the rest that it decides "
                "the slope. Correct it, or transform the column.",
                AssumptionWarning,
            )


def level_trend(rows: Batch, with_se: bool, where: str) -> Trend:
    """Check the covariates, and return a trend in them whose slopes are all 0."""
    levels = {}
    if rows.covariates is not None:
        _check_columns(rows, rows.covariates, where)
        levels = rows.covariates.present()
    trend = Trend(levels, _knots(rows) if with_se else [], np.zeros(0), np.zeros(0), np.zeros(0))
    size, own = len(trend.names), trend.own_terms
    if levels and rows.size < _ROWS_FOR_EACH * (own + 1):
        name, most = max(levels.items(), key=lambda item: len(item[1] or ()))
        cause = f" {name!r:.40} is text or categories, with {len(most):,} values." if most else ""
        raise ValueError(
            f"covariates need {own + 1:,} coefficients, with the intercept and one for each "
            f"further category, so at least {_ROWS_FOR_EACH * (own + 1):,} rows. There are "
            f"{rows.size:,} in {where}.{cause} Leave some columns out, or merge rare categories."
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
