"""Shrink a transform level by level, given a rule for one band and a model of the noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from .._core.scale import mad_about
from .._core.threads import CHUNK, map_chunks
from .._core.types import Floats
from .._samples.sample import Batch
from ..priors import Prior
from ._pyramid import Band

#: Takes a level, the coefficients to learn from and those to shrink. Returns the new values of the
#: latter, which it may overwrite, and the prior behind them if that is worth reporting.
Rule: TypeAlias = Callable[[int, Batch, Batch], tuple[Floats, Prior | None]]

#: A MAD of fewer values than this is too rough.
_LEAST_BLOCK = 32


def _blocks(size: int, count: int) -> np.ndarray:
    """Return the block that each of ``size`` places is in."""
    return np.arange(size) * count // size


def blockwise_sd(values: Floats, blocks: int) -> Floats:
    """Return the MAD about zero in each of up to ``blocks`` blocks along every axis."""
    least = math.ceil(_LEAST_BLOCK ** (1 / values.ndim))
    counts = [max(min(blocks, size // least), 1) for size in values.shape]
    edges = [
        _blocks(n, k).searchsorted(range(k + 1)) for n, k in zip(values.shape, counts, strict=True)
    ]
    sds = np.empty(counts)
    for index in np.ndindex(*counts):
        block = tuple(slice(edge[i], edge[i + 1]) for edge, i in zip(edges, index, strict=True))
        sds[index] = mad_about(values[block].flatten())
    return sds


def _spread_over(sds: Floats, band: Band) -> Floats:
    """Give each coefficient the sd of its block. Reflections mirror the blocks too."""
    indices = []
    for count, size, inside in zip(sds.shape, band.values.shape, band.inside, strict=True):
        start, stop, _ = inside.indices(size)
        indices.append(np.pad(_blocks(stop - start, count), (start, size - stop), "symmetric"))
    return sds[np.ix_(*indices)]


class Shrunk(NamedTuple):
    """What was found in one band. A band without noise has an sd of 0, and is left alone."""

    level: int
    name: str
    sd: float = 0.0
    prior: Prior | None = None


@dataclass
class LevelShrinker:
    """Call it with the bands of each level in turn, finest first, for their new values."""

    rule: Rule
    #: One value, or one per block. Unless it is given, it comes from the finest level.
    sds: Floats | None = None
    #: A noise sd up to this counts as none.
    negligible: float = 0.0
    #: Estimate the noise sd of each band alone, or of this many blocks along every axis.
    by_band: bool = False
    blocks: int = 1
    history: list[Shrunk] = field(default_factory=list)
    _spare: Floats = field(default_factory=lambda: np.empty(0), init=False)

    def __call__(self, bands: list[Band]) -> list[Floats]:
        if self.sds is None and not self.by_band:
            diagonal = max(bands, key=lambda band: band.name.count("d"))  # it has the least signal
            self.sds = blockwise_sd(diagonal.values[diagonal.inside], self.blocks)
        return [self._shrink(band) for band in bands]

    def _flat(self, values: Floats) -> Floats:
        """As `np.ravel`, but a copy is made in threads, and in the same memory each time."""
        if values.flags.c_contiguous:
            return values.ravel()
        if self._spare.shape != values.shape:
            self._spare = np.empty(values.shape)
        rows = 1 + CHUNK * len(values) // values.size
        map_chunks(lambda part: np.copyto(self._spare[part], values[part]), len(values), rows)
        return self._spare.ravel()

    def _shrink(self, band: Band) -> Floats:
        inner = self._flat(band.values[band.inside])
        sds = np.array([mad_about(inner)]) if self.sds is None else self.sds
        noisy = sds[sds > self.negligible]
        if not noisy.size:
            self.history.append(Shrunk(band.level, band.name))
            return band.values
        if sds.size == 1:
            every = Batch.normal(np.ravel(band.values), noisy)
            values, prior = self.rule(band.level, Batch.normal(inner, noisy), every)
            shrunk = values.reshape(band.values.shape)
        else:
            sd, shrunk = _spread_over(sds, band), band.values.copy()
            active = sd > self.negligible
            fitted = Batch.normal(inner, np.ravel(sd[band.inside])).at(active[band.inside].ravel())
            every = Batch.normal(band.values[active], sd[active])
            prior = None
            if fitted.size:
                shrunk[active], prior = self.rule(band.level, fitted, every)
        self.history.append(Shrunk(band.level, band.name, mad_about(noisy, constant=1), prior))
        return shrunk
