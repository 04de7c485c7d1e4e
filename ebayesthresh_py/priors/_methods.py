"""One entry point for every family of priors."""

import inspect
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args, overload

from .._core import checks
from .._core.types import Data, Form, NanPolicy, Plain
from .._samples.observations import Observations
from .._samples.sample import Sample
from ..posterior import Fit
from ..posterior._fit import fit_groups
from ._base import Prior
from ._docs import documented

if TYPE_CHECKING:
    from ..posterior._fit import SlicedFit

#: Each has a module ``_<method>`` here, whose ``estimate`` takes a `Sample` and keyword options.
Method: TypeAlias = Literal["laplace", "cauchy", "npmle", "shifted", "gmleb", "deconvolution"]

ESTIMATORS: dict[str, Callable[..., Prior]] = {
    method: import_module(f"._{method}", __package__).estimate for method in get_args(Method)
}


def estimator_for(method: str, options: dict[str, Any]) -> Callable[[Sample], Prior]:
    """Look up a method, check the names of its options, and bind them."""
    estimator = ESTIMATORS[checks.option("method", method, ESTIMATORS)]
    if options:
        valid = list(inspect.signature(estimator).parameters)[1:]
        if unknown := [name for name in options if name not in valid]:
            has = ", ".join(valid) or "none"
            raise TypeError(f'method "{method}" has no option {unknown[0]}; it has {has}')
    return partial(estimator, **options)


@overload
def fit(
    x: Form | Plain,
    sdev: Data = 1,
    method: Method = "laplace",
    *,
    nan_policy: NanPolicy = "raise",
    axis: None = None,
    **options: Any,
) -> Fit[Form]: ...
@overload
def fit(
    x: Form | Plain,
    sdev: Data = 1,
    method: Method = "laplace",
    *,
    nan_policy: NanPolicy = "raise",
    axis: int,
    **options: Any,
) -> "SlicedFit[Form]": ...
@documented
def fit(
    x: Form | Plain,
    sdev: Data = 1,
    method: Method = "laplace",
    *,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    **options: Any,
) -> Fit[Form]:
    """Estimate a prior from noisy observations, and return each effect's posterior.

    Parameters
    ----------
    {x}
        For a Dask array, the results for each observation are lazy.
    {sdev}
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
    {nan_policy}
    {axis}
    **options
        Those of the method.

    Returns
    -------
    Fit
        The fitted ``prior``, and the posterior's ``mean``, ``median``, ``sd``, ``lfdr`` and more.

    Examples
    --------
    >>> result = fit([0.1, -0.4, 0.9, -1.2, 0.3, 5, -3.5, 0.2, -0.6, 0.4], method="cauchy")
    >>> result.discoveries(0.05).nonzero()
    (array([5, 6]),)
    >>> result.median.round(2)
    array([ 0. ,  0. ,  0. ,  0. ,  0. ,  4.6, -2.9,  0. ,  0. ,  0. ])
    """
    estimator = estimator_for(method, options)
    return fit_groups(method, Observations.of(x, sdev, nan_policy, axis), estimator)
