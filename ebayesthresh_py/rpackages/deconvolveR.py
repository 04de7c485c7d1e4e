"""R's deconvolveR 1.2-1: Efron's (2016) smooth prior, with its standard errors and its bias."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from scipy.special import ndtr

from .._core import checks
from .._core.layout import Layout
from .._core.numerics.splines import natural_splines
from .._core.rlist import RList
from .._core.runtime.blas import one_blas_thread
from .._core.runtime.caller import warn_caller
from .._core.types import AssumptionWarning, ConvergenceWarning, Data, Floats
from .._solvers.log_spline import CountedModel
from ..likelihoods import Binomial, Poisson
from ._shared import choice, not_ported, table

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["deconv"]

#: R takes an atom this near to ``deltaAt`` to be at it.
_SAME_ATOM = 1e-10


class Deconvolution(RList):
    """The result of `deconv`."""

    mle: Floats
    Q: Floats
    P: Floats
    S: float
    cov: Floats
    cov_g: Floats
    stats: "pd.DataFrame"
    loglik: Callable[[Floats], float]
    statsFunction: Callable[[Floats], RList]


@dataclass
class DeconvolutionTable:
    """Gives the statistics at any coefficients."""

    model: CountedModel
    tau: Floats

    def __call__(self, a: Data, is_truncated: bool = False) -> RList:
        found = self.model.accuracy(checks.sample("a", a)[0])
        of_sums = found.of_masses.cumsum(axis=0).cumsum(axis=1)
        columns = {
            "theta": self.tau,
            "g": found.masses,
            "SE.g": np.sqrt(found.of_masses.diagonal().clip(0)),
            "G": found.masses.cumsum(),
            "SE.G": np.sqrt(of_sums.diagonal().clip(0)),
            "Bias.g": found.bias,
        }
        if is_truncated:
            unthinned = found.masses / -np.expm1(-self.tau)
            columns["tg"] = unthinned / unthinned.sum()
        fields = {"S": found.ratio, "cov": found.of_coefficients, "cov.g": found.of_masses}
        return RList(fields | {"mat": table(columns)})


def _whole_numbers(name: str, given: Data) -> Floats:
    values, layout = checks.sample(name, given, checks.NON_NEGATIVE)
    if (is_broken := values % 1 != 0).any():
        raise ValueError(
            f"{name} must be whole numbers, but is not{layout.position(int(is_broken.argmax()))}"
        )
    return values.reshape(layout.shape or 1, order="F")


def _of_counts(tau: Floats, X: Data, y: Data, n: int, first: int) -> tuple[Floats, Data]:
    checks.array("tau", tau, checks.POSITIVE if first else checks.NON_NEGATIVE)
    chances = np.exp(Poisson(1).log_density(np.arange(first, first + n, dtype=float)[:, None], tau))
    if y is None:
        values = _whole_numbers("X", X).ravel()
        if beyond := np.count_nonzero(values >= first + n):
            warn_caller(
                f"{beyond:,} values of X are above {first + n - 1}, and are left out, as in R. "
                "Pass a larger n.",
                AssumptionWarning,
            )
        y = np.bincount(values.clip(max=first + n).astype(int), minlength=first + n)[
            first : first + n
        ]
    return chances / (-np.expm1(-tau) if first else 1), y


def _of_z_scores(tau: Floats, X: Data, n: int) -> tuple[Floats, Floats]:
    """As in R, the bins span the range rounded to a tenth, which can leave out the extremes."""
    values = checks.sample("X", X)[0]
    edges = np.linspace(round(float(values.min()), 1), round(float(values.max()), 1), n)
    counts = np.bincount(edges.searchsorted(values, "right"), minlength=n + 1)[1:n]
    return np.diff(ndtr(edges[:, None] - tau), axis=0), counts.astype(float)


def _of_proportions(tau: Floats, X: Data) -> Floats:
    checks.array("tau", tau, checks.PROBABILITY)
    pairs = _whole_numbers("X", X)
    if pairs.shape[1:] != (2,) or np.any(pairs[:, 1] > pairs[:, 0]):
        raise ValueError("X must have two columns: the trials, and then the successes among them")
    return np.exp(Binomial(pairs[:, :1]).log_density(pairs[:, 1:], tau))


def _basis(tau: Floats, degree: int, family: str, scale: bool, delta: Data) -> Floats:
    if np.unique(tau).size <= degree:
        raise ValueError(f"tau must have more than pDegree = {degree} different values")
    basis = natural_splines(tau, degree)
    if scale or family == "Poisson":
        basis = basis - basis.mean(axis=0)
        if family == "Poisson":
            basis = np.column_stack([np.ones(tau.size), basis])
        basis /= np.linalg.norm(basis, axis=0)
    if family == "Normal" and delta is not None:
        basis = np.column_stack([np.abs(tau - checks.number("deltaAt", delta)) < _SAME_ATOM, basis])
    return basis


@one_blas_thread()
def deconv(
    tau: Data,
    X: Data = None,
    y: Data = None,
    Q: Data = None,
    P: Data = None,
    n: int = 40,
    family: Literal["Poisson", "Normal", "Binomial"] = "Poisson",
    ignoreZero: bool = True,
    deltaAt: float | None = None,
    c0: float = 1,
    scale: bool = True,
    pDegree: int = 5,
    aStart: Data = 1,
    **options: Any,
) -> Deconvolution:
    """Estimate a prior on a grid, whose log is a natural spline.

    Parameters
    ----------
    tau : array_like
        The grid of means, or of chances.
    X : array_like, optional
        Counts; z-scores; or for "Binomial", a column of trials and one of successes.
    y : array_like, optional
        In place of ``X`` for "Poisson", how often each count was seen.
    Q, P : array_like, optional
        With ``y``, a model of your own. Q has a row for each point of the grid and a column for
        each coefficient. P has each outcome's chance, in a row, at each point.
    n : int
        The number of counts that are modelled, or of the bins' edges for z-scores.
    family : {"Poisson", "Normal", "Binomial"}
        The distribution of the data.
    ignoreZero : bool
        For "Poisson", take it that a count of 0 could not be seen.
    deltaAt : float, optional
        For "Normal", a point of the grid that gets a free mass of its own.
    c0 : float
        The penalty on the length of the vector of coefficients.
    scale : bool
        Centre the splines and scale them to length 1. "Poisson" always does, as in R.
    pDegree : int
        The number of splines.
    aStart : float or array_like
        Where the search starts.
    **options
        R's settings for ``nlm``. They are not ported, so any is an error.

    Returns
    -------
    Deconvolution
        R's list. ``stats`` is a DataFrame with the grid ``theta``, the masses ``g``, their sums
        ``G``, the standard errors of both, and ``Bias.g``. With ``ignoreZero``, ``tg`` has the
        masses among all the units, seen or not. ``loglik`` gives minus the penalised
        log-likelihood.

    Examples
    --------
    >>> fit = deconv([1, 2, 4, 8], [1, 1, 2, 3, 7, 9, 1, 2], n=12, pDegree=2)
    >>> float(fit.stats["G"].iloc[-1].round(6))
    1.0
    """
    not_ported("deconv", **dict.fromkeys(options, True))
    grid, family = (
        checks.sample("tau", tau)[0],
        choice("family", family, ("Poisson", "Normal", "Binomial")),
    )
    n, is_truncated = checks.integer("n", n, 2), checks.flag("ignoreZero", ignoreZero)
    if Q is not None or P is not None:
        if Q is None or P is None or y is None:
            raise ValueError("P, Q and y go together")
        chances, basis = checks.matrix("P", P, checks.NON_NEGATIVE)[0], checks.matrix("Q", Q)[0]
    else:
        if X is None and (y is None or family != "Poisson"):
            raise ValueError('pass X; or y, for the family "Poisson"')
        if family == "Poisson":
            chances, y = _of_counts(grid, X, y, n, int(is_truncated))
        else:
            chances, y = (
                _of_z_scores(grid, X, n) if family == "Normal" else (_of_proportions(grid, X), None)
            )
        basis = _basis(
            grid, checks.integer("pDegree", pDegree), family, checks.flag("scale", scale), deltaAt
        )
    counts = None if y is None else checks.sample("y", y, checks.NON_NEGATIVE)[0]
    if counts is not None and (counts.size != len(chances) or not counts.any()):
        raise ValueError(
            f"the model has {len(chances)} outcomes, so y needs as many, not all 0. Check n."
        )
    if not grid.size == len(basis) == chances.shape[1]:
        raise ValueError(f"Q needs a row, and P a column, for each of tau's {grid.size} points")
    start = checks.partner("aStart", aStart, checks.FINITE, "a row of Q", Layout(basis.shape[1:]))
    model = CountedModel(chances, counts, basis, checks.number("c0", c0, checks.NON_NEGATIVE))
    best, converged = model.solve(start * np.ones(basis.shape[1]))
    if not converged:
        warn_caller("deconv's optimiser stopped short", ConvergenceWarning)
    statistics = DeconvolutionTable(model, grid)
    found = dict(statistics(best, family == "Poisson" and is_truncated))
    stats = found.pop("mat")
    functions = {"loglik": model.cost, "statsFunction": statistics}
    return Deconvolution(
        {"mle": best, "Q": basis, "P": chances, **found, "stats": stats, **functions}
    )
