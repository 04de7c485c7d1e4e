"""Mixtures over a location."""

from typing import Any

import numpy as np

from .._core import checks
from .._core.checks import POSITIVE
from .._core.layout import Layout
from .._core.rlist import Lazy
from .._core.types import Data, Floats
from .._noise import densities
from .._noise.likelihood import Likelihood, NormalLikelihood
from ._axes import Axis, CutoffAxis
from ._dots import swallows_dots
from ._fitting import Mixture
from ._grid_check import check_bins
from ._huber import huber_constants
from ._inputs import PAD, bin_midpoints, collapse, indicator, padded, weights_of
from ._results import GLmixFit, HLmixFit, MixtureFit


@swallows_dots
def GLmix(
    x: Data,
    v: Data = 300,
    sigma: Data = 1,
    hist: bool = False,
    histm: Data = 300,
    weights: Data = None,
    **options: Any,
) -> GLmixFit:
    """Estimate the distribution of normal means by nonparametric maximum likelihood.

    Parameters
    ----------
    x : array_like
        Observations, each a mean plus normal noise.
    v : int, array_like or "auto"
        The grid of possible means; or the size of R's even grid over the data; or "auto" for one
        that is as fine as the noise needs wherever there are data.
    sigma : float or array_like
        Noise standard deviation.
    hist : bool
        Fit to a histogram, one for each distinct ``sigma``. The exact fit is as fast.
    histm : int or array_like
        The histogram's bin edges, or their number.
    weights : array_like, optional
        Weight of each observation.
    **options
        For the solver; see `KWDual`.

    Returns
    -------
    GLmixFit
        The grid ``x`` and its masses ``y``; the marginal density ``g``; ``logLik``; ``sigma``;
        the data ``dx`` and posterior means ``dy``; the likelihood matrix ``A``, built on first
        use; and ``status``. It has `predict`, `Lfdr` and `plot`, and the certificate ``gap``.

    Warns
    -----
    GridWarning
        If R's even grid, at its default size or more, costs a material amount of likelihood.

    References
    ----------
    Kiefer and Wolfowitz (1956); Jiang (2009), chapter 2.

    Examples
    --------
    >>> fit = GLmix([-0.3, 0.1, 0.4, -0.2, 5.2, 4.8])
    >>> fit.dy.round(1) + 0, fit.gap < 1e-8
    (array([0., 0., 0., 0., 5., 5.]), True)
    """
    given, layout = checks.sample("x", x)
    sd = checks.partner("sigma", sigma, POSITIVE, "x", layout).copy()
    shares, size = weights_of(weights, "x", layout), given.size
    ends, values = padded(given), given.copy()
    if checks.flag("hist", hist):
        order = np.argsort(sd * np.ones(size), kind="stable")
        for group in np.split(order, np.unique(sd, return_counts=True)[1].cumsum()[:-1]):
            values[group] = bin_midpoints("histm", histm, values[group], 1e-6)
        check_bins("histm", histm, (values - given) / sd)
        shares, (values, sd) = collapse(shares, values, sd)
        layout = Layout(values.shape)
    axis = Axis("v", v, 300, ends, values, sd)
    likelihood = NormalLikelihood.of(values, sd, axis.points)
    mixture = Mixture(likelihood, shares / shares.sum(), size, options, [axis])
    return mixture.result(
        GLmixFit,
        x=axis.points,
        y=mixture.masses,
        g=layout.restore(mixture.g),
        logLik=mixture.log_likelihood,
        sigma=float(sd[0]) if sd.size == 1 else layout.restore(sd),
        dx=layout.restore(values),
        dy=layout.restore(mixture.mean()),
        A=Lazy(likelihood.subset().full),
    )


def _student_sample(
    x: Floats, layout: Layout, u: Data, df: Data, hist: bool, weights: Data
) -> tuple[list[Floats], Floats, Layout]:
    data = [x, checks.partner("df", df, POSITIVE, "x", layout)]
    shares = weights_of(weights, "x", layout)
    if checks.flag("hist", hist):
        binned = bin_midpoints("u", u, x, PAD)
        check_bins("u", u, binned - x)
        shares, data = collapse(shares, binned, data[1])
        layout = Layout(shares.shape)
    return data, shares, layout


