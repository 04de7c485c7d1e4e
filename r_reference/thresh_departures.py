"""EbayesThresh: calls that R gets wrong, each with an independent route to the right value."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brute, fmin

from .case import Case, case, departure
from .exact import Cauchy, Laplace, best_weight, mp

ONE_SIGNAL = [0.1, -0.4, 0.9, -1.2, 0.3, 0.0, -0.7, 1.1, -0.2, 0.5]
ONE_SIGNAL += [0.6, -0.8, 1.4, -0.3, 0.2, -1.6, 0.4, -0.1, 0.8, 4.2]
TWO_HILLS = [-5.4, 0.1], [2.6, 0.7]
QUIET_THEN_LOUD = [0.1, 0.5, 0.3, -0.4, -2.3, -0.3, 0.5, 2.5]
INVERSE = 1 / np.arange(1, 9)


def _estimates(key: str, function: str, label: str, x: list[float], w: Any, **options: Any) -> Case:
    def right() -> list[float]:
        s = options.get("s", 1)
        slab = Cauchy() if "prior" in options else Laplace(s * options.get("a", 0.5))
        summary = slab.median if function == "postmed" else slab.mean
        pairs = zip(x, np.broadcast_to(w, len(x)).tolist(), strict=True)
        return [s * summary(mp.mpf(value) / s, weight) for value, weight in pairs]

    return departure(key, case(function, label, x=x, w=w, **options), right)


def _lowest(slab: Any, n: int) -> Any:
    return slab.weight(mp.sqrt(2 * mp.log(n)))


def _best_zeta(slab: Any, x: list[float]) -> Callable[[], float]:
    """Search every kink. In these cases the maximum is at one."""

    def right() -> float:
        lowest = float(_lowest(slab, len(x)))
        kinks = np.r_[lowest / INVERSE, 1 / INVERSE]
        return max(kinks, key=lambda zeta: slab.log_ratio(x, np.clip(zeta * INVERSE, lowest, 1)))

    return right


def _profile(x: list[float], sds: list[float], a: float) -> tuple[Any, list[Any]]:
    """The best weight for a rate, and the Bayes factors."""
    slabs = [Laplace(s * a) for s in sds]
    betas = [slab.beta(value / s) for slab, value, s in zip(slabs, x, sds, strict=True)]
    return best_weight(betas, max(_lowest(slab, len(x)) for slab in slabs)), betas


def _best_thresholds(x: list[float], sds: list[float]) -> list[Any]:
    a = _best_rate(x, sds)
    return [s * Laplace(s * a).threshold(_profile(x, sds, a)[0]) for s in sds]


def _best_rate(x: list[float], sds: list[float]) -> float:
    def cost(point: np.ndarray) -> float:
        w, betas = _profile(x, sds, float(np.clip(point[0], 0.04, 3)))
        return -float(sum(mp.log(1 + w * beta) for beta in betas))

    def polish(*args: Any, **kwargs: Any) -> Any:
        return fmin(args[0], args[1], xtol=1e-8, ftol=1e-16, full_output=True, disp=False)

    return float(np.clip(brute(cost, [(0.04, 3)], Ns=12, finish=polish)[0], 0.04, 3))


def _cauchy_medzero(m: float, z: float, w: float) -> Any:
    slab = Cauchy()
    return (slab.marginal(z, w) / (2 * w) - slab.above(m, mp.mpf(z))) * z * z * mp.sqrt(2 * mp.pi)


_WIDE = [1, 50, 200, 3000, 6000]
_LOUD = [9.0, -8.0, 7.0, 9.0, -6.0, 8.0, 7.0, 50.0]

CASES = [
    departure(
        "unbounded-weight",
        case("wfromx", "unbounded", x=ONE_SIGNAL, universalthresh=False),
        lambda: Laplace().fitted_weight(ONE_SIGNAL),
    ),
    departure(
        "unbounded-weight",
        case("tfromx", "unbounded", x=ONE_SIGNAL, universalthresh=False),
        lambda: Laplace().threshold(Laplace().fitted_weight(ONE_SIGNAL)),
    ),
    departure(
        "unbounded-weight",
        case("ebayesthresh", "unbounded", x=ONE_SIGNAL, sdev=1, universalthresh=False),
        lambda: [Laplace().median(z, Laplace().fitted_weight(ONE_SIGNAL)) for z in ONE_SIGNAL],
    ),
    _estimates("large-rate", "postmed", "large-rate", _WIDE, 0.5, s=100),
    _estimates("large-rate", "postmean", "large-rate", _WIDE, 0.5, s=100),
    departure(
        "large-rate",
        case("beta_laplace", "large-rate", x=[0, 100], s=100),
        lambda: [Laplace(50).beta(z) for z in (0, 1)],
    ),
    departure(
        "large-rate-threshold",
        case("tfromw", "large-rate", w=0.5, s=100),
        lambda: 100 * Laplace(50).threshold(0.5),
    ),
    _estimates("mean-exponent", "postmean", "exponent", [10, 100, 150, 250], 0.5, s=20),
    _estimates("rate-above-20", "postmed", "a-30", [25, 35, 40], 0.5, a=30),
    _estimates("cauchy-near-zero", "postmean", "near-0", [1e-9, 1e-6, 1e-4], 0.5, prior="cauchy"),
    _estimates("cauchy-near-zero", "postmed", "near-0", [1e-6, 1e-5], 1, prior="cauchy"),
    departure(
        "cauchy-near-zero",
        case("beta_cauchy", "near-0", x=[1e-9, 1e-7]),
        lambda: [Cauchy().beta(z) for z in (1e-9, 1e-7)],
    ),
    departure(
        "cauchy-near-zero",
        case("tfromw", "cauchy-1", w=1, prior="cauchy"),
        lambda: Cauchy().threshold(1),
    ),
    _estimates("cauchy-vector-w", "postmean", "zero", [0, 1, 2], [0.1, 0.5, 0.9], prior="cauchy"),
    departure(
        "cauchy-vector-w",
        case("tfromw", "cauchy-vector", w=[0.01, 0.1, 0.5], prior="cauchy"),
        lambda: [Cauchy().threshold(w) for w in (0.01, 0.1, 0.5)],
    ),
    departure(
        "cauchy-overflow",
        case("zetafromx", "overflow", xd=_LOUD, cs=INVERSE, prior="cauchy"),
        _best_zeta(Cauchy(), _LOUD),
        "zeta",
    ),
    departure(
        "cauchy-overflow",
        case("cauchy_medzero", "overflow", x=39, z=40, w=0.2),
        lambda: _cauchy_medzero(39, 40, 0.2),
    ),
    departure(
        "threshold-search-range",
        case("tfromw", "beyond-10", w=0.1, s=5, bayesfac=True),
        lambda: 5 * Laplace(2.5).threshold(0.1, bayesfac=True),
    ),
    departure(
        "threshold-resolution",
        case("tfromw", "small-s", w=0.1, s=1e-6, bayesfac=True),
        lambda: 1e-6 * Laplace(5e-7).threshold(0.1, bayesfac=True),
    ),
    departure(
        "rate-above-20",
        case("tfromw", "a-50", w=0.1, s=0.01, a=50),
        lambda: 0.01 * Laplace(0.5).threshold(0.1),
    ),
    departure(
        "cauchy-overflow",
        case("wfromt", "overflow", tt=[3, 40], prior="cauchy"),
        lambda: [Cauchy().weight(t) for t in (3, 40)],
    ),
    _estimates("zero-weight", "postmed", "w-0", [1, 50], 0),
    departure(
        "zeta-lower-end",
        case("zetafromx", "lower-end", xd=QUIET_THEN_LOUD, cs=INVERSE),
        _best_zeta(Laplace(), QUIET_THEN_LOUD),
        "zeta",
    ),
    departure(
        "zeta-estimated-rate",
        case("zetafromx", "estimated-a", xd=ONE_SIGNAL[-8:], cs=INVERSE, a=None),
        lambda: _lowest(Laplace(_best_rate(ONE_SIGNAL[-8:], [1] * 8)), 8),
        "pilo",
    ),
    departure(
        "lower-hill",
        case("wandafromx", "two-hills", x=TWO_HILLS[0], s=TWO_HILLS[1]),
        lambda: _best_rate(*TWO_HILLS),
        "a",
    ),
    departure(
        "lower-hill",
        case("tfromx", "two-hills", x=TWO_HILLS[0], s=TWO_HILLS[1], a=None),
        lambda: _best_thresholds(*TWO_HILLS),
    ),
]
