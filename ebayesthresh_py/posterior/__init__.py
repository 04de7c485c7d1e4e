"""The posterior of every observation under a fitted prior."""

from ._fit import Fit

__all__ = ["Fit"]
