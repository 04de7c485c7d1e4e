"""Denoise one channel, which may have gaps, a constant background or pages."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core.runtime.progress import counted
from .._core.types import Floats
from . import _gaps, _pages, _pyramid
from ._flat import find_flat, is_enlarged, without_codes
from ._shrinker import LevelShrinker, Rule, Shrunk, blockwise_sd

#: For a series, an image and a volume. The smooth then holds about 0.1% of the noise's energy
#: (2**-10, 4**-5, 8**-3), so that further levels have next to none to remove.
_MAX_LEVELS = {1: 10, 2: 5, 3: 3}
#: A signal with fewer values than this outside its gaps is left alone: they cannot tell noise
#: from a curve.
_MIN_VALUES = 4


class Estimate(NamedTuple):
    """The new values, and what was found in each band."""

    values: Floats
    history: list[Shrunk]


class _Noisy(NamedTuple):
    """The part of a signal that carries noise."""

    #: They are NaN elsewhere.
    values: Floats
    #: The step that they are rounded to, if that matters.
    step: float
    has_background: bool = False
    #: Where the noise was cut off, if it was anywhere.
    clipped: np.ndarray | None = None


def noisy_part(x: Floats, is_sd_known: bool) -> _Noisy:
    """Hide any constant background. Pages that are copies of each other are not one."""
    if (axis := _pages.page_axis(x)) is not None:
        parts = [noisy_part(page, is_sd_known) for page in np.moveaxis(x, axis, 0)]
        clips = [np.zeros(p.values.shape, bool) if p.clipped is None else p.clipped for p in parts]
        return _Noisy(
            np.stack([part.values for part in parts], axis),
            float(np.median([part.step for part in parts])),
            any(part.has_background for part in parts),
            np.stack(clips, axis) if np.any(clips) else None,
        )
    background, clipped, step, is_drawing = find_flat(x)
    if background is None or (is_sd_known and is_enlarged(x, background)):
        return _Noisy(x, step, False, clipped)
    if is_drawing and not is_sd_known:
        return _Noisy(np.full(x.shape, np.nan), step, True)
    return _Noisy(np.where(background, np.nan, x), step, True, clipped)


@dataclass(frozen=True)
class Denoiser:
    """The settings of `denoise`."""

    rule: Rule
    transform: Callable[[Floats, Floats, int, _pyramid.Shrinker], Floats]
    #: The low-pass filters for a series, and for more dimensions.
    filters: tuple[Floats, Floats]
    levels: int | None
    sd: Floats | None
    by_band: bool
    blocks: int

    def _basis(self, shape: tuple[int, ...]) -> tuple[Floats, int]:
        """Return the filter and the number of levels: by default, as many as the filter fits."""
        low = self.filters[0] if len(shape) == 1 else self.filters[1]
        fitting = int(math.log2(max(min(shape) / (low.size - 1), 2)))
        return low, self.levels or min(fitting, _MAX_LEVELS[min(len(shape), 3)])

    def _shrinker(self, x: Floats, sds: Floats | None, step: float) -> LevelShrinker:
        negligible = _pyramid.rounding_error(x) if self.sd is None else 0
        return LevelShrinker(self.rule, sds, negligible, self.by_band, self.blocks, step)

    def _sds_in_advance(self, noisy: _Noisy, has_gaps: bool) -> Floats | None:
        """Return the noise sds, unless the transform's own details will give them."""
        if self.sd is not None or self.by_band:
            return self.sd
        x, low, details = noisy.values, self._basis(noisy.values.shape)[0], None
        if noisy.clipped is not None and self.blocks == 1:
            details = _gaps.clean_details(np.where(noisy.clipped, np.nan, x), low)
        if details is None and has_gaps:
            details = _gaps.finest_details(x, low)
        return None if details is None else blockwise_sd(details, self.blocks, noisy.step)

    def _without_gaps(self, noisy: _Noisy) -> Estimate:
        x = noisy.values
        shrinker = self._shrinker(x, self._sds_in_advance(noisy, has_gaps=False), noisy.step)
        return Estimate(self.transform(x, *self._basis(x.shape), shrinker), shrinker.history)

    def _around_gaps(self, noisy: _Noisy) -> Estimate:
        """Gaps are filled with the last estimate, in rounds, as in EM."""
        x, present = noisy.values, ~np.isnan(noisy.values)
        if np.count_nonzero(present) < _MIN_VALUES:
            return Estimate(x, [])
        (low, levels), sds = self._basis(x.shape), self._sds_in_advance(noisy, has_gaps=True)
        values = _gaps.filled(x, present)
        for _ in counted(range(_gaps.em_rounds(present)), "rounds"):
            values = np.where(present, x, values)
            shrinker = self._shrinker(values, sds, noisy.step)
            shrinker.present = present
            values = self.transform(values, low, levels, shrinker)
        return Estimate(values, shrinker.history)

    def _together(self, noisy: _Noisy) -> Estimate:
        has_gaps = np.isnan(noisy.values.sum())
        values, history = self._around_gaps(noisy) if has_gaps else self._without_gaps(noisy)
        if not any(shrunk.sd for shrunk in history):
            values = noisy.values
        elif has_gaps:
            values = np.where(np.isnan(noisy.values), np.nan, values)
        return Estimate(values, history)

    def _stack(self, x: Floats, noisy: _Noisy, axis: int, plan: _pages.Plan) -> Estimate:
        from scipy.fft import dct, idct

        if plan == "apart":
            parts = [self(page) for page in counted(np.moveaxis(x, axis, 0), "pages")]
            values = np.array([part.values for part in parts])
        else:
            terms = dct(np.moveaxis(noisy.values, axis, 0), axis=0, norm="ortho")
            parts = [self._planned(t, _Noisy(t, noisy.step)) for t in counted(terms, "pages")]
            values = idct(np.array([part.values for part in parts]), axis=0, norm="ortho")
        history = [s._replace(page=k) for k, part in enumerate(parts) for s in part.history]
        return Estimate(np.moveaxis(values, 0, axis), history)

    def _planned(self, x: Floats, noisy: _Noisy) -> Estimate:
        axis = _pages.page_axis(x)
        if axis is None or (plan := _pages.plan(noisy.values, axis, self._basis)) == "together":
            return self._together(noisy)
        return self._stack(x, noisy, axis, plan)

    def __call__(self, x: Floats) -> Estimate:
        """NaN in x is a gap, and stays so."""
        readings = without_codes(x)
        noisy = noisy_part(readings, self.sd is not None)
        values, history = self._planned(readings, noisy)
        if noisy.has_background or readings is not x:
            values = np.where(np.isnan(values), x, values)
        return Estimate(values, history)
