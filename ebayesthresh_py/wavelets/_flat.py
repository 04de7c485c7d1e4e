"""Find the causes of ties in a signal: a constant background, clipping, or coarse rounding.

Each makes fine details vanish, so that their median size understates the noise.

The rules are our own. Each constant says what goes wrong without its rule, as found on masked,
clipped, rounded and enlarged photographs and series, and on drawings.
"""

import math
from functools import reduce
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from .._core.numerics.scale import MAD_TO_SD
from .._core.types import Floats

#: A background has a line or a square of at least this many equal values. At 4, chance ties in
#: 8-bit data pass for one; at 32, the padding of a short series is missed.
_MIN_PATCH = 8
#: Ties in noise may pass for a background in about this share of signals. Without this test of a
#: patch's size, the flat runs of coarsely rounded data keep their rounding error.
_FALSE_ALARM_RATE = 1e-3
#: Rounding matters if this share of the non-zero differences are one step, as for an sd under 5
#: steps. Otherwise isolated spikes of any height on a flat ground would count as rounded noise.
_MIN_SINGLE_STEPS = 0.1
#: A subsample of this size finds a step or a point mass, and spares a sort of the whole signal.
_SUBSAMPLE = 1 << 16
#: No share or median is trusted on fewer values than about this. Otherwise a handful of spikes on
#: a flat ground are taken for noise, and blurred.
_MIN_COUNT = 8
#: Only this many of the commonest values are examined, since each costs a pass over the signal.
#: One is too few for an image that is posterised.
_MAX_VALUES = 8
#: A point mass is this many times as frequent as the values next to it in size. Otherwise the
#: commonest grey levels of any 8-bit image would be taken for a mask.
_POINT_MASS_RATIO = 5
#: A point mass within this many noise sds of its neighbours is a reading, and beyond it a mask.
#: Normal noise exceeds 4 sds once in 16,000 values. Either mistake can raise the error tenfold.
_MAX_NOISE_Z = 4
#: Below this share of clipped values, avoiding them costs a pass and gains nothing on the whole.
_MIN_CLIPPED = 0.02
#: The lines of a drawing cover less of it than this. Above it, what a fine mask leaves is denoised,
#: as with weekends recorded as 0; below it, the soft edges of a shape would be blurred.
_MAX_LINE_COVER = 0.25
#: The signs of successive differences have at most this correlation in rounded noise, which steps
#: back at once. In a square wave or a staircase they have none, and its edges must stay sharp.
_MAX_SERIAL_CORRELATION = -0.2
#: And at most this, in size, with those in the next row. Fine hatching steps back as noise does,
#: but alike in every row.
_MAX_ROW_CORRELATION = 0.4

#: Values this many times the size of all others stand for no reading. Their rounding error alone
#: would soon pass for the noise.
_CODE_RATIO = 1e6
#: So does one value, such as -9999 or a hot pixel's 65535, that is this many times the size of all
#: others. It would spoil each band's prior. If it is a real spike, it loses nothing by being kept.
_LONE_RATIO = 10

#: A structuring element: its length along each axis that it extends over.
_Box: TypeAlias = dict[int, int]


class Flat(NamedTuple):
    """What `find_flat` found. A boolean array is None if it would be all False."""

    background: np.ndarray | None = None
    #: Where the noise was cut off, outside the background.
    clipped: np.ndarray | None = None
    #: The step that the rest is rounded to, or 0 if that does not matter.
    step: float = 0.0
    #: The rest may be lines and edges, and not noise.
    is_drawing: bool = False


