"""Error rates, coverage and squared error of the methods of fit: python -m benchmarks.which_method

It needs R's ashr, and takes about 20 minutes on two cores.
"""

import argparse
import os
import warnings
import zlib
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np

import ebayesthresh_py as eb
from ebayesthresh_py.fitting._methods import METHODS
from ebayesthresh_py.interop import from_r, to_r
from ebayesthresh_py.interop._bridge.session import r_function

from .shapes import BY_SE, SHAPES, benjamini_hochberg, false_and_true, simulate
from .simulation import RESULTS

#: For each size, the replications for q-values alone, and for fitting every method.
REPLICATIONS = {100: (2000, 20), 1000: (500, 16), 10_000: (100, 3)}
LEVEL = 0.05
#: Intervals are checked for this many observations of each data set.
COVERED = 1000
OPTIONS: dict[str, dict[str, Any]] = {"deconvolution": {"bins": 60}}
METHODS = ["auto", *(method for method in METHODS if method != "auto")]
ASHR = {"ashr normal": "normal", "ashr half-uniform": "halfuniform"}

_ASH = """function(x, s, kind) {
    fit <- ashr::ash(x, s, kind); g <- fit$fitted_g
    list(mean = fit$result$PosteriorMean, qvalue = fit$result$qvalue, svalue = fit$result$svalue,
         g = if (kind == "normal") cbind(g$pi, g$mean, g$sd) else cbind(g$pi, g$a, g$b))
}"""

Results = dict[str, np.ndarray]


class Setting(NamedTuple):
    n: int
    shape: str
    is_equal: bool


def _discoveries(setting: Setting, rng: np.random.Generator) -> dict[str, float]:
    effects, x, sd = simulate(setting.shape, setting.n, setting.is_equal, rng)
    # q-values do not depend on the method, so any prior will do.
    ours = eb.CauchyPrior(0.5).posterior(x, sd).discoveries(LEVEL)
    results = {}
    for name, found in ("qvalue", ours), ("BH", benjamini_hochberg(x / sd, LEVEL)):
        results[f"{name} FDR"], results[f"{name} true"] = false_and_true(found, effects == 0)
    return results


