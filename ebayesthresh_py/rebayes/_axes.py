"""The grid of one parameter: R's, the user's, or one that follows the data."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._core import checks
from .._core.types import Data, Floats
from .._samples.parts import Whole
from .._solvers.grids import (
    LEAST_DEPTH,
    MOST_EVEN,
    MOST_POINTS,
    Estimates,
    automatic_grid,
    quantiles,
)
from ..likelihoods import LINEAR, Likelihood, Scale
from ._inputs import PAD, grid

#: The most points of an automatic grid, as the mean beside a second parameter, and as that.
FIRST_OF_TWO, SECOND_OF_TWO = 257, 65
#: Such a grid halves the range at least this often, which is a little finer than R's.
_LEAST_DEPTH_IN_PAIR = 6
#: Of R's grids of probabilities.
CHANCE_ENDS = PAD, 1 - PAD


def is_auto(name: str, given: Data) -> bool:
    if not isinstance(text := checks.plain(given), str):
        return False
    if text != "auto":
        raise ValueError(f'{name} must be "auto", a size or the grid\'s points, not {text!r:.40}')
    return True


@dataclass(frozen=True)
class Axis:
    """A grid argument, with what each observation says about the parameter."""

    name: str
    given: Data
    #: The size and the ends of R's default grid.
    default_size: int
    ends: tuple[float, float]
    #: Each observation's own estimate, and its standard error on the scale.
    estimates: Floats
    errors: Any
    scale: Scale = LINEAR
    most: int = MOST_POINTS

    @classmethod
    def of(
        cls,
        name: str,
        given: Data,
        default_size: int,
        ends: tuple[float, float],
        likelihood: Likelihood,
        x: Floats,
        most: int = MOST_POINTS,
    ) -> Self:
        return cls(
            name, given, default_size, ends, *likelihood.estimates(x), likelihood.scale, most
        )

    @cached_property
    def points(self) -> Floats:
        if is_auto(self.name, self.given):
            return self.automatic()
        return grid(self.name, self.given, *self.ends, self.scale.allowed)

    @property
    def is_default(self) -> bool:
        """True for R's even grid, unless the user asked for fewer points than R would take."""
        if is_auto(self.name, self.given) or np.size(self.given) > 1:
            return False
        return checks.number(self.name, self.given) >= self.default_size

    def automatic(self) -> Floats:
        depth = LEAST_DEPTH if self.most == MOST_POINTS else _LEAST_DEPTH_IN_PAIR
        estimates = Whole(Estimates(self.estimates, self.errors))
        return automatic_grid(estimates, self.scale, self.most, depth).points

    def worst_loss(self) -> float:
        """A bound on `losses` that costs much less."""
        points = np.sort(self.scale.forward(self.points))
        least, most = self.scale.forward(np.array([self.estimates.min(), self.estimates.max()]))
        farthest = max(np.diff(points).max(initial=0) / 2, points[0] - least, most - points[-1])
        return 0.5 * min(farthest / np.min(self.errors), 1e100) ** 2

    def losses(self) -> Floats:
        """Roughly the log-likelihood that each observation loses at its nearest point."""
        points = np.sort(self.scale.forward(self.points))
        centres = self.scale.forward(self.estimates)
        nearest = points[((points[1:] + points[:-1]) / 2).searchsorted(centres)]
        return 0.5 * np.minimum(np.abs(centres - nearest) / self.errors, 1e100) ** 2


class CutoffAxis(Axis):
    """For binary responses, whose likelihood changes only at the observed values."""

    def automatic(self) -> Floats:
        values = quantiles(self.estimates, MOST_EVEN)
        return np.append(
            values, values[-1] + max(np.ptp(values) / values.size, PAD * abs(values[-1]) or 1)
        )

    def worst_loss(self) -> float:
        return 1.0

    def losses(self) -> Floats:
        """The share of the data that the grid cannot tell from each observation."""
        cells = np.sort(self.points).searchsorted(self.estimates)
        return np.bincount(cells)[cells] / cells.size
