"""Solution paths for the lasso, SCAD and MC penalties (Jiang 2009, chapter 4)."""

from ._path import GplusPath, gplus

__all__ = ["GplusPath", "gplus"]
