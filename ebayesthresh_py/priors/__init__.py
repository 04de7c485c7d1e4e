"""Distributions of effects: the priors that `fit` estimates, to use, save and load."""

from ._base import Prior
from ._cauchy import CauchyPrior
from ._conjugate.prior import BetaPrior, GammaPrior, InverseGammaPrior
from ._discrete import DiscretePrior
from ._files import load_prior
from ._laplace import LaplacePrior
from ._mixture.general import ComponentPrior
from ._mixture.prior import MixturePrior
from ._shifted.prior import ShiftedPrior

__all__ = [
    "BetaPrior",
    "CauchyPrior",
    "ComponentPrior",
    "DiscretePrior",
    "GammaPrior",
    "InverseGammaPrior",
    "LaplacePrior",
    "MixturePrior",
    "Prior",
    "ShiftedPrior",
    "load_prior",
]
