"""Orthonormal wavelet transforms of any shape, with reflected edges, that act on each band.

Bands are named as in PyWavelets: a letter per axis, "a" for low-pass and "d" for high-pass. White
noise has the same sd in every band at every level.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .._core import checks
from .._core.types import Floats
from ._filters import circular_filter, filter_bank, high_pass

#: Noise below this share of the signal's size is rounding error, or the error of a filter table.
_NO_NOISE = 1e-10


def rounding_error(signal: Floats) -> float:
    """Return the largest noise sd that counts as none."""
    return _NO_NOISE * float(np.abs(signal).max())


class Band(NamedTuple):
    """The details at one level, from 1 (finest), in one direction."""

    level: int
    name: str
    values: Floats
    #: The part of ``values`` that lies over the signal, not over its reflections.
    inside: tuple[slice, ...]


#: Takes all the bands of a level, and returns their new values. Levels come finest first.
Shrinker: TypeAlias = Callable[[list[Band]], list[Floats]]


def _shrunk(
    bands: dict[str, Floats], level: int, inside: tuple[slice, ...], shrink: Shrinker
) -> dict[str, Floats]:
    new = shrink([Band(level, name, values, inside) for name, values in bands.items()])
    return dict(zip(bands, new, strict=True))


def decimated(
    x: Floats, low: Floats, levels: int, shrink: Shrinker, mode: str = "symmetric", level: int = 1
) -> Floats:
    """Transform, shrink and invert. ``mode`` is PyWavelets' treatment of the edges."""
    import pywt

    if level > levels:
        return x
    wavelet, smooth = filter_bank(low), "a" * x.ndim
    bands = pywt.dwtn(np.require(x, requirements="W"), wavelet, mode)
    coarser = bands.pop(smooth)
    bands = _shrunk(bands, level, (slice(None),) * x.ndim, shrink)
    bands[smooth] = decimated(coarser, low, levels, shrink, mode, level + 1)
    return pywt.idwtn(bands, wavelet, mode)[tuple(map(slice, x.shape))]


def _undecimated(
    x: Floats, low: Floats, levels: int, shrink: Shrinker, inside: tuple[slice, ...], level: int
) -> Floats:
    if level > levels:
        return x
    # Each filter is centred on its own energy, so that coefficients stay over their data.
    filters = {"a": low, "d": high_pass(low)}
    places = np.arange(low.size)
    lags = {
        key: (places - round(float(places @ taps**2))) << (level - 1)
        for key, taps in filters.items()
    }

    def merged(bands: dict[str, Floats]) -> Floats:
        for axis in reversed(range(x.ndim)):
            parents: dict[str, Floats] = {}
            while bands:
                name, values = bands.popitem()
                parent, key = name[:-1], name[-1]
                parents[parent] = circular_filter(
                    values, filters[key] / 2, -lags[key], axis, parents.get(parent)
                )
            bands = parents
        return bands[""]

    bands = {"": x}
    for axis in range(x.ndim):
        bands = {
            name + key: circular_filter(values, taps, lags[key], axis)
            for name, values in bands.items()
            for key, taps in filters.items()
        }
    smooth = "a" * x.ndim
    coarser = bands.pop(smooth)
    bands = _shrunk(bands, level, inside, shrink)
    result = merged(bands)  # now, so that only one array per level is held while going deeper
    result += merged({smooth: _undecimated(coarser, low, levels, shrink, inside, level + 1)})
    return result


def undecimated(x: Floats, low: Floats, levels: int, shrink: Shrinker) -> Floats:
    """As `decimated`, averaged over every shift of the signal."""
    reach = low.size // 2 << levels
    margins = [(min(reach, size // 2), min(reach, (size + 1) // 2)) for size in x.shape]
    size = np.prod(
        [n + sum(margin) for n, margin in zip(x.shape, margins, strict=True)], dtype=float
    )
    checks.fits_in_memory(
        8 * size * (2 * 2**x.ndim + 3 * levels),
        "The translation-invariant transform",
        "Pass invariant=False.",
    )
    inside = tuple(
        slice(before, before + n) for n, (before, _) in zip(x.shape, margins, strict=True)
    )
    return _undecimated(np.pad(x, margins, "symmetric"), low, levels, shrink, inside, 1)[inside]
