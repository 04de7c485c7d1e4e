"""How answers are judged for the wavelet functions, and where we depart from R in them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import wavelets
from .._core.rlist import python_name
from ._rows import EARLY_STOP, ITERATIVE, Row, flat, measure_all
from ._session import load_package
from ._thresh_twins import estimates_rate
from ._twin import Departure, Outcome, Twin

#: wavethresh's least precise filter is orthonormal only to 4e-10, and errors add over levels.
FILTER_TABLES = 1e-8
#: R's idwt.2d rounds to seven digits.
ROUNDED = 1e-6


def _largest(value: Any) -> float:
    if isinstance(value, Mapping):
        return max(
            _largest(item) for name, item in value.items() if name in "CD" or name[-1].isdigit()
        )
    return float(np.abs(flat(value)).max())


def _judge_transform(outcome: Outcome) -> list[Row]:
    """A filter's error is relative to the largest value that it meets."""
    scale = _largest(
        next(
            iter(
                outcome.arguments[key]
                for key in ("x", "y", "data", "wd")
                if key in outcome.arguments
            )
        )
    )
    return measure_all(outcome.ours, outcome.theirs, outcome.tolerance, scale, {"date": None})


def _judge_shrinkage(outcome: Outcome) -> list[Row]:
    tolerance = EARLY_STOP if estimates_rate(outcome.arguments) else ITERATIVE
    return measure_all(outcome.ours, outcome.theirs, tolerance)


def _load() -> dict[str, str]:
    return load_package("EbayesThresh") | load_package("wavethresh")


TWINS = [
    *(
        Twin(
            getattr(wavelets, python_name(name)),
            package,
            name,
            ROUNDED if name == "idwt.2d" else FILTER_TABLES,
            _judge_transform,
        )
        for package, names in [
            ("waveslim", "dwt idwt modwt imodwt dwt.2d idwt.2d"),
            ("wavethresh", "wd wr accessD putD"),
        ]
        for name in names.split()
    ),
    Twin(
        wavelets.ebayesthresh_wavelet,
        "EbayesThresh",
        "ebayesthresh.wavelet",
        ITERATIVE,
        _judge_shrinkage,
        loader=_load,
    ),
]

DEPARTURES = [
    Departure(
        "wavelet-refusals",
        ("ebayesthresh_wavelet",),
        "R's ebayesthresh.wavelet refuses two-dimensional transforms, and fails with no levels.",
        lambda o: o.failed and ("HH1" in o.arguments["xtr"] or o.arguments["smooth_levels"] == 0),
    ),
]
