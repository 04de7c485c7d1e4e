"""Logistic regression with a generalised lasso penalty."""

from typing import TYPE_CHECKING, Any, Generic, overload

import numpy as np

from .._core import checks
from .._core.checks import NON_NEGATIVE
from .._core.layout import Layout
from .._core.rlist import RList
from .._core.runtime.progress import shows_progress
from .._core.types import Data, Floats, Form, Labelled, Plain
from .._solvers.conic import ConicProgram
from ._docs import documented
from ._dots import swallows_dots
from ._inputs import indicator, solver_options

if TYPE_CHECKING:
    import pandas as pd


class RLRFit(Generic[Form], RList):
    """The result of `RLR`."""

    coef: Form
    logLik: float
    status: str


def outcome_counts(Y: Data, rows: int) -> Floats:
    """Return a column of successes and a column of failures."""
    if np.ndim(checks.plain(Y)) == 2 and np.shape(checks.plain(Y))[1] == 2:
        counts = checks.matrix("Y", Y, NON_NEGATIVE)[0]
        if len(counts) != rows:
            raise ValueError(f"Y has {len(counts)} rows but X has {rows}")
        return counts
    outcome = indicator("Y", Y, "a column of X", Layout((rows,))) * np.ones(rows)
    return np.column_stack([outcome, 1 - outcome])


def logistic_log_likelihood(counts: Floats, linear: Floats) -> float:
    return -float(counts[:, 0] @ np.logaddexp(0, -linear) + counts[:, 1] @ np.logaddexp(0, linear))


@overload
def RLR(X: Plain, Y: Data, D: Data, lambda_: float, **options: Any) -> RLRFit[Floats]: ...
@overload
def RLR(
    X: Labelled, Y: Data, D: Data, lambda_: float, **options: Any
) -> "RLRFit[pd.Series[float]]": ...
@shows_progress
@swallows_dots
@documented
def RLR(X: Data, Y: Data, D: Data, lambda_: float, **options: Any) -> RLRFit[Any]:
    """Minimise ``-logLik(coef) + lambda_ * sum(abs(D @ coef))`` for a logistic model.

    Parameters
    ----------
    X : matrix
        The design, with a column of ones if an intercept is wanted.
    Y : array_like
        Outcomes of 0 or 1, or two columns of successes and failures.
    D : matrix
        One penalised contrast per row. The identity gives the lasso.
    lambda_ : float
        The weight of the penalty, at least 0.
    {ignored_options}

    Returns
    -------
    RLRFit
        The coefficients ``coef``, labelled by the columns of a DataFrame; the log-likelihood
        ``logLik``, without the penalty; and the solver's ``status``.

    Examples
    --------
    >>> RLR([[1, 0], [1, 1]], [[2, 8], [8, 2]], [[0, 1]], 1).coef.round(3)
    array([-0.847,  1.695])
    """
    design, layout = checks.matrix("X", X)
    contrasts, _ = checks.matrix("D", D)
    rows, size = design.shape
    if contrasts.shape[1] != size:
        raise ValueError(f"D has {contrasts.shape[1]} columns but X has {size}")
    counts = outcome_counts(Y, rows)
    penalty = checks.number("lambda_", lambda_, NON_NEGATIVE)
    solver_options(options)

    # log(1 + exp(eta)) <= t exactly when exp(-t) + exp(eta - t) <= 1.
    program = ConicProgram(size, len(contrasts), rows, rows, rows, rows)
    coef, magnitude, eta, t, first, second = program.variables
    program.zero(coef.mapped(design) - eta)
    program.exponential(t * -1, t.constant(1), first)
    program.exponential(eta - t, t.constant(1), second)
    program.non_negative((first + second) * -1 + 1)
    program.non_negative(magnitude - coef.mapped(contrasts * penalty))
    program.non_negative(magnitude + coef.mapped(contrasts * penalty))
    loss = t * counts.sum(axis=1) - eta * counts[:, 0]
    found = program.minimise(loss.total() + magnitude.total()).checked("RLR")
    estimate = found.value(coef)
    return RLRFit(
        {
            "coef": Layout((size,), rows=layout.columns).restore(estimate),
            "logLik": logistic_log_likelihood(counts, design @ estimate),
            "status": found.status,
        }
    )
