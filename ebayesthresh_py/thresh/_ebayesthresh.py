"""The master routine: estimate the noise and the prior, then shrink."""

import math
from typing import Generic, Literal, TypeAlias, overload

import numpy as np

from .._core import checks
from .._core.checks import POSITIVE, is_number
from .._core.numerics.scale import estimate_noise_sd
from .._core.rlist import RList
from .._core.runtime.caller import warn_caller
from .._core.runtime.progress import shows_progress
from .._core.types import AssumptionWarning, Data, Floats, Form, Plain
from .._kernels import kernels
from .._samples.observations import Observations
from .._samples.sample import Batch, Sample
from ..priors._slab.formulas import Slab
from ..priors._slab.likelihood import RATE_RANGE, SlabLikelihood, weight_as_r
from ._arguments import PriorName, family_of
from ._docs import documented

#: The rules that give an estimate.
ThreshRule: TypeAlias = Literal["median", "mean", "hard", "soft"]
RULES = "median", "mean", "hard", "soft", "none"
_QUANTITIES = {"median": "r_median", "mean": "mean"}

#: Within this factor of the default, relative to the noise, the rate matters little.
_OFF = 5


class Thresholded(Generic[Form], RList):
    """The result of ``ebayesthresh(..., verbose=True)``.

    It has no ``muhat`` for ``threshrule="none"``, and no ``a`` for the quasi-Cauchy prior.
    """

    muhat: Form
    x: Form
    threshold_sdevscale: float | Form
    threshold_origscale: float | Form
    prior: str
    w: float
    a: float
    bayesfac: bool
    sdev: float | Form
    threshrule: str


def _unit(sample: Sample, family: str, stabadjustment: bool | None) -> float:
    """Return the scale that R divides the data by, which is the one that ``a`` refers to."""
    if sample.is_common:
        if stabadjustment is not None:
            raise ValueError("stabadjustment applies only when sdev is a vector; leave it out")
        return sample.sd_quantile()
    if family == "cauchy":
        raise ValueError('prior="cauchy" needs a single sdev. Pass x / sdev with sdev=1.')
    if stabadjustment is None or not checks.flag("stabadjustment", stabadjustment):
        return 1.0
    return sample.total(lambda batch: float(batch.sd.sum())) / sample.size


def _check_units(a: float, sd: float, is_estimated: bool) -> None:
    """With a vector of sds, the rate and its bounds are in the data's units."""
    is_free = is_estimated and RATE_RANGE[0] * 1.001 < a < RATE_RANGE[1] / 1.001
    is_off = all(abs(math.log(value)) > math.log(_OFF) for value in (sd, a * sd / 0.5))
    if is_off and not is_free:
        warn_caller(
            f"with a vector sdev, a = {a:.3g} is in the data's units, as in R, and suits noise of "
            f"about {0.5 / a:.2g}, not {sd:.2g}. Pass stabadjustment=True for a result that does "
            "not depend on the units, or False to keep this one.",
            AssumptionWarning,
        )


def _shrink_few(
    x: Data, family: str, a: Data, bayesfac: bool, sdev: Data, rule: str, universal: bool
) -> Floats:
    """The usual call in a loop, where describing the sample would cost more than the work."""
    sd = estimate_noise_sd(x) if sdev is None else float(sdev)
    weight = weight_as_r(x, sd, family, a, universal)
    if rule in _QUANTITIES:
        return kernels.FORMULAS[family][_QUANTITIES[rule]](x, sd, weight, a / sd, 0.5)
    slab = Slab(family, kernels.single(a / sd))
    threshold = slab.threshold(kernels.single(weight), kernels.single(sd), bayesfac)
    return kernels.apply_threshold(x, threshold, rule == "hard")


