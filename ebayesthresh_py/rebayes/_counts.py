"""Mixtures for binomial and Poisson counts."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from .._core import checks
from .._core.checks import NON_NEGATIVE, POSITIVE
from .._core.layout import Layout
from .._core.runtime.caller import warn_caller
from .._core.runtime.progress import shows_progress
from .._core.types import Data, Floats, Form, Labelled, Plain
from .._matrix.by_terms import TermMatrix
from .._matrix.dense import DensityMatrix
from .._solvers.active_set import non_negative_fit
from ..likelihoods import Binomial, Poisson
from . import _log_densities as densities
from ._axes import CHANCE_ENDS, FIRST_OF_TWO, SECOND_OF_TWO, Axis
from ._docs import documented
from ._dots import swallows_dots
from ._fitting import Mixture
from ._inputs import PAD, collapse_rows, padded, product_grid, successes, weights_of, whole
from ._results import B2mixFit, BmixFit, BPmixFit, PmixFit, binomial_pairs
from ._truncated import fit_truncated

if TYPE_CHECKING:
    import pandas as pd

#: The most points of an automatic grid of chances, beside a second parameter.
_EACH_OF_TWO = 129


class _SeenAxis(Axis):
    """The values that were observed, which no argument changes."""

    is_default = False

    @cached_property
    def points(self) -> Floats:
        return np.unique(self.estimates)


def _reproduces(matrix: DensityMatrix, frequencies: Floats) -> bool:
    """True if some mixture has exactly these frequencies, in which case many do."""
    rows = np.vstack([matrix.full(), np.ones(matrix.columns)])
    target = np.append(frequencies / frequencies.sum(), 1)
    return bool(np.linalg.norm(rows @ non_negative_fit(rows, target) - target) < 1e-8)


@overload
def Bmix(
    x: Data,
    k: Data,
    v: Data = 300,
    collapse: Literal[True] = True,
    weights: Data = None,
    unique: bool = False,
    **options: Any,
) -> BmixFit[Floats]: ...
@overload
def Bmix(
    x: Form | Plain,
    k: Data,
    v: Data = 300,
    collapse: bool = True,
    weights: Data = None,
    unique: bool = False,
    **options: Any,
) -> BmixFit[Form]: ...
@shows_progress
@swallows_dots
@documented
def Bmix(
    x: Form | Plain,
    k: Data,
    v: Data = 300,
    collapse: bool = True,
    weights: Data = None,
    unique: bool = False,
    **options: Any,
) -> BmixFit[Form]:
    """Estimate the distribution of success probabilities from binomial counts.

    Parameters
    ----------
    x : array_like
        Successes.
    k : int or array_like
        Trials, one number for all or one each.
    {v_chances}
        An even grid spans [1e-4, 1 - 1e-4].
    collapse : bool
        Merge equal observations. ``g`` and ``dy`` are then arrays with one entry per distinct
        pair, in order of ``k`` and then ``x``.
    {weights}
    unique : bool
        Find out whether the estimate is unique. It needs ``collapse`` and a common ``k``.
    {options}

    Returns
    -------
    BmixFit
        {fields}
        Also ``unique``, which is False unless asked for and true. It has `predict` and `plot`.
        {gap}

    Warns
    -----
    {grid_warning}

    Examples
    --------
    >>> Bmix([0, 1, 1, 9, 10], 10).dy.round(2)
    array([0.07, 0.07, 0.95, 0.95])
    """
    counts, trials, layout = successes("x", x, "k", k)
    data, shares = [counts, trials], weights_of(weights, "x", layout)
    collapsed = checks.flag("collapse", collapse)
    if collapsed:
        shares, data, layout = collapse_rows(
            layout, "Pass collapse=False, or use fit_proportions", shares, *data
        )
    unique = checks.flag("unique", unique)
    if unique and (np.ptp(trials) or not collapsed):
        raise ValueError("unique=True needs collapse=True and the same k for every observation")
    mixture = Mixture.of(Binomial(data[1]), data[0], v, CHANCE_ENDS, shares, counts.size, options)
    is_unique = unique and not _reproduces(mixture.matrix, shares)
    return mixture.standard(BmixFit, layout.restore, unique=is_unique)


@overload
def B2mix(
    x: Plain, k: Data, u: Data = 40, v: Data = 40, weights: Data = None, **options: Any
) -> B2mixFit[Floats]: ...
@overload
def B2mix(
    x: Labelled, k: Data, u: Data = 40, v: Data = 40, weights: Data = None, **options: Any
) -> "B2mixFit[pd.Series[float]]": ...
@shows_progress
@swallows_dots
@documented
def B2mix(
    x: Data, k: Data, u: Data = 40, v: Data = 40, weights: Data = None, **options: Any
) -> B2mixFit[Any]:
    """Estimate the joint distribution of two success probabilities from pairs of binomial counts.

    Parameters
    ----------
    x : matrix
        Successes, in two columns, which are independent given their probabilities.
    k : int or matrix
        Trials, one number for all or one for each count.
    {u_chances}
        It is for the first column. An even grid spans [1e-4, 1 - 1e-4].
    {v_chances}
        It is for the second column. An even grid spans [1e-4, 1 - 1e-4].
    {weights}
    {options}

    Returns
    -------
    B2mixFit
        The grids ``u`` and ``v``; their masses ``y``, flat, with ``u`` varying fastest; each
        row's marginal probability ``g``; ``dy``, which as in R is the posterior mean of the
        product ``u * v``; the log-likelihood ``logLik``; and the solver's ``status``. It has
        `predict` and `plot`.
        {gap}

    Warns
    -----
    {grid_warning}

    Examples
    --------
    >>> B2mix([[1, 9], [2, 8], [9, 9], [8, 10]], 10).dy.round(2)
    array([0.13, 0.13, 0.8 , 0.8 ])
    """
    data, layout = binomial_pairs("x", x, "k", k)
    axes = [
        Axis.of("u", u, 40, CHANCE_ENDS, Binomial(data[1]), data[0], _EACH_OF_TWO),
        Axis.of("v", v, 40, CHANCE_ENDS, Binomial(data[3]), data[2], _EACH_OF_TWO),
    ]
    first, second = (axis.points for axis in axes)
    atoms = product_grid(first, second)
    matrix = TermMatrix(densities.two_binomials, data, atoms)
    mixture = Mixture(matrix, weights_of(weights, "x", layout), matrix.rows, options, axes)
    return mixture.result(
        B2mixFit,
        u=first,
        v=second,
        y=mixture.masses,
        g=layout.restore(mixture.g),
        logLik=mixture.log_likelihood,
        dy=layout.restore(mixture.posterior.expect(atoms[0] * atoms[1])),
    )


def _with_poisson_size(
    log_density: Any,
    data: list[Floats],
    axes: list[Axis],
    layout: Layout,
    weights: Data,
    options: Any,
) -> BPmixFit[Any]:
    v, u = (axis.points for axis in axes)
    matrix = TermMatrix(log_density, data, product_grid(v, u))
    mixture = Mixture(matrix, weights_of(weights, "x", layout), matrix.rows, options, axes)
    g = layout.restore(mixture.g)
    return mixture.result(BPmixFit, v=v, u=u, y=mixture.masses, g=g, logLik=mixture.log_likelihood)


@shows_progress
@swallows_dots
@documented
def BPmix(
    x: Form | Plain, m: Data, v: Data = 50, weights: Data = None, **options: Any
) -> BPmixFit[Form]:
    """Estimate the joint distribution of success probabilities and of the rates of trials.

    The number of trials is Poisson, and given it the number of successes is binomial.

    Parameters
    ----------
    x : array_like
        Successes.
    m : array_like
        Trials. Their distinct values are the grid ``u`` of rates.
    {v_chances}
        An even grid spans [1e-4, 1 - 1e-4].
    {weights}
    {options}

    Returns
    -------
    BPmixFit
        The grids ``v`` of probabilities and ``u`` of rates; their masses ``y``, flat, with ``v``
        varying fastest; each observation's marginal density ``g``; the log-likelihood ``logLik``;
        and the solver's ``status``. It has `plot`.
        {gap}

    Warns
    -----
    {grid_warning}

    Examples
    --------
    >>> fit = BPmix([1, 1, 27, 27], [5, 5, 30, 30], v=[0.2, 0.9])
    >>> fit.u
    array([ 5., 30.])
    >>> fit.y.reshape(2, 2).round(2)  # a row for each rate
    array([[0.5, 0. ],
           [0. , 0.5]])
    """
    counts, trials, layout = successes("x", x, "m", m)
    chances = Axis.of("v", v, 50, CHANCE_ENDS, Binomial(trials), counts, _EACH_OF_TWO)
    axes = [chances, _SeenAxis("u", None, 0, (0, 0), trials, None)]
    return _with_poisson_size(
        densities.binomial_poisson, [counts, trials], axes, layout, weights, options
    )


@shows_progress
@swallows_dots
@documented
def NPmix(
    x: Form | Plain, m: Data, v: Data = 50, u: Data = 50, weights: Data = None, **options: Any
) -> BPmixFit[Form]:
    """Estimate the joint distribution of normal means and of the rates of their sample sizes.

    The size ``m`` is Poisson, and given it ``x`` is normal with variance ``1 / m``.

    Parameters
    ----------
    x : array_like
        Sample means.
    m : array_like
        Sample sizes, which are positive whole numbers.
    {v_means}
        An even grid spans ``x``, less 1e-4 at each end.
    {u_rates}
        An even grid spans ``m``, less 1e-4 at each end.
    {weights}
    {options}

    Returns
    -------
    BPmixFit
        The grids ``v`` of means and ``u`` of rates; their masses ``y``, flat, with ``v``
        varying fastest; each observation's marginal density ``g``; the log-likelihood ``logLik``;
        and the solver's ``status``. It has `plot`.
        {gap}

    Warns
    -----
    {grid_warning}

    Examples
    --------
    >>> fit = NPmix([0.1, -0.2, 0, 2.1], [4, 6, 5, 30], v=[0, 2], u=[5, 30])
    >>> fit.y.reshape(2, 2).round(2)  # a row for each rate
    array([[0.75, 0.  ],
           [0.  , 0.25]])
    """
    values, layout = checks.sample("x", x)
    sizes = whole("m", checks.partner("m", m, POSITIVE, "x", layout))
    axes = [
        Axis("v", v, 50, padded(values, -PAD), values, sizes**-0.5, most=FIRST_OF_TWO),
        Axis.of("u", u, 50, padded(sizes, -PAD), Poisson(), sizes, SECOND_OF_TWO),
    ]
    return _with_poisson_size(
        densities.normal_poisson, [values, sizes], axes, layout, weights, options
    )


def _limits(support: Data, counts: Floats) -> list[Floats]:
    ends = np.floor(checks.array("support", support, checks.Range(-math.inf, math.inf, "real"))[0])
    if (
        ends.size != 2
        or not ends[0] <= counts.min() <= counts.max() <= ends[1]
        or ends[0] == ends[1]
    ):
        raise ValueError("support must be a lower and a higher number that span the counts")
    if counts.min() == ends[0]:
        warn_caller(
            f"as in R, support excludes its lower end, so the counts of {ends[0]:g} are impossible "
            f"and the fit is wrong. If they could be seen, start support at {ends[0] - 1:g}."
        )
    return [ends[:1].clip(-1), ends[1:].clip(max=1e15)]


@overload
def Pmix(
    x: Data, v: Data = 300, support: Data = None, exposure: float | None = None, **options: Any
) -> PmixFit[Floats]: ...
@overload
def Pmix(
    x: Form | Plain, v: Data = 300, support: Data = None, exposure: Data = None, **options: Any
) -> PmixFit[Form]: ...
@shows_progress
@swallows_dots
@documented
def Pmix(
    x: Form | Plain, v: Data = 300, support: Data = None, exposure: Data = None, **options: Any
) -> PmixFit[Form]:
    """Estimate the distribution of Poisson rates.

    Parameters
    ----------
    x : array_like
        Counts, each with mean ``rate * exposure``.
    {v_rates}
        An even grid spans ``x / exposure``, but starts no lower than 1e-4.
    support : (float, float), optional
        Counts were seen only if above the first number and at most the second, so
        ``(0, inf)`` is for data without their zeros. With one exposure, ``y`` has the masses among
        the units that were seen, as in R. With several, it has those among all the units, and
        ``gap`` shows only that the maximum is a local one.
    exposure : float or array_like, optional
        The default is 1. Unless it is a vector, equal counts are merged, and ``g`` and ``dy`` are
        arrays with one entry per distinct count, in increasing order.
    {options}

    Returns
    -------
    PmixFit
        {fields}
        It has `predict` and `plot`.
        {gap}

    Warns
    -----
    {grid_warning}

    Examples
    --------
    >>> fit = Pmix([1, 2, 2, 3, 19, 21])
    >>> fit.dy.round(1)  # for the counts 1, 2, 3, 19 and 21
    array([ 2.,  2.,  2., 20., 20.])
    """
    counts, layout = checks.sample("x", x, NON_NEGATIVE)
    given = 1.0 if checks.is_missing(exposure) else exposure
    data = [whole("x", counts), checks.partner("exposure", given, POSITIVE, "x", layout)]
    crude = counts / data[1]
    ends = max(crude.min() - PAD, PAD), crude.max() + PAD
    shares = weights_of(None, "x", layout)
    if data[1].size == 1:
        remedy = "Pass an exposure for each row, or use fit_rates"
        shares, data, layout = collapse_rows(layout, remedy, shares, *data)
    limits = None if checks.is_missing(support) else _limits(support, counts)
    if limits is None:
        mixture = Mixture.of(Poisson(data[1]), data[0], v, ends, shares, counts.size, options)
    else:
        mixture = fit_truncated(data, limits, v, ends, shares, counts.size, options)
    result: PmixFit[Form] = mixture.standard(PmixFit, layout.restore)
    result.exposure = None if np.ptp(data[1]) else float(data[1][0])
    result.support = None if limits is None else (limits[0].item(), limits[1].item())
    return result
