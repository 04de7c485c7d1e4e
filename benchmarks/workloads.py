"""Time calls that have no peer: python -m benchmarks.workloads [--beside CHECKOUT] [word ...]

Only the calls whose labels have one of the words are timed. With --beside, each is also timed in
another checkout, whose kernels must have been built.
"""

import argparse
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pywt

import ebayesthresh_py as eb
from ebayesthresh_py import wavelets

from . import timing
from .timing import duration, sparse_sample

Task = Callable[[], object]
ROOT = Path(__file__).resolve().parents[1]


def unequal(n: int) -> tuple[np.ndarray, np.ndarray]:
    sd = np.random.default_rng(0).uniform(0.5, 2, n)
    return sparse_sample(n, sd), sd


def means_of(call: Callable[..., eb.Fit], *arguments: object, **options: object) -> Task:
    return lambda: call(*arguments, **options).mean


def by_label(size: int, groups: int) -> Task:
    labels = np.random.default_rng(0).integers(groups, size=size)
    return means_of(eb.fit, sparse_sample(size), by=labels)


def poisson(n: int) -> Task:
    rng = np.random.default_rng(0)
    exposure = rng.uniform(1, 20, n)
    return partial(eb.Pmix, rng.poisson(exposure * rng.gamma(2, 1, n)), exposure=exposure)


def binomial(n: int) -> Task:
    rng = np.random.default_rng(0)
    trials = rng.integers(10, 600, n)
    return partial(eb.Bmix, rng.binomial(trials, rng.beta(3, 8, n)), trials)


def student(n: int) -> Task:
    rng = np.random.default_rng(0)
    return partial(eb.TLmix, rng.choice([0, 0, 3], n) + rng.standard_t(5, n), df=5)


def noncentral(n: int) -> Task:
    rng = np.random.default_rng(0)
    statistics = rng.normal(rng.choice([0, 0, 3], n)) / np.sqrt(rng.chisquare(10, n) / 10)
    return partial(eb.Tncpmix, statistics, df=10)


def weibull(n: int) -> Task:
    rng = np.random.default_rng(0)
    times = (rng.exponential(size=n) / np.exp(rng.normal(size=n))) ** (1 / 1.5)
    return partial(eb.Weibullmix, times, alpha=1.5)


def variances(n: int) -> Task:
    rng = np.random.default_rng(0)
    sizes = rng.integers(5, 30, n)
    return partial(
        eb.GVmix, rng.choice([1, 2, 4], n) * rng.chisquare(sizes - 1) / (sizes - 1), sizes
    )


def uniform(n: int) -> Task:
    rng = np.random.default_rng(0)
    return partial(eb.Umix, rng.uniform(0, rng.gamma(3, 1, n)))


def normal_poisson(n: int) -> Task:
    rng = np.random.default_rng(0)
    sizes = 1 + rng.poisson(rng.gamma(4, 5, n))
    return partial(eb.NPmix, rng.normal(rng.normal(size=n), sizes**-0.5), sizes)


def location_scale(n: int, points: int = 30) -> Task:
    rng = np.random.default_rng(0)
    sizes, variance = rng.integers(5, 30, n), rng.gamma(4, 0.25, n)
    means = rng.normal(rng.normal(size=n), np.sqrt(variance / sizes))
    estimates = variance * rng.chisquare(sizes - 1) / (sizes - 1)
    return partial(eb.GLVmix, means, estimates, sizes, points, points)


def mallows() -> Task:
    atoms = np.linspace(-13, 13, 651)
    prior = {"x": atoms, "y": np.exp(-0.5 * atoms**2)}
    return partial(eb.HodgesLehmann, np.linspace(-15, 15, 500), prior, 0.9, type="Mallows")


def logistic(n: int, p: int) -> Task:
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p))
    y = rng.logistic(size=n) < X[:, :5] @ [1.5, -1, 1, 0.5, -0.5]
    return partial(eb.gplus, X, y, family="binomial")


