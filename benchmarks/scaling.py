"""Growth of time and memory with n, and import time: python -m benchmarks.scaling"""

import statistics
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import ebayesthresh_py as eb
from ebayesthresh_py import baselines, wavelets
from ebayesthresh_py.priors._methods import ESTIMATORS

from . import timing


def posterior_mean(method: str, x: np.ndarray) -> np.ndarray:
    return eb.fit(x, method=method).mean


CALLS: dict[str, Callable[[np.ndarray], object]] = {
    "ebayesthresh": eb.ebayesthresh,
    "GLmix": eb.GLmix,
    **{f'fit(method="{method}")': partial(posterior_mean, method) for method in ESTIMATORS},
    "fourier_geb": eb.fourier_geb,
    "brown_greenshtein": baselines.brown_greenshtein,
    "denoise": wavelets.denoise,
}


def cost(call: Callable[[np.ndarray], object], n: int) -> tuple[float, int]:
    x = timing.sparse_sample(n)
    seconds = timing.seconds(partial(call, x), 0.4)
    tracemalloc.start()
    call(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def growth() -> Iterator[list[str]]:
    for name, call in CALLS.items():
        small, large = cost(call, 10**5), cost(call, 10**6)
        ratios = (f"{b / a:.1f}x" for a, b in zip(small, large, strict=True))
        yield [f"`{name}`", timing.duration(large[0]), f"{large[1] / 1e6:.0f} MB", *ratios]


def import_seconds(modules: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", f"import {modules}"], check=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    timing.print_machine()
    timing.print_table(["Call", "Time", "Memory", "Growth in time", "In memory"], growth())
    ratios = [
        import_seconds("ebayesthresh_py") / import_seconds("numpy, scipy.special") for _ in range(9)
    ]
    print(
        f"The import takes {statistics.median(ratios):.2f} times that of numpy and scipy.special."
    )
