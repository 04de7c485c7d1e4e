"""Fit the weights of fixed components, with a penalty in favour of zero (Stephens 2017)."""

import math
from typing import NamedTuple

import numpy as np

from ..._core import checks
from ..._core.runtime.blas import one_blas_thread
from ..._core.types import Data, Floats
from ..._matrix.dense import DensityMatrix
from ..._samples.sample import Batch, Sample
from ..._solvers.npmle import TOLERANCE, Solution, fit_weights
from .components import NormalSlab
from .prior import MixturePrior

#: The penalty counts as this many more observations that are known to be zero.
ZEROS = 9
_SCALE_RATIO = math.sqrt(2)
#: Over a very wide range, the ratio grows so as to keep to this many scales.
_MOST_SCALES = 120
#: Above this size, the fit starts from that to binned data.
_BINNED_ABOVE = 2000


def default_scales(sample: Sample) -> Floats:
    """Return scales from a tenth of the least noise sd to twice the largest plausible effect."""

    def largest_effect(batch: Batch) -> float:
        size = np.abs(batch.x)
        return float((np.sqrt(np.maximum(size - batch.sd, 0)) * np.sqrt(size + batch.sd)).max())

    least, most = sample.sd_range[0] / 10, 2 * sample.fold(largest_effect, max)
    if most < least:
        most = 8 * least
    span = math.log(most) - math.log(least)
    step = max(math.log(_SCALE_RATIO), span / (_MOST_SCALES - 1))
    return most * np.exp(-step * np.arange(math.ceil(span / step - 1e-9), -1, -1))


class Dictionary(NamedTuple):
    """Zero, then normals centred there or else uniforms, each with two numbers."""

    is_normal: bool
    #: The means and the sds, or the lower and the upper ends.
    first: Floats
    second: Floats

    @classmethod
    def normals(cls, sds: Floats) -> "Dictionary":
        return cls(True, np.zeros(sds.size + 1), np.append(0, sds))

    @classmethod
    def uniforms(cls, lows: Floats, highs: Floats) -> "Dictionary":
        return cls(False, np.append(0, lows), np.append(0, highs))

    @classmethod
    def one_sided(cls, scales: Floats) -> "Dictionary":
        """In order of their means, so that neighbours are alike."""
        none = np.zeros(scales.size)
        return cls.uniforms(np.append(-scales[::-1], none), np.append(none, scales))

    def likelihood(self, batch: Batch) -> DensityMatrix:
        kind, count = type(batch.noise), len(batch.noise.columns)

        def log_density(x: Floats, *columns: Floats) -> Floats:
            noise, (first, second) = kind(*columns[:count]), columns[count:]
            if self.is_normal:
                return NormalSlab(x, noise.sd, second**2).log_density()
            return noise.uniform_log_density(x, first[:, 0], second[:, 0])

        return DensityMatrix(
            log_density, [batch.x, *batch.noise.columns], [self.first, self.second]
        )

    def solve(
        self,
        sample: Sample,
        zeros: float = ZEROS,
        start: Floats | None = None,
        tolerance: float = TOLERANCE,
    ) -> Solution:
        if start is None:  # all zero: mass on a component that no data are near would stall it
            start = np.eye(1, self.first.size)[0]
        return fit_weights(sample, self.likelihood, start, tolerance, first_count=zeros)

    def tables(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return the ``normals`` and the ``uniforms`` of a `MixturePrior`."""
        table = np.column_stack([weights, self.first, self.second])[1:]
        return (table, table[:0]) if self.is_normal else (table[:0], table)


def checked_scales(scales: Data, sample: Sample) -> Floats:
    if scales is None:
        return default_scales(sample)
    given = np.unique(checks.sample("scales", scales, checks.NON_NEGATIVE)[0])
    if not given.any():
        raise ValueError("scales must have a positive value")
    return given[given > 0]


@one_blas_thread()
def fit_dictionary(sample: Sample, dictionary: Dictionary, zeros: float) -> MixturePrior:
    """Return the mixture with the highest penalised likelihood, on all the data."""
    zeros, start = checks.number("zeros", zeros, checks.NON_NEGATIVE), None
    if sample.size > _BINNED_ABOVE:
        start = dictionary.solve(sample.binned(), zeros).masses
    solution = dictionary.solve(sample, zeros, start).checked()
    return MixturePrior(*dictionary.tables(solution.masses), solution.converged, zeros > 0)
