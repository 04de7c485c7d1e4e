"""Time "normal", "unimodal" and "auto" beside R's ashr: python -m benchmarks.mixtures"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import ebayesthresh_py as eb

from . import timing
from .timing import duration, seconds, sparse_sample


def data(n: int) -> tuple[np.ndarray, np.ndarray]:
    sd = np.random.default_rng(0).uniform(0.5, 2, n)
    return sparse_sample(n, sd), sd


def summaries(x: np.ndarray, sd: np.ndarray, method: str) -> list[np.ndarray]:
    """What ash returns by default."""
    fit = eb.fit(x, sd, method)
    return [fit.mean, fit.sd, fit.lfdr, fit.lfsr, fit.svalue, fit.qvalue]


def beside_ashr() -> Iterator[list[str]]:
    x, sd = data(10**5)
    for method, kind in ("normal", "normal"), ("unimodal", "halfuniform"):
        r, _ = timing.seconds_in_r("function(x, s, kind) ashr::ash(x, s, kind)$loglik", x, sd, kind)
        times = [seconds(partial(call, x, sd, method)) for call in (eb.fit, summaries)]
        yield [f'`"{method}"`', duration(r), *(f"{duration(t)} ({r / t:.0f}x)" for t in times)]


def cost_of_auto() -> Iterator[list[str]]:
    for n in 10**3, 10**4, 10**5, 10**6:
        auto, one = (seconds(partial(eb.fit, *data(n), method)) for method in ("auto", "unimodal"))
        yield [f"{n:,}", f"{auto / one:.2g}"]


if __name__ == "__main__":
    timing.print_machine()
    timing.print_table(["Method", "`ash`", "The fit", "With every summary"], beside_ashr())
    timing.print_table(["n", 'Time of `"auto"` over that of `"unimodal"`'], cost_of_auto())
