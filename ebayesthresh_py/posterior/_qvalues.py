"""q-values that rest on the known null, and take only their weights from the data.

This is Benjamini and Hochberg's (1995) procedure on two-sided p-values, with two published steps.
Classes of noise sd, or of covariates, are cross-weighted (Ignatiadis and Huber 2021): each fold's
weights come from the other folds, and average 1, so the rate holds however they are chosen. The
share of nulls is Storey's estimate with a cut as low as the level, which bears correlation
(Blanchard and Roquain 2009), weighted as in Ramdas, Barber, Wainwright and Jordan (2019).

The result does not depend on the order of the rows, or on chunks.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core.types import Floats, Indices
from .._samples.parts import Whole
from .._samples.sample import Batch, Sample
from ..likelihoods import Normal, Student
from ._p_values import two_sided_p
from ._tally import Tally

#: Storey's cut, which is the level that `Fit.discoveries` has by default.
_CUT = 0.05
#: A smaller sample gets the plain procedure. Its share of nulls would be mostly noise.
_LEAST_ADAPTIVE = 30
#: The rows are cut into runs of the noise sd, which are dealt into folds in turn, so that each fold
#: has a part of every class. Five is the number of folds in Ignatiadis and Huber's software.
_CLASSES, _FOLDS = 8, 5
#: The runs are made of this many equal cells of log sd, which is fine enough to balance them.
_SD_CELLS = 1024
#: The weights learn from p-values that are counted up to these bounds, the last being the cut.
_BOUNDS = np.geomspace(1e-9, _CUT, 32)
#: Near the threshold is up to this many bounds above it, a factor of 3, and twice as many below.
_NEAR = 2
#: Most p-values under this are of real effects, even where few effects are.
_SMALL = 0.01


class _Tests(NamedTuple):
    """A batch's two-sided p-values, and the run of each."""

    p: Floats
    runs: Indices


class _Runs(NamedTuple):
    """The run of each cell of a range of log sds. Runs hold about equal numbers of rows."""

    low: float
    span: float
    of_cell: Indices

    @classmethod
    def of(cls, sample: Sample) -> "_Runs":
        # An estimated sd is not independent of its t statistic, so it must not set a weight.
        is_known = isinstance(sample.likelihood, Normal)
        low, high = np.log(sample.sd_range) if is_known else (0, 0)
        if low == high:
            return cls(0, math.inf, np.zeros(1, dtype=np.intp))
        cells = cls(low, high - low, np.arange(_SD_CELLS))
        counts = sample.total(lambda batch: np.bincount(cells.find(batch), minlength=_SD_CELLS))
        runs = (counts.cumsum() - counts / 2) * _CLASSES * _FOLDS // (sample.size + 1)
        return cells._replace(of_cell=runs.astype(np.intp))

    def find(self, batch: Batch) -> Indices:
        if self.of_cell.size == 1:
            return np.broadcast_to(self.of_cell, batch.x.shape)
        cells = (np.log(batch.sd) - self.low) / self.span * _SD_CELLS
        runs = self.of_cell[cells.astype(np.intp).clip(0, self.of_cell.size - 1)]
        return np.broadcast_to(runs, batch.x.shape)


def _tests(null: float, scale_df: float, runs: _Runs, batch: Batch) -> _Tests:
    tested = batch
    if scale_df:  # the variances of two estimates' logs add up
        is_student = isinstance(batch.likelihood, Student)
        own_df = vars(batch.likelihood)["df"] if is_student else np.full(1, np.inf)
        tested = Batch(batch.x, Student(batch.sd, 1 / (1 / own_df + 1 / scale_df)))
    return _Tests(two_sided_p(tested, null), runs.find(batch))


def _counts(tests: _Tests) -> np.ndarray:
    """For each class and fold, count the p-values up to each bound, and then all of them."""
    is_small, total = tests.p <= _CUT, _CLASSES * _FOLDS
    cells = tests.runs[is_small] * _BOUNDS.size + _BOUNDS.searchsorted(tests.p[is_small])
    small = np.bincount(cells, minlength=total * _BOUNDS.size).reshape(total, -1).cumsum(axis=1)
    counts = np.column_stack([small, np.bincount(tests.runs, minlength=total)])
    return counts.reshape(_CLASSES, _FOLDS, -1)


