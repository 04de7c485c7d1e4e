"""Warn when the data contradict the noise sd, or cannot support a small lfdr or lfsr."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from .._core.numerics.scale import MAD_TO_SD
from .._core.runtime.caller import warn_caller
from .._core.types import AssumptionWarning, Floats
from .._samples.observations import Observations
from .._samples.parts import Whole
from .._samples.sample import Batch, Sample
from ..likelihoods import Student
from ..likelihoods._location import Symmetric
from ._base import PriorLike, Summary, null_value
from ._p_values import two_sided_p
from ._tally import Tally
from ._trend import SHIFT

#: A larger sample is judged by a random draw of this size, which knows a share to 0.7%.
_MOST_CHECKED = 5000
#: A table's faults are in most of its groups, so the costlier checks look at only this many.
MOST_GROUPS = 5
#: A spread, or a share of discoveries, is judged from this many values on. Of fewer, one decides.
_LEAST_JUDGED = 10
#: Unit noise puts 68% of the values in some range of width 2. With under this share there, the
#: data are more diffuse than noise of sd 3.
_DIFFUSE = 0.25
#: Of the values within 2.25 of their mode, unit noise has 56% within 0.75, and noise of sd 2 has
#: 40%. A share under this, by a standard error, shows no peak of unit noise.
_FLAT = 0.48
#: Noise leaves no sharp edge. The least |z| has about two others this near, and one time in 200 as
#: many as this. They must outnumber all the smaller ones by that, and by the `_SHARE` of the rows.
_EDGE, _AT_EDGE = 0.25, 8
#: Effects can only add to the noise, so a spread of less than this (half the variance) is wrong.
_NARROW = 0.7
#: A sign test rejects at this many standard errors once in 5,000 sound samples.
_SIGN_TEST = 3.7
#: The MAD about a centre is this much too large if the data lie 3/4 of an sd to one side of it.
_INFLATED = 1.3
#: In samples too small for the sign test, four values or more agree this closely once in 10,000.
_FAR, _LEAST_FAR = 30, 4
#: Noise puts a fifth of the values within sd / 4 of the centre. Of 50 or more, it puts under this
#: share there once in 50,000 samples.
_HOLLOW, _LEAST_HOLLOW = 0.02, 50
#: An lfdr or lfsr up to the usual level is a claim. It is unsupported if the lfdr could be above
#: Efron's (2004) cut-off of 0.2; for a sign, if the effect is as likely zero as not.
_CLAIM, _TOO_HIGH = 0.05, {"lfdr": 0.2, "lfsr": 0.5}
#: So it is if the false discovery rate at its p-value could be above this, which no test tolerates.
_TOO_HIGH_IN_TAIL = 0.3
#: A few borderline claims are to be expected. A warning takes this many, and this share of all.
_FEWEST, _SHARE = 3, 0.1
#: A set of discoveries is unsupported if its share of zeros could be this many times the level, or
#: this far above. At the usual level, both are that cut-off of 0.2.
_TIMES_THE_LEVEL, _ABOVE_THE_LEVEL = 4, 0.15
#: Enough pure noise is tried for this many values to get into a borderline set, up to a limit.
_NULLS_IN_SET, _MOST_NULLS = 50, 50_000

RATES: dict[str, Summary] = {"lfdr": lambda p: p.lfdr(), "lfsr": lambda p: p.lfsr()}


def some_of(sample: Sample) -> Batch:
    shown = sample.preview
    if shown.x.size <= _MOST_CHECKED:
        return shown
    return shown.at(np.random.default_rng(0).integers(shown.size, size=_MOST_CHECKED))


def _medians(rows: Floats) -> Floats:
    """Return a column. Sorting short rows is much faster than `np.median`."""
    ordered, size = np.sort(rows), rows.shape[1]
    return 0.5 * ordered[:, [(size - 1) // 2]] + 0.5 * ordered[:, [size // 2]]


def _spreads(rows: Floats, centers: Floats | float) -> Floats:
    return MAD_TO_SD * _medians(np.abs(rows - centers))[:, 0]


def least_spread(size: int) -> float:
    """The MAD's relative standard error is 1.17 / sqrt(n). It is skewed leftwards, so take six."""
    return math.exp(-7 / math.sqrt(size))


