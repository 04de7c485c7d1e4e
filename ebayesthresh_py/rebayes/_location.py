"""Mixtures over a location."""

from dataclasses import dataclass
from typing import Any, Literal, overload

import numpy as np

from .._core import checks
from .._core.checks import POSITIVE
from .._core.layout import Layout
from .._core.rlist import Lazy
from .._core.runtime.progress import shows_progress
from .._core.types import Data, Floats, Form, Plain
from .._matrix.by_terms import TermMatrix
from .._matrix.steps import CurrentStatusMatrix
from ..likelihoods import Normal, Student
from . import _log_densities as densities
from ._axes import Axis, CutoffAxis
from ._docs import documented
from ._dots import swallows_dots
from ._fitting import Mixture
from ._grid_check import check_bins
from ._huber import huber_constants
from ._inputs import NO_HIST, PAD, bin_midpoints, collapse_rows, indicator, padded, weights_of
from ._results import GLmixFit, HLmixFit, MixtureFit, OneParameterFit


@dataclass(eq=False)
class NormalDensities:
    """What the field ``A`` is made from."""

    x: Floats
    sd: Floats
    means: Floats

    def __call__(self) -> Floats:
        return Normal(self.sd).matrix(self.x, self.means).full()


@overload
def GLmix(
    x: Form | Plain,
    v: Data = 300,
    sigma: Data = 1,
    hist: Literal[False] = False,
    histm: Data = 300,
    weights: Data = None,
    **options: Any,
) -> GLmixFit[Form]: ...
@overload
def GLmix(
    x: Data,
    v: Data = 300,
    sigma: Data = 1,
    hist: bool = False,
    histm: Data = 300,
    weights: Data = None,
    **options: Any,
) -> GLmixFit[Floats]: ...
@shows_progress
@swallows_dots
@documented
def GLmix(
    x: Form | Plain,
    v: Data = 300,
    sigma: Data = 1,
    hist: bool = False,
    histm: Data = 300,
    weights: Data = None,
    **options: Any,
) -> GLmixFit[Form]:
    """Estimate the distribution of normal means by nonparametric maximum likelihood.

    Parameters
    ----------
    x : array_like
        Observations, each a mean plus normal noise.
    {v_means}
        An even grid spans the data, and "auto" follows the noise wherever there are data.
    {sigma}
    hist : bool
        Fit to a histogram, one for each distinct ``sigma``. The exact fit is as fast. ``g``,
        ``dx`` and ``dy`` are then arrays with one entry per occupied bin.
    histm : int or array_like
        The histogram's bin edges, or their number.
    weights : array_like, optional
        Weight of each observation; equal by default. They are rescaled to sum to 1.
    {options}

    Returns
    -------
    GLmixFit
        {fields}
        Also ``sigma``, the data ``dx``, and the likelihood matrix ``A``, built on first use. It
        has `predict`, `Lfdr` and `plot`.
        {gap}

    Warns
    -----
    {grid_warning}
        {bin_warning}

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
        shares, (values, sd), layout = collapse_rows(layout, NO_HIST, shares, values, sd)
    mixture = Mixture.of(Normal(sd), values, v, ends, shares / shares.sum(), size, options)
    return mixture.result(
        GLmixFit,
        x=mixture.atoms[0],
        y=mixture.masses,
        g=layout.restore(mixture.g),
        logLik=mixture.log_likelihood,
        sigma=float(sd[0]) if sd.size == 1 else layout.restore(sd),
        dx=layout.restore(values),
        dy=layout.restore(mixture.mean()),
        A=Lazy(NormalDensities(values, sd, mixture.atoms[0])),
    )


def _student_sample(
    x: Floats, layout: Layout, u: Data, df: Data, hist: bool, weights: Data
) -> tuple[list[Floats], Floats, Layout]:
    data = [x, checks.partner("df", df, POSITIVE, "x", layout)]
    shares = weights_of(weights, "x", layout)
    if checks.flag("hist", hist):
        binned = bin_midpoints("u", u, x, PAD)
        check_bins("u", u, binned - x)
        shares, data, layout = collapse_rows(layout, NO_HIST, shares, binned, data[1])
    return data, shares, layout


@overload
def TLmix(
    x: Form | Plain,
    v: Data = 300,
    u: Data = 300,
    df: Data = 1,
    hist: Literal[False] = False,
    weights: Data = None,
    **options: Any,
) -> OneParameterFit[Form]: ...
@overload
def TLmix(
    x: Data,
    v: Data = 300,
    u: Data = 300,
    df: Data = 1,
    hist: bool = False,
    weights: Data = None,
    **options: Any,
) -> OneParameterFit[Floats]: ...
@shows_progress
@swallows_dots
@documented
def TLmix(
    x: Form | Plain,
    v: Data = 300,
    u: Data = 300,
    df: Data = 1,
    hist: bool = False,
    weights: Data = None,
    **options: Any,
) -> OneParameterFit[Form]:
    """Estimate the distribution of locations under Student t noise, by maximum likelihood.

    Parameters
    ----------
    x : array_like
        Observations, each a location plus t noise of scale 1.
    {v_locations}
        An even grid spans the 1% to 99% quantiles of the data.
    {u_edges}
    {df}
    {hist}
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
        {bin_warning}

    Examples
    --------
    >>> TLmix([0.7, 1.1, 1.4, 0.8, 9.2, 8.8, 9.0], df=5).dy.round(1)
    array([1., 1., 1., 1., 9., 9., 9.])
    """
    values, layout = checks.sample("x", x)
    data, shares, layout = _student_sample(values, layout, u, df, hist, weights)
    ends = padded(np.quantile(values, [0.01, 0.99]))
    mixture = Mixture.of(
        Student(np.ones(1), data[1]), data[0], v, ends, shares, values.size, options
    )
    return mixture.standard(OneParameterFit, layout.restore)


@overload
def Tncpmix(
    x: Form | Plain,
    v: Data = 300,
    u: Data = 300,
    df: Data = 1,
    hist: Literal[False] = False,
    weights: Data = None,
    **options: Any,
) -> OneParameterFit[Form]: ...
@overload
def Tncpmix(
    x: Data,
    v: Data = 300,
    u: Data = 300,
    df: Data = 1,
    hist: bool = False,
    weights: Data = None,
    **options: Any,
) -> OneParameterFit[Floats]: ...
@shows_progress
@swallows_dots
@documented
def Tncpmix(
    x: Form | Plain,
    v: Data = 300,
    u: Data = 300,
    df: Data = 1,
    hist: bool = False,
    weights: Data = None,
    **options: Any,
) -> OneParameterFit[Form]:
    """Estimate the distribution of the non-centralities of t statistics, by maximum likelihood.

    Parameters
    ----------
    x : array_like
        Statistics, each from a non-central t distribution.
    {v_shifts}
        An even grid spans the data.
    {u_edges}
    {df}
    {hist}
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
        {bin_warning}

    Examples
    --------
    >>> Tncpmix([0.7, 1.1, 1.4, 0.8, 9.2, 8.4], df=20).dy.round(1)
    array([1. , 1. , 1. , 1. , 8.8, 8.8])
    """
    values, layout = checks.sample("x", x)
    data, shares, layout = _student_sample(values, layout, u, df, hist, weights)
    statistics, freedoms = data
    errors = np.hypot(1, statistics / np.sqrt(2 * freedoms))
    axis = Axis("v", v, 300, padded(values), statistics, errors)
    matrix = TermMatrix(densities.noncentral_student, data, [axis.points])
    mixture = Mixture(matrix, shares, values.size, options, [axis])
    return mixture.standard(OneParameterFit, layout.restore)


@shows_progress
@swallows_dots
@documented
def HLmix(
    x: Form | Plain,
    v: Data = 300,
    sigma: Data = 1,
    k: float = 1.345,
    heps: float | None = None,
    **options: Any,
) -> HLmixFit[Form]:
    """Estimate the distribution of locations under Huber's noise, by maximum likelihood.

    The noise has the least favourable density `dhuber`: normal, with exponential tails.

    Parameters
    ----------
    x : array_like
        Observations, each a location plus noise.
    {v_locations}
        An even grid spans the data.
    sigma : float or array_like
        Scale of the noise, one for all or one each.
    {huber}
    {options}

    Returns
    -------
    HLmixFit
        {fields}
        Also ``sigma``, ``k`` and ``heps``. It has `predict` and `plot`.
        {gap}

    Warns
    -----
    {grid_warning}

    Examples
    --------
    >>> HLmix([0.7, 1.1, 1.4, 0.8, 9.2, 8.8]).dy.round(1)
    array([1., 1., 1., 1., 9., 9.])
    """
    values, layout = checks.sample("x", x)
    sd = checks.partner("sigma", sigma, POSITIVE, "x", layout).copy()
    kink, contamination = huber_constants(k, heps)
    axis = Axis("v", v, 300, padded(values), values, sd)
    matrix = TermMatrix(densities.huber, [values, sd, kink, contamination], [axis.points])
    mixture = Mixture(matrix, weights_of(None, "x", layout), values.size, options, [axis])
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


class CosslettFit(MixtureFit):
    """The result of `Cosslett`."""

    logL: float
    status: str


@shows_progress
@swallows_dots
@documented
def Cosslett(x: Data, y: Data, v: Data = 300, weights: Data = None, **options: Any) -> CosslettFit:
    """Estimate the distribution of a cutoff that is seen only as ``y = (cutoff <= x)``.

    This is the binary response, or current status, model, fitted by maximum likelihood.

    Parameters
    ----------
    x : array_like
        The value that each cutoff was compared with.
    y : array_like
        1 where the cutoff was at most ``x``, and 0 elsewhere.
    {v_cutoffs}
        An even grid spans ``x``.
    weights : array_like, optional
        Weight of each observation; equal by default.
    {options}

    Returns
    -------
    CosslettFit
        The grid ``x`` and its masses ``y``; the log-likelihood ``logL``, unweighted as in R; and
        the solver's ``status``. It has `plot`.
        {gap}

    Warns
    -----
    {grid_warning}

    Examples
    --------
    >>> fit = Cosslett([1, 1, 1, 1, 2, 2, 2, 2], [0, 0, 0, 1, 0, 1, 1, 1], v=[0.5, 1.5, 2.5])
    >>> fit.y.round(3)
    array([0.25, 0.5 , 0.25])
    """
    values, layout = checks.sample("x", x)
    data = [values, indicator("y", y, "x", layout)]
    axis = CutoffAxis("v", v, 300, padded(values), values, None)
    matrix = CurrentStatusMatrix(densities.current_status, data, [axis.points])
    shares = weights_of(weights, "x", layout)
    mixture = Mixture(matrix, shares, values.size, options, [axis])
    total = float(mixture.posterior.log_marginal[shares > 0].sum())
    return mixture.result(CosslettFit, x=axis.points, y=mixture.masses, logL=total)
