"""Mixtures over a scale, for variances, waiting times and survival times."""

from collections.abc import Callable, Mapping
from typing import Any, Generic, Literal, overload

import numpy as np

from .._core import checks
from .._core.checks import NON_NEGATIVE, POSITIVE
from .._core.layout import Layout
from .._core.runtime.progress import shows_progress
from .._core.types import Data, Floats, Form, Plain
from .._matrix.by_terms import TermMatrix
from .._matrix.steps import UniformMatrix
from ..likelihoods import SampleVariance
from ..likelihoods._variance import gamma_terms
from . import _log_densities as densities
from ._axes import Axis
from ._docs import documented
from ._dots import swallows_dots
from ._fitting import Mixture
from ._inputs import NO_HIST, PAD, bin_midpoints, collapse_rows, indicator, padded, weights_of
from ._panel import SAMPLE_SIZE
from ._results import MixtureFit, OneParameterFit


@shows_progress
@swallows_dots
@documented
def GVmix(
    x: Form | Plain, m: Data, v: Data = 300, weights: Data = None, **options: Any
) -> OneParameterFit[Form]:
    """Estimate the distribution of variances from the variances of normal samples.

    Parameters
    ----------
    x : array_like
        Sample variances, each on ``m - 1`` degrees of freedom.
    m : float or array_like
        Sample sizes, above 1: one for all or one each.
    {v_variances}
        An even grid spans the data.
    {weights}
    {options}

    Returns
    -------
    OneParameterFit
        {fields}
        It has `plot`.
        {gap}

    Warns
    -----
    {grid_warning}

    Examples
    --------
    >>> GVmix([0.8, 1, 1.2, 8, 10], 20).dy.round(1)
    array([1., 1., 1., 9., 9.])
    """
    values, layout = checks.sample("x", x, NON_NEGATIVE)
    likelihood = SampleVariance(checks.partner("m", m, SAMPLE_SIZE, "x", layout) - 1)
    shares = weights_of(weights, "x", layout)
    mixture = Mixture.of(likelihood, values, v, padded(values, 1e-8), shares, values.size, options)
    return mixture.standard(OneParameterFit, layout.restore)


@shows_progress
@swallows_dots
@documented
def Gammamix(
    x: Form | Plain,
    v: Data = 300,
    shape: Data = 1,
    weights: Data = None,
    eps: float = 1e-10,
    **options: Any,
) -> OneParameterFit[Form]:
    """Estimate the distribution of the scales of gamma variables whose shape is known.

    Parameters
    ----------
    x : array_like
        Observations, each with mean ``shape * scale``.
    {v_scales}
        An even grid spans ``x / shape``.
    shape : float or array_like
        The shape, one for all or one each. 1 is the exponential distribution.
    {weights}
    eps : float
        How far an even grid reaches beyond the range of ``x / shape``.
    {options}

    Returns
    -------
    OneParameterFit
        {fields}
        It has `plot`.
        {gap}

    Warns
    -----
    {grid_warning}

    Examples
    --------
    >>> Gammamix([8, 10, 12, 80, 100], shape=10).dy.round(1)
    array([1., 1., 1., 9., 9.])
    """
    values, layout = checks.sample("x", x, NON_NEGATIVE)
    shapes = checks.partner("shape", shape, POSITIVE, "x", layout)
    ends = padded(values / shapes, checks.number("eps", eps, NON_NEGATIVE))
    # Over its shape, a gamma variable is a variance on twice as many degrees of freedom.
    axis = Axis.of("v", v, 300, ends, SampleVariance(2 * shapes), values / shapes)
    matrix = TermMatrix(gamma_terms, [values, shapes], [axis.points])
    mixture = Mixture(matrix, weights_of(weights, "x", layout), values.size, options, [axis])
    return mixture.standard(OneParameterFit, layout.restore)


def _frailty_mixture(
    baseline: Callable[..., list[Floats]],
    data: list[Floats],
    layout: Layout,
    v: Data,
    u: Data,
    hist: bool,
    weights: Data,
    options: Mapping[str, Any],
) -> OneParameterFit[Any]:
    """``baseline(*data)`` gives the log cumulative hazard, the log hazard and the events."""
    size, shares = data[0].size, weights_of(weights, "x", layout)
    ends = padded(-baseline(*data)[0])
    if checks.flag("hist", hist):
        binned = bin_midpoints("u", u, data[0], PAD)
        # R's padding can put the first bin's middle at or below 0, which is not a time.
        times = np.where(binned > 0, binned, data[0].min())
        shares, data, layout = collapse_rows(layout, NO_HIST, shares, times, *data[1:])
    hazards = baseline(*data)
    axis = Axis("v", v, 300, ends, -hazards[0], 1.0)
    matrix = TermMatrix(densities.frailty, hazards, [axis.points])
    mixture = Mixture(matrix, shares, size, options, [axis])
    return mixture.standard(OneParameterFit, layout.restore)


