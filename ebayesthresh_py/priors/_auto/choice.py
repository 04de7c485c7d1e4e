"""Fit the candidates to binned data, and average them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from ..._core.runtime.blas import one_blas_thread
from ..._core.runtime.caller import warn_caller
from ..._core.types import ConvergenceWarning, Floats
from ..._samples.sample import Batch, Sample
from ..._solvers.lattices import occupied_lattice
from ...likelihoods import Normal, Student
from .._base import Prior
from .._family import Family
from .._mixture.posterior import shares_of
from .._mixture.prior import MixturePrior
from .._mixture.weights import ZEROS, Dictionary, default_scales
from .candidate import Candidate, leave_one_out
from .clusters import cluster_candidates, faint_candidate, plain_candidate

#: Weights are proportional to the held-out likelihood to the power of one over this, which allows
#: for the noise in that likelihood.
_TEMPERATURE = 1.5
#: No observation counts against a candidate by more than this, or one outlier would decide.
_MOST_AGAINST = 6.0
#: An atom at zero is kept if it gains this much over every smooth prior: a test at about 5%.
_PRICE_OF_ZERO = 2.0
#: A candidate with less weight is left out of the average.
_LEAST_WEIGHT = 0.01
#: With Student noise, uniforms of these half-widths, in noise sds, take the place of clusters.
_BOXES, _MOST_BOXES = (0.4, 1.2), 60
#: This share of each box is spread this much further on both sides.
_WIDE_SHARE, _WIDENING = 0.2, 0.6
#: Nested uniforms with about a standard normal's shape, and the sds that are tried for it.
_BELL_ENDS, _BELL_WEIGHTS = np.array([0.9, 1.7, 2.7]), np.array([0.33, 0.47, 0.2])
_FAINT_SDS = np.geomspace(0.15, 2, 20)
#: The solver's tolerance, which need only be fine enough to compare candidates.
_ROUGHLY = 1e-6


def _weighted(
    name: str, points: Batch, dictionary: Dictionary, zeros: float, start: Floats | None = None
) -> Candidate:
    weights, _, converged = dictionary.solve(points, zeros, start, _ROUGHLY)
    logs = dictionary.matrix(points).log_block(slice(None), weights > 0)
    shares, log_marginal = shares_of(weights[weights > 0], logs)
    held_out = leave_one_out(log_marginal, shares, points.weights)
    return Candidate(name, *dictionary.tables(weights), held_out, converged=converged)


def _faint_uniforms(points: Batch) -> Candidate:
    """As `faint_candidate`, with nested uniforms for the normal, one size up from the likeliest."""
    weights, logs = np.append(0.5, 0.5 * _BELL_WEIGHTS), []
    for sd in _FAINT_SDS[:-1]:
        bell = Dictionary.uniforms(-sd * _BELL_ENDS, sd * _BELL_ENDS)
        logs.append(shares_of(weights, bell.matrix(points).log_block(slice(None)))[1])
    best = int(np.argmax(np.array(logs) @ points.weights))
    ends = _FAINT_SDS[best + 1] * _BELL_ENDS
    return Candidate("faint", *Dictionary.uniforms(-ends, ends).tables(weights), logs[best], 1.0)


def _boxes(points: Batch, width: float) -> Candidate:
    """Return any shape. Few boxes get mass, so each passes some to a wider one, for coverage."""
    centres, step = occupied_lattice(points, width, _MOST_BOXES)
    halves = np.maximum(step, 1e-12 * np.abs(centres))  # which rounding must not lose
    fitted = _weighted(
        "any shape", points, Dictionary.uniforms(centres - halves, centres + halves), zeros=1
    )
    weights, low, high = fitted.uniforms.T
    margin = np.minimum((high - low) / 2, _WIDENING)
    narrow = np.column_stack([(1 - _WIDE_SHARE) * weights, low, high])
    wide = np.column_stack([_WIDE_SHARE * weights, low - margin, high + margin])
    return fitted._replace(uniforms=np.vstack([narrow, wide]), charge=0.5 * weights.size)


def _candidates(points: Batch, unit: float, start: Prior | None) -> Iterator[Candidate]:
    def unimodal(name: str, dictionary: Dictionary) -> Candidate:
        first = None if start is None else dictionary.weights_like(start, unit)
        return _weighted(name, points, dictionary, ZEROS, first)

    scales = default_scales(points)
    yield plain_candidate(points)
    yield unimodal("unimodal", Dictionary.one_sided(scales))
    if isinstance(points.likelihood, Normal):
        yield unimodal("normal", Dictionary.normals(scales))
        yield faint_candidate(points)
        yield from cluster_candidates(points)
        return
    yield unimodal("symmetric", Dictionary.uniforms(-scales, scales))
    yield _faint_uniforms(points)
    yield from (_boxes(points, width) for width in _BOXES)


def _average(candidates: list[Candidate], points: Batch, unit: float, price: float) -> MixturePrior:
    held_out = np.array([candidate.held_out for candidate in candidates])
    held_out = np.maximum(held_out, held_out.max(axis=0) - _MOST_AGAINST)
    scores = held_out @ points.weights - [candidate.charge for candidate in candidates]
    is_smooth = np.array([candidate.is_smooth for candidate in candidates])
    if is_chosen := scores[is_smooth].max(initial=-np.inf) > scores.max() - price:
        scores[~is_smooth] = -np.inf
    weights = softmax(scores / _TEMPERATURE)
    weights[weights < _LEAST_WEIGHT] = 0
    weights /= weights.sum()

    normals, uniforms, choice = [], [], dict[str, float]()
    for index in np.argsort(-weights)[: np.count_nonzero(weights)]:
        candidate, factors = candidates[index], np.array([weights[index], unit, unit])
        normals.append(candidate.normals * factors)
        uniforms.append(candidate.uniforms * factors)
        choice[candidate.name] = min(choice.get(candidate.name, 0) + weights[index], 1)
    choice = dict(sorted(choice.items(), key=lambda item: -item[1]))
    if not (converged := all(candidate.converged for candidate in candidates)):
        warn_caller("the fit of one of the families stopped short", ConvergenceWarning)
    return MixturePrior(np.vstack(normals), np.vstack(uniforms), converged, not is_chosen, choice)


@dataclass
class AutoFamily(Family):
    """The average of the candidates' priors. A start serves those that have fixed components."""

    accepts = Normal, Student
    starts_from = (MixturePrior,)
    moderates = adapts = True

    def estimate(self, sample: Sample, start: Prior | None = None) -> MixturePrior:
        unit = sample.sd_quantile()
        points = sample.binned().in_units(unit)
        with one_blas_thread():
            candidates = list(_candidates(points, unit, start))
        return self._chosen(candidates, points, unit)

    def _chosen(self, candidates: list[Candidate], points: Batch, unit: float) -> MixturePrior:
        return _average(candidates, points, unit, _PRICE_OF_ZERO)


class AboutALineFamily(AutoFamily):
    """For what a regression leaves. Nothing is expected to be exactly on a line that was fitted."""

    def _chosen(self, candidates: list[Candidate], points: Batch, unit: float) -> MixturePrior:
        plain, *others = candidates
        return _average([plain._replace(is_smooth=True), *others], points, unit, 2 * _PRICE_OF_ZERO)
