"""One entry point for every family of priors."""

import inspect
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args, overload

from .._core import checks
from .._core.runtime.progress import shows_progress
from .._core.types import Data, Form, NanPolicy, Plain
from .._samples.observations import UNIT_SD, Observations
from .._samples.sample import Sample
from ..likelihoods._location import Normal
from ..posterior import Fit
from ..priors._base import Prior
from ..priors._docs import documented
from ._groups import fit_groups

if TYPE_CHECKING:
    from ..posterior._fit import SlicedFit

#: Each has a module ``_<method>`` here, whose ``estimate`` takes a `Sample` and keyword options.
#: One that can fit many samples faster together has an ``estimate_each`` too.
Method: TypeAlias = Literal[
    "laplace", "cauchy", "npmle", "shifted", "gmleb", "deconvolution", "normal", "unimodal", "auto"
]

_MODULES = {
    method: import_module(f"..priors._{method}", __package__) for method in get_args(Method)
}
ESTIMATORS: dict[str, Callable[..., Prior]] = {
    method: module.estimate for method, module in _MODULES.items()
}
#: The methods that take ``df``.
ANY_NOISE = [name for name, module in _MODULES.items() if getattr(module, "TAKES_ANY_NOISE", False)]


def estimator_for(method: str, options: dict[str, Any]) -> Callable[[Sample], Prior]:
    """Check the names of a method and of its options, and bind those."""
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
    sdev: Data = UNIT_SD,
    method: Method = "laplace",
    *,
    df: Data = None,
    center: float | Literal["estimate"] = 0,
    by: None = None,
    nan_policy: NanPolicy = "raise",
    axis: None = None,
    **options: Any,
) -> Fit[Form]: ...
@overload
def fit(
    x: Form | Plain,
    sdev: Data = UNIT_SD,
    method: Method = "laplace",
    *,
    df: Data = None,
    center: float | Literal["estimate"] = 0,
    by: None = None,
    nan_policy: NanPolicy = "raise",
    axis: int,
    **options: Any,
) -> "SlicedFit[Form]": ...
@overload
def fit(
    x: Form | Plain,
    sdev: Data = UNIT_SD,
    method: Method = "laplace",
    *,
    df: Data = None,
    center: float | Literal["estimate"] = 0,
    by: Data,
    nan_policy: NanPolicy = "raise",
    axis: None = None,
    **options: Any,
) -> "SlicedFit[Form]": ...
@shows_progress
@documented
def fit(
    x: Form | Plain,
    sdev: Data = UNIT_SD,
    method: Method = "laplace",
    *,
    df: Data = None,
    center: float | Literal["estimate"] = 0,
    by: Data = None,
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

        "auto"
            The best of "normal", "unimodal" and zero plus normal clusters, or their average, by
            leave-one-out likelihood. It is the one to use if you do not know the effects' shape.
        "normal", "unimodal"
            Zero, plus a scale mixture of normals or of uniforms that end at zero. ``scales`` gives
            their sds or widths, and ``zeros=9`` the penalty in favour of zero, in observations.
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
    {df}
        It needs the method "auto", "unimodal" or "npmle".
    center : float or "estimate"
        What to shrink towards, and to test against, in place of zero. The estimate is the mode of
        a unimodal prior. An estimated ``sdev`` is the spread about it, or about the median.
    by : array_like, optional
        A label for each observation. Each group gets its own prior and its own error rates.
    {nan_policy}
    {axis}
    **options
        Those of the method.

    Returns
    -------
    Fit
        The fitted ``prior``, and the posterior's ``mean``, ``median``, ``sd``, ``qvalue`` and more.

    Warns
    -----
    AssumptionWarning
        If ``sdev`` was left at 1 or estimated, and the data plainly disagree.

    Examples
    --------
    >>> result = fit([0.1, -0.4, 0.9, -1.2, 0.3, 5, -3.5, 0.2, -0.6, 0.4], method="cauchy")
    >>> result.discoveries(0.05).nonzero()
    (array([5, 6]),)
    >>> result.median.round(2)
    array([ 0. ,  0. ,  0. ,  0. ,  0. ,  4.6, -2.9,  0. ,  0. ,  0. ])
    """
    estimate = estimator_for(method, options)
    origin = None
    if isinstance(checks.plain(center), str):
        checks.option("center, if it is not a number,", center, ("estimate",))
    else:
        origin = checks.number("center", center)
    data = Observations.check(x, sdev, nan_policy, axis, df=df, by=by, center=origin, lazily=True)
    if method not in ANY_NOISE and not isinstance(data.groups[0].noise, Normal):
        usable = ", ".join(f'"{name}"' for name in reversed(ANY_NOISE))
        raise ValueError(f'method "{method}" needs known standard errors. With df, use {usable}.')
    together = getattr(_MODULES.get(checks.plain(method)), "estimate_each", None)
    estimate_each = partial(together, **options) if together else None
    return fit_groups(method, data, estimate, origin, estimate_each)
