"""Time `fit_rates` beside MASS, ashr and ashrink: python -m benchmarks.counts"""

from collections.abc import Iterator
from functools import partial

import ashrink
import numpy as np

import ebayesthresh_py as eb

from . import timing
from .count_shapes import DOORS, simulate
from .timing import duration, seconds, seconds_in_r

SHAPES = "smooth", "skewed", "two groups"
GLM_NB = "function(x, e) { offset <- stats::offset; MASS::glm.nb(x ~ offset(log(e)))$theta }"
ASH_POIS = "function(x, e) ashr::get_pm(ashr::ash_pois(x, e))"


def data(shape: str, n: int, door: str = "rates") -> tuple[np.ndarray, ...]:
    return simulate(door, shape, n, np.random.default_rng(0))


def beside_mass() -> Iterator[list[str]]:
    for n in 10**3, 10**4, 10**5:
        for shape in SHAPES:
            _, x, exposure = data(shape, n)
            r, theta = seconds_in_r(GLM_NB, x, exposure)
            call = partial(eb.fit_rates, x, exposure, "conjugate")
            ours, difference = seconds(call), abs(call().prior.shape / theta - 1)
            ratio = f"{duration(ours)} ({r / ours:.0f}x)"
            yield [f"{n:,}", shape, duration(r), ratio, f"{difference:.0e}"]


def our_means(x: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    return eb.fit_rates(x, exposure).mean


def ashrink_means(x: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Its components share a mode that it does not estimate, so it gets the pooled rate."""
    return ashrink.fit_poisson(x, exposure, null_value=x.sum() / exposure.sum()).posterior_mean


def beside_ash() -> Iterator[list[str]]:
    for n in 10**3, 10**4:
        for shape in SHAPES:
            truth, *given = data(shape, n)
            calls = (partial(call, *given) for call in (our_means, ashrink_means))
            ours, theirs = ((seconds(call), call()) for call in calls)
            cells = [
                f"{duration(time)}, {np.mean((means - truth) ** 2):.4f}"
                for time, means in (ours, seconds_in_r(ASH_POIS, *given), theirs)
            ]
            yield [f"{n:,}", shape, *cells]


def with_intervals(door: str, x: np.ndarray, size: np.ndarray) -> None:
    result = DOORS[door](x, size)
    _ = result.mean, result.interval()


def ranks(prior: eb.Prior, x: np.ndarray, size: np.ndarray) -> None:
    result = prior.posterior(x, size)
    _ = result.expected_rank, result.rank_interval(), result.top_probability()


def growth() -> Iterator[list[str]]:
    """Each cell is the slowest of the shapes."""
    for door, fit in DOORS.items():
        samples = [[data(shape, n, door)[1:] for shape in SHAPES] for n in (10**5, 10**6)]
        calls = [[partial(with_intervals, door, *each) for each in some] for some in samples]
        calls.append([partial(ranks, fit(*each).prior, *each) for each in samples[0]])
        yield [f"`{fit.__name__}`", *(duration(max(seconds(c, 0.5) for c in row)) for row in calls)]


if __name__ == "__main__":
    timing.print_machine()
    header = ["n", "Rates", "`glm.nb`", '`"conjugate"`', "Relative difference in shape"]
    timing.print_table(header, beside_mass())
    timing.print_table(["n", "Rates", '`"auto"`', "`ash_pois`", "ashrink"], beside_ash())
    timing.print_table(["Call", "n = 1e5", "n = 1e6", "Ranks, n = 1e5"], growth())
