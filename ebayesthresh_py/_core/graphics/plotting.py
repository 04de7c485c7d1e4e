"""Reach matplotlib, which is optional."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: For a picture of several panels: axes for its main one, or for each.
Panels: TypeAlias = "Axes | Sequence[Axes] | np.ndarray"


def pyplot() -> Any:
    """Return ``matplotlib.pyplot``, or say how to install it."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Run: pip install matplotlib") from error
    return plt


def panels(ax: Any, *counts: int) -> list["Axes"]:
    """Check that ``ax`` is one of these numbers of axes, and list them."""
    given = list(np.ravel(np.asarray(ax, dtype=object)))
    if not all(isinstance(one, pyplot().Axes) for one in given):
        raise TypeError(f"ax must be matplotlib axes, not {ax!r:.40}")
    if len(given) not in counts:
        raise ValueError(f"ax must be {' or '.join(map(str, counts))} axes, not {len(given)}")
    return given


def axes(ax: Any = None) -> "Axes":
    """Return ``ax``, or the axes of a new figure."""
    return pyplot().subplots(layout="constrained")[1] if ax is None else panels(ax, 1)[0]
