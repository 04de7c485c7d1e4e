"""The doors for rates, proportions and variances."""

from typing import Any

from .._core.docs import sharing
from .._core.runtime.progress import shows_progress
from .._core.types import Data, Form, NanPolicy, Plain
from .._samples.observations import Observations
from ..likelihoods import Binomial, Poisson, SampleVariance
from ..posterior import Fit
from ..priors import Prior
from ._groups import fit_groups
from ._methods import CountMethod, family_for

_documented = sharing(
    {
        "shared": """
            method : {"auto", "conjugate", "npmle"}
                "conjugate" is one gamma, beta or inverse gamma distribution, by maximum likelihood.
                "auto" averages that with mixtures of several, as far as the data ask for them, so
                it suits skewed shapes and groups too. "npmle" is any distribution on a fine grid.
            covariates : array_like or DataFrame, optional
                Numbers and categories, with a row for each observation. They move the prior's
                location, on the scale of the log or the logit; with "auto", its spread too if the
                data support that. `Fit.coefficients` shows how.
            null : float, optional
                The value to test against. `Fit.qvalue`, `Fit.discoveries` and `Fit.lfsr` need it.
            by : array_like, optional
                A label for each row. Each group gets its own prior, error rates and ranks.
            nan_policy : {"raise", "omit"}
                With "omit", rows with a missing value are left out, and stay missing.
            axis : int, optional
                Fit each slice along this axis separately: 0 for the columns of a matrix.
            start : Prior, optional
                Where the search may begin, such as an earlier fit's prior.
            **options
                "npmle" has ``null_width``, which rules out other values that close to ``null``.
        """,
        "result": """
            The fitted ``prior``, and each row's ``mean``, ``interval()``, ``expected_rank`` and
            more, in the form and the order of the input. For a Dask array they are lazy.
        """,
    }
)


def _fit(data: Observations, method: str, start: Prior | None, options: dict[str, Any]) -> Fit[Any]:
    return fit_groups(method, data, family_for(method, options, type(data.likelihood)), start=start)


@shows_progress
@_documented
def fit_rates(
    events: Form | Plain,
    exposure: Data,
    method: CountMethod = "auto",
    *,
    covariates: Data = None,
    null: float | None = None,
    by: Data = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    start: Prior | None = None,
    **options: Any,
) -> Fit[Form]:
    """Estimate rates from counts of events, such as deaths in counties.

    Parameters
    ----------
    events : array_like
        Counts, each Poisson with mean ``rate * exposure``.
    exposure : float or array_like
        The time or the population at risk, or the expected count. A row with none, and no events,
        gets the prior.
    {shared}

    Returns
    -------
    Fit
        {result}

    Examples
    --------
    >>> result = fit_rates([0, 4, 21, 60, 95], [1, 2, 30, 40, 50], "conjugate")
    >>> result.mean.round(2)
    array([1.16, 1.53, 0.81, 1.48, 1.85])
    """
    data = Observations.of(
        events,
        Poisson(exposure),
        nan_policy,
        axis,
        "events",
        by=by,
        covariates=covariates,
        lazily=True,
    )
    return _fit(data, method, start, options | {"null": null})


@shows_progress
@_documented
def fit_proportions(
    successes: Form | Plain,
    trials: Data,
    method: CountMethod = "auto",
    *,
    covariates: Data = None,
    null: float | None = None,
    by: Data = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    start: Prior | None = None,
    **options: Any,
) -> Fit[Form]:
    """Estimate chances of success from binomial counts, such as free throws.

    Parameters
    ----------
    successes : array_like
        Counts.
    trials : int or array_like
        The number of trials behind each. A row with none gets the prior.
    {shared}

    Returns
    -------
    Fit
        {result}

    Examples
    --------
    >>> result = fit_proportions([2, 0, 30, 61, 85], [2, 3, 100, 100, 100], "conjugate")
    >>> result.mean.round(2)
    array([0.72, 0.28, 0.31, 0.61, 0.84])
    """
    data = Observations.of(
        successes,
        Binomial(trials),
        nan_policy,
        axis,
        "successes",
        by=by,
        covariates=covariates,
        lazily=True,
    )
    return _fit(data, method, start, options | {"null": null})


@shows_progress
@_documented
def fit_variances(
    variances: Form | Plain,
    df: Data,
    method: CountMethod = "auto",
    *,
    covariates: Data = None,
    null: float | None = None,
    by: Data = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    start: Prior | None = None,
    **options: Any,
) -> Fit[Form]:
    """Estimate variances from those of small normal samples, such as genes on a few arrays.

    Parameters
    ----------
    variances : array_like
        Estimates, each the true variance times a chi-squared variable over its ``df``.
    df : float or array_like
        Their degrees of freedom, such as each sample's size less 1.
    {shared}

    Returns
    -------
    Fit
        {result}

    Examples
    --------
    >>> result = fit_variances([0.1, 0.8, 1.1, 2.0, 9.0], 8, "conjugate")
    >>> result.median.round(1)
    array([0.2, 0.8, 1.1, 1.9, 8.2])
    """
    data = Observations.of(
        variances,
        SampleVariance(df),
        nan_policy,
        axis,
        "variances",
        by=by,
        covariates=covariates,
        lazily=True,
    )
    return _fit(data, method, start, options | {"null": null})
