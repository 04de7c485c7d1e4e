"""Wavelet denoising, and the transforms of R's waveslim and wavethresh."""

from ._denoise import Denoised, denoise
from ._gmleb import gmleb_wavelet, remove_baseline
from ._images import imwd, imwr, threshold
from ._levels import ebayesthresh_wavelet
from ._packets import AvBasis, convert
from ._waveslim import dwt, dwt_2d, idwt, idwt_2d, imodwt, modwt
from ._wavethresh import accessD, putD, wd, wr

__all__ = [
    "AvBasis",
    "Denoised",
    "accessD",
    "convert",
    "denoise",
    "dwt",
    "dwt_2d",
    "ebayesthresh_wavelet",
    "gmleb_wavelet",
    "idwt",
    "idwt_2d",
    "imodwt",
    "imwd",
    "imwr",
    "modwt",
    "putD",
    "remove_baseline",
    "threshold",
    "wd",
    "wr",
]
