"""The method "deconvolution": a path of smooth priors (Madrid-Padilla, Polson and Scott 2015)."""

from .path import DeconvolutionPath, deconvolution_path, estimate

__all__ = ["DeconvolutionPath", "deconvolution_path", "estimate"]
