"""The method "shifted": slabs with their own locations (Zhang and Bhattacharya 2019)."""

from .prior import ShiftedPrior
from .selection import estimate, shifted_slab

__all__ = ["ShiftedPrior", "estimate", "shifted_slab"]
