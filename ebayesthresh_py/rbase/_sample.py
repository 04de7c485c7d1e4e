"""R's ``sample``. R has five algorithms, and each uses the stream in its own way."""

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


def _chosen(n: int, size: int, replace: bool, chances: Floats | None) -> Indices:
    """Draw from range(n)."""
    chosen = np.empty(size, np.intp)
    if chances is not None and size:
        chances = chances / chances.cumsum()[-1]
        if replace and n > _ALIAS_ABOVE and np.count_nonzero(n * chances > 0.1) > _ALIAS_ABOVE:
            STREAM.choose_by_alias(chances, chosen)
        else:
            STREAM.choose_by_search(chances, replace, chosen)
    elif n > _REDRAW_ABOVE and size <= n / 2 and not replace:
        distinct: dict[int, None] = {}
        while len(distinct) < size:
            distinct |= dict.fromkeys(_chosen(n, size - len(distinct), True, None).tolist())
        chosen[:] = list(distinct)
    else:
        STREAM.choose(n, replace, chosen)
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
    if type(x) is int and x >= 1:
        n, items = x, None
    else:
        x = checks.plain(x)
        items = np.asarray(x).ravel("F")
        n = items.size
        if n == 1 and items.dtype.kind in "iuf" and items[0] >= 1:
            n, items = checks.integer("x", items[0]), None
    if n > 2**31 - 1:
        raise ValueError(f"x must have at most 2**31 - 1 items, but has {n}")
    size = n if size is None else checks.integer("size", size, minimum=0)
    if size > checks.SMALL:
        checks.fits_in_memory(100 * size, f"A sample of {size}", "Draw fewer.")
    replace = checks.flag("replace", replace)
    available, chances = n, None
    if prob is not None:
        chances, _ = checks.array("prob", prob, checks.NON_NEGATIVE)
        if chances.size != n:
            raise ValueError(f"prob has length {chances.size} but there are {n} items")
        available = int(np.count_nonzero(chances))
    if size > available and not (replace and available):
        raise ValueError(
            f"cannot draw {size} from {available} possible items; lower size or pass replace=True"
        )
    indices = _chosen(n, size, replace, chances)
    if items is None:
        return indices + 1
    return x.iloc[indices] if is_pandas(x) and x.ndim == 1 else items[indices]