def _quality(
    name: str, effects: np.ndarray, fit: Any, some: eb.Fit, found: np.ndarray
) -> dict[str, float]:
    lower, upper = some.interval(1 - LEVEL)
    is_covered = (lower <= effects[:COVERED]) & (effects[:COVERED] <= upper)
    top = np.argsort(-np.abs(some.x / some.sdev))[: is_covered.size // 20]
    has_wrong_sign = effects * fit.mean <= 0
    rate, true = false_and_true(found, effects == 0)
    return {
        f"{name} error": np.mean((fit.mean - effects) ** 2),
        f"{name} coverage": is_covered.mean(),
        f"{name} top": is_covered[top].mean(),
        f"{name} signs": false_and_true(fit.svalue <= LEVEL, has_wrong_sign)[0],
        f"{name} FDR": rate,
        f"{name} true": true,
    }


def _methods(setting: Setting, rng: np.random.Generator) -> dict[str, float]:
    effects, x, sd = simulate(setting.shape, setting.n, setting.is_equal, rng)
    first, results = (x[:COVERED], sd[:COVERED]), {}
    for method in METHODS:
        fit = eb.fit(x, sd, method, **OPTIONS.get(method, {}))
        found = fit.discoveries(LEVEL, "lfdr")
        results |= _quality(method, effects, fit, fit.posterior(*first), found)
    for name, kind in ASHR.items():
        theirs = from_r(r_function(_ASH)(to_r(x), to_r(sd), to_r(kind)))
        table = theirs.g[1:]  # its intervals come from its prior, through our faster quantiles
        prior = eb.MixturePrior(table) if kind == "normal" else eb.MixturePrior(uniforms=table)
        results |= _quality(name, effects, theirs, prior.posterior(*first), theirs.qvalue <= LEVEL)
    return results


def run(setting: Setting, share: float) -> Results:
    results = {}
    for study, count in zip((_discoveries, _methods), REPLICATIONS[setting.n], strict=True):
        seed = zlib.crc32(f"{study.__name__} {tuple(setting)}".encode())
        generators = np.random.default_rng(seed).spawn(max(round(share * count), 2))
        with warnings.catch_warnings(action="ignore"):
            runs = [study(setting, rng) for rng in generators]
        results |= {name: np.array([one[name] for one in runs]) for name in runs[0]}
    return results


def _percent(values: np.ndarray, with_error: bool = False) -> str:
    error = 100 * values.std(ddof=1) / np.sqrt(values.size)
    return f"{100 * values.mean():.1f}" + (f" ± {error:.1f}" if with_error else "")


def _discovery_cells(results: Results) -> list[str]:
    ours, plain = results["qvalue true"].mean(), results["BH true"].mean()
    cells = [_percent(results[f"{name} FDR"], True) for name in ("qvalue", "BH")]
    cells += [_percent(results[f"{name} FDR"], True) for name in ("ashr normal", "laplace")]
    counts = ours, plain, results["ashr normal true"].mean()
    return [*cells, *(f"{count:.1f}" for count in counts), f"{ours / plain:.2f}" if plain else ""]


def _error_cells(results: Results) -> list[str]:
    errors = [results[f"{name} error"].mean() for name in (*METHODS, *ASHR)]
    cells = [f"{error:.3f}" for error in errors]
    if errors[0] > 1.03 * min(errors[1:]) + 0.002:
        cells[0] = f"**{cells[0]}**"
    return cells


def _percent_cells(measure: str) -> Callable[[Results], list[str]]:
    return lambda results: [_percent(results[f"{name} {measure}"]) for name in (*METHODS, *ASHR)]


_RULES = "qvalue", "BH", "ashr normal", "laplace by lfdr"
TABLES = [
    (
        "Discoveries",
        "The false discovery rate in per cent, ± its standard error, at a nominal 5%; then the "
        "mean number of true discoveries. BH is Benjamini and Hochberg's procedure. It shares its "
        "data sets with `qvalue`, and the other two have the fewer data sets of the later tables.",
        [*(f"FDR, {name}" for name in _RULES), *_RULES[:3], "qvalue / BH"],
        _discovery_cells,
    ),
    (
        "Squared error",
        'Of the posterior mean. Bold marks where "auto" is over 3% plus 0.002 above the best.',
        [*METHODS, *ASHR],
        _error_cells,
    ),
    ("Coverage", "Of 95% intervals, in per cent.", [*METHODS, *ASHR], _percent_cells("coverage")),
    (
        "Coverage at the top",
        "The same, among the 5% of the rows with the largest `abs(x / se)`.",
        [*METHODS, *ASHR],
        _percent_cells("top"),
    ),
    (
        "False signs",
        "Per cent of the effects with `svalue` up to 0.05 that are zero or have the other sign.",
        [*METHODS, *ASHR],
        _percent_cells("signs"),
    ),
]


def _table(rows: Iterable[Iterable[str]]) -> str:
    header, *body = (list(row) for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *body])


def markdown(results: dict[Setting, Results]) -> str:
    counts = "; ".join(f"{a:,} and {b} at n = {n:,}" for n, (a, b) in REPLICATIONS.items())
    parts = [
        "# Which method when",
        "Written by `python -m benchmarks.which_method`. Noise is normal, with sd 1 or with "
        "log-normal sds (median 1, log sd 0.5). The numbers of data sets, for q-values and for the "
        f'rest, are {counts}. Methods have their defaults, but "deconvolution" has 60 bins.',
        _table(
            [
                ("Shape", "Effects; the rest are 0"),
                *((k, v[0]) for k, v in (SHAPES | BY_SE).items()),
            ]
        ),
    ]
    for title, note, columns, cells in TABLES:
        parts += [f"## {title}", note]
        for n in REPLICATIONS:
            rows = [
                [setting.shape, "equal" if setting.is_equal else "unequal", *cells(found)]
                for setting, found in results.items()
                if setting.n == n
            ]
            parts.append(_table([[f"n = {n:,}", "Noise", *columns], *rows]))
    return "\n\n".join(parts) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1, help="of the data sets; nothing is saved")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "EBAYESTHRESH_NUM_THREADS": "1"}
    settings = [Setting(*values) for values in product(REPLICATIONS, SHAPES, (True, False))]
    settings += [Setting(n, shape, False) for n in REPLICATIONS for shape in BY_SE]
    with ProcessPoolExecutor(options.jobs, get_context("spawn")) as pool:
        found = pool.map(run, settings, [options.share] * len(settings))
        text = markdown(dict(zip(settings, found, strict=True)))
    print(text)
    if options.share == 1:
        (RESULTS / "which_method.md").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
