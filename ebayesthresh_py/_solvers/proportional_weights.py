"""Weights ``clip(zeta * scales, lowest, 1)``: Johnstone and Silverman (2005), section 7.2."""

from typing import Literal

import numpy as np

from .._core.runtime.threads import CHUNK, map_chunks
from .._core.types import Floats, Indices
from .._kernels import kernels


class _Likelihood:
    """The log-likelihood in zeta. Its methods take an increasing array of zetas.

    With the scales in decreasing order, the unclipped weights form a window that slides right
    as zeta grows: those before it are 1, and those after it are ``lowest``.
    """

    def __init__(self, beta: Floats, scales: Floats, lowest: float) -> None:
        order = np.argsort(-scales, kind="stable")
        # So that log1p is finite at a weight of 1, and no product overflows.
        self.beta = np.clip(beta[order], -1 + 1e-15, 1e100)
        self.lowest = lowest
        self.slopes = self.beta * scales[order]
        # The kernel's series are in ratios of zetas, so a lowest weight of 0 is nudged up.
        self.entries, self.exits = max(lowest, 1e-150) / scales[order], 1 / scales[order]

    def _sums(
        self, zeta: Floats, side: Literal["left", "right"]
    ) -> tuple[Floats, Floats, Indices, Indices]:
        start, stop = self.exits.searchsorted(zeta, side), self.entries.searchsorted(zeta, side)
        value, slope = np.empty((2, zeta.size))

        def add(part: slice) -> None:
            queries = zeta[part], start[part], stop[part]
            kernels.window_sums(self.slopes, *queries, value[part], slope[part])

        map_chunks(add, zeta.size, 2 * CHUNK)
        return value, slope, start, stop

    def derivative(self, zeta: Floats, side: Literal["left", "right"]) -> Floats:
        return self._sums(zeta, side)[1]

    def value(self, zeta: Floats) -> Floats:
        window, _, start, stop = self._sums(zeta, "right")
        at_one = np.append(0, np.log1p(self.beta).cumsum())
        at_lowest = np.append(0, np.log1p(self.lowest * self.beta).cumsum())
        return at_one[start] + window + at_lowest[-1] - at_lowest[stop]


def fit_zeta(beta: Floats, scales: Floats, lowest: float, halvings: int) -> float:
    """Return the best local maximum, each located by ``halvings`` bisections.

    The likelihood is concave between the points where a weight starts or stops being clipped,
    so its local minima are among those kinks, and one maximum lies between neighbouring minima.
    """
    likelihood = _Likelihood(beta, scales, lowest)
    kinks = np.unique(np.concatenate([likelihood.entries, likelihood.exits]))
    before, after = likelihood.derivative(kinks, "left"), likelihood.derivative(kinks, "right")
    is_minimum = (before <= 0) & (after >= 0)
    is_minimum[0], is_minimum[-1] = after[0] > 0, before[-1] < 0
    minima = kinks[is_minimum]

    low, high = minima[:-1], minima[1:]
    for _ in range(halvings):
        middle = 0.5 * (low + high)
        slope = likelihood.derivative(middle, "left")
        low, high = np.where(slope >= 0, middle, low), np.where(slope <= 0, middle, high)
    candidates = np.concatenate([kinks[:1], 0.5 * (low + high), kinks[-1:]])
    # As in R, an end that is a local minimum does not compete, unless it is zeta = 0.
    if is_minimum[0] and lowest > 0:
        candidates = candidates[1:]
    if is_minimum[-1]:
        candidates = candidates[:-1]
    return float(candidates[likelihood.value(candidates).argmax()])