@overload
def ebayesthresh(
    x: float,
    prior: PriorName = "laplace",
    a: float | None = 0.5,
    bayesfac: bool = False,
    sdev: Data = None,
    verbose: Literal[False] = False,
    threshrule: ThreshRule = "median",
    universalthresh: bool = True,
    stabadjustment: bool | None = None,
) -> float: ...
@overload
def ebayesthresh(
    x: Form | Plain,
    prior: PriorName = "laplace",
    a: float | None = 0.5,
    bayesfac: bool = False,
    sdev: Data = None,
    verbose: Literal[False] = False,
    threshrule: ThreshRule = "median",
    universalthresh: bool = True,
    stabadjustment: bool | None = None,
) -> Form: ...
@overload
def ebayesthresh(
    x: Form | Plain,
    prior: PriorName = "laplace",
    a: float | None = 0.5,
    bayesfac: bool = False,
    sdev: Data = None,
    verbose: Literal[False] = False,
    *,
    threshrule: Literal["none"],
    universalthresh: bool = True,
    stabadjustment: bool | None = None,
) -> None: ...
@overload
def ebayesthresh(
    x: Form | Plain,
    prior: PriorName = "laplace",
    a: float | None = 0.5,
    bayesfac: bool = False,
    sdev: Data = None,
    *,
    verbose: Literal[True],
    threshrule: ThreshRule | Literal["none"] = "median",
    universalthresh: bool = True,
    stabadjustment: bool | None = None,
) -> Thresholded[Form]: ...
@overload
def ebayesthresh(
    x: Form | Plain,
    prior: PriorName = "laplace",
    a: float | None = 0.5,
    bayesfac: bool = False,
    sdev: Data = None,
    verbose: bool = False,
    threshrule: ThreshRule | Literal["none"] = "median",
    universalthresh: bool = True,
    stabadjustment: bool | None = None,
) -> float | Form | Thresholded[Form] | None: ...
@shows_progress
@documented
def ebayesthresh(
    x: Form | Plain,
    prior: PriorName = "laplace",
    a: float | None = 0.5,
    bayesfac: bool = False,
    sdev: Data = None,
    verbose: bool = False,
    threshrule: ThreshRule | Literal["none"] = "median",
    universalthresh: bool = True,
    stabadjustment: bool | None = None,
) -> float | Form | Thresholded[Form] | None:
    """Estimate sparse effects from noisy observations by empirical Bayes thresholding.

    Each effect is zero with probability ``1 - w``, and otherwise comes from a heavy-tailed
    prior. The weight ``w`` is estimated by marginal maximum likelihood, so the threshold adapts
    to the sparsity of the data.

    Parameters
    ----------
    {sample}
    {prior}
    a : float or None
        Laplace rate, or None to estimate it. It applies to ``x / sdev`` if ``sdev`` is a single
        number, and to ``x`` itself if ``sdev`` is a vector (but see ``stabadjustment``).
    bayesfac : bool
        Use the Bayes factor threshold wherever a threshold is computed; see `tfromw`.
    sdev : float, array_like or None
        Noise standard deviation; a vector needs the Laplace prior. The default,
        ``1.4826 * median(|x|)``, assumes that most effects are zero.
    verbose : bool
        Return the fitted parameters as well.
    threshrule : {"median", "mean", "hard", "soft", "none"}
        Posterior median or mean, hard or soft thresholding, or no estimate.
    universalthresh : bool
        Keep the threshold at or below ``sdev * sqrt(2 log n)``.
    stabadjustment : bool, optional
        With a vector ``sdev`` only: make ``a`` apply to ``x / mean(sdev)``.

    Returns
    -------
    ndarray, Series, DataFrame, Dask array, float, Thresholded or None
        The estimates in the form of ``x``, or None for ``threshrule="none"``. With ``verbose``,
        R's list as an `RList`: ``muhat``, ``x`` (standardised), ``threshold_sdevscale``,
        ``threshold_origscale``, ``prior``, ``w``, ``a`` (Laplace only), ``bayesfac``, ``sdev``
        and ``threshrule``. The thresholds and ``sdev`` are numbers unless ``sdev`` is a vector.

    References
    ----------
    Johnstone and Silverman (2005), EbayesThresh: R programs for empirical Bayes thresholding.
    Xu (2017) extends it to unequal variances.

    Examples
    --------
    >>> ebayesthresh([0.1, -0.4, 0.9, -1.2, 0.3, 5, -3.5, 2.2]).round(3)
    array([ 0.   ,  0.   ,  0.   ,  0.   ,  0.   ,  4.096, -1.56 ,  0.   ])
    """
    family = family_of(prior)
    rule = checks.option("threshrule", threshrule, RULES)
    bayesfac, verbose = checks.flag("bayesfac", bayesfac), checks.flag("verbose", verbose)
    universal = checks.flag("universalthresh", universalthresh)
    if (
        checks.is_small_vector(x)
        and is_number(a, POSITIVE)
        and (sdev is None or is_number(sdev, POSITIVE))
        and not (verbose or rule == "none" or stabadjustment is not None)
    ):
        return _shrink_few(x, family, a, bayesfac, sdev, rule, universal)  # type: ignore[return-value]
    data = Observations.borrow(x, sdev)
    (sample,) = data.groups
    unit = _unit(sample, family, stabadjustment)

    likelihood = SlabLikelihood.of(sample, universal)
    if is_estimated := family == "laplace" and checks.is_missing(a):
        slab, fitted = likelihood.fit_laplace(unit, as_r=True)
        a = float(slab.rate[0]) * unit
    else:
        a = checks.number("a", a, POSITIVE) if family == "laplace" else 1.0
        slab = Slab(family, np.array([a / unit]))
        fitted = likelihood.fit_weight(slab, as_r=True)
    if stabadjustment is None and not sample.is_common:
        _check_units(a, float(np.mean(sample.preview.sd)), is_estimated)
    weight = np.array([fitted])

    def shrink(batch: Batch) -> Floats:
        values, sd = batch.x, batch.sd
        if rule in ("hard", "soft"):
            threshold = slab.threshold(weight, sd, bayesfac)
            return kernels.apply_threshold(values, threshold, rule == "hard")
        return slab.evaluate(_QUANTITIES[rule], values, sd, weight)

    estimate = None if rule == "none" else data.restore(sample.map(shrink))
    if not verbose:
        return estimate

    threshold = data.of_sd(lambda sd: slab.threshold(weight, sd, bayesfac))
    fields = {
        "muhat": estimate,
        "x": data.each(lambda batch: batch.x / unit),
        "threshold.sdevscale": threshold / unit,
        "threshold.origscale": threshold,
        "prior": checks.plain(prior),
        "w": fitted,
        "a": a if family == "laplace" else None,
        "bayesfac": bayesfac,
        "sdev": data.of_sd(np.copy),
        "threshrule": rule,
    }
    return Thresholded({name: value for name, value in fields.items() if value is not None})
