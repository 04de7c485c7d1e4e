"""Orthonormal wavelet transforms of any shape, with reflected edges, that act on each band.

Bands are named as in PyWavelets: a letter per axis, "a" for low-pass and "d" for high-pass. White
noise has the same sd in every band at every level.
"""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from .._core import checks
from .._core.runtime.progress import counted
from .._core.runtime.threads import ALL, map_chunks
from .._core.types import Floats
from .._kernels import kernels
from ._decimation import SLAB, merge, split
from ._filters import AxisFilter, filter_bank, high_pass

#: Noise below this share of the signal's size is rounding error, or the error of a filter table.
_RELATIVE_ROUNDING = 1e-10


def rounding_error(signal: Floats) -> float:
    """Return the largest noise sd that counts as none."""
    return _RELATIVE_ROUNDING * kernels.largest_size(np.ravel(signal))


class Band(NamedTuple):
    """The details at one level, from 1 (finest), in one direction."""

    level: int
    name: str
    values: Floats
    #: The part of ``values`` that lies over the signal, not over its reflections.
    inside: tuple[slice, ...]

    @property
    def is_decimated(self) -> bool:
        return self.inside[0] == slice(None)

    def clear_of_edges(self) -> Floats:
        """Return the finest details but the outermost, which reflection makes too small.

        An axis is left whole if it would lose more than a third.
        """
        inner, edge = self.values[self.inside], 1 if self.is_decimated else 2
        return inner[tuple(slice(edge, -edge) if n >= 6 * edge else ALL for n in inner.shape)]


#: Takes all the bands of a level, and returns their new values. It may overwrite the old ones.
#: Levels come finest first.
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
    if level > levels:
        return x
    wavelet, smooth = filter_bank(low), "a" * x.ndim

    bands = {"": x}
    for axis in range(x.ndim):
        bands = {
            name + key: half
            for name, values in bands.items()
            for key, half in zip("ad", split(values, wavelet, mode, axis), strict=True)
        }
    coarser = bands.pop(smooth)
    bands = _shrunk(bands, level, (slice(None),) * x.ndim, shrink)
    bands[smooth] = decimated(coarser, low, levels, shrink, mode, level + 1)
    for axis in reversed(range(x.ndim)):
        parents = [name[:-1] for name in bands if name.endswith("d")]
        bands = {
            name: merge(bands[name + "a"], bands[name + "d"], wavelet, mode, axis, x.shape[axis])
            for name in parents
        }
    return bands[""]


class _Level:
    """One level of the undecimated transform, on flat arrays.

    It takes a slab of the first axis at a time, so that the work on the others stays in a cache.
    """

    def __init__(self, shape: tuple[int, ...], low: Floats, level: int) -> None:
        self.size, self.forward, self.backward = math.prod(shape), {}, {}
        row = self.size // shape[0]
        self.slab = max(SLAB // row, 1) * row
        for key, taps in ("a", low), ("d", high_pass(low)):
            # Each filter is centred on its own energy, so that coefficients stay over their data.
            places = np.arange(taps.size)
            lags = (places - round(float(places @ taps**2))) << (level - 1)
            axes = range(len(shape))
            self.forward[key] = [AxisFilter.of(taps, lags, shape, axis) for axis in axes]
            self.backward[key] = [AxisFilter.of(taps / 2, -lags, shape, axis) for axis in axes]

    def split(self, x: Floats, bands: dict[str, Floats]) -> None:
        """Fill every band."""

        def descend(values: Floats, start: int, name: str, part: slice) -> None:
            for key in "ad":
                is_band = name + key in bands
                out = bands[name + key][part] if is_band else np.empty(part.stop - part.start)
                self.forward[key][len(name)].apply(values, out, start)
                if not is_band:
                    descend(out, 0, name + key, part)

        map_chunks(lambda part: descend(x, part.start, "", part), self.size, self.slab)

    def merge(self, bands: dict[str, Floats], out: Floats, add: bool) -> None:
        """Write the share of the signal that some bands hold to ``out``, or add it."""

        def rebuild(part: slice) -> None:
            pieces, start = bands, part.start
            for axis in range(len(self.backward["a"])):
                parents = {"": out[part]} if add and axis == len(self.backward["a"]) - 1 else {}
                for name, values in pieces.items():
                    rest, exists = name[1:], name[1:] in parents
                    if not exists:
                        parents[rest] = np.empty(part.stop - part.start) if rest else out[part]
                    self.backward[name[0]][axis].apply(values, parents[rest], start, exists)
                pieces, start = parents, 0

        map_chunks(rebuild, self.size, self.slab)


def _undecimated(
    x: Floats, low: Floats, levels: int, shrink: Shrinker, inside: tuple[slice, ...]
) -> Floats:
    """It overwrites x. Fresh memory is slow, so the arrays of one level serve the next."""
    shape, smooth, signal = x.shape, "a" * x.ndim, x.ravel()
    bands = {"".join(keys): np.empty(x.size) for keys in product("ad", repeat=x.ndim)}
    steps = []
    for level in counted(range(1, levels + 1), "levels"):
        step = _Level(shape, low, level)
        step.split(signal, bands)
        details = {name: values.reshape(shape) for name, values in bands.items() if name != smooth}
        details = _shrunk(details, level, inside, shrink)
        # Now, so that only one array per level is held while going deeper.
        step.merge({name: values.ravel() for name, values in details.items()}, signal, add=False)
        steps.append((step, signal))
        signal, bands[smooth] = bands[smooth], np.empty(x.size)
    for step, finer in reversed(steps):
        step.merge({smooth: signal}, finer, add=True)
        signal = finer
    return signal.reshape(shape)


def undecimated(x: Floats, low: Floats, levels: int, shrink: Shrinker) -> Floats:
    """As `decimated`, averaged over every shift of the signal."""
    reach = low.size // 2 << levels
    margins = [(min(reach, size // 2), min(reach, (size + 1) // 2)) for size in x.shape]
    padded_shape = [n + sum(margin) for n, margin in zip(x.shape, margins, strict=True)]
    checks.fits_in_memory(
        8 * math.prod(padded_shape) * (2 * 2**x.ndim + levels + 3),
        "The translation-invariant transform",
        "Pass invariant=False.",
    )
    inside = tuple(
        slice(before, before + n) for n, (before, _) in zip(x.shape, margins, strict=True)
    )
    return _undecimated(np.pad(x, margins, "symmetric"), low, levels, shrink, inside)[inside]