def image(side: int) -> np.ndarray:
    clean = np.kron(pywt.data.camera(), np.ones((side // 512,) * 2))
    return clean + np.random.default_rng(0).normal(0, 20, clean.shape)


#: Each makes the data, and returns the call to time.
WORKLOADS: dict[str, Callable[[], Task]] = {
    '`fit(x, s, "npmle")`, n = 1e6': lambda: means_of(eb.fit, *unequal(10**6), "npmle"),
    "`GLmix(x, sigma=s)`, n = 1e6": lambda: partial(
        eb.GLmix, unequal(10**6)[0], sigma=unequal(10**6)[1]
    ),
    "`fit(x, s)`, n = 1e6": lambda: means_of(eb.fit, *unequal(10**6)),
    "`fit(M, axis=0)`, 200 by 5,000": lambda: means_of(
        eb.fit, sparse_sample(10**6).reshape(200, -1), axis=0
    ),
    "`fit(x, by=labels)`, n = 1e6 in 5,000 groups": partial(by_label, 10**6, 5000),
    "`Pmix` with exposure, n = 1e5": partial(poisson, 10**5),
    "`TLmix`, n = 1e5": partial(student, 10**5),
    "`Weibullmix`, n = 1e5": partial(weibull, 10**5),
    "`Bmix`, n = 1e5": partial(binomial, 10**5),
    "`GVmix`, n = 1e5": partial(variances, 10**5),
    "`Tncpmix`, n = 1e4": partial(noncentral, 10**4),
    "`Umix`, n = 1e5": partial(uniform, 10**5),
    "`NPmix`, n = 5,000": partial(normal_poisson, 5000),
    "`GLVmix`, 108 groups, `u = v = 500`": partial(location_scale, 108, 500),
    '`HodgesLehmann(type="Mallows")`, 500 points by 651 atoms': mallows,
    "`gmleb(x, s)`, n = 1e4": lambda: means_of(eb.gmleb, *unequal(10**4)),
    "`deconvolution_path`, n = 6,000": lambda: partial(eb.deconvolution_path, sparse_sample(6000)),
    '`shifted_slab(components="bic")`, n = 1,000': lambda: means_of(
        eb.shifted_slab, sparse_sample(1000), components="bic"
    ),
    "Logistic `gplus`, 200 by 100": partial(logistic, 200, 100),
    "`denoise`, 2048 by 2048": lambda: partial(wavelets.denoise, image(2048)),
    "`denoise(invariant=False)`, 2048 by 2048": lambda: partial(
        wavelets.denoise, image(2048), invariant=False
    ),
    "`ebayesthresh(x)`, n = 1e6": lambda: partial(eb.ebayesthresh, sparse_sample(10**6)),
}


def seconds(label: str) -> float:
    with warnings.catch_warnings(action="ignore"):
        return timing.seconds(WORKLOADS[label](), 1.0)


def seconds_in(checkout: Path, label: str) -> float:
    """Time a call in a new process, on a checkout's package. Return NaN if it fails."""
    program = (
        "import sys, ebayesthresh_py; sys.path.insert(0, sys.argv[1]);"
        "from benchmarks.workloads import seconds; print(seconds(sys.argv[2]))"
    )
    command = [sys.executable, "-c", program, str(ROOT), label]
    done = subprocess.run(command, cwd=checkout, capture_output=True, text=True)
    return np.nan if done.returncode else float(done.stdout)


def measure(words: list[str], checkout: Path | None) -> Iterator[list[str]]:
    """Short calls take three turns on each side, because a shared machine's speed drifts."""
    for label in WORKLOADS:
        if words and not any(word in label for word in words):
            continue
        sides = [ROOT] if checkout is None else [ROOT, checkout]
        turns = [[seconds_in(side, label) for side in sides]]
        if max(turns[0]) < 3:
            turns += [[seconds_in(side, label) for side in sides] for _ in range(2)]
        ours, *others = np.median(turns, axis=0)
        beside = ["fails" if np.isnan(t) else f"{duration(t)} ({t / ours:.3g}x)" for t in others]
        yield [label, duration(ours), *beside]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT")
    arguments = parser.parse_args()
    timing.print_machine()
    header = ["Call", "Time"] if arguments.beside is None else ["Call", "Time", "The other's"]
    timing.print_table(header, measure(arguments.words, arguments.beside))
