"""R's EbayesThresh and REBayes for Python, with R's names and R's numbers."""

from . import baselines, rebayes, thresh
from ._core.rlist import RList
from ._core.threads import get_num_threads, set_num_threads
from ._core.types import ConvergenceWarning, GridWarning
from ._fit import fit
from .deconvolution import deconvolution_path
from .geb import fourier_geb, gmleb
from .gplus import gplus
from .posterior import Fit
from .rebayes import *  # noqa: F403
from .shifted import shifted_slab
from .thresh import *  # noqa: F403
from .wavelets import ebayesthresh_wavelet

__version__ = "0.1.0"

__all__ = [
    "ConvergenceWarning",
    "Fit",
    "GridWarning",
    "RList",
    "baselines",
    "deconvolution_path",
    "ebayesthresh_wavelet",
    "fit",
    "fourier_geb",
    "get_num_threads",
    "gmleb",
    "gplus",
    "set_num_threads",
    "shifted_slab",
]
__all__ += thresh.__all__
__all__ += rebayes.__all__
