"""Counts and variances whose discrete prior is shifted for each row, on the link's scale."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .._core.runtime.threads import part_of
from .._core.types import Floats
from .._samples.sample import Batch
from ..likelihoods import Likelihood
from ..likelihoods._fields import columns
from ..likelihoods._names import KINDS, name_of
from ..posterior._discrete import DiscretePosterior
from ..posterior._trend import SHIFT
from ._pairs import PAIRS


@cache
def _with_offset(name: str) -> Any:
    kind, pair = KINDS[name], PAIRS[name]

    @dataclass(eq=False)
    class WithOffset(Likelihood):
        size: Floats
        shift: Floats
        scale = kind.scale

        def log_density(self, x: Floats, theta: Floats) -> Floats:
            return kind(self.size).log_density(x, pair.shifted(theta, self.shift))

        def estimates(self, x: Floats) -> tuple[Floats, Floats]:
            values, errors = kind(self.size).estimates(x)
            # Rough errors serve for bins and grids. A shift up lessens them, and the cap keeps
            # one extreme row from making the grid over e² times as fine.
            return pair.shifted(values, -self.shift), errors * np.exp(-self.shift.clip(0, 4) / 2)

    return WithOffset


def with_offset(batch: Batch) -> Batch:
    """Return observations whose parameter is that of a row with no shift."""
    assert batch.moves is not None
    kind = _with_offset(name_of(batch.likelihood))
    return Batch(batch.x, kind(*columns(batch.likelihood), batch.moves[SHIFT]), batch.counts)


class OffsetPosterior(DiscretePosterior):
    """Each observation has the atoms at its own shift."""

    def __init__(self, batch: Batch, atoms: Floats, masses: Floats, null: float) -> None:
        self.pair, batch = PAIRS[name_of(batch.likelihood)], with_offset(batch)
        self.shift = vars(batch.likelihood)["shift"]
        super().__init__(batch.matrix(atoms), masses, null)

    def _atoms(self, part: slice) -> Floats:
        return self.pair.shifted(super()._atoms(part), self.shift[part])

    def _moment(self, about: Floats, power: int) -> Floats:
        def of_part(part: slice, chances: Floats) -> Floats:
            return (chances * (self._atoms(part) - part_of(about, part)) ** power).sum(axis=0)

        return self.summarise(of_part)

    def mean(self) -> Floats:
        return self._moment(np.zeros(1), 1)

    def deviation(self) -> Floats:
        return np.sqrt(self._moment(self.mean(), 2))

    def lfdr(self) -> Floats:
        return np.zeros(self.shift.size)

    def lfsr(self) -> Floats:
        null = np.array([self.null])
        return np.minimum(self.cdf(null), self.at_least(null))

    def quantile(self, level: Floats) -> Floats:
        return self.pair.shifted(super().quantile(level), self.shift)
