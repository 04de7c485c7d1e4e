"""q-values that rest on the known null, and take only their weights from the data.

Each observation has a one-sided p-value. Weights divide the error rate between the two signs and
among classes of noise sd, and Benjamini and Hochberg's procedure runs on p / weight, with Storey's
estimate of the number of nulls (weighted as in Ramdas, Barber, Wainwright and Jordan 2019). The
rate holds for any effects if no null decides its own weight. So a sign's weight leaves one of its
discoveries out, and a class's weight comes from a prior that was fitted to other classes.

Everything is computed from counts, so it does not depend on the order of the rows or on chunks.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .._core.types import Floats, Indices
from .._samples.parts import Parts, Whole
from .._samples.sample import Batch, Sample
from ..likelihoods import Normal, Student
from ._p_values import z_and_p
from ._tally import Tally

#: The MAD of n values is as precise as a sample sd on this share of n degrees of freedom: it is
#: the MAD's asymptotic efficiency under normal noise.
_MAD_EFFICIENCY = 0.3675

# The rest set only the weights. They bear on power, and the error rate holds for any values.
#: The weights learn from the plain procedure's discoveries at a level that is loose enough to give
#: some, and aim at the level that `Fit.discoveries` has by default.
_LEARNING_LEVEL, _USUAL_LEVEL = 0.2, 0.05
#: The most classes of noise sd. They are dealt into folds in turn, so that the prior for a class
#: is fitted to both its neighbours. The cells that form them are fine enough to balance them.
_CLASSES, _FOLDS, _SD_CELLS = 12, 3, 1024
#: The histogram of z has this many cells to a unit, and reaches 7, which no null does.
_PER_UNIT, _CELLS = 4, 28
#: With this many other discoveries, the classes' weights move halfway to the fitted prior's. A
#: prior that rests on fewer is mostly noise.
_HALFWAY = 5
#: Of the rough prior behind the classes' weights: its atoms beside zero, and its steps of EM.
#: Stopping early keeps it smooth.
_ATOMS, _EM_STEPS = 20, 50
#: A smaller sample gets the plain procedure. Its share of nulls would have an error of over 18%.
_LEAST_ADAPTIVE = 30


class _Tests(NamedTuple):
    """A batch's standardised values, their two-sided p-values, and their classes."""

    z: Floats
    p: Floats
    classes: Indices


class _Classes(NamedTuple):
    """Runs of the noise sd that hold about equal numbers of observations."""

    #: The class of each of `_SD_CELLS` equal cells over this range of log sds.
    low: float
    span: float
    of_cell: Indices
    sds: Floats

    @classmethod
    def of(cls, sample: Sample) -> "_Classes":
        # An estimated sd is not independent of its t statistic, so it must not set a weight.
        is_known = isinstance(sample.likelihood, Normal)
        low, high = np.log(sample.sd_range) if is_known else (0, 0)
        if low == high:
            return cls(0, math.inf, np.zeros(1, dtype=np.intp), np.ones(1))
        cells = cls(low, high - low, np.arange(_SD_CELLS), np.ones(0))
        counts = sample.total(lambda batch: np.bincount(cells.find(batch), minlength=_SD_CELLS))
        runs = np.floor((counts.cumsum() - counts / 2) * _CLASSES / sample.size)
        of_cell = np.unique(runs[counts > 0]).searchsorted(runs, "right").clip(1) - 1
        logs = (np.arange(_SD_CELLS) + 0.5) * cells.span / _SD_CELLS
        sds = np.exp(np.bincount(of_cell, counts * logs) / np.bincount(of_cell, counts))
        return cells._replace(of_cell=of_cell, sds=sds)

    def find(self, batch: Batch) -> Indices:
        if self.of_cell.size == 1:
            return np.broadcast_to(self.of_cell, batch.x.shape)
        cells = (np.log(batch.sd) - self.low) / self.span * _SD_CELLS
        classes = self.of_cell[cells.astype(np.intp).clip(0, self.of_cell.size - 1)]
        return np.broadcast_to(classes, batch.x.shape)


