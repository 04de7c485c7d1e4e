"""The engine: fit a prior of one family to each slice or group of the data."""

from .._core.runtime.progress import counted
from .._core.types import Form
from .._samples.observations import Observations
from .._samples.sample import within_reach
from ..likelihoods import Location
from ..likelihoods._location import Symmetric
from ..posterior import Fit
from ..posterior._diagnostics import check_noise_beside_shift, check_noise_sd, check_selection
from ..posterior._noise import NoiseCorrection, corrected
from ..priors import Prior
from ..priors._allowance import Allowance
from ..priors._family import Family
from ._center import estimate_center
from ._extremes import check_far_values
from ._noise import moderation, with_empirical_null
from ._trend import with_trend


def _check_center(center: float | None, data: Observations) -> None:
    name = type(data.likelihood).__name__
    if center != 0 and not isinstance(data.likelihood, Location):
        raise ValueError(
            f"center is for a location, which {name} is not. To test a value, pass null."
        )
    if center is None and not isinstance(data.likelihood, Symmetric):
        raise ValueError(
            f'center="estimate" needs normal or Student noise. For {name}, pass a number.'
        )


def _check_start(start: Prior, method: str, family: Family) -> None:
    if not isinstance(start, family.starts_from):
        usable = " or ".join(f"a {kind.__name__}" for kind in family.starts_from) or "no prior"
        raise TypeError(f'method "{method}" can start from {usable}, but start is {start!r:.60}')


def _corrections(
    data: Observations, family: Family, center: float | None, empirical_null: bool
) -> list[NoiseCorrection | None]:
    found = [moderation(group, center) if family.moderates else None for group in data.groups]
    if not empirical_null:
        return found
    if not isinstance(data.likelihood, Symmetric):
        raise ValueError("empirical_null is for effects in normal or Student noise")
    if center is None:
        raise ValueError('empirical_null finds where the null is, so leave out center="estimate"')
    return [with_empirical_null(g, center, f) for g, f in zip(data.groups, found, strict=True)]


def fit_groups(
    method: str,
    data: Observations,
    family: Family,
    center: float | None = 0.0,
    start: Prior | None = None,
    empirical_null: bool = False,
) -> Fit[Form]:
    """Fit each prior about a centre, which is estimated for each group if it is None."""
    _check_center(center, data)
    if start is not None:
        _check_start(start, method, family)
    for number, group in enumerate(data.groups):
        if not group.size:
            first, where = (
                next(iter(vars(group.likelihood)), "x"),
                data.describe("the data", number),
            )
            raise ValueError(f"{first} must be positive somewhere, but is not for {where}")
    if not empirical_null:
        check_noise_sd(data, center)
    check_selection(data, center)
    corrections = _corrections(data, family, center, empirical_null)
    samples = [group.compact() for group in corrected(data, corrections).groups]
    if center is None:
        centers = [estimate_center(within_reach(s)) for s in counted(samples, "centres")]
    else:
        centers = [center] * len(samples)
    centred = [s.in_units(1, at) if at else s for s, at in zip(samples, centers, strict=True)]
    priors = family.estimate_each([within_reach(sample) for sample in centred], start)
    if not family.adapts and samples[0].covariates is None:
        check_far_values(method, family, zip(priors, centred, strict=True))
    for number, (at, correction) in enumerate(zip(centers, corrections, strict=True)):
        priors[number].center = at
        if family.adapts or samples[number].covariates is not None:
            where = data.describe("the data", number)
            priors[number] = with_trend(
                family, priors[number], within_reach(samples[number]), correction, where
            )
        if correction:
            priors[number].noise = correction
    if empirical_null or data.sd_source == "estimated":
        check_noise_beside_shift(zip(priors, samples, strict=True))
    return Fit(method, data, priors, dict(vars(family)), Allowance())
