"""Density estimates of maximum Renyi entropy, under a shape constraint or a roughness penalty."""

import math
from collections.abc import Mapping
from typing import Any, overload

import numpy as np
from scipy.special import exprel

from .._core import checks
from .._core.checks import POSITIVE, PROBABILITY
from .._core.runtime.progress import shows_progress
from .._core.types import Data, Floats, Form, Plain
from .._solvers.conic import OPTIMAL, UNKNOWN, Affine, ConicProgram
from .._solvers.renyi_density import fit_renyi_density
from ..rbase import rnorm, runif
from ._docs import documented
from ._inputs import grid, ignore_control, padded, weights_of
from ._results import DensityFit
from ._summaries import distribution

#: A density whose area is further than this from 1 has not converged.
_AREA_ERROR = 1e-6
#: `rmedde` takes a fit's variance from this many evenly spaced quantiles.
_QUANTILES = 20_000


class MeddeFit(DensityFit):
    """The result of `medde`: a density ``y`` on the grid ``x``."""

    r_class = ("medde",)
    #: Of the data, for `rmedde`; None if the fit came from R.
    sample_variance: float | None = None

    status: str


def trapezoid_weights(points: Floats) -> Floats:
    """Return the weights of the trapezoid rule."""
    return np.convolve(np.diff(points), [0.5, 0.5])


def _bound_entropy(program: ConicProgram, f: Affine, bound: Affine, alpha: float) -> None:
    """Keep ``bound`` at or below the Renyi entropy's integrand at f."""
    one = f.constant(1)
    if alpha == 1:
        program.exponential(bound, f, one)
    elif alpha == 0:
        program.exponential(bound, one, f)
    elif 0 < alpha < 1:
        program.power(f, one, bound, alpha)
    elif alpha > 1:
        program.power(bound * -1, one, f, 1 / alpha)
        program.non_negative(f)
    else:
        program.power(bound * -1, f, one, 1 / (1 - alpha))


def _solve_conic(
    shares: Floats, widths: Floats, alpha: float, order: int, penalty: float
) -> tuple[Floats, str]:
    """The dual problem: the density may differ from the data by differences of a bounded vector.

    The arguments are those of `fit_renyi_density`.
    """
    from scipy import sparse

    size = shares.size  # scale by this, so that a uniform density is 1 at every point
    stencil = [(-1) ** (order - j) * float(math.comb(order, j)) for j in range(order + 1)]
    differences = sparse.diags_array(
        stencil, offsets=-np.arange(order + 1), shape=(size, size - order)
    )
    program = ConicProgram(size, size - order, size)
    f, slack, bound = program.variables
    program.zero(f * (widths * size) + slack.mapped(differences) - shares * size)
    program.non_negative(slack + penalty * size)
    if penalty > 0:
        program.non_negative(slack * -1 + penalty * size)
    _bound_entropy(program, f, bound, alpha)
    found = program.minimise(bound * (-widths * size))
    density = found.value(f).clip(0)
    # The solver's tolerances are relative to its largest variable, which may be far above f.
    if found.status == OPTIMAL and abs(widths @ density - 1) > _AREA_ERROR:
        found = found._replace(status=UNKNOWN)
    found.checked(
        "medde",
        "With alpha <= 0 the density must be positive, so end the grid at the data. If it "
        "does, alpha is too far below 0 for the solver.",
    )
    return density, found.status


