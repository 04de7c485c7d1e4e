"""Marginal maximum likelihood estimates of the prior."""

import numpy as np

from .._core import checks
from .._core.checks import THRESHOLD
from .._core.rlist import RList
from .._core.threads import ONE
from .._core.types import Data
from .._solvers.weight import log_ratio
from ._arguments import likelihood_of, slab_of


def wfromx(
    x: Data, s: Data = 1, prior: str = "laplace", a: float = 0.5, universalthresh: bool = True
) -> float:
    """Estimate the share of non-zero effects by marginal maximum likelihood.

    Parameters
    ----------
    x, s, prior, a
        As for `postmed`; ``a`` is a single number.
    universalthresh : bool
        Allow only weights whose threshold is at most ``s * sqrt(2 log n)``.

    Returns
    -------
    float
        The root of the score, eq. 12 of Johnstone and Silverman (2005), or the nearer bound.

    Examples
    --------
    >>> round(wfromx([0.1, -0.4, 0.9, -1.2, 0.3, 5, -3.5, 2.2]), 6)
    0.69636
    """
    likelihood = likelihood_of(x, s, prior, universalthresh)
    return likelihood.fit_weight(slab_of(prior, a), as_r=True)


def wandafromx(x: Data, s: Data = 1, universalthresh: bool = True) -> RList:
    """Estimate the weight and the Laplace rate together. The arguments are those of `wfromx`.

    Returns
    -------
    RList
        ``w``, and ``a`` in [0.04, 3]. That range suits data whose noise sd is near 1.

    Examples
    --------
    >>> round(wandafromx([0.1, -0.4, 0.9, -1.2, 0.3, 5, -3.5, 2.2]).a, 4)
    0.5049
    """
    likelihood = likelihood_of(x, s, "laplace", universalthresh)
    slab, weight = likelihood.fit_laplace(as_r=True)
    return RList({"w": weight, "a": float(slab.rate[0])})


def negloglik_laplace(xpar: Data, xx: Data, ss: Data, tlo: Data, thi: Data) -> float:
    """Minus the Laplace log-likelihood relative to pure noise, ``-sum(log(1 + w * beta))``.

    Parameters
    ----------
    xpar : (float, float)
        The place of ``w`` in its allowed range, from 0 to 1, and the rate ``a``.
    xx, ss : array_like
        Observations and their noise standard deviation.
    tlo, thi : float or array_like
        The allowed weights are those that keep every threshold in this range.
    """
    parameters, _ = checks.array("xpar", xpar)
    if parameters.size != 2:
        raise ValueError(f"xpar must have length 2, but has length {parameters.size}")
    place = checks.number("xpar[0]", parameters[0], checks.PROBABILITY)
    slab = slab_of("laplace", parameters[1])
    values, layout = checks.sample("xx", xx)
    sd = checks.partner("ss", ss, checks.POSITIVE, "xx", layout)
    heaviest, lightest = (
        slab.evaluate("weight_from_threshold", checks.partner(name, t, THRESHOLD, "xx", layout), sd)
        for name, t in (("tlo", tlo), ("thi", thi))
    )
    weight = (1 - place) * np.max(lightest) + place * np.min(heaviest)
    return -log_ratio(slab.evaluate("beta", values, sd), ONE, weight)
