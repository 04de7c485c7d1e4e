"""Generated inputs. The legacy generator and the rounding keep them the same everywhere."""

import numpy as np


def stream(seed: int) -> np.random.RandomState:
    return np.random.RandomState(seed)


def signal(n: int, share: float | np.ndarray, seed: int, sd: float | np.ndarray = 1) -> np.ndarray:
    """Normal noise, plus effects uniform on (-7, 7) in a share of the places."""
    rng = stream(seed)
    effects = rng.uniform(-7, 7, n) * (rng.uniform(size=n) < share)
    return (effects + sd * rng.normal(size=n)).round(6)


def outliers(seed: int) -> np.ndarray:
    """300 values, of which every tenth has a very heavy-tailed effect."""
    effects = 2 * stream(seed + 50).standard_t(2, 300) * (np.arange(300) % 10 == 0)
    return (stream(seed).normal(size=300) + effects).round(4)


def spreads(n: int, seed: int = 0) -> np.ndarray:
    """Unequal noise standard deviations."""
    return stream(seed).uniform(0.4, 2.5, n).round(4)


SAMPLES = {
    "sparse": signal(200, 0.08, 1),
    "dense": signal(80, 0.7, 2),
    "null": signal(80, 0, 3),
    "tiny": np.array([0.3, -4.1, 1.2]),
}
