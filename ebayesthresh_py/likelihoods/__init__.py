"""How an observation depends on its parameter. Pass one to `fit`, or write your own."""

from ._base import Likelihood
from ._counts import Binomial, Poisson
from ._location import Location, Normal, Student
from ._scales import ANGLE, LINEAR, LOG, ROOT, Scale
from ._variance import SampleVariance

__all__ = [
    "ANGLE",
    "LINEAR",
    "LOG",
    "ROOT",
    "Binomial",
    "Likelihood",
    "Location",
    "Normal",
    "Poisson",
    "SampleVariance",
    "Scale",
    "Student",
]
