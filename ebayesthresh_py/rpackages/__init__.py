"""The neighbours of EbayesThresh and REBayes, under R's names, with a module for each R package."""

from . import ashr, deconvolveR, ebnm, limma, locfdr

__all__ = ["ashr", "deconvolveR", "ebnm", "limma", "locfdr"]
