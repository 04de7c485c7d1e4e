"""Shrink a transform level by level, given a rule for one band and a model of the noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from .._core.numerics.scale import MAD_TO_SD, mad_about
from .._core.runtime.threads import ALL, CHUNK, map_chunks
from .._core.types import Floats
from .._samples.sample import Batch
from ..priors import Prior
from ._gaps import coverage, filled
from ._pyramid import Band

#: Takes a level, the coefficients to learn from and those to shrink. Returns the new values of the
#: latter, which it may overwrite, and the prior behind them if that is worth reporting.
Rule: TypeAlias = Callable[[int, Batch, Batch], tuple[Floats, Prior | None]]

#: The MAD of this many normal values has a standard error of 20%, so no block is made smaller.
#: Gaps may leave a quarter of that, at which the error doubles.
_MIN_BLOCK = 32
#: Within so many sds, a standard normal has this variance.
_TRIM, _TRIMMED_VARIANCE = 3, 0.97334
#: Trimming keeps details up to this many rounding steps, since single steps may be all the noise.
_MIN_TRIM_STEPS = 1.1
#: A median is too coarse if this share of the values equal it, as Haar's details can.
_MAX_TIED = 0.03
#: Filled values add no noise, so a coefficient's sd falls by the root of the share that is present.
#: It falls a little less, since the filling follows its neighbours' noise.
_FILLED_POWER = 0.4


def _blocks(size: int, count: int) -> np.ndarray:
    """Return the block that each of ``size`` places is in."""
    return np.arange(size) * count // size


def noise_sd(details: Floats, step: float = 0.0) -> float:
    """Return the MAD about zero, or a trimmed root mean square if rounding spoils that."""
    sd = mad_about(details)
    if not step:
        return sd
    sizes = np.abs(details) / step
    tied = np.mean(np.abs(sizes - sd / step / MAD_TO_SD) < 1e-6)
    if sd < step or tied > _MAX_TIED:
        for _ in range(3):  # the cut depends on the sd, so iterate
            kept = sizes[sizes <= max(_TRIM * sd / step, _MIN_TRIM_STEPS)]
            sd = step * math.sqrt(np.mean(kept**2) / _TRIMMED_VARIANCE)
    return sd


def _block_sd(details: Floats, step: float, least: int = 1) -> float:
    """It is NaN if gaps leave fewer than ``least`` details."""
    has_gaps = np.isnan(details.sum())
    flat = details[~np.isnan(details)] if has_gaps else details.flatten()
    return math.nan if has_gaps and flat.size < least else noise_sd(flat, step)


def blockwise_sd(values: Floats, blocks: int, step: float = 0.0) -> Floats:
    """Return the noise sd in each of up to ``blocks`` blocks along every axis, ignoring NaN."""
    least = math.ceil(_MIN_BLOCK ** (1 / values.ndim))
    counts = [max(min(blocks, size // least), 1) for size in values.shape]
    edges = [
        _blocks(n, k).searchsorted(range(k + 1)) for n, k in zip(values.shape, counts, strict=True)
    ]
    sds = np.empty(counts)
    for index in np.ndindex(*counts):
        block = tuple(slice(edge[i], edge[i + 1]) for edge, i in zip(edges, index, strict=True))
        sds[index] = _block_sd(values[block], step, _MIN_BLOCK // 4)
    if (is_unknown := np.isnan(sds)).all():
        sds[:] = _block_sd(values, step)
    elif is_unknown.any():
        sds = filled(sds, ~is_unknown)
    return sds


def _sd_of_each(sds: Floats, band: Band) -> Floats:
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
    page: int | None = None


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
    #: The step that the signal is rounded to, if that matters.
    step: float = 0.0
    #: If the signal had gaps that were filled, where its real values are.
    present: np.ndarray | None = None
    history: list[Shrunk] = field(default_factory=list)
    _buffer: Floats = field(default_factory=lambda: np.empty(0), init=False)

    def __call__(self, bands: list[Band]) -> list[Floats]:
        if self.sds is None and not self.by_band:
            diagonal = max(bands, key=lambda band: band.name.count("d"))  # it has the least signal
            self.sds = blockwise_sd(diagonal.clear_of_edges(), self.blocks, self.step)
        if self.present is None:
            return [self._shrink(band, ALL, 1) for band in bands]
        # Only coefficients that lie mostly over real values are learnt from.
        shares = coverage(self.present, bands[0]).ravel()
        usual = np.average(shares, weights=shares + 1e-9)  # the weights must not all be 0
        real = shares >= usual / 2
        return [self._shrink(band, real, float(shares[real].mean()) or 1) for band in bands]

    def _flat(self, values: Floats) -> Floats:
        """As `np.ravel`, but a copy is made in threads, and in the same memory each time."""
        if values.flags.c_contiguous:
            return values.ravel()
        if self._buffer.shape != values.shape:
            self._buffer = np.empty(values.shape)
        rows = 1 + CHUNK * len(values) // values.size
        map_chunks(lambda part: np.copyto(self._buffer[part], values[part]), len(values), rows)
        return self._buffer.ravel()

    def _shrink(self, band: Band, real: np.ndarray | slice, share: float) -> Floats:
        """Learn from the ``real`` coefficients, under which this share of the data is present."""
        inner, sds = self._flat(band.values[band.inside])[real], self.sds
        if sds is None:
            sds = np.array([noise_sd(inner, self.step) / math.sqrt(share)])
        sds = sds * share**_FILLED_POWER
        noisy = sds[sds > self.negligible]
        if not noisy.size:
            self.history.append(Shrunk(band.level, band.name))
            return band.values
        if sds.size == 1:
            every = Batch.normal(np.ravel(band.values), noisy)
            values, prior = self.rule(band.level, Batch.normal(inner, noisy), every)
            shrunk = values.reshape(band.values.shape)
        else:
            sd, shrunk = _sd_of_each(sds, band), band.values.copy()
            active = sd > self.negligible
            inner_sd = np.ravel(sd[band.inside])[real]
            fitted = Batch.normal(inner, inner_sd).at(inner_sd > self.negligible)
            every = Batch.normal(band.values[active], sd[active])
            prior = None
            if fitted.size:
                shrunk[active], prior = self.rule(band.level, fitted, every)
        median_sd = mad_about(noisy, constant=1)
        sd_in_full = median_sd / share**_FILLED_POWER
        self.history.append(Shrunk(band.level, band.name, sd_in_full, prior))
        return shrunk
