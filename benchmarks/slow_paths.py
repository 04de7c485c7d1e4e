"""Time the calls that were once slow: python -m benchmarks.slow_paths CHECKOUT [word ...]

Each runs on three unlike data sets, here and in another checkout, whose kernels must have been
built. A gain on one kind of data can be far smaller on another, so the worst one counts.
"""

import argparse
import os
import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import ebayesthresh_py as eb

from . import timing

Task = Callable[[], object]
Rng = np.random.Generator
ROOT = Path(__file__).resolve().parents[1]
SHAPES = "sparse", "clusters", "smooth"


def effects(shape: str, n: int, rng: Rng) -> np.ndarray:
    if shape == "sparse":
        return (rng.random(n) < 0.05) * rng.uniform(-7, 7, n)
    if shape == "clusters":
        return rng.choice([0.0, 3, -2], n, p=[0.5, 0.3, 0.2])
    return rng.gamma(3, 1, n) - 2


def unequal(shape: str, n: int, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    sd = {
        "sparse": rng.uniform(0.5, 2, n),
        "clusters": rng.lognormal(0, 0.5, n),
        "smooth": np.sqrt(rng.chisquare(8, n) / 8),
    }[shape]
    return rng.normal(effects(shape, n, rng), sd), sd


def student_quantiles(shape: str, rng: Rng) -> Task:
    n, df = 10**5, {"sparse": 4, "clusters": 10, "smooth": 25}[shape]
    sd = unequal(shape, n, rng)[1]
    x = effects(shape, n, rng) + sd * rng.standard_t(df, n)
    prior = eb.fit(x, sd, "unimodal", df=df).prior
    return lambda: prior.posterior(x, sd, df=df).interval(0.95)


def draws(shape: str, rng: Rng) -> Task:
    x, sd = unequal(shape, 2000, rng)
    prior = eb.fit(x, sd, "normal" if shape == "sparse" else "unimodal").prior
    return lambda: prior.posterior(x, sd).sample(200, 0)


def log_spline(shape: str, rng: Rng) -> Task:
    if shape == "smooth":
        x, sd = unequal(shape, 10**6, rng)
        return partial(eb.BDGLmix, x, sigma=sd)
    return partial(eb.BDGLmix, rng.normal(effects(shape, 10**6, rng)))


def cauchy_noise(shape: str, rng: Rng) -> Task:
    x = effects(shape, 20_000, rng) + rng.standard_cauchy(20_000)
    return partial(eb.TLmix, x, "auto", df=1)


def normal_poisson(n: int, shape: str, rng: Rng) -> Task:
    sizes = {
        "sparse": 1 + rng.poisson(20, n),
        "clusters": 1 + rng.poisson(50, n),
        "smooth": 1 + rng.poisson(rng.gamma(4, 5, n)),
    }[shape]
    return partial(eb.NPmix, rng.normal(effects(shape, n, rng), sizes**-0.5), sizes)


def general(shape: str, rng: Rng) -> Task:
    x, sd = unequal(shape, 10**6, rng)
    return lambda: eb.gmleb(x, sd).mean


def path(shape: str, rng: Rng) -> Task:
    share, size = {"sparse": (0.05, 3), "clusters": (0.01, 6), "smooth": (0.2, 1)}[shape]
    x = rng.normal((rng.random(8000) < share) * rng.laplace(0, size, 8000))
    return partial(eb.deconvolution_path, x)


def spread_out(shape: str, rng: Rng) -> Task:
    x, sd = unequal(shape, 10_000, rng)
    x = rng.normal(40 * effects(shape, x.size, rng) * rng.lognormal(0, 0.3, x.size), sd)
    return lambda: eb.fit(x, sd, "auto").mean


def thresholding(shape: str, rng: Rng) -> Task:
    return partial(eb.ebayesthresh, rng.normal(effects(shape, 10**6, rng)))


ON_AVX2 = "`ebayesthresh(x)` with AVX2, n = 1e6"
PATHS: dict[str, Callable[[str, Rng], Task]] = {
    "Intervals with `df`, n = 1e5": student_quantiles,
    "`Fit.sample`, 200 draws of 2,000": draws,
    "`BDGLmix`, n = 1e6": log_spline,
    '`TLmix(df=1, v="auto")`, n = 2e4': cauchy_noise,
    "`NPmix`, n = 4,000": partial(normal_poisson, 4000),
    "`NPmix`, n = 1e6": partial(normal_poisson, 10**6),
    "`gmleb`, unequal noise, n = 1e6": general,
    "`deconvolution_path`, n = 8,000": path,
    '`"auto"` over hundreds of sds, n = 1e4': spread_out,
    ON_AVX2: thresholding,
}


def seconds(label: str, shape: str) -> float:
    with warnings.catch_warnings(action="ignore"):
        return timing.seconds(PATHS[label](shape, np.random.default_rng(0)), 0.5)


def seconds_in(checkout: Path, label: str, shape: str) -> float:
    """Time a call in a new process, on a checkout's package."""
    program = (
        "import sys, ebayesthresh_py; sys.path.insert(0, sys.argv[1]);"
        "from benchmarks.slow_paths import seconds; print(seconds(*sys.argv[2:]))"
    )
    settings = os.environ | ({"EBAYESTHRESH_ISA": "avx2"} if label == ON_AVX2 else {})
    command = [sys.executable, "-c", program, str(ROOT), label, shape]
    return float(subprocess.check_output(command, cwd=checkout, env=settings))


def row(label: str, checkout: Path) -> list[str]:
    times = [[seconds_in(side, label, shape) for side in (ROOT, checkout)] for shape in SHAPES]
    cells = [f"{timing.duration(ours)} ({timing.ratio(other / ours)})" for ours, other in times]
    return [label, *cells, timing.ratio(min(other / ours for ours, other in times))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("words", nargs="*")
    given = parser.parse_args()
    labels = [label for label in PATHS if any(word in label for word in given.words or [""])]
    timing.print_machine()
    header = ["Call", "First data", "Second", "Third", "Worst gain"]
    timing.print_table(header, (row(label, given.checkout) for label in labels))
    values = np.random.default_rng(0).normal(size=10**6)
    floor = timing.seconds(lambda: (values.sum(), values.copy()), 0.5)
    print(f"The floor, `x.sum(); x.copy()` at n = 1e6, is {timing.duration(floor)}.")
