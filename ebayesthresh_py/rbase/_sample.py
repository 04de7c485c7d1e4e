"""R's ``sample``. R has five algorithms, and each uses the stream in its own way."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from .._core import checks
from .._core.layout import is_pandas
from .._core.types import Data, Floats, Indices, Plain
from ._random import STREAM

if TYPE_CHECKING:
    import pandas as pd

#: Among more items than this, R's ``sample.int`` redraws repeats if it takes at most half.
_REDRAW_ABOVE = 1e7
#: R takes Walker's method if more items than this have over a tenth of the average chance.
_ALIAS_ABOVE = 200


def _index(n: int, uniforms: Iterator[float]) -> int:
    """Draw from range(n)."""
    if STREAM.sample_kind == "Rounding":
        return int(n * next(uniforms))
    bits = (n - 1).bit_length()
    while True:
        value = 0
        for _ in range(bits // 16 + 1):
            value = value << 16 | int(65536 * next(uniforms))
        value &= (1 << bits) - 1
        if value < n:
            return value


def _equal_chances(n: int, size: int, replace: bool, uniforms: Iterator[float]) -> list[int]:
    if replace:
        return [_index(n, uniforms) for _ in range(size)]
    if n > _REDRAW_ABOVE and size <= n / 2:
        distinct: dict[int, None] = {}
        while len(distinct) < size:
            distinct[_index(n, uniforms)] = None
        return list(distinct)
    moved: dict[int, int] = {}  # the last item left fills each gap
    chosen = []
    for last in range(n - 1, n - 1 - size, -1):
        place = _index(last + 1, uniforms)
        chosen.append(moved.get(place, place))
        moved[place] = moved.get(last, last)
    return chosen


def _decreasing_order(values: list[float]) -> list[int]:
    """Heapsort. A stable sort would order equal probabilities differently from R."""
    order = list(range(len(values)))

    def sift(parent: int, end: int) -> None:
        item = order[parent]
        while (child := 2 * parent + 1) < end:
            if child + 1 < end and values[order[child]] > values[order[child + 1]]:
                child += 1
            if values[item] <= values[order[child]]:
                break
            order[parent], parent = order[child], child
        order[parent] = item

    for parent in reversed(range(len(order) // 2)):
        sift(parent, len(order))
    for end in reversed(range(1, len(order))):
        order[0], order[end] = order[end], order[0]
        sift(0, end)
    return order


def _alias_method(chances: Floats, size: int, uniforms: Iterator[float]) -> list[int]:
    """Walker's (1977) method: each short column is topped up from one tall one."""
    n = chances.size
    heights, alias = (n * chances).tolist(), list(range(n))
    queue = [i for i in range(n) if heights[i] < 1]
    tall = len(queue)
    queue += [i for i in reversed(range(n)) if heights[i] >= 1]
    for short in queue[:-1]:
        if tall in (0, n):  # no column is short, or no tall one is left
            break
        alias[short] = donor = queue[tall]
        heights[donor] += heights[short] - 1
        if heights[donor] < 1:
            tall += 1
    chosen = []
    for _ in range(size):
        if STREAM.sample_kind == "Rounding":
            height, column = math.modf(n * next(uniforms))
        else:
            column, height = _index(n, uniforms), next(uniforms)
        chosen.append(int(column) if height < heights[int(column)] else alias[int(column)])
    return chosen


def _unequal_chances(
    chances: Floats, size: int, replace: bool, uniforms: Iterator[float]
) -> list[int]:
    if replace and np.count_nonzero(chances.size * chances > 0.1) > _ALIAS_ABOVE:
        return _alias_method(chances, size, uniforms)
    order = _decreasing_order(chances.tolist())
    chances = chances[order]
    if replace:
        places = chances[:-1].cumsum().searchsorted([next(uniforms) for _ in range(size)])
        return [order[place] for place in places]
    chosen, left = [], 1.0
    for _ in range(size):
        place = int(chances[:-1].cumsum().searchsorted(left * next(uniforms)))
        chosen.append(order.pop(place))
        left -= chances[place]
        chances = np.delete(chances, place)
    return chosen


@overload
def sample(
    x: int, size: int | None = None, replace: bool = False, prob: Data = None
) -> Indices: ...
@overload
def sample(
    x: Plain, size: int | None = None, replace: bool = False, prob: Data = None
) -> NDArray[Any]: ...
@overload
def sample(
    x: "pd.Series[Any]", size: int | None = None, replace: bool = False, prob: Data = None
) -> "pd.Series[Any]": ...
@overload
def sample(
    x: Data, size: int | None = None, replace: bool = False, prob: Data = None
) -> NDArray[Any]: ...
def sample(
    x: Data, size: int | None = None, replace: bool = False, prob: Data = None
) -> "NDArray[Any] | pd.Series[Any]":
    """Draw from the elements of ``x``, or from 1, ..., ``x`` if it is one number, as R does.

    Parameters
    ----------
    x : int or array_like
        The items, of any type, or their number. As in R, a vector that holds one number of at
        least 1 counts as that number.
    size : int, optional
        The number of draws. The default, the number of items, gives a permutation.
    replace : bool
        Draw with replacement.
    prob : array_like, optional
        The weight of each item. They need not sum to 1.

    Returns
    -------
    ndarray or Series
        The items that R draws from the same seed. Those of a Series keep their labels.

    Examples
    --------
    >>> from ebayesthresh_py.rbase import set_seed
    >>> set_seed(1)
    >>> sample(10)
    array([ 9,  4,  7,  1,  2,  5,  3, 10,  6,  8])
    """
    x = checks.plain(x)
    items = np.ravel(x, order="F")
    counting = items.size == 1 and items.dtype.kind in "iuf" and items[0] >= 1
    n = checks.integer("x", items[0]) if counting else items.size
    if n > 2**31 - 1:
        raise ValueError(f"x must have at most 2**31 - 1 items, but has {n}")
    size = n if size is None else checks.integer("size", size, minimum=0)
    checks.fits_in_memory(150 * size, f"A sample of {size}", "Draw fewer.")
    replace = checks.flag("replace", replace)
    available = n
    if prob is not None:
        chances, _ = checks.array("prob", prob, checks.NON_NEGATIVE)
        if chances.size != n:
            raise ValueError(f"prob has length {chances.size} but there are {n} items")
        available = int(np.count_nonzero(chances))
    if size > available and not (replace and available):
        raise ValueError(
            f"cannot draw {size} from {available} possible items; lower size or pass replace=True"
        )
    with STREAM.one_by_one() as uniforms:
        if prob is None or size == 0:
            chosen = _equal_chances(n, size, replace, uniforms)
        else:
            chosen = _unequal_chances(chances / chances.cumsum()[-1], size, replace, uniforms)
    indices = np.array(chosen, dtype=np.intp)
    if counting:
        return indices + 1
    return x.iloc[indices] if is_pandas(x) and x.ndim == 1 else items[indices]
