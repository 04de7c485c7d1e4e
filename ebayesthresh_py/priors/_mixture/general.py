"""A mixture of components of one kind, any of which may be a point."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from ..._core import checks
from ..._core.types import Floats
from ..._samples.sample import Batch
from ...likelihoods import Likelihood, Student
from .._distribution import Continuous
from .._docs import documented
from .components import Components, Points, components_of, side_by_side
from .posterior import AtomAndComponents

Kind: TypeAlias = Literal["normal", "uniform", "laplace", "exponential", "half-normal"]


def are_points(kind: Kind, first: Floats, second: Floats) -> np.ndarray:
    return second == (first if kind == "uniform" else 0)


@documented
@dataclass(eq=False, repr=False)
class ComponentPrior(AtomAndComponents):
    """A mixture of components of one kind. One with no width is a point.

    Parameters
    ----------
    kind : {"normal", "uniform", "laplace", "exponential", "half-normal"}
        Their shape.
    weights : array_like
        Their probabilities.
    first, second : array_like
        The two ends of each uniform. For the others, the location and the scale. An exponential
        or a half-normal lies to the left of its location if its scale is negative.
    converged : bool
        False if the solver stopped short.
    separates_zero : bool
        Whether the weight at zero means effects of exactly zero.
    {center}

    Examples
    --------
    >>> ComponentPrior("exponential", [0.9, 0.1], [0, 0], [0, 2]).null_weight
    0.9
    """

    kind: Kind
    weights: Floats
    first: Floats
    second: Floats
    converged: bool = True
    separates_zero: bool = True

    _saved_as = "components"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.kind = checks.option("kind", self.kind, get_args(Kind))
        weights, layout = checks.sample("weights", self.weights, checks.NON_NEGATIVE)
        if abs(weights.sum() - 1) > 1e-6:
            raise ValueError(f"the weights must sum to 1, not {weights.sum():g}")
        self.weights, ones = weights.copy(), np.ones(weights.size)
        self.first = checks.partner("first", self.first, checks.FINITE, "weights", layout) * ones
        self.second = checks.partner("second", self.second, checks.FINITE, "weights", layout) * ones
        if self.kind == "uniform":
            checks.array("a uniform's width", self.second - self.first, checks.NON_NEGATIVE)
        elif self.kind in ("normal", "laplace"):
            checks.array("a scale", self.second, checks.NON_NEGATIVE)

    def _marks(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Mark zero, the other points, and the rest, among the components with weight."""
        is_point, is_used = are_points(self.kind, self.first, self.second), self.weights > 0
        is_zero = is_point & (self.first == 0)
        return is_zero, is_used & is_point & ~is_zero, is_used & ~is_point

    @property
    def null_weight(self) -> float:
        """The probability that an effect is zero."""
        return float(self.weights[self._marks()[0]].sum())

    def check(self, likelihood: Likelihood) -> None:
        if self.kind != "uniform" or not isinstance(likelihood, Student):
            super().check(likelihood)

    def _components(self, batch: Batch) -> tuple[Floats, Sequence[Components]]:
        is_zero, is_point, is_wide = self._marks()
        groups: list[Components] = []
        if is_point.any():
            groups.append(Points(self.first[is_point], batch))
        weights, first, second = self.weights[is_wide], self.first[is_wide], self.second[is_wide]
        if self.kind == "uniform":
            weights, first, second = side_by_side(weights, first, second)
        if weights.size:
            groups.append(components_of(self.kind, first, second, batch))
        at_zero = self.weights[is_zero].sum(keepdims=True)
        return np.concatenate([at_zero, self.weights[is_point], weights]), groups

    def _point_masses(self, sd: float) -> tuple[Floats, Floats]:
        is_point = self._marks()[1]
        return np.append(0, self.first[is_point]), np.append(
            self.null_weight, self.weights[is_point]
        )

    def _continuous(self, sd: float) -> list[Continuous]:
        from scipy import stats

        is_wide = self._marks()[2]
        weights, first, second = self.weights[is_wide], self.first[is_wide], self.second[is_wide]
        if self.kind == "uniform":
            return [Continuous(stats.uniform, weights, [first, second - first])]
        if self.kind == "half-normal":
            ends = np.where(second > 0, 0, -np.inf), np.where(second > 0, np.inf, 0)
            return [Continuous(stats.truncnorm, weights, [*ends, first, np.abs(second)])]
        if self.kind == "exponential":  # a Weibull of shape 1, which has a mirror image
            sides = (stats.weibull_min, second > 0), (stats.weibull_max, second < 0)
            shape = [np.ones(first.size), first, np.abs(second)]
            return [Continuous(family, weights * is_there, shape) for family, is_there in sides]
        return [
            Continuous(
                stats.norm if self.kind == "normal" else stats.laplace, weights, [first, second]
            )
        ]

    def __repr__(self) -> str:
        count = np.count_nonzero(self.weights[~self._marks()[0]])
        parts = f"null_weight={self.null_weight:.4g}, {count} {self.kind}{self._center_note}"
        return f"ComponentPrior({parts})"
