"""Values that are out of all proportion, such as a code for a missing one."""

import warnings
from collections.abc import Iterable

import numpy as np

from .._core.runtime.caller import warn_caller
from .._core.types import AssumptionWarning
from .._samples.sample import Batch, Sample, within_reach
from ..likelihoods import Location
from ..posterior._diagnostics import some_of
from ..priors import Prior
from ..priors._family import Family

#: A far value is this many noise sds out, and this many times as far as any that is not.
_FAR, _GAP = 100, 10
#: Far values are at most this share of the rows. More are a part of the distribution.
_MOST_FAR = 0.2
#: They matter if they move the other posterior means by this many noise sds, on average.
_HARM = 0.2


def _are_far(batch: Batch) -> np.ndarray | None:
    likelihood, distances = batch.likelihood, batch.x
    if isinstance(likelihood, Location) and batch.largest < _FAR * batch.least_sd:
        return None
    values, errors = likelihood.estimates(batch.x)
    if not isinstance(likelihood, Location):
        distances = likelihood.scale.forward(values)
        distances = distances - np.median(distances)
    sizes = np.abs(distances) / np.maximum(errors, np.median(errors))
    largest = np.sort(sizes)[-1 - int(_MOST_FAR * sizes.size) :]
    (gaps,) = np.nonzero(largest[1:] > np.maximum(_GAP * largest[:-1], _FAR))
    return sizes > largest[gaps[0]] if gaps.size else None


def check_far_values(method: str, family: Family, pairs: Iterable[tuple[Prior, Sample]]) -> None:
    """Warn if a few values change what the others are shrunk to. The samples are centred."""
    for prior, sample in pairs:
        if not isinstance(sample, Batch):
            return
        if (are_far := _are_far(sample)) is None:
            continue
        rest = sample.at(~are_far)
        with warnings.catch_warnings(action="ignore"):
            without = family.estimate(within_reach(rest))
        some = some_of(rest)
        means = [some.likelihood.scale.forward(p.given(some).mean()) for p in (prior, without)]
        moves = (means[0] - means[1]) / some.likelihood.estimates(some.x)[1]
        if np.sqrt(np.mean(moves**2)) > _HARM:
            warn_caller(
                f"{are_far.sum():,} of the values, such as {sample.x[are_far][0]:.6g}, lie so far "
                f'out that they change the prior of "{method}" for all the others. If they are '
                'codes for missing data, make them NaN. If they are real, use method="auto".',
                AssumptionWarning,
            )
            return