def _tests(null: float, mad_size: int, classes: _Classes, batch: Batch) -> _Tests:
    tested = batch
    if mad_size:
        tested = Batch(batch.x, Student(batch.sd, np.array([_MAD_EFFICIENCY * mad_size])))
    return _Tests(*z_and_p(tested, null), classes.find(batch))


def _plain_cutoff(tests: Parts[_Tests], size: int) -> float:
    """Return the greatest p-value that the plain procedure rejects, or -1."""
    tally = Tally.of(tests.derive(lambda part: part.p[part.p <= _LEARNING_LEVEL]), size)
    passes = tally.values * size <= _LEARNING_LEVEL * tally.counts.cumsum()
    return float(tally.values[passes].max(initial=-1))


def _counts(class_count: int, cutoff: float, tests: _Tests) -> list[np.ndarray]:
    """Return each class's histogram of z and count of p > 1/2, and each sign's discoveries."""
    width = 2 * (_CELLS + 1)
    cells = np.floor(tests.z.clip(-100, 100) * _PER_UNIT).clip(-_CELLS - 1, _CELLS) + _CELLS + 1
    flat = np.bincount(tests.classes * width + cells.astype(np.intp), minlength=class_count * width)
    return [
        flat.reshape(class_count, width),
        np.bincount(tests.classes[tests.p > 0.5], minlength=class_count),
        np.bincount(tests.z[tests.p <= cutoff] > 0, minlength=2),
    ]


def _is_too_concentrated(histogram: np.ndarray) -> bool:
    """Effects can only spread z out. If it is narrower than the noise, errors may be correlated."""
    # The window is 1.5 sds wide. The margin is three standard errors of a share near 1/2.
    size, window = histogram.sum(), 6
    densest = np.convolve(histogram[1:-1], np.ones(window)).max() / size
    return bool(densest > 2 * ndtr(window / _PER_UNIT / 2) - 1 + 1.5 / math.sqrt(size))


def _best_weights(log_factors: Floats, sizes: Floats, null_rate: float) -> Floats:
    """Return each class's chance that a null passes one bound on the Bayes factor, over the mean.

    The bound is the one that this share of all nulls would pass.
    """
    z = (np.arange(_CELLS) + 0.5) / _PER_UNIT
    rising = np.maximum.accumulate(log_factors, axis=1) + 1e-9 * z
    bounds = np.unique(rising)
    chances = np.array([2 * ndtr(-np.interp(bounds, row, z)) for row in rising])
    rates = sizes @ chances / sizes.sum()
    nearest = np.abs(np.log(rates / null_rate)).argmin()
    return chances[:, nearest] / rates[nearest]


def _evidence_of_gain(counts: np.ndarray, weights: Floats, null_rate: float) -> float:
    """Return from 0 to 1 how clearly the weights add discoveries, leaving one of those out.

    They assume that effects do not depend on the noise sd, and lose power if that is wrong.
    """
    edges = np.arange(_CELLS + 1) / _PER_UNIT
    beyond = counts[:, ::-1].cumsum(axis=1)[:, ::-1]
    plain, moved = (-ndtri(np.minimum(w * null_rate, 1) / 2) for w in (1, weights))
    gains = [
        np.interp(bound, edges, row) - np.interp(plain, edges, row)
        for bound, row in zip(moved, beyond, strict=True)
    ]
    return float(np.clip((sum(gains) - 1) / math.sqrt(np.abs(gains).sum() + 1), 0, 1))


