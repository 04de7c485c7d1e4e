"""Priors whose intervals allow for a prior having been estimated."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from .._core.types import Floats
from .._samples.sample import Batch, Sample, within_reach
from ..likelihoods import Normal, Student
from ..posterior._base import Posterior
from ..posterior._composite import Shifted
from ._auto.choice import AutoFamily
from ._auto.clusters import variance_lift
from ._base import Prior
from ._conjugate.family import ConjugateMixtureFamily, widened
from ._conjugate.prior import ConjugatePrior
from ._discrete import DiscretePrior
from ._mixture.normal import as_components, noise_variance, restricted_fit
from ._mixture.prior import MixturePrior
from ._npmle import grid_for

#: The NPMLE joins values about a standard error apart into one atom. This blur spreads them again.
_BLUR = 0.5
#: In an estimate of a spread, no row counts as more than this many sds out.
_FAR = 4.0
#: A model is ruled out by a loss of this much log-likelihood: a test at 5%. In a sample above the
#: second size, any dependence on the se that matters is seen by "auto" itself.
_RULED_OUT, _SMALL = 2.0, 1000


def _broad_share(size: int) -> float:
    """Return the weight that a broad prior gets beside a fitted one, for intervals.

    It is four times the greatest standard error of an empirical distribution function, since the
    fit sees the parameters only through noise. benchmarks/count_accuracy.py measures the coverage.
    """
    return min(0.5, 2 / math.sqrt(size))


def _variance_at_zero(points: Batch, lfdr: Floats) -> float:
    """Return the posterior mean of the variance of the effects that pass for zero."""
    noise = noise_variance(points)
    precisions = points.weights * lfdr / noise**2
    total = max(precisions.sum(), 1e-300)
    excess = max(float(precisions @ (np.minimum(points.x**2, _FAR**2 * noise) - noise)) / total, 0)
    return float(excess + variance_lift(np.array(excess), np.sqrt(2 / total)))


def _winsorised(points: Batch) -> Batch:
    """One far outlier must not spread the broad component so thin that it covers nothing."""
    order = points.x.argsort()
    ranks = points.weights[order].cumsum().searchsorted(points.size * np.array([0.16, 0.5, 0.84]))
    low, middle, high = points.x[order[ranks]]
    reach = _FAR * np.hypot((high - low) / 2, points.sd)
    return replace(points, x=points.x.clip(middle - reach, middle + reach))


def _of_effects(prior: MixturePrior, sample: Sample, is_center_known: bool) -> MixturePrior:
    """The components of "auto" carry their own uncertainty, but its atom does not.

    That may stand for faint effects, so half of it is spread out, or all at an estimated centre.
    The broad component has twice the sd of the unshrunk estimates.
    """
    unit, share = sample.sd_quantile(), _broad_share(sample.size)
    points = sample.in_units(unit, prior.center).binned()
    plain = restricted_fit(_winsorised(points))
    added = [[share, unit * plain.mean, 2 * unit * math.sqrt(1 + plain.variance)]]
    if half := (1 - share) * prior.null_weight / 2:
        lfdr = prior.given(points.in_units(1 / unit, -prior.center / unit)).lfdr()
        variance = min(2 * _variance_at_zero(points, lfdr), 1)
        error = (
            0 if is_center_known else max(plain.of_mean, 1 / max(float(points.weights @ lfdr), 1))
        )
        added.append([half, 0, unit * math.sqrt(variance + error)])
        if error:
            added.append([half, 0, unit * math.sqrt(error)])
    normals, uniforms = as_components(np.array(added), sample.likelihood)
    rest = np.array([1 - share, 1, 1])
    tables = (
        np.vstack([prior.normals * rest, normals]),
        np.vstack([prior.uniforms * rest, uniforms]),
    )
    return MixturePrior(*tables, center=prior.center)


class OfZScores(MixturePrior):
    """A prior for each effect's distance from ``origin``, in its own standard errors."""

    origin: float

    def _given(self, batch: Batch) -> Posterior:
        return Shifted(super()._given(batch.in_units(batch.sd, self.origin)), self.origin, batch.sd)


