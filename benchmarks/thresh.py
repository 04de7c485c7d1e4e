"""Time EbayesThresh's functions beside R: python -m benchmarks.thresh"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import ebayesthresh_py as eb

from . import timing
from .timing import duration, sparse_sample

SD = np.random.default_rng(0).uniform(0.5, 2, 10**6)


def inverse(n: int) -> np.ndarray:
    return 1 / np.arange(1, n + 1)


# Label, n, our call, R's call, and the second argument of both.
ROWS = [
    ("ebayesthresh(x)", 10**6, lambda x, _: eb.ebayesthresh(x), "ebayesthresh(x)", None),
    ('prior="cauchy"', 10**6, eb.ebayesthresh, "ebayesthresh(x, y)", "cauchy"),
    ("a=None", 10**6, lambda x, _: eb.ebayesthresh(x, a=None), "ebayesthresh(x, a=NA)", None),
    (
        "vector sdev",
        10**6,
        lambda x, y: eb.ebayesthresh(x, sdev=y),
        "ebayesthresh(x, sdev=y)",
        SD,
    ),
    ("wmonfromx", 10**5, lambda x, _: eb.wmonfromx(x), "wmonfromx(x)", None),
    ("zetafromx, cs = 1/i", 10**4, eb.zetafromx, "zetafromx(x, y)", inverse(10**4)),
    ("ebayesthresh(x)", 10**3, lambda x, _: eb.ebayesthresh(x), "ebayesthresh(x)", None),
]


def measure() -> Iterator[list[object]]:
    for label, n, ours, theirs, extra in ROWS:
        x = sparse_sample(n, SD if extra is SD else 1.0)
        r, _ = timing.seconds_in_r(f"function(x, y) EbayesThresh::{theirs}", x, extra)
        times = timing.seconds_by_threads(partial(ours, x, extra))
        ratios = [f"{duration(time)} ({r / time:.0f}x)" for time in times]
        yield [label, f"{n:,}", duration(r), *ratios]


def main() -> None:
    timing.print_machine()
    timing.print_table(["Call", "n", "R", "One thread", "All threads"], measure())
    x = sparse_sample(10**6)
    print(f"One np.exp over 1,000,000 values takes {duration(timing.seconds(partial(np.exp, x)))}.")


if __name__ == "__main__":
    main()
