"""The public function, and the choice of the number of slabs."""

import math
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from .._core import checks
from .._core.scale import typical_sd
from .._core.types import ConvergenceWarning, Data, Floats
from ..posterior import Fit, Observations
from ..priors.shifted import SLABS, ShiftedPrior
from . import _monotone
from ._parametric import Problem


def priors_by_size(
    x: Floats, sd: Floats, slab: str, sure: bool, monotone: bool
) -> Iterator[ShiftedPrior]:
    """Yield the fitted prior with one slab, then with two, and so on."""
    unit = typical_sd(sd)
    z, noise = x / unit, sd / unit
    for slabs in Problem.of(z, noise, slab, sure).path():
        if monotone:
            weights, locations, taus, history = _monotone.fit_monotone(z, noise, slabs)
            levels = np.unique(noise)
            scales, converged = np.sqrt(taus) * levels, len(history) < _monotone.MAX_STEPS
            extra: dict[str, Any] = {"noise_levels": levels * unit}
            extra["history"] = [value - x.size * math.log(unit) for value in history]
        else:
            weights, locations, scales, converged = (
                *slabs[:2],
                np.sqrt(slabs.variances),
                slabs.converged,
            )
            extra = {}
        # A slab that is narrow and close to zero takes mass from the atom.
        sizes = np.hypot(locations, scales.reshape(locations.size, -1).min(axis=1))
        order = locations.argsort()
        yield ShiftedPrior(
            slab,
            weights[1:][order] * (sizes[order] > 0 if not monotone else 1),
            locations[order] * unit,
            scales[order] * unit,
            converged=converged,
            separates_zero=bool(weights[1:][sizes < 0.5].sum() < 0.01),
            **extra,
        )


def bic(prior: ShiftedPrior, x: Floats, sd: Floats) -> float:
    """Zhang and Bhattacharya (2019), eq. 12: larger is better."""
    return float(prior.log_density(x, sd).sum()) - 1.5 * prior.weights.size * math.log(x.size)


def estimate_shifted(
    x: Floats,
    sd: Floats,
    *,
    slab: str | None = None,
    components: int | str = 1,
    criterion: str = "mml",
    monotone: bool = False,
    max_components: int = 6,
) -> ShiftedPrior:
    """Fit the prior of `shifted_slab` to checked data."""
    monotone = checks.flag("monotone", monotone)
    slab = checks.option("slab", slab or ("normal" if monotone else "laplace"), SLABS)
    sure = checks.option("criterion", criterion, ("mml", "sure")) == "sure"
    if monotone and (sure or slab != "normal"):
        raise ValueError('monotone=True needs slab="normal" and criterion="mml"')
    priors = priors_by_size(x, sd, slab, sure, monotone)
    if isinstance(components, str):
        checks.option("components, if it is not a number,", components.lower(), ("bic",))
        candidates = islice(priors, checks.integer("max_components", max_components))
        prior = max(candidates, key=lambda candidate: bic(candidate, x, sd))
    else:
        prior = next(islice(priors, checks.integer("components", components) - 1, None))
    if not prior.converged:
        warnings.warn("the fit of the slabs stopped short", ConvergenceWarning, stacklevel=2)
    return prior


def shifted_slab(
    x: Data,
    sdev: Data = 1,
    slab: str | None = None,
    components: int | str = 1,
    criterion: str = "mml",
    monotone: bool = False,
    *,
    max_components: int = 6,
    nan_policy: str = "raise",
    axis: int | None = None,
) -> Fit:
    """Fit an atom at zero plus slabs that have their own weight, location and scale.

    Where signals cluster away from zero, this shrinks them towards their cluster.

    Parameters
    ----------
    x, sdev, nan_policy, axis
        As for `fit`.
    slab : {"laplace", "normal"}
        The default is "laplace", or "normal" with ``monotone``.
    components : int or "bic"
        The number of slabs, or the best by BIC up to ``max_components``.
    criterion : {"mml", "sure"}
        Maximise the marginal likelihood, or minimise Stein's estimate of the mean's squared error.
    monotone : bool
        For unequal ``sdev``: let each slab's width, in noise units, be any decreasing function of
        ``sdev``. That helps when the size of the signals is related to their noise.

    Returns
    -------
    Fit
        Its ``prior`` has ``weights``, ``locations``, ``scales``, and the posterior median's
        ``thresholds(sdev)`` and ``penalty(effects, sdev)``.

    References
    ----------
    Zhang and Bhattacharya (2019), Empirical Bayes, SURE and sparse normal mean models.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(np.repeat([0, 7], 500))
    >>> shifted_slab(x).prior.locations.round()
    array([7.])
    """
    data = Observations.check(x, sdev, nan_policy, axis)
    options = {"slab": slab, "components": components, "criterion": criterion, "monotone": monotone}
    return Fit.estimate("shifted", data, estimate_shifted, **options, max_components=max_components)
