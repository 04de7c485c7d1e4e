"""The posterior under a prior with finitely many atoms."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._core.types import Floats
from ..solvers.likelihood import Likelihood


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
