"""Priors with finitely many atoms."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._core import checks
from .._core.numerics.interpolate import interpolated
from .._core.runtime.threads import part_of
from .._core.types import Data, Floats
from .._matrix.dense import DensityMatrix
from .._samples.sample import Batch
from ._base import Family, Posterior
from ._docs import documented

#: From these sizes on, interpolating a summary costs less than computing it.
_MANY_ATOMS, _MANY_POINTS = 100, 20_000


class DiscretePosterior:
    """Each observation's posterior over the atoms that have mass.

    Rows are scaled over those atoms alone, so data far from all of them do not underflow.
    """

    def __init__(self, likelihood: DensityMatrix, masses: Floats) -> None:
        (self.support,) = masses.nonzero()
        self.masses = masses[self.support]
        self.likelihood = likelihood.subset(columns=self.support)

    @cached_property
    def _scaled_marginal(self) -> Floats:
        return np.maximum(self.likelihood.mixture(self.masses), np.finfo(float).tiny)

    @cached_property
    def log_marginal(self) -> Floats:
        """The log density of each observation."""
        return np.log(self._scaled_marginal) + self.likelihood.peaks[1]

    def expect(self, values: Floats) -> Floats:
        """Return the posterior mean of a function, given its values at every atom of the prior."""
        return self.likelihood.mixture(self.masses * values[self.support]) / self._scaled_marginal

    def summarise(self, summary: Callable[[slice, Floats], np.ndarray]) -> np.ndarray:
        """Apply ``summary(part, probabilities)``, with a row for each atom in ``support``."""
        marginal = self._scaled_marginal
        return np.concatenate(
            self.likelihood.map_blocks(
                lambda part, block: summary(part, block * self.masses[:, None] / marginal[part])
            ),
            axis=-1,
        )


class _AtomsPosterior(Posterior):
    """The `Posterior` under a `DiscretePrior`."""

    def __init__(self, prior: "DiscretePrior", batch: Batch) -> None:
        self.atoms, self.masses, self.batch = prior.atoms, prior.masses, batch

    def _over_atoms(self, batch: Batch) -> DiscretePosterior:
        return DiscretePosterior(batch.likelihood(self.atoms), self.masses)

    def _smooth(self, summary: Callable[[DiscretePosterior], Floats], floor: float) -> Floats:
        """Compute a summary that is smooth in x. With many atoms and points, interpolate it."""
        x, noise = self.batch.x, self.batch.noise
        if not noise.is_common or self.atoms.size < _MANY_ATOMS or x.size < _MANY_POINTS:
            return summary(self._over_atoms(self.batch))

        def exact(places: Floats) -> Floats:
            return summary(self._over_atoms(Batch(places, noise)))

        return interpolated(exact, x, float(noise.sd[0]), floor)

    def _chance(self, is_counted: np.ndarray) -> Floats:
        indicator = is_counted.astype(float)
        return self._smooth(lambda posterior: posterior.expect(indicator), 0).clip(0, 1)

    def log_density(self) -> Floats:
        return self._smooth(lambda posterior: posterior.log_marginal, 1)

    def mean(self) -> Floats:
        return self._smooth(lambda posterior: posterior.expect(self.atoms), self.batch.sd[0])

    def deviation(self) -> Floats:
        def spread(_: slice, chances: Floats) -> Floats:
            offsets = self.atoms[:, None] - self.atoms @ chances
            return np.sqrt((chances * offsets * offsets).sum(axis=0))

        return self._smooth(lambda posterior: posterior.summarise(spread), 0)

    def lfdr(self) -> Floats:
        return self._chance(self.atoms == 0)

    def lfsr(self) -> Floats:
        return np.minimum(self._chance(self.atoms <= 0), self._chance(self.atoms >= 0))

    def cdf(self, bound: Floats) -> Floats:
        def below(part: slice, chances: Floats) -> Floats:
            return chances.sum(axis=0, where=self.atoms[:, None] <= part_of(bound, part))

        return np.minimum(self._over_atoms(self.batch).summarise(below), 1)

    def quantile(self, level: Floats) -> Floats:
        def passed(part: slice, chances: Floats) -> np.ndarray:
            return (chances[:-1].cumsum(axis=0) < part_of(level, part)).sum(axis=0)

        return self.atoms[self._over_atoms(self.batch).summarise(passed)]


@documented
@dataclass(eq=False, repr=False)
class DiscretePrior(Family):
    """Finitely many effects, each with its own probability.

    Parameters
    ----------
    atoms : array_like
        The effects, in the data's units. They are kept in order, without those that have no mass.
    masses : array_like
        Their probabilities, which are scaled to sum to 1.
    gap : float, optional
        For the NPMLE: no prior on its grid has a mean log-likelihood higher by more than this.
    {converged}
    {separates_zero}
    {center}

    Examples
    --------
    >>> DiscretePrior([0, 4], [0.9, 0.1]).posterior([1, 3]).mean.round(2)
    array([0.01, 3.43])
    """

    atoms: Floats
    masses: Floats
    gap: float | None = None
    converged: bool = True
    separates_zero: bool = False
    _family = "discrete"

    if TYPE_CHECKING:  # the arrays may be given in any form

        def __init__(
            self,
            atoms: Data,
            masses: Data,
            gap: float | None = None,
            converged: bool = True,
            separates_zero: bool = False,
            *,
            center: float = 0.0,
        ) -> None: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        atoms, _ = checks.sample("atoms", self.atoms)
        masses, _ = checks.sample("masses", self.masses, checks.NON_NEGATIVE)
        if masses.size != atoms.size or not masses.any():
            raise ValueError(f"masses must be {atoms.size} numbers like atoms, and not all zero")
        self.atoms, places = np.unique(atoms[masses > 0], return_inverse=True)
        self.masses = np.bincount(places, masses[masses > 0]).astype(float)
        if abs(self.masses.sum() - 1) > 1e-9:
            self.masses /= self.masses.sum()
        if self.gap is not None:
            self.gap = checks.number("gap", self.gap, checks.NON_NEGATIVE)

    @property
    def _needs_normal_noise(self) -> bool:
        return False

    @property
    def _reach(self) -> float:
        return float(np.abs(self.atoms).max())

    def _given(self, batch: Batch) -> Posterior:
        return _AtomsPosterior(self, batch)

    def _point_masses(self, sd: float) -> tuple[Floats, Floats]:
        return self.atoms, self.masses

    def _density(self, effects: Floats, sd: float) -> Floats:
        return np.zeros(effects.shape)

    def __repr__(self) -> str:
        ends = f"{self.atoms[0]:.4g} to {self.atoms[-1]:.4g}"
        at_zero = self.masses[self.atoms == 0].sum()
        atoms = f"{self.atoms.size} atoms from {ends}, mass {at_zero:.4g} at 0"
        return f"DiscretePrior({atoms}{self._center_note})"