def _in_proportion(prior: Prior, sample: Sample) -> list[Prior]:
    """Return a normal prior whose sd is in proportion to the se, unless the data rule that out.

    Where the fit has not seen such dependence, the noisiest rows are shrunk too far.
    """
    if sample.is_common:
        return []
    given = sample.load() if sample.size <= _SMALL else sample.binned()
    rows = given.in_units(1, prior.center)
    origin = float(np.average(rows.x, weights=rows.weights * (rows.least_sd / rows.sd) ** 2))
    fit = restricted_fit(replace(rows.in_units(rows.sd, origin), counts=rows.counts))
    normal = np.array([[1, 0, math.sqrt(fit.variance + 2 * fit.of_mean)]])
    other = OfZScores(*as_components(normal, rows.likelihood), center=prior.center)
    other.origin = origin
    gains = other.given(given).log_density() - prior.given(given).log_density()
    return [other] if given.weights @ gains > -_RULED_OUT else []


def _smoothed(prior: DiscretePrior, sample: Sample) -> DiscretePrior:
    """On the likelihood's scale, blur each atom by a typical error, and add a broad normal."""
    scale, some = sample.likelihood.scale, sample.preview
    estimates, errors = some.likelihood.estimates(some.x)
    own, error = scale.forward(estimates), float(np.median(errors))
    grid = grid_for(sample, 0)
    places = scale.forward(grid)
    edges = np.concatenate([[-np.inf], (places[1:] + places[:-1]) / 2, [np.inf]])
    share = _broad_share(sample.size)
    masses = share * np.diff(ndtr((edges - own.mean()) / (2 * math.hypot(own.std(), error))))
    for atom, mass in zip(*prior.point_masses(1.0), strict=True):
        if mass:
            below = ndtr((edges - scale.forward(np.array([atom]))) / (_BLUR * error))
            masses += (1 - share) * mass * np.diff(below)
    return DiscretePrior(grid, masses, likelihood=prior.likelihood, null=prior.null)


def _of_typical_row(
    prior: Prior, sample: Sample, is_center_known: bool, slopes: int
) -> list[Prior]:
    if isinstance(sample.likelihood, Normal | Student):
        if isinstance(prior, MixturePrior) and prior.choice:
            unseen = _in_proportion(prior, sample) if sample.size <= _SMALL else []
            return [_of_effects(prior, sample, is_center_known), *unseen]
        auto = AutoFamily().estimate(sample.in_units(1, prior.center))
        auto.center = prior.center
        return [
            prior,
            _of_effects(auto, sample, is_center_known),
            *_in_proportion(auto, sample),
        ]
    if not isinstance(sample.likelihood, ConjugateMixtureFamily.accepts):
        assert isinstance(prior, DiscretePrior)
        return [prior, _smoothed(prior, sample)]
    share = _broad_share(sample.size)
    if isinstance(prior, ConjugatePrior) or prior.atoms.size == 1:
        return [widened(prior, sample, share, slopes)]
    return [prior, widened(ConjugateMixtureFamily().estimate(sample), sample, share, slopes)]


class Allowance:
    """What a `Fit` asks for its intervals. It is a class so that it pickles as the others do."""

    def priors(self, prior: Prior, sample: Sample, is_center_known: bool) -> Sequence[Prior]:
        """Return priors. Each row's interval is the shortest that contains its interval under each.

        Most methods have a shape that may be wrong, or atoms that would end every interval. No
        allowance for their parameters mends that, so their intervals also contain those of "auto".
        """
        sample = within_reach(sample)
        if prior._trend is None:
            return _of_typical_row(prior, sample, is_center_known, 0)
        plain = copy(prior)
        plain._trend, plain.center = None, 0.0
        left = prior._trend.standardised(sample, prior.center)
        priors = _of_typical_row(plain, left, is_center_known, prior._trend.own_terms)
        for each in priors:
            each._trend, each.center = prior._trend, prior.center
        return priors
