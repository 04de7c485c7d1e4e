"""Estimators of normal means. Estimates come back in the form of ``x``."""

import math

import numpy as np

from .._core import checks
from .._core.numerics.scale import standardise
from .._core.runtime.caller import warn_caller
from .._core.runtime.progress import shows_progress
from .._core.runtime.threads import map_chunks
from .._core.types import ConvergenceWarning, Floats, Form, Plain, Seed
from .._kernels import kernels
from .._samples.observations import Observations
from .._solvers.kernel_rule import kernel_rule
from ..posterior import Fit
from ..priors import DiscretePrior
from ._docs import documented

#: The recursion returns to Python after this many observations, so that Ctrl-C is seen.
_RUN = 1 << 16


@documented
def james_stein(x: Form | Plain, sdev: float | None = 1) -> Form:
    """Shrink towards the sample mean by the positive-part James-Stein factor.

    Deviations from the mean are multiplied by ``max(0, 1 - (n - 3) * sdev**2 / S)``, where S is
    their sum of squares. Three observations or fewer are not shrunk.

    Parameters
    ----------
    {data}

    Returns
    -------
    {estimates}

    Examples
    --------
    >>> james_stein([-3, -1, 0, 1, 3])
    array([-2.7, -0.9,  0. ,  0.9,  2.7])
    """
    z, sd, layout = standardise(x, sdev)
    centred = z - z.mean()
    # n - 3 is James and Stein's n - 2, less one for the estimated mean.
    freedom, squares = max(z.size - 3, 0), float(centred @ centred)
    shrinkage = freedom / squares if squares > freedom else 1
    return layout.restore(sd * (z - centred * shrinkage))


@shows_progress
@documented
def brown_greenshtein(
    x: Form | Plain, sdev: float | None = 1, bandwidth: float | None = None
) -> Form:
    """Apply Tweedie's formula to a Gaussian kernel density estimate.

    The estimate is ``x + sdev**2 * f'(x) / f(x)``, where f is the estimated density of the data.

    Parameters
    ----------
    {data}
    bandwidth : float, optional
        The kernel's sd, in noise units. The default is ``1 / sqrt(log n)``.

    Returns
    -------
    {estimates}

    Examples
    --------
    >>> truth = np.repeat([0, 5], 500)
    >>> x = np.random.default_rng(0).normal(truth)
    >>> round(float(np.mean((brown_greenshtein(x) - truth) ** 2)), 1)  # x gives 1
    0.2
    """
    z, sd, layout = standardise(x, sdev)
    default = math.log(max(z.size, 2)) ** -0.5
    width = checks.number("bandwidth", default if bandwidth is None else bandwidth, checks.POSITIVE)

    def kernel(gap: Floats) -> Floats:
        # The cap keeps the result clear of subnormal numbers, which are slow.
        return np.exp(-0.5 * np.minimum(np.abs(gap) / width, 35) ** 2)

    # Each observation's own term keeps the density above 1 / n.
    estimates = kernel_rule(
        z, kernel, lambda gap: -gap / width**2 * kernel(gap), width, 0.5 / z.size
    )
    return layout.restore(sd * estimates)


def _even_bins(z: Floats, bins: int) -> tuple[Floats, Floats]:
    """Return the counts and midpoints of a histogram whose bins are no wider than the noise."""
    if np.ptp(z) > checks.integer("bins", bins, 2):
        raise ValueError(
            f"the data span {np.ptp(z):.3g} noise sds; raise bins above that, or drop outliers"
        )
    counts, edges = np.histogram(z, int(bins))
    return counts.astype(float), (edges[1:] + edges[:-1]) / 2