def _class_weights(histograms: np.ndarray, sds: Floats, discoveries: int) -> Floats:
    """Weight each class as is best under a symmetric prior, which EM fits to the other folds."""
    if sds.size == 1 or discoveries < 2:
        return np.ones(sds.size)
    counts = histograms[:, _CELLS + 1 :] + histograms[:, _CELLS::-1]
    sizes, edge = counts.sum(axis=1), _CELLS / _PER_UNIT
    atoms = np.append(0, np.geomspace(sds[0], 8 * sds[-1], _ATOMS))
    z, means = (np.arange(_CELLS + 1)[:, None] + 0.5) / _PER_UNIT, atoms / sds[:, None, None]
    means = np.minimum(means, 100)
    # For each class, cell of |z| and atom. The last cell is open.
    likelihood = np.exp(-0.5 * (z - means) ** 2) + np.exp(-0.5 * (z + means) ** 2)
    likelihood[:, -1] = ndtr(means[:, 0] - edge)
    null_rate = _USUAL_LEVEL * discoveries / sizes.sum()
    matrix, weights = likelihood.reshape(-1, atoms.size), np.ones(sds.size)
    for fold in range(min(_FOLDS, sds.size)):
        own = np.arange(sds.size) % _FOLDS == fold
        shares = np.where(own[:, None], 0, counts).ravel() / sizes[~own].sum()
        masses = np.append(0.8, np.full(_ATOMS, 0.2 / _ATOMS))
        for _ in range(_EM_STEPS):
            masses = np.maximum(masses * ((shares / (matrix @ masses)) @ matrix), 1e-30)
        log_factors = np.log(likelihood[:, :-1] @ masses / likelihood[:, :-1, 0])
        weights[own] = _best_weights(log_factors, sizes, null_rate)[own]
    trust = (discoveries - 1) / (discoveries - 1 + _HALFWAY)
    trust *= _evidence_of_gain(counts, weights * sizes.sum() / (weights @ sizes), null_rate)
    return trust * weights + 1 - trust


def _sign_shares(discoveries: np.ndarray, false_on_each_side: float) -> Floats:
    """Return the share of the error rate for negative and for positive observations."""
    shares = np.empty(2)
    for side in range(2):
        others = np.maximum(discoveries - np.eye(2)[side], 0)
        real = np.maximum(others - false_on_each_side, 1e-9)
        # Shrink towards equal shares as James and Stein do, and all the way if the imbalance could
        # well be chance. Half a discovery on each side keeps either from a share of 0.
        chi_square = (others[0] - others[1]) ** 2 / max(others.sum(), 1)
        trust = 1 - 1.5 / max(chi_square, 1.5)
        mixed = trust * real / real.sum() + (1 - trust) / 2 + 0.5 / (others.sum() + 2)
        shares[side] = mixed[side] / mixed.sum()
    return shares


def _weighted(factors: Floats, size: int, tests: _Tests) -> Floats:
    """Return p / weight, times the number of nulls. A p-value above 1/2 is never a discovery."""
    weighted = tests.p * factors[tests.classes, (tests.z > 0).astype(np.intp)]
    return np.where(tests.p > 0.5, np.maximum(weighted, tests.p * size), weighted)


def q_values(sample: Sample, null: float, mad_size: int) -> Callable[[Batch], Floats]:
    """Return the function that gives a batch of the sample its q-values.

    ``mad_size`` is the number of values that the noise sd was estimated from, or 0.
    """
    if not sample.size:
        return lambda batch: np.ones(batch.x.size)
    size, classes = sample.size, _Classes.of(sample)
    tests_of = partial(_tests, null, mad_size, classes)
    tests = sample.derive(tests_of)
    cutoff = _plain_cutoff(tests, size)
    histograms, above_half, discoveries = tests.total(partial(_counts, classes.sds.size, cutoff))

    # The plain procedure withstands positive correlation, which a small sample would not show.
    if size < _LEAST_ADAPTIVE or _is_too_concentrated(histograms.sum(axis=0)):
        factors = np.full((classes.sds.size, 2), float(size))
    else:
        weights = _class_weights(histograms, classes.sds, int(discoveries.sum()))
        weights *= size / (weights @ histograms.sum(axis=1))
        nulls = 2 * (weights.max() + weights @ above_half)
        shares = _sign_shares(discoveries, nulls * max(cutoff, 0) / 2)
        factors = nulls / np.outer(weights, 2 * shares)
    weighted = tests.derive(partial(_weighted, factors, size))
    del tests  # in memory, they are three times as large
    tally = Tally.of(weighted, size)
    if isinstance(weighted, Whole):
        return lambda _: tally.step_up(weighted.part)
    return lambda batch: tally.step_up(_weighted(factors, size, tests_of(batch)))
