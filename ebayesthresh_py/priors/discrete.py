"""Priors with finitely many atoms."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from .._core.interpolate import interpolated
from .._core.threads import part_of
from .._core.types import Floats
from ..solvers.likelihood import Likelihood, NormalLikelihood
from .base import Prior


class DiscretePosterior:
    """Each observation's posterior over the atoms that have mass.

    Rows are scaled over those atoms alone, so data far from all of them do not underflow.
    """

    def __init__(self, likelihood: Likelihood, masses: Floats) -> None:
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


@dataclass(eq=False, repr=False)
class DiscretePrior(Prior):
    """Positive ``masses`` at increasing ``atoms``, in the data's units."""

    atoms: Floats
    masses: Floats
    #: For the NPMLE: no prior on its grid has a mean log-likelihood higher by more than this.
    gap: float | None = None
    converged: bool = True
    separates_zero: bool = False

    def __post_init__(self) -> None:
        self.atoms, self.masses = self.atoms[self.masses > 0], self.masses[self.masses > 0]

    def _posterior(self, x: Floats, sd: Floats) -> DiscretePosterior:
        return DiscretePosterior(NormalLikelihood.of(x, sd, self.atoms), self.masses)

    def _smooth(
        self, summary: Callable[[DiscretePosterior], Floats], x: Floats, sd: Floats, floor: float
    ) -> Floats:
        """Compute a summary that is smooth in x. With many atoms and points, interpolate it."""
        if sd.size > 1 or self.atoms.size < 100 or x.size < 20_000:
            return summary(self._posterior(x, sd))
        return interpolated(lambda at: summary(self._posterior(at, sd)), x, float(sd[0]), floor)

    def log_density(self, x: Floats, sd: Floats) -> Floats:
        return self._smooth(lambda posterior: posterior.log_marginal, x, sd, 1)

    def mean(self, x: Floats, sd: Floats) -> Floats:
        return self._smooth(lambda posterior: posterior.expect(self.atoms), x, sd, sd[0])

    def deviation(self, x: Floats, sd: Floats) -> Floats:
        def spread(_: slice, chances: Floats) -> Floats:
            offsets = self.atoms[:, None] - self.atoms @ chances
            return np.sqrt((chances * offsets * offsets).sum(axis=0))

        return self._smooth(lambda posterior: posterior.summarise(spread), x, sd, 0)

    def lfdr(self, x: Floats, sd: Floats) -> Floats:
        is_zero = 1.0 * (self.atoms == 0)
        return self._smooth(lambda posterior: posterior.expect(is_zero), x, sd, 0).clip(0, 1)

    def lfsr(self, x: Floats, sd: Floats) -> Floats:
        sides = 1.0 * np.array([self.atoms <= 0, self.atoms >= 0])
        chances = [
            self._smooth(partial(DiscretePosterior.expect, values=side), x, sd, 0) for side in sides
        ]
        return np.minimum(*chances).clip(0, 1)

    def quantile(self, x: Floats, sd: Floats, level: Floats) -> Floats:
        def passed(part: slice, chances: Floats) -> np.ndarray:
            return (chances[:-1].cumsum(axis=0) < part_of(level, part)).sum(axis=0)

        return self.atoms[self._posterior(x, sd).summarise(passed)]

    def point_masses(self, sd: float) -> tuple[Floats, Floats]:
        return self.atoms, self.masses

    def density(self, effects: Floats, sd: float) -> Floats:
        return np.zeros(effects.shape)

    def __repr__(self) -> str:
        ends = f"{self.atoms[0]:.4g} to {self.atoms[-1]:.4g}"
        at_zero = self.masses[self.atoms == 0].sum()
        return f"DiscretePrior({self.atoms.size} atoms from {ends}, mass {at_zero:.4g} at 0)"
