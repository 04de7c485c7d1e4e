"""The register of functions that have an R original, and of our departures from it."""

import difflib
from collections.abc import Callable
from typing import Any

from .._core.rlist import python_name
from ._departures.rebayes import REBAYES_DEPARTURES
from ._departures.thresh import THRESH_DEPARTURES
from ._judges.neighbours import NEIGHBOUR_DEPARTURES, NEIGHBOUR_TWINS
from ._judges.rebayes import REBAYES_TWINS
from ._judges.thresh import THRESH_TWINS
from ._judges.twin import Twin
from ._judges.wavelets import WAVELET_DEPARTURES, WAVELET_TWINS
from ._shrinkage_twin import SHRINKAGE_DEPARTURES, SHRINKAGE_TWIN

TWINS = {
    twin.function.__name__: twin
    for twin in (*THRESH_TWINS, *REBAYES_TWINS, *WAVELET_TWINS, *NEIGHBOUR_TWINS, SHRINKAGE_TWIN)
}
DEPARTURES = {
    departure.key: departure
    for departure in (
        *THRESH_DEPARTURES,
        *REBAYES_DEPARTURES,
        *WAVELET_DEPARTURES,
        *SHRINKAGE_DEPARTURES,
        *NEIGHBOUR_DEPARTURES,
    )
}


def find_twin(function: str | Callable[..., Any]) -> Twin:
    """Look up one of our functions, by itself or by its name in either language."""
    name = python_name(function if isinstance(function, str) else function.__name__)
    if name in TWINS:
        return TWINS[name]
    choices = difflib.get_close_matches(name, TWINS) or sorted(TWINS)
    raise ValueError(f"{name!r} is not a function with an R original. Try: {', '.join(choices)}")
