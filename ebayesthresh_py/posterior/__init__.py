"""The posterior of every observation under a fitted prior."""

from ._fit import Fit
from ._lazy_fit import LazyFit
from ._observations import Observations, omits

__all__ = ["Fit", "LazyFit", "Observations", "omits"]