@swallows_dots
def TLmix(
    x: Data,
    v: Data = 300,
    u: Data = 300,
    df: Data = 1,
    hist: bool = False,
    weights: Data = None,
    **options: Any,
) -> MixtureFit:
    """As `GLmix`, with Student t noise on ``df`` degrees of freedom.

    The default grid spans the 1% to 99% quantiles of the data. ``u`` gives the histogram's edges.
    The result has ``x``, ``y``, ``g``, ``logLik``, ``dy`` and ``status``.
    """
    values, layout = checks.sample("x", x)
    data, shares, layout = _student_sample(values, layout, u, df, hist, weights)
    axis = Axis("v", v, 300, padded(np.quantile(values, [0.01, 0.99])), data[0], 1.0)
    likelihood = Likelihood(densities.student, [*data, np.ones(1)], [axis.points])
    mixture = Mixture(likelihood, shares, values.size, options, [axis])
    return mixture.standard(MixtureFit, layout.restore)


@swallows_dots
def Tncpmix(
    x: Data,
    v: Data = 300,
    u: Data = 300,
    df: Data = 1,
    hist: bool = False,
    weights: Data = None,
    **options: Any,
) -> MixtureFit:
    """As `TLmix`, for the non-centrality of t statistics. The default grid spans the data."""
    values, layout = checks.sample("x", x)
    data, shares, layout = _student_sample(values, layout, u, df, hist, weights)
    axis = Axis("v", v, 300, padded(values), data[0], np.hypot(1, data[0] / np.sqrt(2 * data[1])))
    likelihood = Likelihood(densities.noncentral_student, data, [axis.points])
    mixture = Mixture(likelihood, shares, values.size, options, [axis])
    return mixture.standard(MixtureFit, layout.restore)


@swallows_dots
def HLmix(
    x: Data,
    v: Data = 300,
    sigma: Data = 1,
    k: float = 1.345,
    heps: float | None = None,
    **options: Any,
) -> HLmixFit:
    """As `GLmix`, with Huber's least favourable noise; see `dhuber` for ``k`` and ``heps``.

    The result has ``x``, ``y``, ``g``, ``logLik``, ``sigma``, ``dy``, ``k``, ``heps`` and
    ``status``, and a `predict` method.
    """
    values, layout = checks.sample("x", x)
    sd = checks.partner("sigma", sigma, POSITIVE, "x", layout).copy()
    kink, contamination = huber_constants(k, heps)
    axis = Axis("v", v, 300, padded(values), values, sd)
    likelihood = Likelihood(densities.huber, [values, sd, kink, contamination], [axis.points])
    mixture = Mixture(likelihood, weights_of(None, "x", layout), values.size, options, [axis])
    return mixture.result(
        HLmixFit,
        x=axis.points,
        y=mixture.masses,
        g=layout.restore(mixture.g),
        logLik=mixture.log_likelihood,
        sigma=float(sd[0]) if sd.size == 1 else layout.restore(sd),
        dy=layout.restore(mixture.mean()),
        k=float(kink[0]),
        heps=float(contamination[0]),
    )


@swallows_dots
def Cosslett(x: Data, y: Data, v: Data = 300, weights: Data = None, **options: Any) -> MixtureFit:
    """Estimate the distribution of a cutoff that is seen only as ``y = (cutoff <= x)``.

    This is the binary response, or current status, model. The other arguments are as for `GLmix`.
    The result has ``x``, ``y``, ``logL`` (unweighted, as in R) and ``status``.
    """
    values, layout = checks.sample("x", x)
    data = [values, indicator("y", y, "x", layout)]
    axis = CutoffAxis("v", v, 300, padded(values), values, None)
    likelihood = Likelihood(densities.current_status, data, [axis.points])
    shares = weights_of(weights, "x", layout)
    mixture = Mixture(likelihood, shares, values.size, options, [axis])
    total = float(mixture.posterior.log_marginal[shares > 0].sum())
    return mixture.result(MixtureFit, x=axis.points, y=mixture.masses, logL=total)
