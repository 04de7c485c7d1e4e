"""Efron's penalised log-spline estimate of a distribution of normal means."""

from typing import Any

import numpy as np
from scipy.special import softmax

from .._core import checks
from .._core.checks import NON_NEGATIVE, POSITIVE
from .._core.runtime.blas import one_blas_thread
from .._core.runtime.caller import warn_caller
from .._core.runtime.progress import shows_progress
from .._core.types import ConvergenceWarning, Data, Floats, Form, GridWarning, Plain
from .._matrix.by_terms import NormalMatrix
from .._matrix.dense import DensityMatrix, Pilot
from .._solvers.grids import MOST_POINTS
from ._axes import Axis, is_auto
from ._docs import documented
from ._inputs import PAD, padded
from ._results import GLmixFit, NormalMeansFit

#: Fits to data with outliers have coefficients of about this size.
_FAR_START = 50.0
#: Less than this is lost in the error of differences.
_LEAST_CURVATURE = 1e-8
#: Enough to tell one minimum from another.
_ROUGHLY: Any = {"gtol": 1e-5, "ftol": 0.0}


def natural_splines(points: Floats, df: int) -> Floats:
    """Return R's ``ns(points, df)``, up to a rotation of its columns.

    These are the cubic B-splines on quantile knots, without the first, combined orthonormally
    so as to have no curvature at either end.
    """
    from scipy.interpolate import BSpline
    from scipy.linalg import null_space

    unit = (points - points.min()) / np.ptp(points)
    knots = np.concatenate([[0] * 3, np.quantile(unit, np.linspace(0, 1, df + 1)), [1] * 3])
    splines = BSpline(knots, np.eye(df + 3)[:, 1:], 3)
    return splines(unit) @ null_space(splines([0, 1], nu=2))


class _Held:
    """A small likelihood's two products, from one matrix and without threads."""

    def __init__(self, matrix: DensityMatrix) -> None:
        self._matrix = np.hstack(matrix.map_blocks(lambda _, block: block))

    def mixture(self, masses: Floats) -> Floats:
        return masses @ self._matrix

    def gradient(self, dual: Floats) -> Floats:
        return self._matrix @ dual


def _cost(
    coefficients: Floats,
    matrix: DensityMatrix | _Held,
    shares: Floats,
    basis: Floats,
    penalty: float,
) -> tuple[float, Floats]:
    """Return minus the penalised log-likelihood per observation, and its gradient."""
    masses = softmax(basis @ coefficients)
    g = np.maximum(matrix.mixture(masses), 1e-300)
    score = (masses * (matrix.gradient(shares / g) - 1)) @ basis
    norm = float(np.linalg.norm(coefficients))
    value = penalty * norm - float(shares @ np.log(g))
    return value, penalty * coefficients / (norm or 1) - score


def _inverse_curvature(coefficients: Floats, problem: tuple[Any, ...]) -> Floats:
    """Return a positive definite matrix that is close to the inverse of the cost's Hessian."""
    from scipy.optimize import approx_fprime

    def gradient(point: Floats) -> Any:
        return _cost(point, *problem)[1]

    hessian = approx_fprime(coefficients, gradient, 1e-6)
    values, vectors = np.linalg.eigh(np.atleast_2d(hessian + hessian.T) / 2)
    inverse = (vectors / np.maximum(np.abs(values), _LEAST_CURVATURE)) @ vectors.T
    return (inverse + inverse.T) / 2


