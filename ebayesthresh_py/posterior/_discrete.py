"""The posterior under a prior with finitely many atoms, for `Fit` and for REBayes's results."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._core.numerics.interpolate import interpolated
from .._core.runtime.threads import part_of
from .._core.types import Floats
from .._matrix.dense import DensityMatrix
from .._matrix.factored import factor
from .._samples.sample import Batch
from ._base import Posterior

#: A smaller density, far from every atom, could have lost its digits to underflow on the lattice.
_LEAST_THROUGH_LATTICE = 1e-100


class DiscretePosterior(Posterior):
    """Of the matrix's first parameter. ``values`` has that at every atom, in any order.

    Rows are scaled over the atoms with mass alone, so data far from all of those do not underflow.
    """

    def __init__(self, likelihood: DensityMatrix, masses: Floats, null: float = 0.0) -> None:
        (self.support,) = masses.nonzero()
        self.masses, self.values, self.null = masses[self.support], likelihood.atoms[0], null
        self.matrix = likelihood.subset(columns=self.support)

    @cached_property
    def _scaled_marginal(self) -> Floats:
        return np.maximum(self.matrix.mixture(self.masses), np.finfo(float).tiny)

    @cached_property
    def log_marginal(self) -> Floats:
        """The log density of each observation."""
        return np.log(self._scaled_marginal) + self.matrix.peaks[1]

    def expect(self, values: Floats) -> Floats:
        """Return the posterior mean of a function, given its values at every atom of the prior."""
        return self.matrix.mixture(self.masses * values[self.support]) / self._scaled_marginal

    def summarise(self, summary: Callable[[slice, Floats], np.ndarray]) -> np.ndarray:
        """Apply ``summary(part, probabilities)``, with a row for each atom in ``support``."""
        marginal = self._scaled_marginal
        return np.concatenate(
            self.matrix.map_blocks(
                lambda part, block: summary(part, block * self.masses[:, None] / marginal[part])
            ),
            axis=-1,
        )

    def chance(self, is_counted: np.ndarray) -> Floats:
        """Return the probability of the atoms that are marked."""
        return self.expect(is_counted.astype(float)).clip(0, 1)

    def likeliest(self) -> np.ndarray:
        """Return the position, in ``support``, of each posterior's mode."""
        return self.summarise(lambda _, chances: chances.argmax(axis=0))

    def log_density(self) -> Floats:
        return self.log_marginal

    def mean(self) -> Floats:
        return self.expect(self.values)

    def deviation(self) -> Floats:
        atoms = self.values[self.support]

        def spread(_: slice, chances: Floats) -> Floats:
            offsets = atoms[:, None] - atoms @ chances
            return np.sqrt((chances * offsets * offsets).sum(axis=0))

        return self.summarise(spread)

    def lfdr(self) -> Floats:
        return self.chance(self.values == self.null)

    def lfsr(self) -> Floats:
        return np.minimum(
            self.chance(self.values <= self.null), self.chance(self.values >= self.null)
        )

    def _atoms(self, part: slice) -> Floats:
        """Return a row for each atom with mass, for some observations."""
        return self.values[self.support, None]

    def _tail(self, side: np.ufunc, bound: Floats) -> Floats:
        def of_part(part: slice, chances: Floats) -> Floats:
            return chances.sum(axis=0, where=side(self._atoms(part), part_of(bound, part)))

        return np.minimum(self.summarise(of_part), 1)

    def cdf(self, bound: Floats) -> Floats:
        return self._tail(np.less_equal, bound)

    def at_least(self, bound: Floats) -> Floats:
        return self._tail(np.greater_equal, bound)

    def quantile(self, level: Floats) -> Floats:
        order = self.values[self.support].argsort()

        def passed(part: slice, chances: Floats) -> np.ndarray:
            return (chances[order[:-1]].cumsum(axis=0) < part_of(level, part)).sum(axis=0)

        return self.values[self.support[order]][self.summarise(passed)]


class InterpolatedPosterior(DiscretePosterior):
    """For many points with one noise sd: the summaries that are smooth in x come from a table."""

    def __init__(self, batch: Batch, atoms: Floats, masses: Floats) -> None:
        super().__init__(batch.matrix(atoms), masses)
        self._batch, self._prior = batch, (atoms, masses)

    def _from_table(self, summary: Callable[[DiscretePosterior], Floats], floor: float) -> Floats:
        batch, (atoms, masses) = self._batch, self._prior

        def exact(x: Floats) -> Floats:
            return summary(DiscretePosterior(batch.with_x(x).matrix(atoms), masses))

        return interpolated(exact, batch.x, batch.least_sd, floor)

    def chance(self, is_counted: np.ndarray) -> Floats:
        return self._from_table(lambda exact: exact.chance(is_counted), 0).clip(0, 1)

    def log_density(self) -> Floats:
        return self._from_table(DiscretePosterior.log_density, 1)

    def mean(self) -> Floats:
        return self._from_table(DiscretePosterior.mean, self._batch.least_sd)

    def deviation(self) -> Floats:
        return self._from_table(DiscretePosterior.deviation, 0)


class FactoredPosterior(DiscretePosterior):
    """For many points with unequal normal noise: expectations go through a coarse lattice."""

    def __init__(self, batch: Batch, atoms: Floats, masses: Floats) -> None:
        super().__init__(batch.matrix(atoms), masses)
        self._classes = factor(batch.x, batch.sd, atoms[self.support])

    def _through_lattice(self, masses: Floats) -> Floats:
        total = np.empty(self.matrix.rows)
        for each in self._classes:
            total[each.rows] = each.mixture(masses)
        return total

    @cached_property
    def _lattice_marginal(self) -> Floats:
        return self._through_lattice(self.masses)

    def expect(self, values: Floats) -> Floats:
        if self._lattice_marginal.min() < _LEAST_THROUGH_LATTICE:
            return super().expect(values)
        return self._through_lattice(self.masses * values[self.support]) / self._lattice_marginal
