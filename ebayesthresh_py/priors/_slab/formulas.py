"""The Laplace and quasi-Cauchy slabs of Johnstone and Silverman (2005), over their kernels."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._core.runtime.threads import CHUNK, ONE, map_chunks, part_of
from ..._core.types import Floats
from ..._kernels import kernels
from ...posterior._base import HALF

FAMILIES = tuple(kernels.FORMULAS)


class Slab(NamedTuple):
    """The non-zero part of a prior.

    The Laplace slab has density ``rate / 2 * exp(-rate * |effect|)``. The quasi-Cauchy slab has
    no parameter: it is a prior for effect / noise sd.

    Array arguments are flat and checked, and have one common length or length 1.
    """

    family: str
    rate: Floats = ONE

    @classmethod
    def laplace(cls, rate: float) -> "Slab":
        return cls("laplace", kernels.single(rate))

    def evaluate(
        self,
        quantity: str,
        x: Floats,
        sd: Floats,
        weight: Floats = ONE,
        level: Floats = HALF,
    ) -> Floats:
        """Compute one of the element-wise quantities in cython_src/posterior.pxi."""
        formula = kernels.FORMULAS[self.family][quantity]
        columns = x, sd, weight, self.rate, level
        sizes = x.size, sd.size, weight.size, self.rate.size, level.size
        if max(sizes) <= CHUNK or not min(sizes):
            return formula(*columns)
        out = np.empty(max(sizes))
        map_chunks(
            lambda part: formula(*(part_of(c, part) for c in columns), out[part]),  # type: ignore[call-arg]
            out.size,
        )
        return out

    def threshold(self, weight: Floats, sd: Floats, bayes_factor: bool = False) -> Floats:
        """Return where the posterior median leaves zero, or where the odds of zero are even."""
        quantity = "bayes_factor_threshold" if bayes_factor else "median_threshold"
        return self.evaluate(quantity, ONE, sd, weight)

    def universal_weight(self, size: int, sd: Floats) -> float:
        """Return the least weight that keeps every threshold within ``sd * sqrt(2 log size)``.

        Xu (2017), eq. 2.22. At a fixed threshold in noise units, 1 / weight is a Laplace
        transform of a log-concave function of the effect, times its argument rate * sd. That is
        unimodal, so the binding observation has the least or the greatest sd.
        """
        if sd.size == 1:
            return universal_weight(self.family, size, self.rate.item() * sd.item())
        rates = (self.rate.item() * float(end) for end in (sd.min(), sd.max()))
        return max(universal_weight(self.family, size, rate) for rate in rates)


@lru_cache(maxsize=256)
def universal_weight(family: str, size: int, rate: float) -> float:
    """As the method of `Slab`, for unit noise."""
    formula = kernels.FORMULAS[family]["weight_from_threshold"]
    return formula(math.sqrt(2 * math.log(size)), 1.0, 1.0, rate, 0.5).item()
