"""Squared error and coverage of the three doors for counts: python -m benchmarks.count_accuracy"""

import itertools
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout

import numpy as np

from . import timing
from .count_shapes import DOORS, SHAPES, trial
from .simulation import RESULTS

#: The number of data sets of each size.
TRIALS = {20: 200, 30: 200, 1000: 30}
INTRODUCTION = """# Rates, proportions and variances

Written by `python -m benchmarks.count_accuracy`, from the shapes in `benchmarks/count_shapes.py`.
There are {trials} data sets. The error is the squared error of `"auto"`, over that of the better of
`"conjugate"` and `"npmle"`. Coverage is that of 95% intervals, with its standard error. Their
length is relative to that of the exact unshrunk interval.
"""


def row(setting: tuple[str, str, int]) -> list[str]:
    door, shape, n = setting
    rng = np.random.default_rng(zlib.crc32(repr(setting).encode()))
    with warnings.catch_warnings(record=True, action="always") as caught:
        runs = np.array([trial(door, shape, n, rng) for _ in range(TRIALS[n])])
    errors, coverages, lengths = runs.mean(axis=0).T
    spreads = runs[:, :, 1].std(axis=0) / np.sqrt(len(runs))
    covered = (f"{100 * coverages[i]:.1f} ± {100 * spreads[i]:.1f}" for i in range(2))
    ratio = errors[0] / errors[1:].min()
    return [door, shape, f"{n:,}", f"{ratio:.2f}", *covered, f"{lengths[0]:.2f}", str(len(caught))]


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(row, itertools.product(DOORS, SHAPES, TRIALS)))
    header = (
        "Data",
        "Shape",
        "n",
        "Error",
        '`"auto"` covers',
        '`"conjugate"` covers',
        "Length",
        "Warnings",
    )
    with (RESULTS / "count_accuracy.md").open("w", encoding="utf-8") as file, redirect_stdout(file):
        print(INTRODUCTION.format(trials=", ".join(f"{k} of n = {n:,}" for n, k in TRIALS.items())))
        timing.print_table(header, rows)