def _pairs(x: np.ndarray, axis: int, lag: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Return views of the values that have a neighbour further along an axis, and of those."""
    before = (slice(None),) * axis
    return x[(*before, slice(None, -lag))], x[(*before, slice(lag, None))]


def _some_rows(x: Floats) -> Floats:
    return x[:: 1 + x.size // _SUBSAMPLE] if x.ndim > 1 else x


def _eroded(where: np.ndarray, box: _Box) -> np.ndarray:
    """Return the first corners of the boxes that are True throughout. The axes get shorter.

    Doubling the length in each pass is 5 to 70 times as fast as `scipy.ndimage.minimum_filter1d`.
    """
    for axis, length in box.items():
        done = 1
        while done < length:
            lag = min(done, length - done)
            where, done = np.logical_and(*_pairs(where, axis, lag)), done + lag
    return where


def _dilated(corners: np.ndarray, box: _Box) -> np.ndarray:
    """Return the union of the boxes with these first corners. The axes get longer."""
    margins = [(box.get(axis, 1) - 1,) * 2 for axis in range(corners.ndim)]
    return ~_eroded(np.pad(~corners, margins, constant_values=True), box)


def _constant_patches(ties: list[np.ndarray], shape: tuple[int, ...], count: int) -> np.ndarray:
    """Mark the lines and the squares of at least ``count`` equal values."""
    found, axes = np.zeros(shape, dtype=bool), range(len(shape))
    lines = [{axis: count} for axis in axes]
    squares = [dict.fromkeys(pair, math.ceil(math.sqrt(count))) for pair in combinations(axes, 2)]
    for box in lines + squares:
        if all(length <= shape[axis] for axis, length in box.items()):
            tied = [_eroded(ties[axis], box | {axis: length - 1}) for axis, length in box.items()]
            if (corners := reduce(np.logical_and, tied)).any():
                found |= _dilated(corners, box)
    return found


def _grown(x: Floats, patches: np.ndarray) -> np.ndarray:
    """Grow each patch over its equal neighbours, but drop it if they outnumber it.

    Then it is only a chance cluster, as in noise that is clipped at 0.
    """
    from scipy.ndimage import label

    grown = patches.copy()
    values, counts = np.unique(x[patches], return_counts=True)
    for value in values[np.argsort(-counts)[:_MAX_VALUES]]:
        clusters, count = label(is_equal := x == value)
        numbers = clusters[is_equal]
        in_patches = np.bincount(numbers, patches[is_equal], count + 1)
        sizes = np.bincount(numbers, minlength=count + 1)
        by_chance = sizes[1:][in_patches[1:] <= sizes[1:] / 2]
        # Chance clusters have about geometric sizes. This is the chance that one grows by a value,
        # shrunk towards 0 while there are few of them.
        growth = (by_chance.sum() - by_chance.size + 1) / (by_chance.sum() + _MIN_COUNT**2)
        largest_by_chance = math.log(_FALSE_ALARM_RATE / x.size) / math.log(growth)
        is_background = in_patches > np.maximum(sizes / 2, largest_by_chance)
        grown[is_equal] = is_background[numbers]
    return grown


def _point_masses(x: Floats) -> list[tuple[float, bool]]:
    """Return the values that are far more frequent than those near them, and if each is extreme."""
    sample = x.ravel()
    if x.size > _SUBSAMPLE:
        sample = np.random.default_rng(0).choice(sample, _SUBSAMPLE)
    values, counts = np.unique(sample[~np.isnan(sample)], return_counts=True)
    frequent, found = np.flatnonzero(counts >= 2 * _MIN_COUNT), []
    for k in frequent[np.argsort(-counts[frequent])[:_MAX_VALUES]]:
        # The median of three on each side is not moved by a second point mass.
        near = np.append(counts[max(k - 3, 0) : k], counts[k + 1 : k + 4])
        if near.size and counts[k] >= _POINT_MASS_RATIO * np.median(near):
            found.append((float(values[k]), k in (0, values.size - 1)))
    return found


def _is_within_noise(x: Floats, value: float, step: float) -> bool:
    """True if the other values beside this one could be noise about it."""
    before, after = _pairs(_some_rows(x), x.ndim - 1)
    sizes, matches = np.abs(after - before), np.add(before == value, after == value, dtype=int)
    to_value, among_rest = (sizes[(matches == count) & ~np.isnan(sizes)] for count in (1, 0))
    if min(to_value.size, among_rest.size) < _MIN_COUNT:
        return False
    sd = MAD_TO_SD * np.median(among_rest) / math.sqrt(2)
    return bool(np.median(to_value) <= _MAX_NOISE_Z * max(sd, step))


def _masked_and_clipped(x: Floats, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Mark the point masses that stand for no reading, and those that cut the noise off."""
    masked, clipped = np.zeros((2, *x.shape), dtype=bool)
    for value, is_extreme in _point_masses(x):
        if not ((is_extreme or step) and _is_within_noise(x, value, step)):
            masked |= x == value
        elif not step:  # with a step, it may just be the likeliest reading
            clipped |= x == value
    return masked, clipped


def _signs(x: Floats) -> Floats:
    return np.sign(np.nan_to_num(x))


def _correlation(first: Floats, second: Floats) -> float:
    """It is taken about zero."""
    squares = float(np.sum(first**2) * np.sum(second**2))
    return float(np.sum(first * second)) / math.sqrt(squares) if squares else 0.0


def _rounding_step(x: Floats) -> float:
    """Return the step that noisy readings are rounded to, or 0 if it is small beside the noise."""
    differences = np.diff(_some_rows(x))
    sizes = np.abs(differences[np.abs(differences) > 0])
    if sizes.size < _MIN_COUNT:
        return 0.0
    # A few values may be off the grid, and all may have been stored with few digits.
    step = float(np.quantile(sizes, _MIN_SINGLE_STEPS / 2, method="lower"))
    single_steps = np.isclose(sizes, step, rtol=0.1, atol=0).sum()
    if single_steps < max(_MIN_SINGLE_STEPS * sizes.size, _MIN_COUNT / 2):
        return 0.0
    if _correlation(*_pairs(_signs(differences), x.ndim - 1)) > _MAX_SERIAL_CORRELATION:
        return 0.0
    if x.ndim > 1:
        above, below = (np.diff(rows[:: 1 + x.size // _SUBSAMPLE]) for rows in _pairs(x, 0))
        if abs(_correlation(_signs(above), _signs(below))) > _MAX_ROW_CORRELATION:
            return 0.0
    return step


def _tie_rate(ties: list[np.ndarray], others: np.ndarray) -> float:
    """Return the share of ties among neighbours, kept off 0 and 1 by Laplace's rule."""
    pairs = [np.logical_and(*_pairs(others, axis)) for axis in range(others.ndim)]
    tied = sum(np.count_nonzero(tie & pair) for tie, pair in zip(ties, pairs, strict=True))
    return (tied + 1) / (sum(map(np.count_nonzero, pairs)) + 2)


def _significant_patches(x: Floats, step: float) -> np.ndarray:
    """Mark the constant patches that are too large for chance."""
    ties, count = [np.equal(*_pairs(x, axis)) for axis in range(x.ndim)], _MIN_PATCH
    found = _constant_patches(ties, x.shape, count)
    while step and found.any():  # rounded noise has ties, so a background must be larger
        rate = _tie_rate(ties, ~found & ~np.isnan(x))
        # Twice what chance needs, since the rate varies with the signal's distance from a step.
        needed = math.ceil(2 * math.log(_FALSE_ALARM_RATE / x.size) / math.log(rate))
        if needed <= count:
            break
        found, count = _constant_patches(ties, x.shape, needed), needed
    return _grown(x, found) if found.any() and not step else found


def _with_background_gaps_filled(x: Floats) -> Floats:
    """Give a point mass's value to the gaps that touch no other, so that they break no patch."""
    is_gap, neighbourhood = np.isnan(x), dict.fromkeys(range(x.ndim), 3)
    for value, _ in _point_masses(x) if is_gap.any() else []:
        touches_other = _dilated(~is_gap & (x != value), neighbourhood)[(slice(1, -1),) * x.ndim]
        x = np.where(np.isnan(x) & ~touches_other, value, x)
    return x


def _is_thin(foreground: np.ndarray) -> bool:
    """True if a morphological opening, which removes lines and specks, leaves little or few."""
    side = _MIN_PATCH if foreground.ndim == 1 else math.ceil(math.sqrt(_MIN_PATCH))
    box = {axis: side for axis, size in enumerate(foreground.shape) if size >= side}
    opened = _dilated(_eroded(foreground, box), box)
    return bool(opened.sum() < max(foreground.sum() / 2, 2 * _MIN_COUNT))


def without_codes(x: Floats) -> Floats:
    """Put gaps in place of codes such as -3.4e38. If there are none, return x itself."""
    low, high = np.fmin.reduce(x, None), np.fmax.reduce(x, None)
    furthest = max(low, high, key=abs)
    if np.count_nonzero(np.abs(x) >= abs(furthest) / _LONE_RATIO) == np.sum(x == furthest):
        readings = np.where(x == furthest, np.nan, x)
        if np.nan_to_num(readings).any():
            return without_codes(readings)
    some = np.abs(x.flat[:: 1 + x.size // _SUBSAMPLE * 64])
    typical = np.quantile(some[some > 0], 0.1) if (some > 0).any() else math.inf
    if not max(high, -low) / _CODE_RATIO > typical:
        return x
    sizes = np.abs(x)
    decades = np.unique(np.floor(np.log10(sizes[sizes > 0])).astype(np.int16))
    for decade in decades[1:][np.diff(decades) > math.log10(_CODE_RATIO)]:
        is_code = sizes >= 10.0 ** (decade - 1.0)
        if np.unique(x[is_code]).size <= _MAX_VALUES < np.unique(x[~is_code]).size:
            return np.where(is_code, np.nan, x)
    return x


def find_flat(x: Floats) -> Flat:
    """Find a background: constant patches, and a mask's value anywhere. NaN in x is a gap."""
    has_ties = any(np.equal(*_pairs(x, axis)).any() for axis in range(x.ndim))
    if not (has_ties or _point_masses(x)):
        return Flat()
    step = _rounding_step(x)
    masked, clipped = _masked_and_clipped(x, step)
    background = masked | _significant_patches(_with_background_gaps_filled(x), step)
    clipped &= ~background
    is_fine_mask = masked.any() and 1 - background.mean() > _MAX_LINE_COVER
    return Flat(
        background if background.any() else None,
        clipped if clipped.mean() >= _MIN_CLIPPED else None,
        step,
        background.any() and not (step or is_fine_mask) and _is_thin(~background),
    )


def is_enlarged(x: Floats, background: np.ndarray) -> bool:
    """True if all of x but 1%, for a ragged edge, is patches of more values than a mask has."""
    return background.mean() > 0.99 and np.unique(x[background]).size > _MAX_VALUES
