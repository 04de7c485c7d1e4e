"""Time compare("GLmix", x), with each solver in the stand-in: python -m benchmarks.comparison"""

import os
import time
from collections.abc import Iterator
from functools import partial

from ebayesthresh_py.interop import assert_matches_r

from . import timing
from .timing import duration, sparse_sample


def measure() -> Iterator[list[object]]:
    for n in 10**3, 10**4, 10**5:
        task = partial(assert_matches_r, "GLmix", sparse_sample(n))
        default = timing.seconds(task)
        if n > 10**3:
            yield [f"{n:,}", "", duration(default)]
            continue
        os.environ["EBAYESTHRESH_CLARABEL_ONLY"] = "1"
        clarabel = timing.seconds(task)
        del os.environ["EBAYESTHRESH_CLARABEL_ONLY"]
        yield [f"{n:,}", duration(clarabel), f"{duration(default)} ({clarabel / default:.0f}x)"]


def main() -> None:
    os.environ["EBAYESTHRESH_NO_MOSEK"] = "1"
    timing.print_machine()
    start = time.perf_counter()
    assert_matches_r("GLmix", [0, 1], v=2)
    print(f"Starting R and loading REBayes takes {duration(time.perf_counter() - start)}.\n")
    timing.print_table(["n", "Clarabel alone", "Our solver, verified"], measure())


if __name__ == "__main__":
    main()
