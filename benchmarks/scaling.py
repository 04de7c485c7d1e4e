"""Growth of time and memory with n, and import time: python -m benchmarks.scaling [word ...]"""

import compileall
import statistics
import subprocess
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import ebayesthresh_py as eb
from ebayesthresh_py import baselines, wavelets
from ebayesthresh_py.fitting._methods import METHODS

from . import timing, workloads
from .timing import sparse_sample
from .workloads import Task, means_of


def on_sample(call: Callable[..., object], n: int) -> Task:
    return partial(call, sparse_sample(n))


def fitted(method: str, is_equal: bool, n: int) -> Task:
    x, sd = (sparse_sample(n), 1.0) if is_equal else workloads.unequal(n)
    return means_of(eb.fit, x, sd, method)


def panel(model: Callable[..., object], n: int) -> Task:
    """n observations, in groups of 20."""
    rng, ids = np.random.default_rng(0), np.arange(n) // 20
    means, sds = rng.choice([0.0, 1.0], n)[ids], rng.choice([1.0, 2.0], n)[ids]
    return partial(model, rng.normal(means, sds), ids)


def paired_counts(n: int) -> Task:
    rng = np.random.default_rng(0)
    trials = rng.integers(5, 40, (n, 2))
    return partial(eb.B2mix, rng.binomial(trials, rng.beta(3, 8, (n, 1))), trials)


def binomial_poisson(n: int) -> Task:
    rng = np.random.default_rng(0)
    trials = rng.poisson(rng.choice([5, 15], n))
    return partial(eb.BPmix, rng.binomial(trials, rng.beta(3, 8, n)), trials)


def on_times(model: Callable[..., object], n: int, **options: float) -> Task:
    rng = np.random.default_rng(0)
    return partial(model, rng.gamma(2, rng.choice([0.5, 2], n)), **options)


def current_status(n: int) -> Task:
    x, cutoffs = np.random.default_rng(0).normal(size=(2, n))
    return partial(eb.Cosslett, x, cutoffs <= x)


def regression(family: str, n: int) -> Task:
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 10))
    y = X[:, :3].sum(axis=1) + rng.logistic(size=n)
    return partial(eb.gplus, X, y if family == "gaussian" else y > 0, family=family)


def door(name: str, n: int) -> Task:
    """A fit with its means and intervals. "covariates" is `fit_estimates` with three."""
    rng, (x, sd), known = np.random.default_rng(0), workloads.unequal(n), None
    sizes = rng.integers(3, 60, n)
    if name == "covariates":
        name, known = "fit_estimates", rng.normal(size=(n, 3))
        x = x + known @ [1, 0.5, 0]
    data = {
        "fit_estimates": (x, sd),
        "fit_rates": (rng.poisson(sizes * rng.lognormal(-1, 0.7, n)), sizes),
        "fit_proportions": (rng.binomial(sizes, rng.beta(3, 8, n)), sizes),
        "fit_variances": (rng.lognormal(0, 0.7, n) * rng.chisquare(sizes) / sizes, sizes),
    }[name]

    def task() -> object:
        fit = getattr(eb, name)(*data, covariates=known)
        return fit.mean, fit.interval()

    return task


DOORS = "fit_estimates", "fit_rates", "fit_proportions", "fit_variances"
ON_SAMPLE = [
    *(eb.ebayesthresh, eb.wmonfromx, eb.GLmix, eb.HLmix, eb.BDGLmix, eb.medde, eb.fourier_geb),
    *(baselines.brown_greenshtein, baselines.predictive_recursion),
    *(wavelets.denoise, wavelets.gmleb_wavelet, wavelets.remove_baseline),
]
#: Each takes n, and returns the call to time.
CALLS: dict[str, Callable[[int], Task]] = {
    **{f"`{name}`, with intervals": partial(door, name) for name in DOORS},
    "`fit_estimates`, with intervals and three covariates": partial(door, "covariates"),
    **{f"`{call.__name__}`": partial(on_sample, call) for call in ON_SAMPLE},
    "`zetafromx`": lambda n: partial(eb.zetafromx, sparse_sample(n), 1 / np.arange(1, n + 1)),
    **{f'`"{method}"`': partial(fitted, method, True) for method in METHODS},
    **{f'`"{method}"`, unequal noise': partial(fitted, method, False) for method in METHODS},
    "`fit` by groups of 200": lambda n: workloads.by_label(n, n // 200),
    "`Pmix`": workloads.poisson,
    "`Bmix`": workloads.binomial,
    "`B2mix`": paired_counts,
    "`BPmix`": binomial_poisson,
    "`NPmix`": workloads.normal_poisson,
    "`TLmix`": workloads.student,
    "`Tncpmix`": workloads.noncentral,
    "`GVmix`": workloads.variances,
    "`Gammamix`": partial(on_times, eb.Gammamix, shape=2),
    "`Weibullmix`": workloads.weibull,
    "`Gompertzmix`": partial(on_times, eb.Gompertzmix, alpha=0.1, theta=0.5),
    "`Umix`": workloads.uniform,
    "`Cosslett`": current_status,
    "`GLVmix`": workloads.location_scale,
    **{f"`{f.__name__}`": partial(panel, f) for f in (eb.WGLVmix, eb.WLVmix, eb.WTLVmix)},
    **{f"`gplus`, {name}": partial(regression, name) for name in ("gaussian", "binomial")},
}


def cost(task: Task) -> tuple[float, int]:
    seconds = timing.seconds(task, 0.4)
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def growth(words: list[str]) -> Iterator[list[str]]:
    for name, make in CALLS.items():
        if words and not any(word in name for word in words):
            continue
        small, large = cost(make(10**5)), cost(make(10**6))
        ratios = (f"{b / a:.1f}x" for a, b in zip(small, large, strict=True))
        yield [name, timing.duration(large[0]), f"{large[1] / 1e6:.0f} MB", *ratios]


def import_seconds(modules: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", f"import {modules}"], check=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    timing.print_machine()
    warnings.simplefilter("ignore")
    header = ["Call", "Time", "Memory", "Growth in time", "In memory"]
    timing.print_table(header, growth(sys.argv[1:]))
    compileall.compile_dir(Path(eb.__file__).parent, quiet=1)  # as installing does
    ratios = [
        import_seconds("ebayesthresh_py") / import_seconds("numpy, scipy.special") for _ in range(9)
    ]
    print(
        f"The import takes {statistics.median(ratios):.2f} times that of numpy and scipy.special."
    )
