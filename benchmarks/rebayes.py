"""Time GLmix beside R's mixsqp on the same grid: python -m benchmarks.rebayes"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import ebayesthresh_py as eb

from . import timing
from .timing import duration, sparse_sample

MIXSQP = """function(x, grid) {
    likelihood <- stats::dnorm(outer(x, grid, "-"))
    mixsqp::mixsqp(likelihood, control = list(verbose = FALSE))$x
}"""


def measure() -> Iterator[list[object]]:
    for n in 10**4, 10**5:
        x = sparse_sample(n)
        fit = eb.GLmix(x)
        times = timing.seconds_by_threads(partial(eb.GLmix, x))
        r, masses = timing.seconds_in_r(MIXSQP, x, fit.x)
        gap = np.max((1 / (fit.A @ masses)) @ fit.A) / n - 1
        ratios = [f"{duration(time)} ({r / time:.0f}x)" for time in times]
        yield [f"{n:,}", duration(r), f"{gap:.0e}", *ratios, f"{fit.gap:.0e}"]


def main() -> None:
    timing.print_machine()
    header = ["n", "mixsqp", "Its gap", "One thread", "All threads", "Our gap"]
    timing.print_table(header, measure())


if __name__ == "__main__":
    main()
