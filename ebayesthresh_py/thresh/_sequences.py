"""Weights that vary along a sequence (Johnstone and Silverman 2005, sections 5 and 7)."""

import numpy as np

from .._core import checks
from .._core.checks import NON_NEGATIVE, POSITIVE, PROBABILITY
from .._core.rlist import RList
from .._core.threads import ONE
from .._core.types import Data
from .._solvers.proportional_weights import fit_zeta
from .._solvers.weight import fit_decreasing_weights
from ._arguments import family_of, slab_of
from ._weights import wandafromx


def isotone(x: Data, wt: Data = None, increasing: bool = False) -> Data:
    """Weighted least squares monotone regression. As in R, it decreases by default.

    A point with a weight of zero moves no other, and stays as close to its value as it can.

    >>> isotone([3, 1, 2, 0])
    array([3. , 1.5, 1.5, 0. ])
    """
    from scipy.optimize import isotonic_regression

    values, layout = checks.sample("x", x)
    weights = checks.partner("wt", 1.0 if wt is None else wt, NON_NEGATIVE, "x", layout)
    if not weights.any():
        raise ValueError("wt is zero everywhere; at least one weight must be positive")
    weights = np.maximum(weights / weights.max(), np.full(values.size, 1e-150))
    fit = isotonic_regression(
        values, weights=weights, increasing=checks.flag("increasing", increasing)
    )
    return layout.restore(fit.x)


def wmonfromx(
    xd: Data, prior: str = "laplace", a: float = 0.5, tol: float = 1e-8, maxits: int = 20
) -> Data:
    """Estimate one weight per observation, decreasing along the sequence.

    Parameters
    ----------
    xd : array_like
        Observations with unit noise, in order of increasing sparsity.
    prior, a
        As for `wfromx`.
    tol : float
        Stop when no weight changes by this much.
    maxits : int
        Stop with a `ConvergenceWarning` after this many iterations.

    Returns
    -------
    ndarray or Series
        Weights between that of the universal threshold and 1, for `postmed` or `tfromw`.

    Examples
    --------
    >>> wmonfromx([2.2, -3.5, 5, 0.3, -1.2, 0.9]).round(3)
    array([1.   , 1.   , 1.   , 0.412, 0.412, 0.412])
    """
    values, layout = checks.sample("xd", xd)
    slab = slab_of(prior, a)
    weights = fit_decreasing_weights(
        slab.evaluate("beta", values, ONE),
        slab.universal_weight(values.size, ONE),
        checks.number("tol", tol, NON_NEGATIVE),
        checks.integer("maxits", maxits),
    )
    return layout.restore(weights)


def zetafromx(
    xd: Data,
    cs: Data,
    pilo: float | None = None,
    prior: str = "laplace",
    a: float | None = 0.5,
    *,
    halvings: int = 10,
) -> RList:
    """Estimate ``zeta`` in the weights ``median(pilo, zeta * cs, 1)``.

    Parameters
    ----------
    xd : array_like
        Observations with unit noise.
    cs : array_like
        Positive scale factors, one per observation.
    pilo : float, optional
        Least weight. By default, that of the universal threshold.
    prior, a
        As for `wfromx`. ``a=None`` takes the rate from `wandafromx`.
    halvings : int
        Bisections that locate each local maximum. R uses 10; 50 gives full precision.

    Returns
    -------
    RList
        ``zeta``, the weights ``w``, ``cs`` and ``pilo``.

    Examples
    --------
    >>> zetafromx([2.2, -3.5, 5, 0.3, -1.2, 0.9], 1 / np.arange(1, 7)).w.round(3)
    array([1.   , 1.   , 0.904, 0.678, 0.542, 0.452])
    """
    values, layout = checks.sample("xd", xd)
    scales = checks.partner("cs", cs, POSITIVE, "xd", layout) * np.ones(values.size)
    if family_of(prior) == "laplace" and checks.is_missing(a):
        a = wandafromx(values).a
    slab = slab_of(prior, a)
    if checks.is_missing(pilo):
        lowest = slab.universal_weight(values.size, ONE)
    else:
        lowest = checks.number("pilo", pilo, PROBABILITY)
    beta = slab.evaluate("beta", values, ONE)
    zeta = fit_zeta(beta, scales, lowest, checks.integer("halvings", halvings))
    weights = layout.restore(np.clip(zeta * scales, lowest, 1))
    return RList({"zeta": zeta, "w": weights, "cs": layout.restore(scales), "pilo": lowest})
