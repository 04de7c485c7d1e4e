"""Where a signal has equal neighbours: a constant background, or readings in coarse steps.

Either makes fine details vanish, so that their median size understates the noise.
"""

import math
from itertools import combinations

import numpy as np

from .._core.types import Floats

#: A background is at least a line or a square with this many values.
_LEAST_RUN = 8
#: Ties in noise may pass for a background in about this share of signals.
_CHANCE = 1e-3
#: Rounding matters if this share of the moves between neighbours are one step: an sd under 5 steps.
_SINGLE_STEPS = 0.1
_SAMPLE = 1 << 16
_MOST_VALUES = 8


def _pairs(x: np.ndarray, axis: int, lag: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Return views of the values that have a neighbour further along an axis, and of those."""
    before = (slice(None),) * axis
    return x[(*before, slice(None, -lag))], x[(*before, slice(lag, None))]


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


def _with_fringes(x: Floats, patches: np.ndarray) -> np.ndarray:
    """Grow each patch over its equal neighbours, but drop it if they outnumber it.

    Then it is only a chance cluster, as in noise that is clipped at 0.
    """
    from scipy.ndimage import label

    values, counts = np.unique(x[patches], return_counts=True)
    for value in values[np.argsort(-counts)[:_MOST_VALUES]]:
        regions, count = label(is_equal := x == value)
        numbers = regions[is_equal]
        inside = np.bincount(numbers, patches[is_equal], count + 1)
        sizes = np.bincount(numbers, minlength=count + 1)
        loose = sizes[1:][inside[1:] <= sizes[1:] / 2]
        # The larger the loose clusters of this value are, the likelier is a patch by chance.
        rate = (loose.sum() - loose.size + 1) / (loose.sum() + _LEAST_RUN**2)
        is_solid = inside > np.maximum(sizes / 2, math.log(_CHANCE / x.size) / math.log(rate))
        patches[is_equal] = is_solid[numbers]
    return patches


def _correlation(first: Floats, second: Floats) -> float:
    squares = float(np.sum(first**2) * np.sum(second**2))
    return float(np.sum(first * second)) / math.sqrt(squares) if squares else 0.0


def rounding_step(x: Floats) -> float:
    """Return the step that noisy readings are rounded to, or 0 if it is small beside the noise."""
    moves = np.diff(x[:: 1 + x.size // _SAMPLE] if x.ndim > 1 else x)
    sizes = np.abs(moves[np.abs(moves) > 0])
    if sizes.size < _LEAST_RUN:
        return 0.0
    step = float(sizes.min())
    if np.count_nonzero(sizes < 1.1 * step) < max(_SINGLE_STEPS * sizes.size, _LEAST_RUN / 2):
        return 0.0
    # Noise steps back as soon as it has stepped, and alone. An edge does neither.
    if _correlation(*_pairs(np.sign(np.nan_to_num(moves)), x.ndim - 1)) > -0.2:
        return 0.0
    if x.ndim > 1:
        above, below = (np.diff(rows[:: 1 + x.size // _SAMPLE]) for rows in _pairs(x, 0))
        signs, beside = (np.sign(np.nan_to_num(moves)) for moves in (above, below))
        if abs(_correlation(signs, beside)) > 0.4:
            return 0.0
    return step


def _tie_rate(ties: list[np.ndarray], others: np.ndarray) -> float:
    pairs = [np.logical_and(*_pairs(others, axis)) for axis in range(others.ndim)]
    tied = sum(np.count_nonzero(tie & pair) for tie, pair in zip(ties, pairs, strict=True))
    return (tied + 1) / (sum(map(np.count_nonzero, pairs)) + 2)


def find_flat(x: Floats) -> tuple[np.ndarray | None, float]:
    """Return the marks of a constant background, if there is one, and the `rounding_step`.

    NaN in ``x`` is a gap.
    """
    ties = [np.equal(*_pairs(x, axis)) for axis in range(x.ndim)]
    if not any(tie.any() for tie in ties):
        return None, 0.0
    step, count = rounding_step(x), _LEAST_RUN
    found = _constant_patches(ties, x.shape, count)
    while step and found.any():  # rounded noise has ties, so a background must be larger
        rate = _tie_rate(ties, ~found & ~np.isnan(x))
        # Twice what chance needs, since the rate varies with the signal's distance from a step.
        needed = math.ceil(2 * math.log(_CHANCE / x.size) / math.log(rate))
        if needed <= count:
            break
        found, count = _constant_patches(ties, x.shape, needed), needed
    if found.any() and not step:
        found = _with_fringes(x, found)
    return (found if found.any() else None), step


def is_thin(marks: np.ndarray) -> bool:
    """True if the marks are few, or mostly lines and specks, such as the edges in a drawing."""
    side, core = _LEAST_RUN if marks.ndim == 1 else 3, marks
    axes = [axis for axis, size in enumerate(marks.shape) if size >= side]
    for axis in axes:
        core = _eroded(core, axis, side)
    for axis in axes:
        core = _dilated(core, axis, side)
    return bool(core.sum() < max(marks.sum() / 2, 2 * _LEAST_RUN))
