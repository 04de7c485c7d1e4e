"""Weights that vary along a sequence (Johnstone and Silverman 2005, sections 5 and 7)."""

from typing import Generic

import numpy as np

from .._core import checks
from .._core.checks import NON_NEGATIVE, POSITIVE, PROBABILITY
from .._core.rlist import RList
from .._core.runtime.progress import shows_progress
from .._core.runtime.threads import ONE
from .._core.types import Data, Form, Plain
from .._solvers.proportional_weights import fit_zeta
from .._solvers.weight import fit_decreasing_weights
from ._arguments import PriorName, family_of, slab_of
from ._docs import documented
from ._weights import wandafromx


class ScaledWeights(Generic[Form], RList):
    """The result of `zetafromx`."""

    zeta: float
    w: Form
    cs: Form
    pilo: float


def isotone(x: Form | Plain, wt: Data = None, increasing: bool = False) -> Form:
    """Weighted least squares monotone regression. As in R, it decreases by default.

    It finds the monotone sequence y with the least ``sum(wt * (x - y)**2)``.

    Parameters
    ----------
    x : array_like
        The values, in order.
    wt : array_like, optional
        Non-negative weights, equal by default. A point with a weight of zero moves no other, and
        stays as close to its value as it can.
    increasing : bool
        Fit a sequence that never falls, instead of one that never rises.

    Returns
    -------
    ndarray or Series
        The fitted sequence, in the form of ``x``.

    Examples
    --------
    >>> isotone([3, 1, 2, 0])
    array([3. , 1.5, 1.5, 0. ])
    """
    from scipy.optimize import isotonic_regression

    values, layout = checks.sample("x", x)
    weights = checks.partner("wt", 1.0 if wt is None else wt, NON_NEGATIVE, "x", layout)
    if not weights.any():
        raise ValueError("wt is zero everywhere; at least one weight must be positive")
    # scipy needs positive weights. One this small moves no other point.
    weights = np.maximum(weights / weights.max(), np.full(values.size, 1e-150))
    fit = isotonic_regression(
        values, weights=weights, increasing=checks.flag("increasing", increasing)
    )
    return layout.restore(fit.x)


@shows_progress
@documented
def wmonfromx(
    xd: Form | Plain,
    prior: PriorName = "laplace",
    a: float = 0.5,
    tol: float = 1e-8,
    maxits: int = 20,
) -> Form:
    """Estimate one weight per observation, decreasing along the sequence.

    A weight is the prior probability of a non-zero effect. They are fitted by marginal maximum
    likelihood, under that order.

    Parameters
    ----------
    xd : array_like
        Observations with unit noise, in order of increasing sparsity.
    {prior}
    {one_a}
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


@shows_progress
@documented
def zetafromx(
    xd: Form | Plain,
    cs: Data,
    pilo: float | None = None,
    prior: PriorName = "laplace",
    a: float | None = 0.5,
    *,
    halvings: int = 10,
) -> ScaledWeights[Form]:
    """Estimate ``zeta`` in the weights ``median(pilo, zeta * cs, 1)``.

    A weight is the prior probability of a non-zero effect. The estimate is by marginal maximum
    likelihood.

    Parameters
    ----------
    xd : array_like
        Observations with unit noise.
    cs : array_like
        Positive scale factors, one per observation.
    pilo : float, optional
        Least weight. By default, that of the universal threshold.
    {prior}
    {optional_a}
    halvings : int
        Bisections that locate each local maximum. R uses 10; 50 gives full precision.

    Returns
    -------
    ScaledWeights
        An `RList` of ``zeta``; the weights ``w`` and ``cs``, in the form of ``xd``; and ``pilo``.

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
    return ScaledWeights({"zeta": zeta, "w": weights, "cs": layout.restore(scales), "pilo": lowest})
