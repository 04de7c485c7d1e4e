"""R's EbayesThresh and REBayes for Python, with R's names and R's numbers."""

from . import _released, baselines, likelihoods, priors, rebayes, thresh
from . import _stored as _stored
from . import rpackages as rpackages
from ._core.rlist import RList
from ._core.runtime.threads import get_num_threads, set_num_threads
from ._core.settings import set_progress
from ._core.types import AssumptionWarning, ConvergenceWarning, GridWarning
from ._fourier_geb import fourier_geb
from .fitting._counts import fit_proportions, fit_rates, fit_variances
from .fitting._fit import fit, fit_estimates
from .fitting._papers import gmleb, shifted_slab
from .gplus import gplus
from .posterior import Fit
from .priors import *  # noqa: F403
from .priors._deconvolution.path import deconvolution_path
from .rebayes import *  # noqa: F403
from .thresh import *  # noqa: F403
from .wavelets import ebayesthresh_wavelet

__version__ = "0.3.0"

__all__ = [
    "AssumptionWarning",
    "ConvergenceWarning",
    "Fit",
    "GridWarning",
    "RList",
    "baselines",
    "deconvolution_path",
    "ebayesthresh_wavelet",
    "fit",
    "fit_estimates",
    "fit_proportions",
    "fit_rates",
    "fit_variances",
    "fourier_geb",
    "get_num_threads",
    "gmleb",
    "gplus",
    "likelihoods",
    "set_num_threads",
    "set_progress",
    "shifted_slab",
]
__all__ += priors.__all__
__all__ += thresh.__all__
__all__ += rebayes.__all__

_released.install()
