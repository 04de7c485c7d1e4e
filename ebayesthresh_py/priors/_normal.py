"""The method "normal": zero, plus a scale mixture of normals (Stephens 2017)."""

from .._core.types import Data
from .._samples.sample import Sample
from ._mixture.prior import MixturePrior
from ._mixture.weights import ZEROS, Dictionary, checked_scales, fit_dictionary


def estimate(sample: Sample, *, scales: Data = None, zeros: float = ZEROS) -> MixturePrior:
    """Fit the weights of normals with these sds."""
    return fit_dictionary(sample, Dictionary.normals(checked_scales(scales, sample)), zeros)
