"""How answers are judged for the wavelet transforms."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ... import wavelets
from ...wavelets._wavethresh import level_count, level_slice
from .._reference.base import flat, largest
from .rows import REFERENCE, SOLUTION, Location, R, Row, finite, holds, measure, measure_all
from .twin import Departure, Outcome, make_twins

#: wavethresh's least precise filter is orthonormal only to 4e-10, and errors add over levels.
FILTER_TABLES = 1e-8
#: R's idwt.2d rounds to seven digits.
ROUNDED = 1e-6
#: Data's spread counts as no less than this share of their size, which leaves room for rounding.
_LEAST_SPREAD = 1e-6


def details(transform: Any) -> Iterator[tuple[str, str, slice]]:
    """Yield each band of details, finest first: its label, its field and its place there."""
    if "D" in transform:
        for level in reversed(range(level_count(transform))):
            yield f"D (level {level})", "D", level_slice(transform, level)
    else:
        yield from ((name, name, slice(None)) for name in list(transform)[:-1])


def attribute_rows(ours: Any, right: Any, against: str) -> list[Row]:
    """The filter and the boundary rule, if both results say them."""
    stated = [getattr(side, "r_attributes", {}) for side in (ours, right)]
    return [
        measure(f"({name})", stated[0][name], stated[1][name], 0, against=against)
        for name in ("wavelet", "boundary")
        if name in stated[0] and name in stated[1]
    ]


def _range(values: Any) -> float:
    return max(float(np.ptp(flat(values))), _LEAST_SPREAD * largest(values))


def _variation_rows(outcome: Outcome, rows: list[Row]) -> list[Row]:
    """On a large mean, R's digits hide the variation. It must then be R's or this package's."""
    if outcome.ours is outcome.own or not holds(rows):
        return []
    sides = [outcome.ours, outcome.theirs, outcome.own]
    fields = {"value": sides}
    if isinstance(outcome.own, Mapping):
        names = {"C", "Carray", list(outcome.own)[-1]} & set(outcome.own) - {"date"}
        fields = {name: [side[name] for side in sides] for name in names}
    found = []
    for name, (ours, theirs, own) in fields.items():
        label, scale = f"{name} on its range", Location(_range(own))
        if not holds([measure(label, ours, theirs, SOLUTION, scale)]):
            found.append(measure(label, ours, own, SOLUTION, scale, REFERENCE))
    return found


def _judge_forward(outcome: Outcome) -> list[Row]:
    """R's filters do not quite sum to 0, so the data's mean leaks a constant into each band.

    That constant is held to the data's size, and the rest to their spread.
    """
    ours, theirs, tolerance = outcome.ours, outcome.theirs, outcome.tolerance
    data = outcome.arguments["data" if outcome.name == "wd" else "x"]
    bands = list(details(theirs))
    coefficients = {"C", *(name for _, name, _ in bands), list(theirs)[-1]}
    scales = {
        name: max(largest(data), largest(theirs[name]))
        for name in coefficients & set(theirs) - {"date"}
    }
    rows = measure_all(ours, theirs, tolerance, {**scales, "filter": 1.0}, {"date": None})
    if holds(rows):
        for label, name, place in bands:
            here, in_r = finite(ours, name)[place], flat(theirs[name])[place]
            scale = max(_range(data), _range(in_r))
            row = measure(
                f"{label} about its mean", here - here.mean(), in_r - in_r.mean(), tolerance, scale
            )
            if not holds([row]):
                rows.append(row)
    return rows + _variation_rows(outcome, rows) + attribute_rows(ours, theirs, R)


def _judge_others(outcome: Outcome) -> list[Row]:
    theirs = outcome.theirs
    scale: Any = {"filter": 1.0}
    if not isinstance(theirs, Mapping):
        scale = 0.0 if outcome.name == "accessD" else _range(theirs)
    elif outcome.name == "wr":
        scale["C"] = _range(theirs["C"])
    rows = measure_all(outcome.ours, theirs, outcome.tolerance, scale, {"date": None})
    return rows + _variation_rows(outcome, rows)


def _judge_bands(outcome: Outcome) -> list[Row]:
    """An image's bands, and whatever is thresholded, are held to the largest coefficient."""
    theirs = outcome.theirs
    scale: Any = 0.0
    if isinstance(theirs, Mapping):
        bands = [name for name in theirs if name[0] in "wCD"]
        given = outcome.arguments.get("wd", theirs)
        largest_band = max(
            largest(given[name])
            for name in given
            if name[0] in "wCD" and not isinstance(given[name], Mapping)
        )
        scale = dict.fromkeys(bands, largest_band) | {"filter": 1.0}
    return measure_all(outcome.ours, theirs, outcome.tolerance, scale, {"date": None})


def _inverts(outcome: Outcome) -> list[Row]:
    """The result must be this package's transform, whose inverse must give the data back."""
    name, inverse = ("data", wavelets.wr) if outcome.name == "wd" else ("image", wavelets.imwr)
    data, tolerance = flat(outcome.arguments[name]), outcome.tolerance
    return [
        *measure_all(outcome.ours, outcome.own, tolerance, 0.0, {"date": None}, REFERENCE),
        measure("(inverse)", flat(inverse(outcome.own)), data, tolerance, largest(data), REFERENCE),
    ]


def _outruns_the_data(outcome: Outcome) -> bool:
    is_short = 2 * outcome.arguments["filter_number"] > 2 ** outcome.own["nlevels"] + 2
    return bool(outcome.failed and outcome.own["bc"] == "symmetric" and is_short)


WAVELET_DEPARTURES = [
    Departure(
        "long-filter",
        ("wd", "imwd"),
        "R fails with symmetric boundaries if the filter is longer than the data",
        _outruns_the_data,
    )
]
WAVELET_TWINS = [
    *make_twins(wavelets, "waveslim", "dwt modwt dwt.2d", FILTER_TABLES, _judge_forward),
    *make_twins(wavelets, "waveslim", "idwt imodwt", FILTER_TABLES, _judge_others),
    *make_twins(wavelets, "waveslim", "idwt.2d", ROUNDED, _judge_others),
    *make_twins(wavelets, "wavethresh", "wd", FILTER_TABLES, _judge_forward, _inverts),
    *make_twins(wavelets, "wavethresh", "wr imwr accessD putD", FILTER_TABLES, _judge_others),
    *make_twins(wavelets, "wavethresh", "imwd", FILTER_TABLES, _judge_bands, _inverts),
    *make_twins(wavelets, "wavethresh", "threshold", FILTER_TABLES, _judge_bands),
    *make_twins(wavelets, "wavethresh", "convert AvBasis", FILTER_TABLES, _judge_others),
]
