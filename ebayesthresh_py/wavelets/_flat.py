"""Where a signal has equal neighbours: a constant background, or readings in coarse steps.

Either makes fine details vanish, so that their median size understates the noise.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._core.numerics.scale import MAD_TO_SD
from .._core.types import Floats

#: A background is at least a line or a square with this many values.
_LEAST_RUN = 8
#: Ties in noise may pass for a background in about this share of signals.
_CHANCE = 1e-3
#: Rounding matters if this share of the moves between neighbours are one step: an sd under 5 steps.
_SINGLE_STEPS = 0.1
#: A sample of this size is enough to find a step, or a common value.
_SAMPLE = 1 << 16
#: So few values are told from noise by no test.
_FEW = 8
#: A background has up to this many different values.
_MOST_VALUES = 8
#: A common value is this many times as frequent as the values next to it in size.
_SPIKE = 5
#: Noise seldom reaches this many sds.
_REACH = 4
#: Clipping lowers the noise estimate little below this share of the values.
_SELDOM_CLIPPED = 0.02
#: The lines of a drawing cover less of it than this.
_MOST_INK = 0.25
#: The signs of noise's moves have at most this correlation with those of the next moves, and at
#: most this, in size, with those in the next row.
_STEPS_BACK, _STEPS_ALONE = -0.2, 0.4


class Flat(NamedTuple):
    """What `find_flat` found. Marks are None if there are none."""

    background: np.ndarray | None = None
    #: The marks of values where the noise was cut off, outside the background.
    clipped: np.ndarray | None = None
    #: The step that the rest is rounded to, or 0 if that does not matter.
    step: float = 0.0
    #: The rest may be edges, as in a drawing, and not noise.
    is_thin: bool = False


def _pairs(x: np.ndarray, axis: int, lag: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Return views of the values that have a neighbour further along an axis, and of those."""
    before = (slice(None),) * axis
    return x[(*before, slice(None, -lag))], x[(*before, slice(lag, None))]