@overload
def Weibullmix(
    x: Form | Plain,
    v: Data = 300,
    u: Data = 300,
    alpha: Data = None,
    lambda_: Data = 1,
    event: Data = None,
    hist: Literal[False] = False,
    weights: Data = None,
    **options: Any,
) -> OneParameterFit[Form]: ...
@overload
def Weibullmix(
    x: Data,
    v: Data = 300,
    u: Data = 300,
    alpha: Data = None,
    lambda_: Data = 1,
    event: Data = None,
    hist: bool = False,
    weights: Data = None,
    **options: Any,
) -> OneParameterFit[Floats]: ...
@shows_progress
@swallows_dots
@documented
def Weibullmix(
    x: Form | Plain,
    v: Data = 300,
    u: Data = 300,
    alpha: Data = None,
    lambda_: Data = 1,
    event: Data = None,
    hist: bool = False,
    weights: Data = None,
    **options: Any,
) -> OneParameterFit[Form]:
    """Estimate the distribution of log frailty v in a Weibull model of survival.

    The chance of surviving beyond ``x`` is ``exp(-exp(v) * (lambda_ * x)**alpha)``.

    Parameters
    ----------
    x : array_like
        Positive survival times.
    {v_frailties}
        An even grid spans ``-alpha * log(lambda_ * x)``.
    {u_edges}
    alpha : float or array_like
        The positive shape. It is required.
    lambda_ : float or array_like
        The positive rate.
    event : array_like, optional
        0 where a time is censored on the right, and 1, the default, elsewhere.
    {hist}
    {weights}
    {options_without_alpha}

    Returns
    -------
    OneParameterFit
        {fields}
        It has `plot`.
        {gap}

    Warns
    -----
    {grid_warning}

    Examples
    --------
    >>> Weibullmix([0.09, 0.1, 0.11, 1.8, 2, 2.2], alpha=3).dy.round(1)
    array([ 6.9,  6.9,  6.9, -2.1, -2.1, -2.1])
    """

    def baseline(time: Floats, shape: Floats, rate: Floats, seen: Floats) -> list[Floats]:
        log_cumulative = shape * (np.log(rate) + np.log(time))
        return [log_cumulative, log_cumulative + np.log(shape / time), seen]

    times, layout = checks.sample("x", x, POSITIVE)
    data = [
        times,
        checks.partner("alpha", alpha, POSITIVE, "x", layout),
        checks.partner("lambda_", lambda_, POSITIVE, "x", layout),
        indicator("event", 1 if event is None else event, "x", layout),
    ]
    return _frailty_mixture(baseline, data, layout, v, u, hist, weights, options)


@overload
def Gompertzmix(
    x: Form | Plain,
    v: Data = 300,
    u: Data = 300,
    alpha: Data = None,
    theta: Data = None,
    hist: Literal[False] = False,
    weights: Data = None,
    **options: Any,
) -> OneParameterFit[Form]: ...
@overload
def Gompertzmix(
    x: Data,
    v: Data = 300,
    u: Data = 300,
    alpha: Data = None,
    theta: Data = None,
    hist: bool = False,
    weights: Data = None,
    **options: Any,
) -> OneParameterFit[Floats]: ...
@shows_progress
@swallows_dots
@documented
def Gompertzmix(
    x: Form | Plain,
    v: Data = 300,
    u: Data = 300,
    alpha: Data = None,
    theta: Data = None,
    hist: bool = False,
    weights: Data = None,
    **options: Any,
) -> OneParameterFit[Form]:
    """Estimate the distribution of log frailty v in a Gompertz model of survival.

    The hazard at time ``x`` is ``theta * exp(v + alpha * x)``.

    Parameters
    ----------
    x : array_like
        Positive survival times.
    {v_frailties}
        An even grid spans ``-log(theta * (exp(alpha * x) - 1) / alpha)``.
    {u_edges}
    alpha : float or array_like
        The positive rate at which the log hazard grows. It is required.
    theta : float or array_like
        The positive hazard at time 0 where v is 0. It is required.
    {hist}
    {weights}
    {options_without_alpha}

    Returns
    -------
    OneParameterFit
        {fields}
        It has `plot`.
        {gap}

    Warns
    -----
    {grid_warning}

    Examples
    --------
    >>> Gompertzmix([28, 30, 32, 88, 90, 92], alpha=0.1, theta=1e-4).dy.round(1)
    array([ 3.9,  3.9,  3.9, -2.1, -2.1, -2.1])
    """

    def baseline(time: Floats, growth: Floats, level: Floats) -> list[Floats]:
        log_hazard = np.log(level) + growth * time
        return [log_hazard + np.log(-np.expm1(-growth * time) / growth), log_hazard, np.ones(1)]

    times, layout = checks.sample("x", x, POSITIVE)
    data = [
        times,
        checks.partner("alpha", alpha, POSITIVE, "x", layout),
        checks.partner("theta", theta, POSITIVE, "x", layout),
    ]
    return _frailty_mixture(baseline, data, layout, v, u, hist, weights, options)


class UmixFit(Generic[Form], MixtureFit):
    """The result of `Umix`."""

    g: Form
    logLik: float
    status: str


@shows_progress
@swallows_dots
@documented
def Umix(x: Form | Plain, **options: Any) -> UmixFit[Form]:
    """Estimate the distribution of T from observations uniform on (0, T).

    Parameters
    ----------
    x : array_like
        Positive observations.
    {options}

    Returns
    -------
    UmixFit
        The grid ``x``, which is the sorted data, and its masses ``y``; Grenander's decreasing
        density ``g`` at each observation; the log-likelihood ``logLik``; and the solver's
        ``status``. It has `plot`.
        {gap}

    Examples
    --------
    >>> Umix([0.5, 1, 3, 6]).g.round(3)
    array([0.5  , 0.5  , 0.125, 0.083])
    """
    values, layout = checks.sample("x", x, POSITIVE)
    uppers = np.sort(values)
    # In order, the fit reads memory far faster.
    matrix = UniformMatrix(densities.uniform, [uppers], [uppers])
    mixture = Mixture(matrix, weights_of(None, "x", layout), values.size, options)
    steps = mixture.posterior.support
    g = np.append(mixture.g[steps], 0)[uppers[steps].searchsorted(values)]
    return mixture.result(
        UmixFit,
        x=uppers,
        y=mixture.masses,
        g=layout.restore(g),
        logLik=mixture.log_likelihood,
    )
