"""Distributions of effects, and the error rates of a method on them. The tests use these too."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

Draw = Callable[[np.random.Generator, int], np.ndarray]


def _sometimes(share: float, draw: Draw) -> Draw:
    return lambda rng, n: (rng.random(n) < share) * draw(rng, n)


#: Each has its description, and a function that draws effects.
SHAPES: dict[str, tuple[str, Draw]] = {
    "null": ("all 0", lambda rng, n: np.zeros(n)),
    "rare": ("3% N(0, 4²)", _sometimes(0.03, lambda rng, n: rng.normal(0, 4, n))),
    "rare, one side": ("3% at 3", _sometimes(0.03, lambda rng, n: np.full(n, 3.0))),
    "faint": ("50% N(0, 1)", _sometimes(0.5, lambda rng, n: rng.normal(0, 1, n))),
    "very faint": ("50% N(0, 0.5²)", _sometimes(0.5, lambda rng, n: rng.normal(0, 0.5, n))),
    "dense": ("all N(0, 2²)", lambda rng, n: rng.normal(0, 2, n)),
    "clustered": ("20% at 4", _sometimes(0.2, lambda rng, n: np.full(n, 4.0))),
    "two-humped": (
        "30% N(±2, 1)",
        _sometimes(0.3, lambda rng, n: rng.normal(rng.choice([-2, 2], n))),
    ),
    "two-humped, dense": (
        "half N(-2, 0.8²), half N(3, 0.8²)",
        lambda rng, n: rng.normal(rng.choice([-2, 3], n), 0.8),
    ),
    "skewed": ("30% exponential, mean 2", _sometimes(0.3, lambda rng, n: rng.exponential(2, n))),
    "heavy-tailed": ("20% 1.5 t₂", _sometimes(0.2, lambda rng, n: 1.5 * rng.standard_t(2, n))),
    "flat": ("all uniform on (-5, 5)", lambda rng, n: rng.uniform(-5, 5, n)),
}

#: Each makes effects from standard normal draws, uniform draws and the noise sds.
BY_SE: dict[str, tuple[str, Callable[..., np.ndarray]]] = {
    "mean follows se": ("all N(1.5 log se, 0.5²)", lambda z, u, sd: 1.5 * np.log(sd) + z / 2),
    "sd follows se": ("all N(0, se²)", lambda z, u, sd: sd * z),
    "sparse, sd follows se": ("20% N(0, (3 se)²)", lambda z, u, sd: (u < 0.2) * 3 * sd * z),
}


def simulate(
    shape: str, n: int, is_equal: bool, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return effects, observations and noise sds. Unequal sds are log-normal, with median 1."""
    if shape in BY_SE:
        sd = rng.lognormal(0, 0.5, n)
        effects = BY_SE[shape][1](rng.normal(size=n), rng.random(n), sd)
        return effects, rng.normal(effects, sd), sd
    effects = SHAPES[shape][1](rng, n)
    sd = np.ones(n) if is_equal else rng.lognormal(0, 0.5, n)
    return effects, rng.normal(effects, sd), sd


def benjamini_hochberg(z: np.ndarray, level: float = 0.05) -> np.ndarray:
    p = 2 * ndtr(-np.abs(z))
    ordered = np.sort(p)
    passes = ordered <= level * np.arange(1, p.size + 1) / p.size
    return p <= ordered[passes].max(initial=-1)


def false_and_true(found: np.ndarray, is_wrong: np.ndarray) -> tuple[float, int]:
    """Return the share of the discoveries that are wrong, and the number that are right."""
    wrong = np.count_nonzero(found & is_wrong)
    return wrong / max(found.sum(), 1), found.sum() - wrong