@shows_progress
def medde(
    x: Data,
    v: Data = 300,
    lambda_: float = 0.5,
    alpha: float = 1,
    Dorder: int = 1,
    w: Data = None,
    mass: float = 1,
    rtol: float = 1e-6,
    verb: int = 0,
    control: Any = None,
) -> MeddeFit:
    """Estimate a density under a total variation penalty or a shape constraint.

    Parameters
    ----------
    x : array_like
        A sample.
    v : int or array_like
        An increasing grid that spans the sample, or the size of an even one.
    lambda_ : float
        If positive, the penalty on the total variation of derivative ``Dorder`` of the
        transformed density, with differences taken per grid step. Otherwise a constraint: the
        transformed density decreases (``Dorder=0``) or is concave (``Dorder=1``).
    alpha : float
        The transformation is ``f**(alpha - 1) / (alpha - 1)``, or ``log f`` for 1, which is
        maximum likelihood. Lower values allow heavier tails.
    Dorder : int
        The order of the derivative that is penalised or constrained, at least 0.
    w : array_like, optional
        Weights of the observations, which should sum to 1.
    mass : float
        The integral of the result.
    rtol : float
        MOSEK's tolerance. It is ignored; the tolerance is 1e-7 or better.
    verb : int
        MOSEK's verbosity. It is ignored.
    control : mapping, optional
        MOSEK's other settings. They are ignored with a warning.

    Returns
    -------
    MeddeFit
        The grid ``x``, the density ``y`` and ``status``, with `plot`.

    Examples
    --------
    >>> fit = medde([0.1, 0.4, 0.5, 0.6, 0.7, 1.3], lambda_=-1)  # log-concave
    >>> round(qmedde(0.5, fit), 2)
    0.56
    """
    values, layout = checks.sample("x", x)
    if len(layout.shape) > 1 and min(layout.shape) > 1:
        raise ValueError(f"x must be one-dimensional, but has shape {layout.shape}")
    weights = weights_of(w, "x", layout, "w")
    points = grid("v", v, *padded(values, 0))
    penalty, alpha = checks.number("lambda_", lambda_), checks.number("alpha", alpha)
    order = checks.integer("Dorder", Dorder, 0) + 1
    mass = checks.number("mass", mass, POSITIVE)
    ignore_control(control)
    if np.ptp(points) == 0 or points.size <= order:
        raise ValueError(f"v must have more than {order} different points; pass a wider grid")
    checks.increasing("v", points)
    if values.min() < points[0] or values.max() > points[-1]:
        raise ValueError(f"v must span the data, from {values.min():g} to {values.max():g}")

    # Share each observation between its two neighbours on the grid.
    size, places = points.size, np.interp(values, points, np.arange(points.size))
    left = np.minimum(places.astype(np.intp), size - 2)
    shares = np.bincount(left, weights * (left + 1 - places), size)
    shares += np.bincount(left + 1, weights * (places - left), size)

    widths, total = trapezoid_weights(points) / np.ptp(points), weights.sum()
    problem = shares / total, widths, alpha, order, max(penalty, 0) / total
    relative, status = None, OPTIMAL
    if alpha < 0:
        relative = fit_renyi_density(*problem)
    if relative is None:
        relative, status = _solve_conic(*problem)
    density = relative * (mass * total / np.ptp(points))
    result = MeddeFit({"x": points, "y": density, "status": status})
    result.converged = status == OPTIMAL
    result.sample_variance = (
        float(np.cov(values, aweights=weights)) if np.count_nonzero(weights) > 1 else 0.0
    )
    return result


@overload
def qmedde(p: float, medde: Mapping[str, Any]) -> float: ...
@overload
def qmedde(p: Form | Plain, medde: Mapping[str, Any]) -> Form: ...
@documented
def qmedde(p: Form | Plain, medde: Mapping[str, Any]) -> float | Form:
    """Return quantiles of a `medde` fit, whose log density is taken as linear between grid points.

    Parameters
    ----------
    p : float or array_like
        Levels from 0 to 1.
    {medde}

    Returns
    -------
    float, ndarray or Series
        The quantiles, in the form of ``p``.

    Examples
    --------
    >>> fit = medde([0.1, 0.4, 0.5, 0.6, 0.7, 1.3], lambda_=-1)
    >>> qmedde([0, 0.5, 1], fit).round(2)
    array([0.1 , 0.56, 1.3 ])
    """
    levels, layout = checks.array("p", p, PROBABILITY)
    points, density = distribution("medde", medde)
    density = np.maximum(density / density.max(), 1e-100)
    widths, slopes = np.diff(points), np.diff(np.log(density))
    areas = widths * density[:-1] * exprel(slopes)
    cumulative = np.append(0, areas.cumsum())
    wanted = levels * cumulative[-1]
    cell = np.clip(cumulative.searchsorted(wanted) - 1, 0, areas.size - 1)
    share = np.clip((wanted - cumulative[cell]) / areas[cell], 0, 1)
    slope = slopes[cell]
    with np.errstate(divide="ignore", invalid="ignore"):
        fraction = np.where(slope == 0, share, np.log1p(share * np.expm1(slope)) / slope)
    return layout.restore(points[cell] + widths[cell] * fraction.clip(0, 1))


@documented
def rmedde(n: int, medde: Mapping[str, Any], smooth: bool = True) -> Floats:
    """Draw from a `medde` fit, with the stream that `rbase.set_seed` seeds.

    Parameters
    ----------
    n : int
        The number of draws.
    {medde}
    smooth : bool
        A shape-constrained estimate has less variance than its sample. If True, normal noise
        makes up the difference. That needs a fit made here, which knows its sample's variance.

    Returns
    -------
    ndarray
        The draws.

    Examples
    --------
    >>> from ebayesthresh_py.rbase import set_seed
    >>> fit = medde([0.1, 0.4, 0.5, 0.6, 0.7, 1.3], lambda_=-1)
    >>> set_seed(1)
    >>> rmedde(3, fit).round(1)
    array([0.7, 0.8, 0.7])
    """
    n, smooth = checks.integer("n", n, 0), checks.flag("smooth", smooth)
    variance = getattr(medde, "sample_variance", None)
    if smooth and variance is None:
        raise ValueError("this fit does not know its sample's variance; pass smooth=False")
    draws = qmedde(runif(n), medde)
    if not smooth or variance is None:
        return draws
    fitted = qmedde((np.arange(_QUANTILES) + 0.5) / _QUANTILES, medde).var()
    return rnorm(n, draws, math.sqrt(max(variance - fitted, 0)))
