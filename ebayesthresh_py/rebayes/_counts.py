"""Mixtures for binomial and Poisson counts."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from .._core import checks
from .._core.checks import NON_NEGATIVE, POSITIVE
from .._core.layout import Layout
from .._core.types import Data, Floats
from .._noise import densities
from .._noise.likelihood import Likelihood
from .._solvers.active_set import non_negative_fit
from . import _inputs
from ._axes import FIRST_OF_TWO, ROOT, SECOND_OF_TWO, Axis, chance_axis
from ._dots import swallows_dots
from ._fitting import Mixture
from ._inputs import PAD, padded, product_grid, successes, weights_of, whole
from ._results import B2mixFit, BmixFit, BPmixFit, MixtureFit, PmixFit, binomial_pairs

#: The most points of an automatic grid of chances, beside a second parameter.
_EACH_OF_TWO = 129
#: The mean count that stands for 0, where a count of 0 cannot be seen.
_LEAST_MEAN = 1e-3


class _SeenAxis(Axis):
    """The values that were observed, which no argument changes."""

    is_default = False

    @classmethod
    def of(cls, values: Floats) -> "_SeenAxis":
        return cls("u", None, 0, (0, 0), values, None)

    @cached_property
    def points(self) -> Floats:
        return np.unique(self.estimates)


def _reproduces(likelihood: Likelihood, frequencies: Floats) -> bool:
    """True if some mixture has exactly these frequencies, in which case many do."""
    matrix = np.vstack([likelihood.full(), np.ones(likelihood.columns)])
    target = np.append(frequencies / frequencies.sum(), 1)
    return bool(np.linalg.norm(matrix @ non_negative_fit(matrix, target) - target) < 1e-8)


@swallows_dots
def Bmix(
    x: Data,
    k: Data,
    v: Data = 300,
    collapse: bool = True,
    weights: Data = None,
    unique: bool = False,
    **options: Any,
) -> MixtureFit:
    """Estimate the distribution of success probabilities from binomial counts.

    Parameters
    ----------
    x, k : array_like
        Successes and trials.
    v, weights, **options
        As for `GLmix`. The default grid spans [1e-4, 1 - 1e-4].
    collapse : bool
        Merge equal observations. ``g`` and ``dy`` then have one entry per distinct pair, in
        order of ``k`` and then ``x``.
    unique : bool
        Find out whether the estimate is unique. It needs ``collapse`` and a common ``k``.

    Returns
    -------
    BmixFit
        ``x``, ``y``, ``g``, ``logLik``, ``dy``, ``unique`` (False unless asked for and true) and
        ``status``, with a `predict` method.

    Examples
    --------
    >>> Bmix([0, 1, 1, 9, 10], 10).dy.round(2)
    array([0.07, 0.07, 0.95, 0.95])
    """
    counts, trials, layout = successes("x", x, "k", k)
    data, shares = [counts, trials], weights_of(weights, "x", layout)
    if collapsed := checks.flag("collapse", collapse):
        shares, data = _inputs.collapse(shares, *data)
        layout = Layout(shares.shape)
    if (unique := checks.flag("unique", unique)) and (np.ptp(trials) or not collapsed):
        raise ValueError("unique=True needs collapse=True and the same k for every observation")
    axis = chance_axis("v", v, 300, data[0], data[1])
    likelihood = Likelihood(densities.binomial, data, [axis.points])
    mixture = Mixture(likelihood, shares, counts.size, options, [axis])
    is_unique = unique and not _reproduces(likelihood, shares)
    return mixture.standard(BmixFit, layout.restore, unique=is_unique)


@swallows_dots
def B2mix(
    x: Data, k: Data, u: Data = 40, v: Data = 40, weights: Data = None, **options: Any
) -> B2mixFit:
    """As `Bmix`, for pairs of counts: ``x`` and ``k`` have two columns, with grids ``u`` and ``v``.

    The result has ``u``, ``v``, masses ``y`` (``u`` varies fastest), ``g``, ``logLik``, ``dy``
    and ``status``. As in R, ``dy`` is the posterior mean of the product ``u * v``.
    """
    data, layout = binomial_pairs("x", x, "k", k)
    axes = [
        chance_axis("u", u, 40, data[0], data[1], _EACH_OF_TWO),
        chance_axis("v", v, 40, data[2], data[3], _EACH_OF_TWO),
    ]
    first, second = (axis.points for axis in axes)
    atoms = product_grid(first, second)
    likelihood = Likelihood(densities.two_binomials, data, atoms)
    mixture = Mixture(likelihood, weights_of(weights, "x", layout), likelihood.rows, options, axes)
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
) -> BPmixFit:
    v, u = (axis.points for axis in axes)
    likelihood = Likelihood(log_density, data, product_grid(v, u))
    mixture = Mixture(likelihood, weights_of(weights, "x", layout), likelihood.rows, options, axes)
    g = layout.restore(mixture.g)
    return mixture.result(BPmixFit, v=v, u=u, y=mixture.masses, g=g, logLik=mixture.log_likelihood)


@swallows_dots
def BPmix(x: Data, m: Data, v: Data = 50, weights: Data = None, **options: Any) -> BPmixFit:
    """As `Bmix`, jointly with the Poisson rate of the number of trials ``m``.

    The rates' grid ``u`` is the distinct values of ``m``. The result has ``v``, ``u``, masses
    ``y`` (``v`` varies fastest), ``g``, ``logLik`` and ``status``.
    """
    counts, trials, layout = successes("x", x, "m", m)
    axes = [chance_axis("v", v, 50, counts, trials, _EACH_OF_TWO), _SeenAxis.of(trials)]
    return _with_poisson_size(
        densities.binomial_poisson, [counts, trials], axes, layout, weights, options
    )


@swallows_dots
def NPmix(
    x: Data, m: Data, v: Data = 50, u: Data = 50, weights: Data = None, **options: Any
) -> BPmixFit:
    """As `BPmix`, for normal means ``x`` with variance ``1 / m``. ``u`` is the rates' grid."""
    values, layout = checks.sample("x", x)
    sizes = whole("m", checks.partner("m", m, POSITIVE, "x", layout))
    axes = [
        Axis("v", v, 50, padded(values, -PAD), values, sizes**-0.5, most=FIRST_OF_TWO),
        Axis("u", u, 50, padded(sizes, -PAD), sizes, 0.5, ROOT, SECOND_OF_TWO),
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
    return [ends[:1].clip(-1), ends[1:].clip(max=1e15)]


@swallows_dots
def Pmix(
    x: Data, v: Data = 300, support: Data = None, exposure: Data = None, **options: Any
) -> MixtureFit:
    """Estimate the distribution of Poisson rates.

    Parameters
    ----------
    x : array_like
        Counts, each with mean ``rate * exposure``.
    v, **options
        As for `GLmix`.
    support : (float, float), optional
        Counts were seen only if above the first number and at most the second, so
        ``(0, inf)`` is for data without their zeros.
    exposure : float or array_like, optional
        Unless it is a vector, equal counts are merged, and ``g`` and ``dy`` have one entry per
        distinct count, in increasing order.

    Returns
    -------
    PmixFit
        ``x``, ``y``, ``g``, ``logLik``, ``dy`` and ``status``, with a `predict` method.
    """
    counts, layout = checks.sample("x", x, NON_NEGATIVE)
    given = 1.0 if checks.is_missing(exposure) else exposure
    data = [whole("x", counts), checks.partner("exposure", given, POSITIVE, "x", layout)]
    crude = counts / data[1]
    ends = max(crude.min() - PAD, PAD), crude.max() + PAD
    shares = weights_of(None, "x", layout)
    if data[1].size == 1:
        shares, data = _inputs.collapse(shares, *data)
        layout = Layout(shares.shape)
    limits = [] if checks.is_missing(support) else _limits(support, counts)
    means = data[0]
    if limits and limits[0] >= 0:  # the least count that can be seen is likeliest at a rate of 0
        means = np.where(means > limits[0] + 1, means, _LEAST_MEAN)
    axis = Axis("v", v, 300, ends, means / data[1], 0.5 / np.sqrt(data[1]), ROOT)
    density = densities.truncated_poisson if limits else densities.poisson
    likelihood = Likelihood(density, [*data, *limits], [axis.points])
    mixture = Mixture(likelihood, shares, counts.size, options, [axis])
    return mixture.standard(PmixFit, layout.restore)
