"""Apply `ebayesthresh` to each level of any supported transform."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np

from .._core import checks
from .._core.numerics.scale import mad_about
from .._core.rlist import RObject, fields_of, inherits, replaced
from .._core.runtime.progress import shows_progress
from .._core.types import Data
from ..rbase import mad
from ..thresh import ebayesthresh
from ..thresh._arguments import PriorName
from ..thresh._ebayesthresh import ThreshRule
from ._waveslim import Dwt, Dwt2d, Modwt
from ._wavethresh import Wd, level_slices, stored

#: The detail arrays of each level, finest first, and a function that makes a transform of the same
#: kind from new arrays in that order.
Unpacked: TypeAlias = tuple[list[list[Any]], Callable[[Iterator[Any]], Any]]

#: One of our transforms, one of R's, or a list or tuple from PyWavelets.
AnyTransform = TypeVar("AnyTransform", bound=Dwt | Modwt | Dwt2d | Wd | RObject | Sequence[Any])


def _unpack_waveslim(transform: Any) -> Unpacked:
    fields = fields_of(transform)
    names = list(fields)[:-1]
    width = 3 if "HH1" in names else 1
    bands = [checks.plain(fields[name]) for name in names]
    levels = [bands[i : i + width] for i in range(0, len(bands), width)]
    return levels, lambda new: replaced(transform, dict(zip(names, new, strict=True)))


def _unpack_wavethresh(transform: Any) -> Unpacked:
    details = stored(transform, "D").copy()
    # R leaves the single coefficient of level 0 alone.
    places = level_slices(transform)[:0:-1]

    def repack(new: Iterator[Any]) -> Any:
        for place, band in zip(places, new, strict=True):
            details[place] = band
        return replaced(transform, {"D": details})

    return [[details[place]] for place in places], repack


def _map_arrays(function: Callable[[Any, bool], Any], item: Any, is_smooth: bool = False) -> Any:
    """Rebuild one level of a PyWavelets list, calling ``function(array, is_smooth)``."""
    if isinstance(item, Mapping):
        return {key: _map_arrays(function, band, "d" not in key) for key, band in item.items()}
    if isinstance(item, list | tuple):  # (smooth, details) from swt, or three details
        return type(item)(
            _map_arrays(function, b, len(item) == 2 and i == 0) for i, b in enumerate(item)
        )
    if not isinstance(item, np.ndarray):
        raise TypeError(f"xtr must be a wavelet transform, but holds a {type(item).__name__}")
    return function(item, is_smooth)


def _unpack_pywavelets(transform: Any) -> Unpacked:
    first_detail = 1 if isinstance(transform[0], np.ndarray) else 0  # after a smooth, if any
    items = transform[first_detail:][::-1]

    def details_of(item: Any) -> list[Any]:
        bands: list[Any] = []
        _map_arrays(lambda band, is_smooth: None if is_smooth else bands.append(band), item)
        return bands

    def repack(new: Iterator[Any]) -> Any:
        def refill(band: Any, is_smooth: bool) -> Any:
            return np.array(band if is_smooth else next(new))

        rebuilt = [_map_arrays(refill, item) for item in items]
        smooth = [np.array(part) for part in transform[:first_detail]]
        return type(transform)(smooth + rebuilt[::-1])

    return [details_of(item) for item in items], repack


def _unpack(transform: Any) -> Unpacked:
    if inherits(transform, Wd):
        return _unpack_wavethresh(transform)
    if any(inherits(transform, kind) for kind in (Dwt, Modwt, Dwt2d)):
        return _unpack_waveslim(transform)
    if isinstance(transform, list | tuple) and transform:
        return _unpack_pywavelets(transform)
    raise TypeError(
        "xtr must come from dwt, modwt, dwt_2d or wd, here or in R, or from PyWavelets' wavedec "
        f"or swt families, not a {type(transform).__name__}. (numpy2ri and pandas2ri strip R's "
        "class from a result, so make the transform outside them.)"
    )


def _noise_sd(vscale: Data, finest: list[Any]) -> float | None:
    """Return the noise sd of every level, or None if each band has its own."""
    vscale = checks.plain(vscale)
    if not isinstance(vscale, str):
        return checks.number("vscale", vscale, checks.POSITIVE)
    choice = checks.option("vscale", vscale, ("independent", "level"), by_initial=True)
    if choice == "level" or not finest:
        return None
    details = [checks.sample("level 1", band, order=None)[0] for band in finest]
    return mad(np.concatenate(details))


@shows_progress
def ebayesthresh_wavelet(
    xtr: AnyTransform,
    vscale: float | Literal["independent", "level", "i", "l"] = "independent",
    smooth_levels: float = math.inf,
    prior: PriorName = "laplace",
    a: float | None = 0.5,
    bayesfac: bool = False,
    threshrule: ThreshRule = "median",
) -> AnyTransform:
    """Shrink the details of a wavelet transform, fitting a prior to each level and direction.

    Each band goes through `ebayesthresh`, so its threshold adapts to how sparse it is.

    Parameters
    ----------
    xtr : Dwt, Modwt, Dwt2d, Wd or list
        The result of `dwt`, `modwt`, `dwt_2d` or `wd`, ours or R's through rpy2; or of PyWavelets'
        ``wavedec``, ``wavedec2``, ``wavedecn``, ``swt``, ``swt2`` or ``swtn``.
    vscale : float, "independent" or "level"
        The noise sd of the coefficients; or the MAD of the finest level, for all; or each band's
        own MAD about zero. Only the first letter counts.
    smooth_levels : int
        How many levels to shrink, from the finest.
    prior : {"laplace", "cauchy"}
        Distribution of the non-zero coefficients. Only the first letter counts.
    a : float or None
        Laplace rate, for coefficients divided by their noise sd. None estimates it for each band.
    bayesfac : bool
        For "hard" and "soft": threshold where zero has posterior probability one half, instead of
        where the posterior median leaves zero.
    threshrule : {"median", "mean", "hard", "soft"}
        Posterior median or mean, or hard or soft thresholding.

    Returns
    -------
    Dwt, Modwt, Dwt2d, Wd or list
        A new transform of the same kind, with the smooth unchanged.

    Notes
    -----
    Johnstone and Silverman (2005), section 4. As in R, one noise sd serves every level unless
    ``vscale="level"``. White noise shrinks by sqrt(2) per level of a `modwt`, so use "level" there,
    or `denoise`.

    Examples
    --------
    >>> import pywt
    >>> truth = np.repeat([0.0, 4, 1], [300, 400, 324])
    >>> noisy = np.random.default_rng(0).normal(truth)
    >>> smooth = pywt.waverec(ebayesthresh_wavelet(pywt.wavedec(noisy, "haar")), "haar")
    >>> round(float(np.std(smooth - truth)), 1)  # the noise has sd 1
    0.1
    """
    levels, repack = _unpack(xtr)
    count = checks.number("smooth_levels", smooth_levels, checks.THRESHOLD)
    rule: ThreshRule = checks.option("threshrule", threshrule, ("median", "mean", "hard", "soft"))
    count = int(min(count, len(levels)))
    common_sd = _noise_sd(vscale, levels[0] if count else [])
    for number, level in enumerate(levels[:count], 1):
        for place, band in enumerate(level):
            values, layout = checks.sample(f"level {number}", band, order=None)
            sd = mad_about(values) if common_sd is None else common_sd
            if not sd:
                raise ValueError(
                    f"the noise sd at level {number} is estimated as 0: most coefficients are "
                    "equal. Pass it as vscale, or use denoise."
                )
            shrunk = ebayesthresh(values, prior, a, bayesfac, sd, threshrule=rule)
            level[place] = layout.restore(shrunk)
    return repack(band for level in levels for band in level)
