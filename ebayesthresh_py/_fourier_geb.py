"""The Fourier general empirical Bayes estimators F-GEB, RF-GEB and HF-GEB."""

import math
from typing import Literal

import numpy as np

from ._core import checks
from ._core.checks import FINITE, POSITIVE
from ._core.numerics.scale import standardise
from ._core.runtime.progress import shows_progress
from ._core.types import Floats, Form, Plain
from ._samples.sample import Batch
from ._solvers.kernel_rule import kernel_rule
from .priors._laplace import LaplaceFamily

#: By default ``sqrt(log(n) / n)`` is multiplied by the first for the floor under the density, and
#: divided by the second for the switch. They are our choice, since Jiang (2009) prints neither.
_DENSITY_FLOOR, _SWITCH_DIVISOR = 0.15, 3


def _fourier_rule(z: Floats, cutoff: float, least: float) -> Floats:
    def kernel(gap: Floats) -> Floats:
        return cutoff / math.pi * np.sinc(gap * (cutoff / math.pi))

    def slope(gap: Floats) -> Floats:
        phase = cutoff * gap
        near = np.abs(phase) < 1e-3  # where the formula cancels, its series takes over
        safe = np.where(near, 1, phase)
        sinc_slope = np.where(near, -phase / 3, (np.cos(safe) - np.sin(safe) / safe) / safe)
        return cutoff**2 / math.pi * sinc_slope

    return kernel_rule(z, kernel, slope, 2 / cutoff, least)


def _increasing_in(z: Floats, estimates: Floats) -> Floats:
    from scipy.optimize import isotonic_regression

    _, first, place, counts = np.unique(
        z, return_index=True, return_inverse=True, return_counts=True
    )
    return isotonic_regression(estimates[first], weights=counts).x[place]


def _denseness(z: Floats) -> float:
    """Estimate the mean of ``1 - exp(-effect**2 / 4)``, without bias."""
    # Clipping changes no term, since they are 0 by then, but keeps the squares finite.
    return 1 - math.sqrt(2) * np.exp(-0.5 * z.clip(-40, 40) ** 2).mean()


@shows_progress
def fourier_geb(
    x: Form | Plain,
    sdev: float | None = 1,
    kind: Literal["isotonic", "plain", "hybrid"] = "isotonic",
    *,
    cutoff: float | None = None,
    least_density: float | None = None,
    switch: float | None = None,
) -> Form:
    """Estimate normal means by ``x + f'(x) / max(f(x), rho)``, with a Fourier kernel estimate f.

    Parameters
    ----------
    x : array_like
        Observations, each an effect plus independent normal noise.
    sdev : float or None
        The noise sd, or None to estimate it. The constants below are in its units.
    kind : {"isotonic", "plain", "hybrid"}
        RF-GEB, the rule made increasing; F-GEB, the rule itself; or HF-GEB, which is RF-GEB for
        dense data, and the Laplace posterior median for sparse data.
    cutoff : float, optional
        The highest frequency of the kernel ``sin(cutoff * x) / (pi * x)``. The default is
        ``sqrt(2 log n)``.
    least_density : float, optional
        The floor rho under the density. The default is ``0.15 * sqrt(log(n) / n)``.
    switch : float, optional
        Data count as dense if ``1 - mean(sqrt(2) * exp(-x**2 / 2))``, which is unbiased for the
        mean of ``1 - exp(-effect**2 / 4)``, is above this. The default is ``sqrt(log(n) / n) / 3``.

    Returns
    -------
    ndarray, Series or DataFrame
        The estimates, in the form of ``x``.

    Notes
    -----
    Jiang (2009), eqs. 2.66 and 2.70. The dissertation gives only the orders of the first two
    constants, and nothing of the switch. The defaults are our choice.

    Examples
    --------
    >>> truth = np.repeat([0, 5], 500)
    >>> bool(np.sum((fourier_geb(np.random.default_rng(0).normal(truth)) - truth) ** 2) < 300)
    True
    """
    z, sd, layout = standardise(x, sdev)
    kind = checks.option("kind", kind, ("isotonic", "plain", "hybrid"))
    log_n = math.log(max(z.size, 2))
    rate = math.sqrt(log_n / z.size)
    cutoff = checks.number("cutoff", math.sqrt(2 * log_n) if cutoff is None else cutoff, POSITIVE)
    least = _DENSITY_FLOOR * rate if least_density is None else least_density
    least = checks.number("least_density", least, POSITIVE)
    switch = checks.number("switch", rate / _SWITCH_DIVISOR if switch is None else switch, FINITE)
    if kind == "hybrid" and _denseness(z) <= switch:
        data = Batch.normal(z)
        estimates = LaplaceFamily(universalthresh=True).estimate(data).given(data).median()
    else:
        estimates = _fourier_rule(z, cutoff, least)
        estimates = estimates if kind == "plain" else _increasing_in(z, estimates)
    return layout.restore(sd * estimates)
