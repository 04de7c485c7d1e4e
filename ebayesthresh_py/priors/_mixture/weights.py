"""Fit the weights of fixed components, with a penalty in favour of zero (Stephens 2017)."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from ..._core import checks
from ..._core.runtime.blas import one_blas_thread
from ..._core.types import Data, Floats
from ..._matrix.dense import DensityMatrix
from ..._samples.sample import Batch, Sample
from ..._solvers.npmle import TOLERANCE, Rows, Solution, fit_weights
from ...likelihoods import Normal, Student
from ...likelihoods import _fields as fields
from .._base import Prior
from .._family import Family
from .components import components_of, noise_of, normals_log_density
from .general import ComponentPrior, Kind
from .prior import MixturePrior

#: The penalty counts as this many more observations that are known to be zero. It, and the ratio of
#: neighbouring scales, are Stephens's defaults.
ZEROS = 9
Shape: TypeAlias = Literal["any", "symmetric", "nonnegative", "nonpositive", "half-normal"]
_SCALE_RATIO = math.sqrt(2)
#: Over a very wide range, the ratio grows so as to keep to this many scales.
_MOST_SCALES = 120
#: Above this size, the fit starts from that to binned data.
_BINNED_ABOVE = 2000


def default_scales(
    sample: Sample, ratio: float = _SCALE_RATIO, most_scales: float = _MOST_SCALES
) -> Floats:
    """Return scales from a tenth of the least noise sd to twice the largest plausible effect."""

    def largest_effect(batch: Batch) -> float:
        size = np.abs(batch.x)
        return float((np.sqrt(np.maximum(size - batch.sd, 0)) * np.sqrt(size + batch.sd)).max())

    least, most = sample.sd_range[0] / 10, 2 * sample.fold(largest_effect, max)
    if most < least:
        most = 8 * least
    span = math.log(most) - math.log(least)
    step = max(math.log(ratio), span / (most_scales - 1))
    return most * np.exp(-step * np.arange(math.ceil(span / step - 1e-9), -1, -1))


class Dictionary(NamedTuple):
    """Components of one kind, as a `ComponentPrior` has them. The first is usually zero."""

    kind: Kind
    first: Floats
    second: Floats

    @classmethod
    def normals(cls, sds: Floats) -> "Dictionary":
        return cls("normal", np.zeros(sds.size + 1), np.append(0, sds))

    @classmethod
    def uniforms(cls, lows: Floats, highs: Floats) -> "Dictionary":
        return cls("uniform", np.append(0, lows), np.append(0, highs))

    @classmethod
    def one_sided(cls, scales: Floats) -> "Dictionary":
        """In order of their means, so that neighbours are alike."""
        none = np.zeros(scales.size)
        return cls.uniforms(np.append(-scales[::-1], none), np.append(none, scales))

    @classmethod
    def shaped(cls, shape: Shape, scales: Floats) -> "Dictionary":
        """Zero, then a component for each scale. With two sides, the left comes first."""
        left, right = np.append(-scales, 0 * scales), np.append(0 * scales, scales)
        if shape == "half-normal":
            return cls("half-normal", np.zeros(left.size + 1), np.append(0, left + right))
        ends = {
            "any": (left, right),
            "symmetric": (-scales, scales),
            "nonnegative": (0 * scales, scales),
            "nonpositive": (-scales, 0 * scales),
        }
        return cls.uniforms(*ends[shape])

    def matrix(self, batch: Batch) -> DensityMatrix:
        if self.kind == "normal" and not self.second.any() and np.all(np.diff(self.first) > 0):
            return batch.matrix(self.first)  # a grid of points, which has a kernel

        def log_density(x: Floats, *others: Floats) -> Floats:
            *columns, first, second = others
            noise = fields.with_columns(noise_of(batch), columns)
            if self.kind == "normal":
                return normals_log_density(x, noise.sd, first[:, 0], second[:, 0] ** 2)
            if self.kind == "uniform":
                return noise.uniform_log_density(x, first[:, 0], second[:, 0])
            scales = np.where(second[:, 0] == 0, 1, second[:, 0])
            logs = components_of(self.kind, first[:, 0], scales, Batch(x, noise)).log_density
            return np.where(second == 0, noise.log_density(x, first), logs)

        data = [batch.x, *fields.columns(batch.likelihood)]
        return DensityMatrix(log_density, data, [self.first, self.second])

    def solve(
        self,
        sample: Sample,
        zeros: float | Floats = ZEROS,
        start: Floats | None = None,
        tolerance: float = TOLERANCE,
    ) -> Solution:
        """``zeros`` is how many made-up observations the first component has, or each has."""
        at_zero = np.eye(1, self.first.size)[0]
        return fit_weights(
            Rows.of(sample, self.matrix),
            # Mass on a component that no data are near would stall it.
            start=at_zero if start is None else start,
            pseudocounts=(at_zero * zeros if np.ndim(zeros) == 0 else np.asarray(zeros))
            / sample.size,
            tolerance=tolerance,
        )

    @one_blas_thread()
    def best(self, sample: Sample, zeros: float | Floats, start: Floats | None = None) -> Solution:
        """As `solve`, but a large sample starts from the fit to binned data."""
        if start is None and sample.size > _BINNED_ABOVE:
            start = self.solve(sample.binned(), zeros).masses
        return self.solve(sample, zeros, start).checked()

    def weights_like(self, prior: Prior, unit: float = 1.0) -> Floats:
        """Give each component of a `MixturePrior` to the one here with the nearest mean and sd."""

        def moments(table: Floats, is_normal: bool) -> Floats:
            first, second = table
            if is_normal:
                return table
            return np.array([(first + second) / 2, (second - first) / math.sqrt(12)])

        own = moments(unit * np.array([self.first, self.second]), self.kind == "normal")
        theirs = [moments(prior.normals[:, 1:].T, True), moments(prior.uniforms[:, 1:].T, False)]
        nearest = np.abs(np.hstack(theirs)[:, :, None] - own[:, None]).sum(axis=0).argmin(axis=1)
        weights = np.concatenate([[prior.null_weight], prior.normals[:, 0], prior.uniforms[:, 0]])
        return np.bincount(np.append(0, nearest), weights, self.first.size).astype(float)

    def tables(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return the ``normals`` and the ``uniforms`` of a `MixturePrior`."""
        table = np.column_stack([weights, self.first, self.second])[1:]
        return (table, table[:0]) if self.kind == "normal" else (table[:0], table)


