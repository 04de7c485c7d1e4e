"""The register of functions that have an R original, and of our departures from it."""

import difflib
from collections.abc import Callable
from typing import Any

from .._core.rlist import python_name
from . import _shrinkage_twin
from ._departures import rebayes as _rebayes_departures
from ._departures import thresh as _thresh_departures
from ._judges import rebayes as _rebayes_twins
from ._judges import thresh as _thresh_twins
from ._judges import wavelets as _wavelet_twins
from ._judges.twin import Twin

__all__ = ["DEPARTURES", "TWINS", "Twin", "find_twin"]

TWINS = {
    twin.function.__name__: twin
    for twin in (
        *_thresh_twins.TWINS,
        *_rebayes_twins.TWINS,
        *_wavelet_twins.TWINS,
        _shrinkage_twin.TWIN,
    )
}
DEPARTURES = {
    departure.key: departure
    for departure in (
        *_thresh_departures.DEPARTURES,
        *_rebayes_departures.DEPARTURES,
        *_shrinkage_twin.DEPARTURES,
    )
}


def find_twin(function: str | Callable[..., Any]) -> Twin:
    """Look up one of our functions, by itself or by its name in either language."""
    name = python_name(function if isinstance(function, str) else function.__name__)
    if name in TWINS:
        return TWINS[name]
    choices = difflib.get_close_matches(name, TWINS) or sorted(TWINS)
    raise ValueError(f"{name!r} is not a function with an R original. Try: {', '.join(choices)}")