@shows_progress
@documented
def efron_rule(x: Form | Plain, sdev: float | None = 1, degree: int = 5, bins: int = 250) -> Form:
    """Apply Tweedie's formula to a polynomial log density, from Poisson regression on a histogram.

    The estimate is ``x + sdev**2 * p'(x)``, where the polynomial p is fitted to the bins' counts
    as the log of their means. The default degree and bins are those of the comparisons in
    Madrid-Padilla, Polson and Scott (2015).

    Parameters
    ----------
    {data}
    degree : int
        The polynomial's degree. More bins than this must be occupied.
    bins : int
        Number of equal bins over the range of the data. None may be wider than ``sdev``.

    Returns
    -------
    {estimates}

    Examples
    --------
    >>> truth = np.repeat([0, 5], 500)
    >>> x = np.random.default_rng(0).normal(truth)
    >>> round(float(np.mean((efron_rule(x) - truth) ** 2)), 1)  # x gives 1
    0.6
    """
    from scipy.optimize import minimize

    z, sd, layout = standardise(x, sdev)
    counts, middles = _even_bins(z, bins)
    if np.count_nonzero(counts) <= (degree := checks.integer("degree", degree)):
        raise ValueError(f"a polynomial of degree {degree} needs more than {degree} occupied bins")
    design = np.polynomial.legendre.legvander(np.linspace(-1, 1, middles.size), degree)
    shares = counts / counts.mean()

    def means(coef: Floats) -> Floats:
        return np.exp((design @ coef).clip(max=100))  # a trial step must not overflow

    found = minimize(  # type: ignore[call-overload]  # the stubs lack gtol
        lambda coef: (means(coef).sum() - shares @ design @ coef, (means(coef) - shares) @ design),
        np.zeros(degree + 1),
        jac=True,
        hess=lambda coef: (design.T * means(coef)) @ design,
        method="trust-exact",
        options={"gtol": 1e-8},
    )
    if np.abs(found.jac).max() > 1e-4:  # looser than gtol, which rounding may put out of reach
        warn_caller("the Poisson regression stopped short", ConvergenceWarning)
    score = np.polynomial.Legendre(found.x, middles[[0, -1]]).deriv()
    return layout.restore(sd * (z + score(z)))


@shows_progress
@documented
def predictive_recursion(
    x: Form | Plain,
    sdev: float | None = 1,
    bins: int = 250,
    passes: int = 10,
    decay: float = 0.67,
    rng: Seed = 0,
) -> Fit[Form]:
    """Estimate the prior by Newton's predictive recursion.

    From a uniform prior on ``bins`` points, observation i moves the prior a share
    ``(i + 1)**-decay`` of the way to its posterior. The result is averaged over random orders.
    The default bins and passes are those of Madrid-Padilla, Polson and Scott (2015).

    Parameters
    ----------
    {data}
    bins : int
        Number of points: the middles of equal bins over the range of the data. No bin may be
        wider than ``sdev``.
    passes : int
        Number of random orders.
    decay : float
        Above 0 and at most 1. The larger it is, the less the late observations count.
    rng : int, Generator or None
        The seed or generator that draws the orders.

    Returns
    -------
    Fit
        The estimates are its ``mean``, and its ``prior`` is a `DiscretePrior`.

    Examples
    --------
    >>> truth = np.repeat([0, 5], 500)
    >>> x = np.random.default_rng(0).normal(truth)
    >>> round(float(np.mean((predictive_recursion(x).mean - truth) ** 2)), 1)  # x gives 1
    0.1
    """
    z, sd, _ = standardise(x, sdev)
    atoms = _even_bins(z, bins)[1]
    decay = checks.number("decay", decay, checks.POSITIVE_PROBABILITY)
    steps = np.arange(2.0, z.size + 2) ** -decay
    generators = np.random.default_rng(rng).spawn(checks.integer("passes", passes))

    def one_pass(part: slice) -> Floats:
        order = generators[part.start].permutation(z)
        masses = np.full(atoms.size, 1 / atoms.size)
        work = np.empty(atoms.size)
        for start in range(0, z.size, _RUN):
            run = slice(start, start + _RUN)
            kernels.predictive_recursion(order[run], steps[run], atoms, masses, work)
        return masses

    prior = DiscretePrior(sd * atoms, np.mean(map_chunks(one_pass, len(generators), 1), axis=0))
    return Fit("predictive recursion", Observations.check(x, sd), [prior])
