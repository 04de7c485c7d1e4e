"""Normal noise as the sum of two narrower noises, which factors the likelihood matrix.

The density of x given an atom is an integral over a point between them. On a lattice whose step is
under half the noise sd, the trapezoid rule has a relative error below 1e-10, even far in the tails.
A grid much finer than the noise is then reached through far fewer lattice points.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.runtime.threads import part_of
from .._core.types import Floats
from .by_terms import NormalMatrix
from .dense import DensityMatrix

#: In units of a class's least noise sd: the lattice's step, and how far it reaches beyond the data.
_STEP, _MARGIN = 0.45, 5.0
#: Smaller logs count as zero, since subnormal numbers are slow.
_LEAST_LOG = -300


class Factored(NamedTuple):
    """Some observations' likelihood, up to a factor in each row: ``matrix @ spread``."""

    rows: np.ndarray
    matrix: DensityMatrix
    spread: Floats | None

    def mixture(self, masses: Floats) -> Floats:
        return self.matrix.mixture(masses if self.spread is None else self.spread @ masses)

    def gradient(self, dual: Floats) -> Floats:
        gradient = self.matrix.gradient(dual)
        return gradient if self.spread is None else gradient @ self.spread


def _of_class(rows: np.ndarray, x: Floats, sd: Floats, atoms: Floats) -> Factored | None:
    """Return None if the factors would not be much smaller than their product."""
    unit = float(sd.min())
    low, high = min(x.min(), atoms.min()), max(x.max(), atoms.max())
    size = ((high - low) / unit + 2 * _MARGIN) / _STEP + 1
    if size * (x.size + atoms.size) > x.size * atoms.size / 2:
        return None
    # From `low`, so that the lattice is even however far the data are from zero.
    lattice = _STEP * np.arange(math.ceil(size)) - _MARGIN
    logs = -((lattice[:, None] - (atoms - low) / unit) ** 2)  # half of the unit variance
    spread = np.where(logs > _LEAST_LOG, np.exp(logs.clip(_LEAST_LOG)), 0)
    rest = (sd / unit) * np.sqrt(1 - 0.5 * (unit / sd) ** 2)
    return Factored(rows, NormalMatrix.of((x - low) / unit, rest, lattice), spread)


def factor(x: Floats, sd: Floats, atoms: Floats) -> list[Factored]:
    """Divide observations into classes whose sds are within a factor of 2, and factor each."""
    classes = np.floor(np.log2(sd) - np.log2(sd.min())) + np.zeros(x.size)
    found, is_left = [], np.ones(x.size, dtype=bool)
    for number in np.unique(classes):
        rows = classes == number
        if factored := _of_class(rows, x[rows], part_of(sd, rows), atoms):
            found.append(factored)
            is_left &= ~rows
    if is_left.any():
        whole = NormalMatrix.of(x[is_left], part_of(sd, is_left), atoms)
        found.append(Factored(is_left, whole, None))
    return found
