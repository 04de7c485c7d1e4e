"""Densities of least Fisher information for location."""

from collections.abc import Mapping
from typing import Any, Literal, overload

import numpy as np

from .._core import checks
from .._core.checks import NON_NEGATIVE, POSITIVE, PROBABILITY
from .._core.runtime.progress import shows_progress
from .._core.types import Data, Floats
from .._matrix.by_terms import NormalMatrix
from .._solvers.conic import OPTIMAL, Affine, ConicProgram, ConicSolution
from .._solvers.least_information import least_informative_masses
from ._docs import documented
from ._dots import swallows_dots
from ._inputs import solver_options
from ._results import DensityFit
from ._summaries import distribution

#: In noise sds, between the atoms of the contamination that the search starts from.
_START_SPACING = 1.5


def _grid(value: Data) -> Floats:
    points = checks.sample("grid", value)[0].copy()
    if points.size < 3:
        raise ValueError(f"grid must list at least 3 points, but has {points.size}")
    checks.increasing("grid", points)
    return points


def _least_information(program: ConicProgram, f: Affine, bound: Affine) -> ConicSolution:
    """Minimise the sum of (f[i + 1] - f[i])**2 / (f[i + 1] + f[i]), for f of the order of 1."""
    lower, upper = f.take(slice(None, -1)), f.take(slice(1, None))
    # Differences shrink with the grid's step. Magnified, the cone's three sides are comparable.
    program.power(lower + upper, bound, (upper - lower) * (f.offset.size / 10), 0.5)
    return program.minimise(bound)


@shows_progress
def HuberSpline(x: Data, p: Data, grid: Data, kappa: float = 0) -> DensityFit:
    """Return the distribution of least Fisher information with ``F(x) = p``, to within ``kappa``.

    Parameters
    ----------
    x : array_like
        The points at which the distribution function F is given.
    p : array_like
        Its values there.
    grid : array_like
        At least 3 increasing, equally spaced points, which reach beyond ``x`` and separate it.
    kappa : float
        How far F may be from ``p`` at each point.

    Returns
    -------
    DensityFit
        The ``grid`` as ``x``, and masses ``y``, the first of them 0. It has `plot`.

    Examples
    --------
    >>> fit = HuberSpline([-1, 1], [0.2, 0.8], np.arange(-40, 41) / 4)
    >>> fit.y.cumsum()[np.isin(fit.x, [-1, 0, 1])].round(2)
    array([0.2, 0.5, 0.8])
    """
    from scipy import sparse

    knots, layout = checks.sample("x", x)
    levels = checks.partner("p", p, PROBABILITY, "x", layout)
    points, kappa = _grid(grid), checks.number("kappa", kappa, NON_NEGATIVE)
    size = points.size
    program = ConicProgram(size, size - 1)
    f, bound = program.variables
    program.non_negative(f)
    program.zero(f.take(slice(1)))
    program.zero(f.total() - size)
    miss = f.mapped(sparse.csr_array(points <= knots[:, None], dtype=float)) - levels * size
    if kappa:
        program.non_negative(miss + kappa * size)
        program.non_negative(miss * -1 + kappa * size)
    else:
        program.zero(miss)
    found = _least_information(program, f, bound).checked(
        "HuberSpline", "p must increase with x, and the grid must reach beyond x and separate it."
    )
    result = DensityFit({"x": points, "y": found.value(f).clip(0) / size})
    result.converged = found.status == OPTIMAL
    return result


def _by_cones(marginal: Floats, alpha: float, kernel: Floats | None) -> tuple[Floats, bool]:
    """Return the contamination's masses: on the grid, or with a kernel on its atoms."""
    size, unit = marginal.size, float(marginal.mean())
    free = size if kernel is None else kernel.shape[1]
    program = ConicProgram(free, size, size - 1)
    part, f, bound = program.variables  # scaled to average 1
    program.non_negative(part)
    program.zero(part.total() - free)
    spread = part if kernel is None else part.mapped(kernel / (unit * free))
    program.zero(spread * (1 - alpha) + alpha * marginal / unit - f)
    found = _least_information(program, f, bound).checked("HodgesLehmann")
    return found.value(part).clip(0) / free, found.status == OPTIMAL


