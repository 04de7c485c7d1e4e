"""Efron's penalised log-spline estimate of a distribution of normal means."""

import numpy as np
from scipy.special import softmax

from .._core import checks
from .._core.checks import NON_NEGATIVE, POSITIVE
from .._core.numerics.splines import natural_splines
from .._core.runtime.blas import one_blas_thread
from .._core.runtime.caller import warn_caller
from .._core.runtime.progress import shows_progress
from .._core.types import ConvergenceWarning, Data, Floats, Form, GridWarning, Plain
from .._solvers.grids import MOST_POINTS
from .._solvers.log_spline import best_coefficients
from ._axes import Axis, is_auto
from ._docs import documented
from ._inputs import PAD, padded
from ._results import GLmixFit, NormalMeansFit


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
    basis = natural_splines(means, df)

    with one_blas_thread():
        coefficients, converged = best_coefficients(values, sd, means, basis, c0)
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
