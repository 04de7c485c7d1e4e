"""The noise of observations that are an effect plus an error."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._core.threads import part_of
from .._core.types import Floats
from .likelihood import Likelihood, NormalLikelihood


@dataclass(eq=False)
class Noise(ABC):
    """Each field has one value for all the observations, or one each."""

    #: The scale of the error, in the data's units.
    sd: Floats

    @abstractmethod
    def likelihood(self, x: Floats, atoms: Floats) -> Likelihood:
        """Return each observation's density at each of these effects."""

    @property
    def columns(self) -> list[Any]:
        return list(vars(self).values())

    @property
    def is_common(self) -> bool:
        """True if every observation has the same noise."""
        return all(isinstance(c, np.ndarray) and c.size == 1 for c in vars(self).values())

    def at(self, rows: Any) -> Self:
        """Return the noise of some of the observations."""
        return type(self)(*(np.ascontiguousarray(part_of(c, rows)) for c in self.columns))

    def in_units(self, unit: float) -> Self:
        return replace(self, sd=self.sd / unit)


class Normal(Noise):
    """Normal errors with a known sd."""

    def likelihood(self, x: Floats, atoms: Floats) -> Likelihood:
        return NormalLikelihood.of(x, self.sd, atoms)
