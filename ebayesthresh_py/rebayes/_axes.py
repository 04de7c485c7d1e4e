"""The grid of one parameter: R's, the user's, or one that follows the data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._core import checks
from .._core.checks import FINITE, NON_NEGATIVE, POSITIVE, PROBABILITY, Range
from .._core.types import Data, Floats
from ._inputs import PAD, grid, padded

#: The most points of an automatic grid: alone, as the mean beside a second parameter, and as that.
ALONE, FIRST_OF_TWO, SECOND_OF_TWO = 4097, 257, 65
#: An automatic grid has this many points to a standard error, for this many on each side of an
#: estimate. The nearest point then costs an observation at most 0.002 of log-likelihood.
_POINTS_PER_ERROR, _REACH = 8, 2
#: It halves the range at least this often, alone and in a pair; and at most this often, to stay
#: exact in floating point.
_LEAST_DEPTH, _LEAST_DEPTH_IN_PAIR, _MOST_DEPTH = 8, 6, 50
#: An even grid is preferred up to this size, since `KWsmooth` needs one.
_MOST_EVEN = 1025


class Scale(NamedTuple):
    """A transformation after which an estimate's standard error does not depend on its value."""

    forward: Callable[[Floats], Floats]
    backward: Callable[[Floats], Floats]
    allowed: Range


LINEAR = Scale(np.positive, np.positive, FINITE)
LOG = Scale(np.log, np.exp, POSITIVE)
ROOT = Scale(np.sqrt, np.square, NON_NEGATIVE)
ANGLE = Scale(lambda p: np.arcsin(np.sqrt(p)), lambda angle: np.sin(angle) ** 2, PROBABILITY)


def is_auto(name: str, given: Data) -> bool:
    if not isinstance(text := checks.plain(given), str):
        return False
    if text != "auto":
        raise ValueError(f'{name} must be "auto", a size or the grid\'s points, not {text!r:.40}')
    return True


def _lattice(places: Floats, depths: np.ndarray, shallowest: int, reach: int) -> Floats:
    """Return an even lattice on [0, 1], and the multiples of ``2**-depth`` around each place."""
    points = [np.linspace(0, 1, 2**shallowest + 1)]
    for depth in np.unique(depths[depths > shallowest]):
        cells = np.unique(np.round(places[depths == depth] * 2.0**depth))
        points.append(np.ravel(cells[:, None] + np.arange(-reach, reach + 1)) / 2.0**depth)
    return np.unique(np.concatenate(points).clip(0, 1))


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
    most: int = ALONE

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
        """Points within the range of the estimates, as close together as their errors need."""
        centres = self.scale.forward(self.estimates)
        least, most = _range(self.estimates)
        low, high = _range(centres)
        if low == high:
            return np.array([least])
        needed = np.log2((high - low) * _POINTS_PER_ERROR / (self.errors * np.ones(centres.size)))
        shallowest = _LEAST_DEPTH if self.most == ALONE else _LEAST_DEPTH_IN_PAIR
        depths = np.ceil(needed).clip(shallowest, _MOST_DEPTH)
        if self.scale is LINEAR:
            even = 2 ** int(depths.max()) + 1
            if even <= min(self.most, _MOST_EVEN):
                return np.linspace(least, most, even)
        # The spacing is within a factor of two of what is needed, so the reach in steps is twice.
        reach, shares = 2 * _REACH * _POINTS_PER_ERROR, (centres - low) / (high - low)
        for halved in range(_POINTS_PER_ERROR.bit_length()):
            places = _lattice(shares, depths - halved, shallowest - halved, reach >> halved)
            if places.size <= self.most:
                return np.unique(self.scale.backward(low + places * (high - low)).clip(least, most))
        return _quantiles(self.estimates, self.most)

    def worst_loss(self) -> float:
        """A bound on `losses` that costs much less."""
        points = np.sort(self.scale.forward(self.points))
        least, most = self.scale.forward(np.array(_range(self.estimates)))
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
        values = _quantiles(self.estimates, _MOST_EVEN)
        return np.append(
            values, values[-1] + max(np.ptp(values) / values.size, PAD * abs(values[-1]) or 1)
        )

    def worst_loss(self) -> float:
        return 1.0

    def losses(self) -> Floats:
        """The share of the data that the grid cannot tell from each observation."""
        cells = np.sort(self.points).searchsorted(self.estimates)
        return np.bincount(cells)[cells] / cells.size


def _range(values: Floats) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def _quantiles(values: Floats, most: int) -> Floats:
    distinct = np.unique(values)
    return distinct[np.unique(np.linspace(0, distinct.size - 1, most).round().astype(np.intp))]


def chance_axis(
    name: str, given: Data, default_size: int, counts: Floats, trials: Floats, most: int = ALONE
) -> Axis:
    trials = np.maximum(trials, 1)
    ends = PAD, 1 - PAD
    return Axis(
        name, given, default_size, ends, counts / trials, 0.5 / np.sqrt(trials), ANGLE, most
    )


def gamma_axis(
    name: str,
    given: Data,
    default_size: int,
    pad: float,
    means: Floats,
    shapes: Floats,
    most: int = ALONE,
) -> Axis:
    """For the means of gamma variables, such as variance estimates."""
    positive = np.maximum(means, means.min(initial=means.max() or 1, where=means > 0))
    return Axis(name, given, default_size, padded(means, pad), positive, shapes**-0.5, LOG, most)
