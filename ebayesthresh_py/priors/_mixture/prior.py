"""The prior of the methods "normal", "unimodal" and "auto"."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..._core import checks
from ..._core.types import Data, Floats
from ..._samples.sample import Batch
from ...likelihoods import Likelihood, Student
from .._distribution import Continuous
from .._docs import documented
from .components import Components, NormalSlab, Slabs, Uniforms, side_by_side
from .posterior import AtomAndComponents


def _rows_of_three(name: str, value: Data) -> Floats:
    values, layout = checks.array(name, value, order="C")
    if values.size and layout.shape[1:] != (3,):
        raise ValueError(f"{name} must have three columns, but has shape {layout.shape}")
    table = values.reshape(-1, 3)
    weights, _ = checks.array(f"a weight in {name}", table[:, 0], checks.PROBABILITY)
    return table[weights > 0]


@documented
@dataclass(eq=False, repr=False)
class MixturePrior(AtomAndComponents):
    """Zero with probability `null_weight`, and otherwise from a normal or a uniform component.

    Parameters
    ----------
    normals : array_like
        A row for each normal component: its weight, mean and sd, in the data's units.
    uniforms : array_like
        A row for each uniform component: its weight, and its lower and upper end.
    {converged}
    {separates_zero}
    choice : dict
        For the method "auto", the weight that it gave to each family.
    {center}

    Examples
    --------
    >>> prior = MixturePrior(normals=[[0.1, 0, 3]], uniforms=[[0.1, 0, 5]])
    >>> prior.posterior([0.5, 4]).mean.round(2)
    array([0.06, 3.67])
    """

    normals: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    uniforms: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    converged: bool = True
    separates_zero: bool = True
    choice: dict[str, float] = field(default_factory=dict)
    _saved_as = "mixture"

    if TYPE_CHECKING:  # the arrays may be given in any form

        def __init__(
            self,
            normals: Data = ...,
            uniforms: Data = ...,
            converged: bool = True,
            separates_zero: bool = True,
            choice: dict[str, float] = ...,
            *,
            center: float = 0.0,
        ) -> None: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        self.normals = _rows_of_three("normals", self.normals)
        self.uniforms = _rows_of_three("uniforms", self.uniforms)
        checks.array("an sd in normals", self.normals[:, 2], checks.POSITIVE)
        checks.array("a width in uniforms", np.diff(self.uniforms[:, 1:]), checks.POSITIVE)
        if self._weights.sum() > 1 + 1e-9:
            raise ValueError(f"the weights must sum to at most 1, not {self._weights.sum():g}")
        if not isinstance(self.choice, dict):
            raise TypeError(f"choice must be a dict, not {self.choice!r:.40}")
        self.choice = {
            str(name): checks.number("a weight in choice", weight, checks.PROBABILITY)
            for name, weight in self.choice.items()
        }

    @property
    def _weights(self) -> Floats:
        return np.append(self.normals[:, 0], self.uniforms[:, 0])

    @property
    def null_weight(self) -> float:
        """The probability that an effect is zero."""
        rest = 1 - math.fsum(self._weights)
        return rest if rest > 1e-15 else 0.0  # which rounding could leave

    def check(self, likelihood: Likelihood) -> None:
        if self.normals.size or not isinstance(likelihood, Student):
            super().check(likelihood)

    def _components(self, batch: Batch) -> tuple[Floats, Sequence[Components]]:
        groups: list[Components] = []
        if self.normals.size:
            groups.append(Slabs(NormalSlab, self.normals[:, 1], self.normals[:, 2:] ** 2, batch))
        masses, lows, highs = side_by_side(*self.uniforms.T)
        if masses.size:
            groups.append(Uniforms(lows, highs, batch))
        return np.concatenate([[self.null_weight], self.normals[:, 0], masses]), groups

    def _point_masses(self, sd: float) -> tuple[Floats, Floats]:
        return np.zeros(1), np.array([self.null_weight])

    def _continuous(self, sd: float) -> list[Continuous]:
        from scipy.stats import norm, uniform

        (weights, *parameters), (shares, lows, highs) = self.normals.T, self.uniforms.T
        return [
            Continuous(norm, weights, parameters),
            Continuous(uniform, shares, [lows, highs - lows]),
        ]

    def __repr__(self) -> str:
        parts = [f"null_weight={self.null_weight:.4g}"]
        for kind, table in ("normal", self.normals), ("uniform", self.uniforms):
            if len(table):
                parts.append(f"{len(table)} {kind}{'s' if len(table) > 1 else ''}")
        return f"MixturePrior({', '.join(parts)}{self._center_note})"
