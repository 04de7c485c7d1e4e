"""Warn of noise that is not white, as after zero-filling a spectrum or enlarging an image."""

import numpy as np

from .._core.numerics.scale import MAD_TO_SD
from .._core.runtime.caller import warn_caller
from .._core.types import AssumptionWarning, Floats
from . import _pages, _pyramid
from ._flat import without_codes
from ._gaps import filled
from ._shrinker import Shrunk

#: For a series and for an image, this many values along each axis are examined.
_SIDES = {1: 1 << 15, 2: 512}
#: The median of fewer details than this is off by over a tenth.
_LEAST_DETAILS = 100
#: Details grow by a steady or a rising factor with each level, unless the finest were smoothed
#: away. Then that factor falls to under this share of what it was.
_SLOWING = 0.6
#: Where noise is most of the details it is between these: 1 for noise alone, and 2 to 4 for none.
_GROWTH = 0.75, 2.5
#: Noise must be this many times the size of the finest details.
_LARGER = 2
#: The ninth decile of a normal value's size is 2.44 times the median. A tone's is 1.4 times, and
#: that of details with edges over 4 times.
_NORMAL_TAILS = 2.0, 3.3


def _coarse_noise(x: Floats, low: Floats) -> float:
    """Return the sd of a level that looks like larger noise than the finest, or else 0."""
    sizes = []

    def note(bands: list[_pyramid.Band]) -> list[Floats]:
        if (details := bands[-1].clear_of_edges()).size >= _LEAST_DETAILS / 2**x.ndim:
            sizes.append(np.quantile(np.abs(details), [0.5, 0.9]))
        return [band.values for band in bands]

    _pyramid.decimated(x, low, int(np.log2(x.size / _LEAST_DETAILS) / x.ndim) + 1, note)
    medians, tails = np.maximum(sizes, max(_pyramid.rounding_error(x), 1e-300)).T
    growth = medians[1:] / medians[:-1]
    levels = [
        level
        for level in range(1, growth.size)
        if medians[level] > _LARGER * medians[0]
        and _GROWTH[0] < growth[level] < min(_GROWTH[1], _SLOWING * growth[:level].max())
        and _NORMAL_TAILS[0] < tails[level] / medians[level] < _NORMAL_TAILS[1]
    ]
    if not levels:
        return 0.0
    return MAD_TO_SD * medians[min(levels, key=growth.__getitem__)]


def check_whiteness(x: Floats, filters: tuple[Floats, Floats], found: list[Shrunk]) -> None:
    """Examine the middle of one page, given what was found in the whole."""
    x, used = without_codes(x), max((band.sd for band in found), default=0.0)
    while (axis := _pages.page_axis(x)) is not None:
        x = x.take(x.shape[axis] // 2, axis)
    side = _SIDES[x.ndim]
    x = x[tuple(slice(max(size - side, 0) // 2, (size + side) // 2) for size in x.shape)]
    present = ~np.isnan(x)
    if present.sum() < max(x.size / 2, 4 * _LEAST_DETAILS):
        return
    sd = _coarse_noise(x if present.all() else filled(x, present), filters[x.ndim - 1])
    if sd > _LARGER * used:
        warn_caller(
            f"the finest details give a noise sd of {used:.3g}, but coarser ones look like "
            f"noise of sd {sd:.3g}, which stays. That is usual after zero-filling, enlarging "
            f'or smoothing. Pass sdev={sd:.3g}, or noise="level".',
            AssumptionWarning,
        )
