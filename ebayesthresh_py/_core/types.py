"""Type aliases and the package's warnings."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

#: A number, list, array, pandas object or rpy2 vector. Results come back in the same form.
Data: TypeAlias = Any


class ConvergenceWarning(UserWarning):
    """An iterative solver stopped before it reached its tolerance."""


class GridWarning(UserWarning):
    """R's default grid is too coarse for the data, or misses them."""