def _learnt_weights(counts: np.ndarray, terms: int = 0) -> Floats:
    """Weight each class by its p-values near the threshold, which are what a weight wins or loses.

    As James and Stein would, shrink the weights to 1 as far as their differences could be chance.
    Classes that were made from some ``terms``, on these rows, differ by that much more. They are
    mostly of the share of real effects, of which every smaller p-value tells too.
    """
    small, sizes = counts[:, :-1], counts[:, -1]
    (passing,) = (_BOUNDS * sizes.sum() <= _CUT * small.sum(axis=0)).nonzero()
    if not passing.size or not sizes.any():
        return np.ones(_CLASSES)
    last = passing[-1]
    found = small[:, min(last + _NEAR, _BOUNDS.size - 1)]
    if not terms:
        found = found - small[:, max(last - 2 * _NEAR, 0)]
    expected = found.sum() * sizes / sizes.sum()
    chi_square = np.sum((found - expected) ** 2 / np.maximum(expected, 1e-300))
    trust = 1 - (_CLASSES + terms) / max(chi_square, _CLASSES + terms)
    return 1 - trust + trust * (found + 1) / (expected + 1)


def _weights_by_sd(counts: np.ndarray) -> Floats:
    """Return a weight for each class and fold."""
    others = counts.sum(axis=1, keepdims=True) - counts
    return np.column_stack([_learnt_weights(others[:, fold]) for fold in range(_FOLDS)])


def _by_covariates(p: Floats, terms: Floats) -> tuple[_Tests, Floats]:
    """Deal the rows into folds at random. Each fold's classes are of a score from the others.

    The score is the regression of which p-values are small. Also return the weights.
    """
    folds, runs = np.empty((2, p.size), dtype=np.intp)
    folds[np.lexsort([*terms, p])] = np.random.default_rng(0).permutation(p.size) % _FOLDS
    terms, weights = terms / np.maximum(np.abs(terms).max(axis=1, keepdims=True), 1e-300), []
    for fold in range(_FOLDS):
        others = folds != fold
        gram, sums = terms[:, others] @ terms[:, others].T, terms[:, others] @ (p[others] <= _SMALL)
        scores = np.linalg.lstsq(gram, sums)[0] @ terms
        edges = np.quantile(scores, np.arange(1, _CLASSES) / _CLASSES)
        classes = edges.searchsorted(scores - 1e-12)  # rounding must not part equal rows
        learnt = _counts(_Tests(p[others], classes[others] * _FOLDS))[:, 0]
        weights.append(_learnt_weights(learnt, len(terms) - 1))
        runs[~others] = classes[~others] * _FOLDS + fold
    return _Tests(p, runs), np.column_stack(weights)


def _weighted(factors: Floats, size: int, tests: _Tests) -> Floats:
    """Return p / weight, times the number of nulls. A p-value above the cut gains nothing."""
    weighted = tests.p * factors[tests.runs]
    return np.where(tests.p > _CUT, np.maximum(weighted, tests.p * size), weighted)


def q_values(
    sample: Sample, null: float, scale_df: float, terms: Floats | None = None
) -> Callable[[Batch], Floats]:
    """Return the function that gives a batch of the sample its q-values.

    ``scale_df`` are the degrees of freedom of a factor in every noise sd, or 0 if there is none.
    ``terms`` has a row of ones, and rows for any covariates of a sample in memory.
    """
    if not sample.size:
        return lambda batch: np.ones(batch.x.size)
    size, tests_of = sample.size, partial(_tests, null, scale_df, _Runs.of(sample))
    tests, factors = sample.derive(tests_of), np.full(_CLASSES * _FOLDS, float(sample.size))
    if size >= _LEAST_ADAPTIVE:
        if terms is not None and isinstance(tests, Whole):
            if isinstance(sample.likelihood, Normal) and not sample.is_common:
                terms = np.vstack([terms, np.log(sample.sd / sample.least_sd)])
            dealt, weights = _by_covariates(tests.part.p, terms)
            tests = Whole(dealt)
        counts = tests.total(_counts)
        sizes = counts[:, :, -1]
        if terms is None:
            weights = _weights_by_sd(counts)
        weights /= np.average(weights, axis=0, weights=np.maximum(sizes, 1e-300))
        above = np.sum(weights * (sizes - counts[:, :, -2])) + weights[sizes > 0].max()
        factors = min(above / (1 - _CUT), size) / weights.ravel()
    weighted = tests.derive(partial(_weighted, factors, size))
    del tests  # in memory, they are twice as large
    tally = Tally.of(weighted, size)
    if isinstance(weighted, Whole):
        return lambda _: tally.step_up(weighted.part)
    return lambda batch: tally.step_up(_weighted(factors, size, tests_of(batch)))
