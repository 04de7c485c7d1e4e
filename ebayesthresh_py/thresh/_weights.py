"""Marginal maximum likelihood estimates of the prior."""

import numpy as np

from .._core import checks
from .._core.checks import POSITIVE, THRESHOLD, is_number
from .._core.rlist import RList
from .._core.runtime.progress import shows_progress
from .._core.runtime.threads import ONE
from .._core.types import Data
from .._solvers.weight import log_ratio
from ..priors._slab.likelihood import weight_as_r
from ._arguments import PriorName, family_of, likelihood_of, slab_of
from ._docs import documented


class WeightAndRate(RList):
    """The result of `wandafromx`."""

    w: float
    a: float


@shows_progress
@documented
def wfromx(
    x: Data, s: Data = 1, prior: PriorName = "laplace", a: float = 0.5, universalthresh: bool = True
) -> float:
    """Estimate the share of non-zero effects by marginal maximum likelihood.

    It maximises ``sum(log(1 + w * beta))``, where beta is `beta_laplace` or `beta_cauchy` of ``x``.

    Parameters
    ----------
    {sample}
    {s}
    {prior}
    {one_a}
    {universalthresh}

    Returns
    -------
    float
        The root of the score, eq. 12 of Johnstone and Silverman (2005), or the nearer bound.

    Examples
    --------
    >>> round(wfromx([0.1, -0.4, 0.9, -1.2, 0.3, 5, -3.5, 2.2]), 6)
    0.69636
    """
    if checks.is_small_vector(x) and is_number(s, POSITIVE) and is_number(a, POSITIVE):
        family, universal = family_of(prior), checks.flag("universalthresh", universalthresh)
        sd = float(s) if family == "laplace" else 1.0
        return weight_as_r(x, sd, family, a * sd, universal)
    likelihood = likelihood_of(x, s, prior, universalthresh)
    return likelihood.fit_weight(slab_of(prior, a), as_r=True)


@shows_progress
@documented
def wandafromx(x: Data, s: Data = 1, universalthresh: bool = True) -> WeightAndRate:
    """Estimate the weight and the Laplace rate together, by marginal maximum likelihood.

    An effect is zero with probability ``1 - w``, and otherwise has the density
    ``a/2 * exp(-a*|u|)``.

    Parameters
    ----------
    {sample}
    {laplace_s}
    {universalthresh}

    Returns
    -------
    WeightAndRate
        An `RList` of ``w``, and ``a`` in [0.04, 3]. That range suits data whose noise sd is near 1.

    Examples
    --------
    >>> fitted = wandafromx([0.1, -0.4, 0.9, -1.2, 0.3, 5, -3.5, 2.2])
    >>> round(fitted.w, 3), round(fitted.a, 3)
    (0.701, 0.505)
    """
    likelihood = likelihood_of(x, s, "laplace", universalthresh)
    slab, weight = likelihood.fit_laplace(as_r=True)
    return WeightAndRate({"w": weight, "a": float(slab.rate[0])})


def negloglik_laplace(xpar: Data, xx: Data, ss: Data, tlo: Data, thi: Data) -> float:
    """Return minus the Laplace log-likelihood, relative to pure noise.

    It is ``-sum(log(1 + w * beta))``, where w is the share of non-zero effects, and beta is
    ``beta_laplace(xx, ss, a)``.

    Parameters
    ----------
    xpar : (float, float)
        The place of ``w`` in its allowed range, from 0 to 1, and the rate ``a``.
    xx : array_like
        Observations, each an effect plus independent normal noise.
    ss : float or array_like
        Noise standard deviation, one for all or one each.
    tlo, thi : float or array_like
        The allowed weights are those that keep every threshold in this range.

    Returns
    -------
    float
        Negative if the prior explains the data better than pure noise does.

    Examples
    --------
    >>> x = [0.1, -0.4, 0.9, -1.2, 0.3, 5, -3.5, 2.2]
    >>> round(negloglik_laplace([0.5, 0.5], x, 1, tlo=0, thi=2), 4)
    -11.7271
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