def _best_coefficients(matrix: DensityMatrix, basis: Floats, c0: float) -> tuple[Floats, bool]:
    """Return the best of the minima that several starts lead to, and whether it was reached.

    Outliers give the cost more than one: the spline can thicken a whole tail, or raise its end.
    """
    from scipy.optimize import minimize

    size, df = matrix.rows, basis.shape[1]
    whole = matrix, np.full(size, 1 / size), basis, c0 / size
    # The penalty has a corner at 0, which is the minimum unless the score there outweighs it.
    slope = _cost(np.zeros(df), *whole)[1]
    if np.linalg.norm(slope) <= c0 / size:
        return np.zeros(df), True
    pilot = matrix.pilot(np.ones(size)) or Pilot(matrix, np.ones(size))
    rough = _Held(pilot.matrix), pilot.weights / pilot.weights.sum(), basis, c0 / size
    far = _FAR_START * np.eye(df)
    starts = np.vstack([-1e-3 * slope / np.linalg.norm(slope), far, -far])
    fits = [minimize(_cost, x, rough, "L-BFGS-B", jac=True, options=_ROUGHLY) for x in starts]
    if pilot.is_rough:
        start = min(fits, key=lambda fit: _cost(fit.x, *whole)[0]).x
    else:
        start = min(fits, key=lambda fit: fit.fun).x
        start = minimize(_cost, start, rough, jac=True, options={"gtol": 1e-10}).x
    options: Any = {"gtol": 1e-10, "hess_inv0": _inverse_curvature(start, rough)}
    found = minimize(_cost, start, whole, jac=True, options=options)
    return found.x, bool(np.abs(found.jac).max() < 1e-6)


def _even_grid(given: Data, values: Floats, sd: Floats) -> Floats:
    """The spline needs an even grid. It smooths, so half a noise sd is a fine enough step."""
    ends = padded(values)
    if is_auto("T", given):
        size = np.clip(2 * (ends[1] - ends[0]) / sd.min(), 300, MOST_POINTS)
        return np.linspace(*padded(values, min(PAD, PAD * sd.min())), int(size))
    axis = Axis("T", given, 300, ends, values, sd)
    if axis.is_default and np.ptp(axis.points) > 2 * np.median(sd) * axis.points.size:
        message = (
            'the step of R\'s default grid is over two noise sds. Pass T="auto", or a finer grid.'
        )
        warn_caller(message, GridWarning)
    return axis.points


@shows_progress
@documented
def BDGLmix(
    y: Form | Plain, T: Data = 300, sigma: Data = 1, df: int = 5, c0: float = 0.1
) -> NormalMeansFit[Form]:
    """Estimate a smooth distribution of normal means, whose log is a natural cubic spline.

    Parameters
    ----------
    y : array_like
        Observations, each a mean plus normal noise.
    T : int, array_like or "auto"
        The grid of means: its increasing, equally spaced points, or their number, to span the
        data. "auto" takes a step of half the least ``sigma``, within 300 to 4,097 points.
    {sigma}
    df : int
        Degrees of freedom of the spline.
    c0 : float
        Penalty on the Euclidean norm of its coefficients.

    Returns
    -------
    NormalMeansFit
        The grid ``x``, the density ``y`` and ``sigma``. It has `predict`, `Lfdr` and `plot`.
        As in R, its class is that of `GLmix`'s result, but it has none of the other fields.

    Warns
    -----
    GridWarning
        If R's even grid, at its default size or more, has a step of over two noise sds.

    Examples
    --------
    >>> fit = BDGLmix([0.7, 1.1, 1.4, 0.8, 6.2, 5.8])
    >>> fit.predict([0, 2, 7]).round(1)
    array([1. , 1.3, 6. ])
    """
    values, layout = checks.sample("y", y)
    sd = checks.partner("sigma", sigma, POSITIVE, "y", layout)
    means = _even_grid(T, values, sd)
    df, c0 = checks.integer("df", df), checks.number("c0", c0, NON_NEGATIVE)
    if means.size <= df:
        raise ValueError(f"T must have more than df = {df} points, but has {means.size}")
    checks.increasing("T", means)
    basis, matrix = natural_splines(means, df), NormalMatrix.of(values, sd, means)

    with one_blas_thread():
        coefficients, converged = _best_coefficients(matrix, basis, c0)
    if not converged:
        warn_caller("BDGLmix's optimiser stopped short", ConvergenceWarning)
    density = softmax(basis @ coefficients) / (means[1] - means[0])
    result: NormalMeansFit[Form] = GLmixFit(
        {
            "x": means,
            "y": density,
            "sigma": float(sd[0]) if sd.size == 1 else layout.restore(sd.copy()),
        }
    )
    result.converged = converged
    return result
