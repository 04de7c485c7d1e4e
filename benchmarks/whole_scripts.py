"""Time three R scripts beside their ports: python -m benchmarks.whole_scripts

Packages are loaded beforehand on both sides. R's time leaves out MOSEK, as in beside_r.
"""

import runpy
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ebayesthresh_py.interop import to_r

from . import timing
from .beside_r import solver_recorder

_RUN = "function(path) { run <- new.env(parent = globalenv()); sys.source(path, run); run$result }"


def measure() -> Iterator[list[str]]:
    record = solver_recorder()
    for script in sorted(Path(__file__).with_name("scripts").glob("*.R")):
        port = partial(runpy.run_path, str(script.with_suffix(".py")))
        record(to_r(True))
        timing.seconds_in_r(_RUN, str(script), budget=0)
        record(to_r(False))
        theirs, result = timing.seconds_in_r(_RUN, str(script))
        ours, difference = timing.seconds(port), np.abs(port()["result"] / result - 1).max()
        times = map(timing.duration, (theirs, ours))
        yield [f"`{script.name}`", *times, timing.ratio(theirs / ours), f"{difference:.0e}"]


if __name__ == "__main__":
    timing.print_machine()
    timing.print_table(["Script", "R", "Its port", "Speed-up", "Largest difference"], measure())
