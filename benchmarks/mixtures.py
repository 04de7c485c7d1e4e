"""Time the ports of ashr and ebnm beside R, at n = 100,000: python -m benchmarks.mixtures"""

from collections.abc import Iterator
from functools import partial

from ebayesthresh_py.rpackages import ashr, ebnm

from . import timing
from .workloads import unequal

CALLS = {
    **{
        f'ash(x, s, "{kind}")': partial(ashr.ash, mixcompdist=kind)
        for kind in ("uniform", "normal", "halfuniform")
    },
    **{
        f"ebnm_{family}(x, s)": getattr(ebnm, f"ebnm_{family}")
        for family in ("normal_scale_mixture", "unimodal", "npmle")
    },
}


def measure() -> Iterator[list[str]]:
    x, s = unequal(10**5)
    for label, call in CALLS.items():
        package = "ashr" if label.startswith("ash") else "ebnm"
        theirs, _ = timing.seconds_in_r(f"function(x, s) length({package}::{label})", x, s)
        ours = timing.seconds(partial(call, x, s))
        yield [f"`{label}`", *map(timing.duration, (theirs, ours)), timing.ratio(theirs / ours)]


if __name__ == "__main__":
    timing.print_machine()
    timing.print_table(["Call", "R", "Here", "Speed-up"], measure())
