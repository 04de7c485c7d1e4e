"""Covariates, few replicates and a wrong null: python -m benchmarks.real_tables

It takes about five minutes on two cores.
"""

import os
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import ebayesthresh_py as eb

from .shapes import false_and_true
from .simulation import RESULTS

#: The number of data sets at each size.
TRIALS = {20: 200, 100: 100, 1000: 30, 10_000: 8}


class Table(NamedTuple):
    """Each row's true prior is zero, or else normal. ``options`` go to `fit_estimates`."""

    zeros: Any
    mean: Any
    sd: Any
    options: dict[str, Any]


#: Each takes the standard errors and three uniform covariates.
SHAPES: dict[str, Callable[[np.ndarray, np.ndarray], Table]] = {
    "N(0, 1)": lambda se, c: Table(0, 0, 1, {}),
    "10% N(0, 3²)": lambda se, c: Table(0.9, 0, 3, {}),
    "N(1.5 log se, 0.5²)": lambda se, c: Table(0, 1.5 * np.log(se), 0.5, {}),
    "N(2 se, 0.5²)": lambda se, c: Table(0, 2 * se, 0.5, {}),
    "N(0, se²)": lambda se, c: Table(0, 0, se, {}),
    "N(log se, se² / 2)": lambda se, c: Table(0, np.log(se), se / 2**0.5, {}),
    "N(2c, 0.5²)": lambda se, c: Table(0, 2 * c[:, 0], 0.5, {"covariates": c}),
    "N(0, exp(4c - 2))": lambda se, c: Table(0, 0, np.exp(2 * c[:, 0] - 1), {"covariates": c}),
    "0.4c³ N(3, 1)": lambda se, c: Table(1 - 0.4 * c[:, 0] ** 3, 3, 1, {"covariates": c}),
    "10% N(0, 3²), useless c": lambda se, c: Table(0.9, 0, 3, {"covariates": c}),
    "10% N(0, 3²), se on 4 df": lambda se, c: Table(0.9, 0, 3, {"df": 4}),
    "5% N(4, 1), se stated 1.3 times too low": lambda se, c: Table(
        0.95, 4, 1, {"empirical_null": True}
    ),
}
COLUMNS = [
    "Error / oracle's",
    "Error / one prior's",
    "Coverage",
    "Noisiest fifth",
    "Top 5%",
    "Length",
    "FDR",
    "BH's FDR",
    "Found / BH's",
]


def oracle(table: Table, x: np.ndarray, se: np.ndarray) -> np.ndarray:
    """Return the posterior means under each row's true prior."""
    slab = (1 - table.zeros) * stats.norm.pdf(x, table.mean, np.hypot(table.sd, se))
    share = slab / (slab + table.zeros * stats.norm.pdf(x, 0, se))
    return share * (table.mean + table.sd**2 / (table.sd**2 + se**2) * (x - table.mean))


def trial(shape: str, n: int, rng: np.random.Generator) -> dict[str, float]:
    true_se, c = np.exp(rng.uniform(-1, 1, n)), rng.random((n, 3))
    table = SHAPES[shape](true_se, c)
    effects = (rng.random(n) >= table.zeros) * rng.normal(table.mean, table.sd, n)
    x, df = rng.normal(effects, true_se), table.options.get("df")
    se = true_se / 1.3 if "empirical_null" in table.options else true_se
    if df:
        se = se * np.sqrt(rng.chisquare(df, n) / df)
    fit = eb.fit_estimates(x, se, **table.options)
    one_prior = eb.fit(x, se, "conjugate" if not np.any(table.zeros) else "unimodal", df=df)
    lower, upper = fit.interval()
    is_covered = (lower <= effects) & (effects <= upper)
    plain = stats.false_discovery_control(2 * stats.t.sf(np.abs(x / se), df or np.inf)) <= 0.05
    rate, found = false_and_true(fit.discoveries(), effects == 0)
    plain_rate, plain_found = false_and_true(plain, effects == 0)
    means = {"ours": fit.mean, "oracle": oracle(table, x, true_se), "one": one_prior.mean}
    return {name: np.mean((mean - effects) ** 2) for name, mean in means.items()} | {
        "Coverage": is_covered.mean(),
        "Noisiest fifth": is_covered[np.argsort(-se)[: n // 5]].mean(),
        "Top 5%": is_covered[np.argsort(-np.abs(x / se))[: n // 20]].mean(),
        "Length": np.mean((upper - lower) / true_se) / 3.92,
        "FDR": rate,
        "BH's FDR": plain_rate,
        "found": found,
        "BH found": plain_found,
    }


def measure(shape: str, n: int, trials: int) -> dict[str, float]:
    """Return the `COLUMNS`."""
    with warnings.catch_warnings(action="ignore"):
        runs = [trial(shape, n, rng) for rng in np.random.default_rng(n).spawn(trials)]
    means = {name: float(np.mean([run[name] for run in runs])) for name in runs[0]}
    return means | {
        "Error / oracle's": means["ours"] / means["oracle"],
        "Error / one prior's": means["ours"] / means["one"],
        "Found / BH's": means["found"] / max(means["BH found"], 1e-9),
    }


def row(setting: tuple[str, int]) -> str:
    found = measure(*setting, TRIALS[setting[1]])
    return f"| {setting[0]} | {setting[1]:,} | {' | '.join(f'{found[c]:.3f}' for c in COLUMNS)} |"


def main() -> None:
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "EBAYESTHRESH_NUM_THREADS": "1"}
    # An empirical null needs 100 rows.
    settings = [(shape, n) for shape, n in product(SHAPES, TRIALS) if n > 20 or "low" not in shape]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        rows = list(pool.map(row, settings))
    counts = ", ".join(f"{trials} at n = {n:,}" for n, trials in TRIALS.items())
    lines = [
        "# Covariates, few replicates and a wrong null\n",
        "Written by `python -m benchmarks.real_tables`, for `fit_estimates`. Effects that are not "
        "described are 0. The log of each standard error is uniform on (-1, 1), and c is one of "
        f"three uniform covariates. The numbers of data sets are {counts}.\n",
        "Errors are squared. The oracle knows each row's prior and true standard error. One prior "
        'is "conjugate", or "unimodal" if there are zeros, with no covariates and no empirical '
        "null. Intervals are at 95%, and their length is relative to the unshrunk one. The top 5% "
        "is by `abs(x / se)`. BH is Benjamini and Hochberg's procedure at 5%.\n",
        f"| Effects | n | {' | '.join(COLUMNS)} |",
        "| --- " * (2 + len(COLUMNS)) + "|",
        *rows,
    ]
    (RESULTS / "real_tables.md").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