@dataclass(kw_only=True)
class _FixedComponents(Family):
    """The mixture with the highest penalised likelihood, on all the data."""

    scales: Data = None
    zeros: float = ZEROS
    starts_from = (MixturePrior,)

    def __post_init__(self) -> None:
        self.zeros = checks.number("zeros", self.zeros, checks.NON_NEGATIVE)
        if self.scales is not None:
            given = np.unique(checks.sample("scales", self.scales, checks.NON_NEGATIVE)[0])
            if not given.any():
                raise ValueError("scales must have a positive value")
            self.scales = given[given > 0]

    @abstractmethod
    def _dictionary(self, scales: Floats) -> Dictionary: ...

    def estimate(self, sample: Sample, start: Prior | None = None) -> Prior:
        dictionary = self._dictionary(
            default_scales(sample) if self.scales is None else self.scales
        )
        if dictionary.kind == "half-normal":
            if not isinstance(sample.likelihood, Normal):
                raise ValueError('shape="half-normal" needs known standard errors, without df')
            masses, _, converged = dictionary.best(sample, self.zeros)
            return ComponentPrior(
                dictionary.kind, masses, *dictionary[1:], converged, self.zeros > 0
            )
        first = None if start is None else dictionary.weights_like(start)
        solution = dictionary.best(sample, self.zeros, first)
        return MixturePrior(*dictionary.tables(solution.masses), solution.converged, self.zeros > 0)


class NormalMixtureFamily(_FixedComponents):
    """The method "normal": zero, plus normals with the sds ``scales``."""

    def _dictionary(self, scales: Floats) -> Dictionary:
        return Dictionary.normals(scales)


@dataclass(kw_only=True)
class UnimodalFamily(_FixedComponents):
    """The method "unimodal": zero, plus uniforms with the widths ``scales`` on each side of it."""

    #: Or uniforms about zero, or on one side of it; or half-normals on each side.
    shape: Shape = "any"
    accepts = Normal, Student

    def __post_init__(self) -> None:
        super().__post_init__()
        self.shape = checks.option("shape", self.shape, get_args(Shape))

    def _dictionary(self, scales: Floats) -> Dictionary:
        return (
            Dictionary.one_sided(scales)
            if self.shape == "any"
            else Dictionary.shaped(self.shape, scales)
        )
