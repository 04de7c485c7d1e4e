"""Fit a prior to each slice or group of the data."""

from collections.abc import Callable, Sequence

from .._core.runtime.progress import counted
from .._core.types import Form
from .._samples.observations import Observations
from .._samples.sample import Sample
from ..posterior import Fit
from ..posterior._diagnostics import check_noise_sd
from ..priors._base import Prior
from ..priors._center import estimate_center


def fit_groups(
    method: str,
    data: Observations,
    estimate: Callable[[Sample], Prior],
    center: float | None = 0.0,
    estimate_each: Callable[[Sequence[Sample]], Sequence[Prior]] | None = None,
) -> Fit[Form]:
    """Fit each prior about a centre, which is estimated for each group if it is None.

    ``estimate_each`` is a faster way to the same priors, if the method has one.
    """
    check_noise_sd(data, center)
    samples = [group.compact() for group in data.groups]
    if center is None:
        centers = [estimate_center(sample) for sample in counted(samples, "centres")]
    else:
        centers = [center] * len(samples)
    centred = (s.in_units(1, at) if at else s for s, at in zip(samples, centers, strict=True))
    if estimate_each is None:
        priors: Sequence[Prior] = list(map(estimate, counted(centred, "groups", len(samples))))
    else:
        priors = estimate_each(list(centred))
    for prior, at in zip(priors, centers, strict=True):
        prior.center = at
    return Fit(method, data, priors)
