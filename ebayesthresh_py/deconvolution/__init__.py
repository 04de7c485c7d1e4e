"""The deconvolution path (Madrid-Padilla, Polson and Scott 2015)."""

from ._path import DeconvolutionPath, deconvolution_path, estimate_deconvolution

__all__ = ["DeconvolutionPath", "deconvolution_path", "estimate_deconvolution"]
