"""Shrink 1e9 values on two Dask workers of 2 GB each: python -m benchmarks.billion [n]"""

import resource
import sys
import time
from collections.abc import Iterator

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

import ebayesthresh_py as eb

from . import timing

CHUNK = 4_000_000


def simulate(block_id: tuple[int]) -> np.ndarray:
    """Make a chunk afresh at every pass, in place of reading it from disk."""
    rng = np.random.default_rng(block_id)
    x = rng.standard_normal(CHUNK)
    x[::20] += rng.uniform(-7, 7, CHUNK // 20)
    return x


def measure(x: da.Array, client: Client) -> Iterator[list[str]]:
    for name, call in {
        "One pass that only makes the data": lambda: x,
        "`ebayesthresh(x)`": lambda: eb.ebayesthresh(x),
    }.items():
        start = time.perf_counter()
        total = da.count_nonzero(call()).compute()
        peaks = client.run(lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3)
        seconds = timing.duration(time.perf_counter() - start)
        yield [name, seconds, f"{max(peaks.values()):.0f} MB", f"{total:,}"]


if __name__ == "__main__":
    count = int(float(sys.argv[1]) if sys.argv[1:] else 1e9) // CHUNK
    data = da.map_blocks(simulate, chunks=((CHUNK,) * count,), meta=np.zeros(0))
    timing.print_machine()
    options = {"threads_per_worker": 1, "memory_limit": "2GB", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, host="127.0.0.1", **options) as cluster,
        Client(cluster) as client,
    ):
        timing.print_table(
            ["Call", "Time", "Peak memory of a worker", "Non-zero results"], measure(data, client)
        )