def _against_unit_sd(rows: Floats) -> str | None:
    size = rows.shape[1]
    if size < _LEAST_JUDGED:
        return None
    ordered, others = np.sort(rows), math.ceil(_DIFFUSE * size) - 1
    widths = ordered[:, others:] - ordered[:, :-others]
    narrowest, starts = widths.min(axis=1), widths.argmin(axis=1, keepdims=True)
    spread = _spreads(rows, ordered[:, [size // 2]])
    distances = np.abs(rows - np.take_along_axis(ordered, starts + others // 2, axis=1))
    core, around = ((distances < reach).sum(axis=1) for reach in (0.75, 2.25))
    is_flat = (narrowest > 1) & (core < _FLAT * around - np.sqrt(around) / 2)
    is_wrong = is_flat | (narrowest > 2) | (spread < min(_NARROW, least_spread(size)))
    if not is_wrong.any():
        return None
    return (
        f"sdev was left at 1, but the data have a spread of about {spread[is_wrong][0]:.3g}, and "
        "no part of them looks like noise of sd 1. Pass their noise sd as sdev (1, if that is "
        "right), or sdev=None to estimate it."
    )


def _against_center(rows: Floats, center: float) -> str | None:
    size, medians = rows.shape[1], _medians(rows)
    sd, own_spread = _spreads(rows, center), _spreads(rows, medians)
    imbalance = np.abs(np.sign(rows - center).sum(axis=1)) / math.sqrt(size)
    is_to_one_side = (imbalance >= _SIGN_TEST) & (sd >= _INFLATED * own_spread)
    is_far = (size >= _LEAST_FAR) & (sd > _FAR * own_spread) & (own_spread > 0)
    share_near = np.mean(np.abs(rows - center) < sd[:, None] / 4, axis=1)
    is_hollow = (size >= _LEAST_HOLLOW) & (share_near < _HOLLOW)
    is_wrong = is_to_one_side | is_far | is_hollow
    if not is_wrong.any():
        return None
    return (
        f"sdev was estimated as if most effects were {center:g}, but the data lie elsewhere "
        f"(their median is {medians[is_wrong][0, 0]:.4g}), so it is too large. "
        'Pass sdev, or center="estimate" in fit.'
    )


def check_noise_sd(data: Observations, center: float | None) -> None:
    """Warn once if the default or the estimated sd does not suit a group's data."""
    if data.sd_source == "default":
        objection = _against_unit_sd
    elif data.sd_source == "estimated" and center is not None:
        objection = partial(_against_center, center=center)
    else:
        return
    by_size = defaultdict(list)  # groups of one size are judged together, as rows of a matrix
    for group in data.groups:
        x = some_of(group).x
        by_size[x.size].append(x)
    for rows in by_size.values():
        if message := objection(np.array(rows)):
            warn_caller(message, AssumptionWarning)
            return


def check_noise_beside_shift(pairs: Iterable[tuple[PriorLike, Sample]]) -> None:
    """Warn if the noise was estimated from data of which covariates explain a tenth or more."""
    for prior, sample in pairs:
        if prior._trend is not None and prior._trend.levels:
            some = some_of(sample)
            if np.mean((prior._trend.moves(some)[SHIFT] / some.sd) ** 2) > _SHARE:
                warn_caller(
                    "the noise was estimated as if most effects were alike, but they follow the "
                    "covariates, so it is too large. Pass the standard errors, with no "
                    "empirical_null.",
                    AssumptionWarning,
                )
                return


def _sharp_edge(sizes: Floats) -> float | None:
    """Return a size above 1 that has many more rows just beyond it than in all below it."""
    if np.count_nonzero(sizes > 1) <= max(_AT_EDGE, sizes.size / 2):
        return None
    ordered = np.sort(sizes)
    distinct, below = np.unique(ordered, return_index=True)
    surplus = ordered.searchsorted(distinct + _EDGE) - 2 * below
    # Ties are no crowd: they are what counts and repeated rows give.
    is_varied = distinct.searchsorted(distinct + _EDGE) - np.arange(distinct.size) > _AT_EDGE
    is_edge = (distinct > 1) & is_varied & (surplus > max(_AT_EDGE, _SHARE * sizes.size))
    return float(distinct[np.argmax(surplus * is_edge)]) if is_edge.any() else None


def check_selection(data: Observations, center: float | None) -> None:
    """Warn if the z-scores crowd at an edge with few below it, as when a table was cut there."""
    if (
        center is None
        or data.sd_source == "estimated"
        or not isinstance(data.likelihood, Symmetric)
    ):
        return
    for group in data.groups[:MOST_GROUPS]:
        some = some_of(group)
        if edge := _sharp_edge(np.abs(some.x - center) / some.sd):
            warn_caller(
                f"few estimates or none are within {edge:.3g} standard errors of {center:g}, and "
                "many are just beyond. If only significant rows were kept, every result here is "
                "too favourable. Fit the whole table.",
                AssumptionWarning,
            )
            return


def check_exact(data: Observations) -> None:
    if count := sum(group.limits[0] for group in data.groups):
        warn_caller(
            f"{count:,} rows have a standard error of 0, so any effect there counts as certain. If "
            "they are shares of a few trials, use fit_proportions. Otherwise make them missing.",
            AssumptionWarning,
        )


def _p_values(prior: PriorLike, batch: Batch) -> Floats:
    return two_sided_p(batch, null_value(prior, batch.likelihood))


def check_center(pairs: Iterable[tuple[PriorLike, Sample]]) -> None:
    """Warn if the values near an estimated centre are wider than noise, so that it is uncertain."""
    for prior, sample in pairs:
        p_values = _p_values(prior, some_of(sample))
        # Under noise alone, 0.505 of these are above 1/2. Allow two standard errors, and a tenth.
        near = p_values[p_values > 0.01]
        if near.size and np.mean(near > 0.5) < min(0.45, 0.505 - 1 / math.sqrt(near.size)):
            warn_caller(
                "the centre was estimated, but no one value stands out among the effects, so "
                "qvalue tests against a guess. If there is a true null value, pass it as center.",
                AssumptionWarning,
            )
            return


def _sds_are_partly_luck(sd: Floats, p_values: Floats) -> bool:
    """True if the largest estimated sds are too large for their errors, so the least are too small.

    The t statistics are then right on the whole, but not for a given sd, as a posterior needs.
    """
    if sd.size == 1:
        return False
    # In the top fifth, more than half the p-values are then above 1/2, by two standard errors.
    of_largest = p_values[sd >= np.quantile(sd, 0.8)]
    return bool(np.mean(of_largest > 0.5) > 0.5 + 1 / math.sqrt(of_largest.size))


def _null_share(p_values: Floats) -> float:
    """Storey's estimate, which errs upwards."""
    return min(2 * float(np.mean(p_values > 0.5)), 1)


def _null_odds(prior: PriorLike, batch: Batch) -> Floats:
    """The density under an effect of zero, over the fitted marginal density."""
    null = np.array([null_value(prior, batch.likelihood)])
    log_ratio = batch.likelihood.log_density(batch.x, null) - prior.given(batch).log_density()
    return np.exp(np.minimum(log_ratio, 100))


def _has_unsupported_claims(rate: str, prior: PriorLike, some: Batch, rates: Floats) -> bool:
    """True if the fit claims small values of a rate, where effects could just as well be zero.

    The data fix the marginal density, and bound the share of zeros by twice the share of p-values
    above 1/2. The prior with that share has the highest lfdr that they allow (Efron 2004). In case
    the fitted marginal is wrong too, the claims' p-values must also stand out among the others.
    """
    is_claim = rates <= _CLAIM
    claims = some.at(is_claim)
    if claims.size < _FEWEST:
        return False
    p_values = _p_values(prior, some)
    if isinstance(some.likelihood, Student) and _sds_are_partly_luck(some.sd, p_values):
        return True
    null_share, odds = _null_share(p_values), _null_odds(prior, claims)
    tally = Tally.of(Whole(p_values), some.size)
    tail_rates = null_share * tally.step_up(p_values[is_claim], some.size)
    is_doubtful = (null_share * odds > _TOO_HIGH[rate]) | (tail_rates > _TOO_HIGH_IN_TAIL)
    return bool(is_doubtful.sum() >= max(_FEWEST, _SHARE * claims.size))


def _pure_noise(prior: PriorLike, batch: Batch, size: int) -> Batch:
    """Return null observations like the batch's: at even quantiles, if those are known."""
    rng, null = np.random.default_rng(0), null_value(prior, batch.likelihood)
    rows = batch.at(rng.integers(batch.size, size=size))
    if isinstance(rows.likelihood, Symmetric):
        return replace(rows, x=null + rows.likelihood.quantiles((np.arange(size) + 0.5) / size))
    return replace(rows, x=np.asarray(rows.likelihood.draw(np.full(size, null), rng), float))


def _has_too_many_zeros(
    rate: str, prior: PriorLike, some: Batch, rates: Floats, level: float
) -> bool:
    """True if too many could be zeros, in the largest set whose mean rate is at most ``level``.

    Many sure effects let that set reach far beyond the observations whose own rate is small. Its
    zeros are at most all the zeros, times the chance that pure noise gets in; neither needs the
    prior to be right.
    """
    found = rates[Tally.of(Whole(rates), some.size).running_mean(rates) <= level]
    if found.size < _LEAST_JUDGED:
        return False
    zeros = some.size * _null_share(_p_values(prior, some))
    tolerated = found.size * min(_TIMES_THE_LEVEL * level, level + _ABOVE_THE_LEVEL)
    if zeros <= tolerated or tolerated == 0:
        return False
    nulls = _pure_noise(prior, some, math.ceil(min(_NULLS_IN_SET * zeros / tolerated, _MOST_NULLS)))
    return bool(zeros * np.mean(RATES[rate](prior.given(nulls)) <= found.max()) > tolerated)


def is_unsupported(rate: str, prior: PriorLike, sample: Sample, level: float | None) -> bool:
    """Judge a rate's small values, and its mean over the discoveries at any ``level``."""
    if not (some := some_of(sample)).size:
        return False
    rates = RATES[rate](prior.given(some))
    if _has_unsupported_claims(rate, prior, some, rates):
        return True
    return level is not None and _has_too_many_zeros(rate, prior, some, rates, level)
