"""One entry point for every family of priors."""

from typing import TYPE_CHECKING, Any, Literal, overload

from .._core import checks
from .._core.runtime.progress import shows_progress
from .._core.types import Data, Form, NanPolicy, Plain
from .._samples.observations import UNIT_SD, Observations
from ..likelihoods import Likelihood, Location
from ..posterior import Fit
from ..priors import Prior
from ..priors._docs import documented
from ._groups import fit_groups
from ._methods import Method, family_for

if TYPE_CHECKING:
    from ..posterior._fit import SlicedFit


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
    likelihood: Likelihood | None = None,
    null: float | None = None,
    start: Prior | None = None,
    empirical_null: bool = False,
    covariates: Data = None,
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
    likelihood: Likelihood | None = None,
    null: float | None = None,
    start: Prior | None = None,
    empirical_null: bool = False,
    covariates: Data = None,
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
    likelihood: Likelihood | None = None,
    null: float | None = None,
    start: Prior | None = None,
    empirical_null: bool = False,
    covariates: Data = None,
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
    likelihood: Likelihood | None = None,
    null: float | None = None,
    start: Prior | None = None,
    empirical_null: bool = False,
    covariates: Data = None,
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
            The best of "conjugate", "normal", "unimodal" and normal clusters, or their average, by
            leave-one-out likelihood. Its location, spread and share of zeros follow ``sdev``, if
            the data show that. It is the one to use if you do not know the effects' shape.
        "conjugate"
            One normal distribution with its own mean and variance, by REML.
        "spike"
            Zero plus one slab, by plain maximum likelihood, as in R's ebnm. Options: ``slab``
            ("normal", "laplace" or "exponential"); a fixed ``scale``; ``atom=False``.
        "normal", "unimodal"
            Zero, plus a scale mixture of normals or of uniforms that end at zero. ``scales`` gives
            their sds or widths, and ``zeros=9`` the penalty in favour of zero, in observations.
            "unimodal" also takes a ``shape``: "symmetric", "nonnegative", "nonpositive" or
            "half-normal".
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
        It needs the method "auto", "conjugate", "unimodal" or "npmle".
    center : float or "estimate"
        What to shrink towards, and to test against, in place of zero. The estimate is the mode of
        a unimodal prior. An estimated ``sdev`` is the spread about it, or about the median.
    by : array_like, optional
        A label for each observation. Each group gets its own prior and its own error rates.
    {nan_policy}
    {axis}
    likelihood : likelihoods.Likelihood, optional
        How x depends on its parameter, in place of ``sdev`` and ``df``: ``Poisson(exposure)``,
        ``Binomial(trials)``, ``SampleVariance(df)`` or your own. Those three take the methods of
        `fit_rates`, and your own takes "npmle".
    null : float, optional
        What to test against, for a likelihood that is not a location. `Fit.qvalue`, `Fit.lfdr` and
        the like need it.
    start : Prior, optional
        Where the search begins, such as an earlier fit's prior. "npmle" and "gmleb" take any prior,
        "deconvolution" none, and the others one of the class that they return. "gmleb" and
        "shifted" can end elsewhere for it, as can "laplace" if the likelihood has two peaks.
    {empirical_null}
    {covariates}
    **options
        Those of the method.

    Returns
    -------
    Fit
        The fitted ``prior``, and the posterior's ``mean``, ``median``, ``sd``, ``qvalue`` and more.

    Warns
    -----
    AssumptionWarning
        If ``sdev`` was left at 1 or estimated, and the data plainly disagree; if only significant
        rows seem to have been kept; if the method's prior plainly misfits, or x varies less than
        its noise; or if an empirical null seems to take in real effects.

    Examples
    --------
    >>> result = fit([0.1, -0.4, 0.9, -1.2, 0.3, 5, -3.5, 0.2, -0.6, 0.4], method="cauchy")
    >>> result.discoveries(0.05).nonzero()
    (array([5, 6]),)
    >>> result.median.round(2)
    array([ 0. ,  0. ,  0. ,  0. ,  0. ,  4.6, -2.9,  0. ,  0. ,  0. ])
    """
    origin = None
    if isinstance(checks.plain(center), str):
        checks.option("center, if it is not a number,", center, ("estimate",))
    else:
        origin = checks.number("center", center)
    data = Observations.check(
        x,
        sdev,
        nan_policy,
        axis,
        df=df,
        by=by,
        covariates=covariates,
        center=origin,
        lazily=True,
        likelihood=likelihood,
    )
    if null is not None:
        if isinstance(data.likelihood, Location):
            raise TypeError("effects in noise are tested against center, so pass that for null")
        options["null"] = null
    family = family_for(method, options, type(data.likelihood))
    is_empirical = checks.flag("empirical_null", empirical_null)
    result: Fit[Form] = fit_groups(method, data, family, origin, start, is_empirical)
    result._check_fit()
    return result


@shows_progress
@documented
def fit_estimates(
    x: Form | Plain,
    se: Data,
    df: Data = None,
    empirical_null: bool = False,
    *,
    method: Method = "auto",
    covariates: Data = None,
    null: float | Literal["estimate"] = 0,
    by: Data = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    **options: Any,
) -> Fit[Form]:
    """Shrink estimates that come with standard errors, such as those of many experiments.

    Parameters
    ----------
    x : array_like
        The estimates.
    se : float or array_like
        Their standard errors: 1 for z-scores.
    df : float or array_like, optional
        The degrees of freedom of ``se``, if each is from few replicates. "auto" and "conjugate"
        then moderate them, as limma does.
    {empirical_null}
    method : str
        As in `fit`. "conjugate" is one normal distribution.
    {covariates}
    null : float or "estimate"
        The value to test against, and the one at which effects may pile up. It is `fit`'s
        ``center``, and may be passed by that name.
    by : array_like, optional
        A label for each row. Each group gets its own prior, error rates and ranks.
    {nan_policy}
    {axis}
    **options
        Those of `fit`, and of the method.

    Returns
    -------
    Fit
        The fitted ``prior``, and each row's ``mean``, ``interval()``, ``qvalue`` and more.

    Examples
    --------
    >>> schools = fit_estimates([28, 8, -3, 7, -1, 1, 18, 12], [15, 10, 16, 11, 9, 11, 10, 18])
    >>> lower, upper = schools.interval()
    >>> bool(all(lower < 8) and all(upper > 8))
    True
    """
    if checks.is_missing(checks.plain(se)):
        raise ValueError("se is required. To estimate one for all the rows, use fit(x, sdev=None).")
    if "center" in options and null != 0:
        raise TypeError("null and center mean the same here, so pass only one")
    options = {"center": null, "by": by, "axis": axis, "nan_policy": nan_policy} | options
    return fit(
        x, se, method, df=df, empirical_null=empirical_null, covariates=covariates, **options
    )