def _least_favourable_prior(
    marginal: Floats, alpha: float, kernel: Floats, places: Floats
) -> tuple[Floats, bool]:
    """As `_by_cones`, which is far slower with a dense kernel. ``places`` are in noise sds."""
    order = places.argsort()
    densities = alpha * marginal + (1 - alpha) * kernel.T[order]
    start = np.zeros(places.size)
    start[np.unique(np.round(places[order] / _START_SPACING), return_index=True)[1]] = 1
    masses = least_informative_masses(densities / densities.max(), start)
    # With all the mass on atoms beyond the grid's reach, the contamination would have no shape.
    if masses is None or not (kernel[:, order] @ masses).any():
        return _by_cones(marginal, alpha, kernel)
    return masses[order.argsort()], True


class HodgesLehmannFit(DensityFit):
    """The result of `HodgesLehmann`."""

    h: Floats
    d: Floats


class MallowsFit(HodgesLehmannFit):
    """The result of `HodgesLehmann` with ``type="Mallows"``."""

    H: Floats


@overload
def HodgesLehmann(
    grid: Data,
    G: Mapping[str, Any],
    alpha: float,
    type: Literal["Huber"] = "Huber",
    sd: float = 1,
    **options: Any,
) -> HodgesLehmannFit: ...
@overload
def HodgesLehmann(
    grid: Data,
    G: Mapping[str, Any],
    alpha: float,
    type: Literal["Mallows"],
    sd: float = 1,
    **options: Any,
) -> MallowsFit: ...
@shows_progress
@swallows_dots
@documented
def HodgesLehmann(
    grid: Data,
    G: Mapping[str, Any],
    alpha: float,
    type: Literal["Huber", "Mallows"] = "Huber",
    sd: float = 1,
    **options: Any,
) -> HodgesLehmannFit:
    """Make a prior's Bayes rule robust, by the least favourable contamination of its marginal.

    Parameters
    ----------
    grid : array_like
        Equally spaced points for the marginal distribution.
    G : mapping
        The prior: masses ``y`` that sum to 1 at points ``x``, as from `GLmix`.
    alpha : float
        The weight that the prior keeps, at least 0 and below 1.
    type : {"Huber", "Mallows"}
        The rest is any distribution of the data, or any prior on the points of ``G``.
    sd : float
        Noise standard deviation.
    {ignored_options}

    Returns
    -------
    HodgesLehmannFit
        The grid ``x``, the marginal ``y`` (masses for Huber, a density for Mallows), the masses
        ``h`` of its contaminating part, the Bayes rule ``d``, and for Mallows that part's prior
        ``H``. It has `plot`.

    Examples
    --------
    A prior that is all at 0 estimates every mean as 0. The robust rule follows large observations:

    >>> fit = HodgesLehmann(np.arange(-100, 101) / 10, {"x": [0], "y": [1]}, 0.9)
    >>> fit.d[np.isin(fit.x, [3, 5])].round(1)
    array([1.9, 3.9])
    """
    points = _grid(grid)
    atoms, masses = distribution("G", G)
    alpha = checks.number("alpha", alpha, checks.Range(0, 1 - 1e-12, "at least 0 and below 1"))
    mallows = checks.option("type", type, ("Huber", "Mallows")) == "Mallows"
    sd = checks.number("sd", sd, POSITIVE)
    solver_options(options)
    kernel = NormalMatrix.of(points, np.array([sd]), atoms).full()
    marginal = kernel @ (masses / masses.sum())
    if not marginal.any():
        raise ValueError("grid is so far from G that the marginal density is 0 on all of it")

    if mallows:
        weights, converged = _least_favourable_prior(marginal, alpha, kernel, atoms / sd)
    else:
        weights, converged = _by_cones(marginal, alpha, None)
    contamination = kernel @ weights if mallows else weights
    y = alpha * (marginal if mallows else marginal / marginal.sum()) + (1 - alpha) * contamination
    rule = points[1:] + sd**2 * np.diff(np.log(y.clip(1e-300))) / np.diff(points)  # Tweedie
    fields = {
        "x": points,
        "y": y,
        "h": contamination / contamination.sum(),
        "d": np.append(rule[0], rule),
    }
    result = MallowsFit({**fields, "H": weights}) if mallows else HodgesLehmannFit(fields)
    result.converged = converged
    return result
