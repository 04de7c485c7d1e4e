"""The method "unimodal": zero, plus uniforms that each have one end there (Stephens 2017)."""

from .._core.types import Data
from .._samples.sample import Sample
from ._mixture.prior import MixturePrior
from ._mixture.weights import ZEROS, Dictionary, checked_scales, fit_dictionary

TAKES_ANY_NOISE = True


def estimate(sample: Sample, *, scales: Data = None, zeros: float = ZEROS) -> MixturePrior:
    """Fit the weights of uniforms with these widths, on each side."""
    return fit_dictionary(sample, Dictionary.one_sided(checked_scales(scales, sample)), zeros)
