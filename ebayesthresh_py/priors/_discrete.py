"""Priors with finitely many atoms."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from .._core import checks
from .._core.types import Data, Floats
from .._samples.sample import Batch
from ..likelihoods import Likelihood, Location, Normal
from ..likelihoods._location import Symmetric
from ..likelihoods._names import CUSTOM, KINDS, NORMAL
from ..posterior._base import Posterior
from ..posterior._discrete import DiscretePosterior, FactoredPosterior, InterpolatedPosterior
from ._base import Prior, SavablePrior
from ._docs import documented
from ._offset import OffsetPosterior
from ._pairs import PAIRS

#: From these sizes on, interpolating a summary costs less than computing it.
_MANY_ATOMS, _MANY_POINTS = 100, 20_000


def masses_on(grid: Floats, prior: Prior, sd: float = 1.0) -> Floats:
    """Move each part of a prior, about its centre, to the nearest point of an increasing grid."""
    edges = grid[:-1] / 2 + grid[1:] / 2
    return np.diff(prior.cdf(edges + prior.center, sd), prepend=0, append=1).clip(0)


def _require_possible(batch: Batch, posterior: DiscretePosterior) -> None:
    """New data can be impossible, as an event is under a prior that has only a rate of 0."""
    if (is_impossible := posterior.matrix.peaks[1] == -np.inf).any():
        raise ValueError(
            f"an observation of {batch.x[is_impossible][0]:g} is impossible under this prior. "
            "Fit the prior to data that include it."
        )


@documented
@dataclass(eq=False, repr=False)
class DiscretePrior(SavablePrior):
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
    likelihood : {"normal", "poisson", "binomial", "variance", "custom"}
        That of the data which `posterior` takes.
    null : float, optional
        What to test against, if the likelihood is not a location.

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
    likelihood: str = field(default=NORMAL, kw_only=True)
    null: float | None = field(default=None, kw_only=True)
    _saved_as = "discrete"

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
            likelihood: str = NORMAL,
            null: float | None = None,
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
        self.likelihood = checks.option("likelihood", self.likelihood, [*KINDS, CUSTOM])
        if self.null is not None:
            self.null = checks.number("null", self.null)

    def check(self, likelihood: Likelihood) -> None:
        if isinstance(likelihood, Location):
            if self.null is not None:
                raise ValueError(
                    "a location is tested against the prior's center, so it has no null"
                )
            return
        name, allowed = type(likelihood).__name__, likelihood.scale.allowed
        if self.center:
            raise ValueError(f"a prior with a center is for a location, which {name} is not")
        checks.array(f"for {name}, an atom of the prior", self.atoms, allowed)
        if self.null is not None:
            checks.number(f"for {name}, null", self.null, allowed)

    def _given(self, batch: Batch) -> Posterior:
        is_large = self.atoms.size >= _MANY_ATOMS and batch.x.size >= _MANY_POINTS
        if is_large and batch.is_common and isinstance(batch.likelihood, Symmetric):
            return InterpolatedPosterior(batch, self.atoms, self.masses)
        if is_large and isinstance(batch.likelihood, Normal):
            return FactoredPosterior(batch, self.atoms, self.masses)
        if batch.moves is None:
            posterior = DiscretePosterior(batch.matrix(self.atoms), self.masses, self.null or 0.0)
        else:
            posterior = OffsetPosterior(batch, self.atoms, self.masses, self.null or 0.0)
        if not isinstance(batch.likelihood, Symmetric):
            _require_possible(batch, posterior)
        return posterior

    def _location(self) -> float:
        with np.errstate(divide="ignore"):
            return (
                PAIRS[self.likelihood].link(self.mean())
                if self.likelihood in PAIRS
                else self.mean()
            )

    def _point_masses(self, sd: float) -> tuple[Floats, Floats]:
        return self.atoms, self.masses

    def __repr__(self) -> str:
        parts = [f"{self.atoms.size} atoms from {self.atoms[0]:.4g} to {self.atoms[-1]:.4g}"]
        if self.likelihood == NORMAL or self.null is not None:
            null = self.null or 0.0
            parts.append(f"mass {self.masses[self.atoms == null].sum():.4g} at {null:.6g}")
        if self.likelihood != NORMAL:
            parts.append(f"likelihood={self.likelihood!r}")
        return f"DiscretePrior({', '.join(parts)}{self._center_note})"
