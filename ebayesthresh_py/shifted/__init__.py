"""Location-shifted spike-and-slab priors (Zhang and Bhattacharya 2019)."""

from ._estimate import estimate_shifted, shifted_slab

__all__ = ["estimate_shifted", "shifted_slab"]
