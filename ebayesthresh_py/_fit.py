"""One entry point for every family of priors."""

import inspect
from collections.abc import Callable
from typing import Any

from ._core import checks
from ._core.chunked import Chunked, is_lazy
from ._core.types import Data
from .deconvolution import estimate_deconvolution
from .geb import estimate_gmleb
from .posterior import Fit, LazyFit, Observations, omits
from .priors.base import Prior
from .priors.chunked_nonparametric import estimate_chunked_npmle
from .priors.nonparametric import estimate_npmle
from .priors.spike_slab import (
    estimate_cauchy,
    estimate_chunked_cauchy,
    estimate_chunked_laplace,
    estimate_laplace,
)
from .shifted import estimate_shifted

#: Each takes checked observations and noise sd, then keyword options.
ESTIMATORS: dict[str, Callable[..., Prior]] = {
    "laplace": estimate_laplace,
    "cauchy": estimate_cauchy,
    "npmle": estimate_npmle,
    "shifted": estimate_shifted,
    "gmleb": estimate_gmleb,
    "deconvolution": estimate_deconvolution,
}
#: Each takes a `Chunked`, then the same options.
CHUNKED_ESTIMATORS: dict[str, Callable[..., Prior]] = {
    "laplace": estimate_chunked_laplace,
    "cauchy": estimate_chunked_cauchy,
    "npmle": estimate_chunked_npmle,
}


def estimator_for(method: str, options: dict[str, Any]) -> Callable[..., Prior]:
    """Look up a method, and check the names of its options."""
    estimator = ESTIMATORS[checks.option("method", method, ESTIMATORS)]
    valid = list(inspect.signature(estimator).parameters)[2:]
    if unknown := [name for name in options if name not in valid]:
        raise TypeError(f'method "{method}" has no option {unknown[0]}; it has {", ".join(valid)}')
    return estimator


def fit(
    x: Data,
    sdev: Data = 1,
    method: str = "laplace",
    *,
    nan_policy: str = "raise",
    axis: int | None = None,
    **options: Any,
) -> Fit:
    """Estimate a prior from noisy observations, and return each effect's posterior.

    Parameters
    ----------
    x : array_like
        Observations, each an effect plus independent normal noise. For the first three methods it
        may be a Dask array, and per-observation results are then lazy.
    sdev : float, array_like or None
        Noise standard deviation, one for all or one each. None estimates it as
        ``1.4826 * median(|x|)``, which assumes that most effects are zero.
    method : str
        The family of priors, with its ``options``:

        "laplace"
            Zero, or Laplace. ``rate`` fixes the slab's rate; ``universalthresh=True`` keeps the
            threshold at or below ``sdev * sqrt(2 log n)``.
        "cauchy"
            Zero, or quasi-Cauchy, as a prior for ``effect / sdev``. It has ``universalthresh``.
        "npmle"
            Any distribution on a fine grid through zero. Its mass at zero is arbitrary, and so
            is `Fit.lfdr`, unless ``null_width`` rules out non-zero effects smaller than that.
        "shifted"
            Zero, or slabs away from zero, with the options of `shifted_slab`.
        "gmleb"
            Any distribution, smoothed by stopping EM early, with the options of `gmleb`.
        "deconvolution"
            A smooth density, with the options of `deconvolution_path`. It has no atom at zero.
    nan_policy : {"raise", "omit"}
        With "omit", missing values of ``x`` or ``sdev`` are left out, and stay missing.
    axis : int, optional
        Fit each slice along this axis separately: 0 for the columns of a matrix. ``sdev`` then
        broadcasts against ``x``.

    Returns
    -------
    Fit

    Examples
    --------
    >>> result = fit([0.1, -0.4, 0.9, -1.2, 0.3, 5, -3.5, 0.2, -0.6, 0.4], method="cauchy")
    >>> result.discoveries(0.05).nonzero()
    (array([5, 6]),)
    >>> result.median.round(2)
    array([ 0. ,  0. ,  0. ,  0. ,  0. ,  4.6, -2.9,  0. ,  0. ,  0. ])
    """
    estimator = estimator_for(method, options)
    if is_lazy(x):
        if method not in CHUNKED_ESTIMATORS or axis is not None:
            raise ValueError(
                f"a Dask array needs axis=None and a method among {', '.join(CHUNKED_ESTIMATORS)}. "
                "Otherwise pass x.compute()."
            )
        data = Chunked.of(x, sdev, omits(nan_policy))
        return LazyFit(method, data, CHUNKED_ESTIMATORS[method](data, **options))
    return Fit.estimate(method, Observations.check(x, sdev, nan_policy, axis), estimator, **options)
