"""The method "auto": several families, weighted by their leave-one-out likelihood."""

from .choice import estimate

__all__ = ["estimate"]

TAKES_ANY_NOISE = True
