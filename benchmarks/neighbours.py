"""Time the ports of ashr, ebnm and the rest beside R: python -m benchmarks.neighbours [size ...]

It needs those R packages. R's time is taken within R, so it leaves out the conversions.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ebayesthresh_py import wavelets
from ebayesthresh_py.interop import from_r, to_r
from ebayesthresh_py.interop._bridge.session import r_function
from ebayesthresh_py.interop._twins import TWINS

_IN_R = """function(f, arguments) {
    f <- eval(str2lang(f))
    function() {
        start <- Sys.time()
        suppressWarnings(do.call(f, arguments))
        as.numeric(Sys.time() - start, units = "secs")
    }
}"""
#: A call is repeated for about this long, and the best time counts.
SECONDS = 0.4
FAMILIES = (
    *("normal", "point_normal", "point_laplace", "point_exponential"),
    *("normal_scale_mixture", "unimodal", "npmle"),
)


def calls(n: int) -> Iterator[tuple[str, str, dict[str, Any]]]:
    rng = np.random.default_rng(0)
    s = rng.uniform(0.5, 2, n)
    x = rng.normal((rng.random(n) < 0.2) * rng.normal(0, 3, n), s)
    for shape in "uniform", "normal", "halfuniform":
        yield f"ash, {shape}", "ash", {"betahat": x, "sebetahat": s, "mixcompdist": shape}
    yield "ash, df = 5", "ash", {"betahat": x, "sebetahat": s, "df": 5}
    for family in FAMILIES:
        yield f"ebnm, {family}", "ebnm", {"x": x, "s": s, "prior_family": family}
    yield "deconv", "deconv", {"tau": np.arange(1.0, 33), "X": rng.poisson(rng.chisquare(10, n))}
    yield "locfdr", "locfdr", {"zz": x / s, "plot": 0}
    yield "squeezeVar", "squeezeVar", {"var": s * rng.chisquare(4, n), "df": 4}
    side = 2 ** round(np.log2(n) / 2)
    image = rng.normal(size=(side, side))
    yield "imwd", "imwd", {"image": image}
    yield "imwr", "imwr", {"imwd": wavelets.imwd(image)}
    yield "threshold", "threshold", {"imwd": wavelets.imwd(image)}


def best_of(timed: Callable[[], float]) -> float:
    times = [timed()]
    while sum(times) < SECONDS or (len(times) == 1 and times[0] < 10 * SECONDS):
        times.append(timed())
    return min(times)


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def row(n: int, label: str, name: str, arguments: dict[str, Any]) -> str:
    twin, (first, *_) = TWINS[name], arguments
    twin.load()
    in_r = r_function(_IN_R)(to_r(f"{twin.package}::{name}"), to_r(arguments))
    theirs = best_of(lambda: float(from_r(in_r())))
    rest = {key: value for key, value in arguments.items() if key != first}
    ours = best_of(partial(seconds, partial(twin.function, arguments[first], **rest)))
    return f"| {label} | {n:,} | {1e3 * theirs:,.1f} | {1e3 * ours:,.1f} | {theirs / ours:.1f} |"


def main() -> None:
    print("| Call | n | R, ms | Here, ms | Ratio |\n| --- | --- | --- | --- | --- |")
    with warnings.catch_warnings(action="ignore"):
        for n in map(int, sys.argv[1:] or ["300", "100000"]):
            for call in calls(n):
                print(row(n, *call), flush=True)


if __name__ == "__main__":
    main()
