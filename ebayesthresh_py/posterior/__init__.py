"""The posterior of every observation under a fitted prior."""

from ._fit import Fit
from ._observations import Observations

__all__ = ["Fit", "Observations"]
