"""Efron's penalised log-spline estimate of a distribution of normal means."""

import warnings

import numpy as np
from scipy.special import softmax

from .._core import checks
from .._core.checks import NON_NEGATIVE, POSITIVE
from .._core.types import ConvergenceWarning, Data, Floats
from ..solvers.likelihood import NormalLikelihood
from ._inputs import padded_grid
from ._results import GLmixFit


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


def BDGLmix(y: Data, T: Data = 300, sigma: Data = 1, df: int = 5, c0: float = 0.1) -> GLmixFit:
    """Estimate a smooth distribution of normal means, whose log is a natural cubic spline.

    Parameters
    ----------
    y, T, sigma
        The data, the grid and the noise sd, as ``x``, ``v`` and ``sigma`` in `GLmix`.
    df : int
        Degrees of freedom of the spline.
    c0 : float
        Penalty on the Euclidean norm of its coefficients.

    Returns
    -------
    GLmixFit
        The grid ``x``, the density ``y`` and ``sigma``, with `predict` and `plot`.
    """
    from scipy.optimize import minimize

    values, layout = checks.sample("y", y)
    sd = checks.partner("sigma", sigma, POSITIVE, "y", layout)
    means = padded_grid("T", T, values)
    df, c0 = checks.integer("df", df), checks.number("c0", c0, NON_NEGATIVE)
    if means.size <= df:
        raise ValueError(f"T must have more than df = {df} points, but has {means.size}")
    checks.increasing("T", means)
    basis, likelihood = natural_splines(means, df), NormalLikelihood.of(values, sd, means)

    def cost(coefficients: Floats) -> tuple[float, Floats]:
        masses = softmax(basis @ coefficients)
        g = np.maximum(likelihood.mixture(masses), 1e-300)
        score = (masses * (likelihood.gradient(1 / g) - values.size)) @ basis
        norm = float(np.linalg.norm(coefficients))
        value, slope = c0 * norm - np.log(g).sum(), c0 * coefficients / (norm or 1) - score
        return value / values.size, slope / values.size

    # The penalty has a corner at 0, which is the minimum unless the score there outweighs it.
    coefficients, converged = np.zeros(df), True
    slope = cost(coefficients)[1]
    if np.linalg.norm(slope) * values.size > c0:
        found = minimize(
            cost, -1e-3 * slope / np.linalg.norm(slope), jac=True, options={"gtol": 1e-10}
        )
        coefficients, converged = found.x, bool(np.abs(found.jac).max() < 1e-6)
    if not converged:
        warnings.warn("BDGLmix's optimiser stopped short", ConvergenceWarning, stacklevel=2)
    density = softmax(basis @ coefficients) / (means[1] - means[0])
    result = GLmixFit(
        {
            "x": means,
            "y": density,
            "sigma": float(sd[0]) if sd.size == 1 else layout.restore(sd.copy()),
        }
    )
    result.converged = converged
    return result
