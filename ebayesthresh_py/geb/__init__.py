"""General empirical Bayes estimators of normal means (Jiang 2009, chapter 2)."""

from ._fourier import fourier_geb
from ._gmleb import estimate_gmleb, gmleb

__all__ = ["estimate_gmleb", "fourier_geb", "gmleb"]
