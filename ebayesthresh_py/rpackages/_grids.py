"""ebnm's default grids, which keep a mixture within 1 / n of the best (Willwerscheid 2021).

That distance is a Kullback-Leibler divergence. tools/ebnm_grids.py works out the table.
"""

import math
from functools import cache
from pathlib import Path

import numpy as np

from .._core.types import Floats
from .._samples.sample import Batch

#: The fewest and the most components.
_FEWEST, _MOST = 3, 300
#: Points further apart than this many noise sds give way to normals.
_WIDEST_STEP = 3


@cache
def _table() -> dict[str, Floats]:
    with np.load(Path(__file__).with_suffix(".npz")) as stored:
        return {name: stored[name].astype(float) for name in stored}


def normal_sds(rows: Batch, fewest: int = _FEWEST) -> Floats:
    """With the noise added, each variance is a constant multiple of the one before."""
    span = math.log1p(max((rows.largest / rows.least_sd) ** 2, 1))
    ratio = np.interp(-math.log(rows.size), np.log(_table()["of_ratios"]), _table()["ratios"])
    ratio = np.clip(ratio, math.exp(span / (_MOST - 1)), math.exp(span / (fewest - 1)) + 1e-8)
    steps = np.arange(math.ceil(span / math.log(ratio) - 1e-9) + 1)
    return rows.least_sd * np.sqrt(ratio**steps - 1)


def uniform_widths(rows: Batch) -> Floats:
    """Interpolate between the tabled grids that span the data with an allowed number of points."""
    reach, grids = rows.largest / rows.least_sd, _table()["grids"][::-1]
    is_usable = (grids[:, -1] > reach) & (grids[:, _FEWEST - 1] < reach)
    if not is_usable.any():
        return normal_sds(rows, _MOST)
    logs, grids = np.log(_table()["of_grids"][::-1][is_usable]), grids[is_usable]
    place = float(np.interp(-math.log(rows.size), logs, np.arange(logs.size)))
    grid = grids[math.floor(place)] + place % 1 * (
        grids[math.ceil(place)] - grids[math.floor(place)]
    )
    return rows.least_sd * grid[: grid.searchsorted(reach) + 1]


def even_points(rows: Batch, step: float | None) -> tuple[Floats, float]:
    """Return the means of the components for any prior, and their common sd."""
    (low, high), sd = rows.x_range, 0.0
    if step is None:
        are_points = high - low < _WIDEST_STEP * _MOST * rows.least_sd
        wanted = (
            (64 / rows.size) ** 0.25 if are_points else 2 * math.sqrt(math.expm1(2 / rows.size))
        )
        step = (high - low) / np.clip(
            math.ceil((high - low) / wanted / rows.least_sd), _FEWEST - 1, _MOST - 1
        )
        sd = 0.0 if are_points else step / 2
    count = math.floor((high - low) / step + 1e-10) if step else 0
    return low + step * np.arange(count + 1), sd
