"""Wavelet denoising, and the transforms of R's waveslim and wavethresh."""

from ._denoise import Denoised, denoise
from ._levels import ebayesthresh_wavelet
from ._waveslim import dwt, dwt_2d, idwt, idwt_2d, imodwt, modwt
from ._wavethresh import accessD, putD, wd, wr

__all__ = [
    "Denoised",
    "accessD",
    "denoise",
    "dwt",
    "dwt_2d",
    "ebayesthresh_wavelet",
    "idwt",
    "idwt_2d",
    "imodwt",
    "modwt",
    "putD",
    "wd",
    "wr",
]