def _some_rows(x: Floats) -> Floats:
    return x[:: 1 + x.size // _SAMPLE] if x.ndim > 1 else x


def _eroded(marks: np.ndarray, axis: int, length: int) -> np.ndarray:
    """Mark where ``length`` marks in a row begin. The axis gets shorter."""
    done = 1
    while done < length:
        lag = min(done, length - done)
        marks, done = np.logical_and(*_pairs(marks, axis, lag)), done + lag
    return marks


def _dilated(marks: np.ndarray, axis: int, length: int) -> np.ndarray:
    """Mark the ``length`` places that begin at each mark. The axis gets longer."""
    margins = [(length - 1,) * 2 if k == axis else (0, 0) for k in range(marks.ndim)]
    return ~_eroded(np.pad(~marks, margins, constant_values=True), axis, length)


def _constant_patches(ties: list[np.ndarray], shape: tuple[int, ...], count: int) -> np.ndarray:
    """Mark the lines and the squares of at least ``count`` equal values."""
    found, side = np.zeros(shape, dtype=bool), math.ceil(math.sqrt(count))
    for axis, size in enumerate(shape):
        if size >= count and (starts := _eroded(ties[axis], axis, count - 1)).any():
            found |= _dilated(starts, axis, count)
    for down, along in combinations(range(len(shape)), 2):
        if min(shape[down], shape[along]) >= side:
            starts = _eroded(_eroded(ties[down], down, side - 1), along, side)
            starts &= _eroded(_eroded(ties[along], along, side - 1), down, side)
            if starts.any():
                found |= _dilated(_dilated(starts, down, side), along, side)
    return found


def _beside(marks: np.ndarray) -> np.ndarray:
    """Mark the marks and their neighbours, diagonal ones too."""
    for axis in range(marks.ndim):
        marks = _dilated(marks, axis, 3)[(*(slice(None),) * axis, slice(1, -1))]
    return marks


def _with_fringes(x: Floats, patches: np.ndarray) -> np.ndarray:
    """Grow each patch over its equal neighbours, but drop it if they outnumber it.

    Then it is only a chance cluster, as in noise that is clipped at 0.
    """
    from scipy.ndimage import label

    grown = patches.copy()
    values, counts = np.unique(x[patches], return_counts=True)
    for value in values[np.argsort(-counts)[:_MOST_VALUES]]:
        clusters, count = label(is_equal := x == value)
        numbers = clusters[is_equal]
        in_patches = np.bincount(numbers, patches[is_equal], count + 1)
        sizes = np.bincount(numbers, minlength=count + 1)
        loose = sizes[1:][in_patches[1:] <= sizes[1:] / 2]
        # Loose clusters have about geometric sizes. This is the chance that one grows by a value,
        # drawn towards 0 while there are few of them.
        growth = (loose.sum() - loose.size + 1) / (loose.sum() + _FEW**2)
        largest_by_chance = math.log(_CHANCE / x.size) / math.log(growth)
        is_solid = in_patches > np.maximum(sizes / 2, largest_by_chance)
        grown[is_equal] = is_solid[numbers]
    return grown


def _common_values(x: Floats) -> list[tuple[float, bool]]:
    """Return the values that are far more frequent than those near them, and if each is an end."""
    sample = x.ravel() if x.size <= _SAMPLE else np.random.default_rng(0).choice(x.ravel(), _SAMPLE)
    values, counts = np.unique(sample[~np.isnan(sample)], return_counts=True)
    frequent, common = np.flatnonzero(counts >= 2 * _FEW), []
    for k in frequent[np.argsort(-counts[frequent])[:_MOST_VALUES]]:
        near = np.append(counts[max(k - 3, 0) : k], counts[k + 1 : k + 4])
        if near.size and counts[k] >= _SPIKE * np.median(near):
            common.append((float(values[k]), k in (0, values.size - 1)))
    return common


def _is_within_reach(x: Floats, value: float, step: float) -> bool:
    """True if the other values beside this one could be noise about it."""
    before, after = _pairs(_some_rows(x), x.ndim - 1)
    sizes, ends = np.abs(after - before), np.add(before == value, after == value, dtype=int)
    gap, move = (sizes[(ends == count) & ~np.isnan(sizes)] for count in (1, 0))
    if min(gap.size, move.size) < _FEW:
        return False
    sd = MAD_TO_SD * np.median(move) / math.sqrt(2)
    return bool(np.median(gap) <= _REACH * max(sd, step))


def _masked_and_clipped(x: Floats, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Mark the common values that stand for no reading, and those that cut the noise off."""
    masked, clipped = np.zeros((2, *x.shape), dtype=bool)
    for value, is_an_end in _common_values(x):
        if not ((is_an_end or step) and _is_within_reach(x, value, step)):
            masked |= x == value
        elif not step:  # with a step, it may just be the likeliest reading
            clipped |= x == value
    return masked, clipped


def _correlation(first: Floats, second: Floats) -> float:
    squares = float(np.sum(first**2) * np.sum(second**2))
    return float(np.sum(first * second)) / math.sqrt(squares) if squares else 0.0


def rounding_step(x: Floats) -> float:
    """Return the step that noisy readings are rounded to, or 0 if it is small beside the noise."""
    moves = np.diff(_some_rows(x))
    sizes = np.abs(moves[np.abs(moves) > 0])
    if sizes.size < _FEW:
        return 0.0
    step = float(np.quantile(sizes, _SINGLE_STEPS / 2, method="lower"))  # a few may be off the grid
    if np.isclose(sizes, step, rtol=0.1, atol=0).sum() < max(_SINGLE_STEPS * sizes.size, _FEW / 2):
        return 0.0
    # Noise steps back as soon as it has stepped, and alone. An edge does neither.
    if _correlation(*_pairs(np.sign(np.nan_to_num(moves)), x.ndim - 1)) > _STEPS_BACK:
        return 0.0
    if x.ndim > 1:
        above, below = (np.diff(rows[:: 1 + x.size // _SAMPLE]) for rows in _pairs(x, 0))
        signs, beside = (np.sign(np.nan_to_num(moves)) for moves in (above, below))
        if abs(_correlation(signs, beside)) > _STEPS_ALONE:
            return 0.0
    return step


def _tie_rate(ties: list[np.ndarray], others: np.ndarray) -> float:
    pairs = [np.logical_and(*_pairs(others, axis)) for axis in range(others.ndim)]
    tied = sum(np.count_nonzero(tie & pair) for tie, pair in zip(ties, pairs, strict=True))
    return (tied + 1) / (sum(map(np.count_nonzero, pairs)) + 2)


def _solid_patches(x: Floats, step: float) -> np.ndarray:
    """Mark the constant patches that are too large for chance."""
    ties, count = [np.equal(*_pairs(x, axis)) for axis in range(x.ndim)], _LEAST_RUN
    found = _constant_patches(ties, x.shape, count)
    while step and found.any():  # rounded noise has ties, so a background must be larger
        rate = _tie_rate(ties, ~found & ~np.isnan(x))
        # Twice what chance needs, since the rate varies with the signal's distance from a step.
        needed = math.ceil(2 * math.log(_CHANCE / x.size) / math.log(rate))
        if needed <= count:
            break
        found, count = _constant_patches(ties, x.shape, needed), needed
    return _with_fringes(x, found) if found.any() and not step else found


def _bridged(x: Floats) -> Floats:
    """Give a common value to the gaps that touch no other, so that they break no patch."""
    is_gap = np.isnan(x)
    for value, _ in _common_values(x) if is_gap.any() else []:
        x = np.where(np.isnan(x) & ~_beside(~is_gap & (x != value)), value, x)
    return x


def _is_thin(marks: np.ndarray) -> bool:
    """True if the marks are few, or mostly lines and specks."""
    side = _LEAST_RUN if marks.ndim == 1 else 3
    core = marks
    axes = [axis for axis, size in enumerate(marks.shape) if size >= side]
    for axis in axes:
        core = _eroded(core, axis, side)
    for axis in axes:
        core = _dilated(core, axis, side)
    return bool(core.sum() < max(marks.sum() / 2, 2 * _FEW))


def find_flat(x: Floats) -> Flat:
    """Find a background: constant patches, and a mask's value anywhere. NaN in x is a gap."""
    has_ties = any(np.equal(*_pairs(x, axis)).any() for axis in range(x.ndim))
    if not (has_ties or _common_values(x)):
        return Flat()
    step = rounding_step(x)
    masked, clipped = _masked_and_clipped(x, step)
    background = masked | _solid_patches(_bridged(x), step)
    clipped &= ~background
    is_fine_mask = masked.any() and 1 - background.mean() > _MOST_INK
    return Flat(
        background if background.any() else None,
        clipped if clipped.mean() >= _SELDOM_CLIPPED else None,
        step,
        background.any() and not (step or is_fine_mask) and _is_thin(~background),
    )


def is_held_noise(x: Floats, background: np.ndarray) -> bool:
    """True if nearly all of x is patches of many values, as in an enlarged image."""
    return background.mean() > 0.99 and np.unique(x[background]).size > _MOST_VALUES
