"""Reach matplotlib, which is optional."""

from typing import Any


def pyplot() -> Any:
    """Return ``matplotlib.pyplot``, or say how to install it."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Run: pip install matplotlib") from error
    return plt


def axes(ax: Any = None) -> Any:
    """Return ``ax``, or the axes of a new figure."""
    return pyplot().subplots(layout="constrained")[1] if ax is None else ax
