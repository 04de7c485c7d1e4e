"""Squared error of each method beside the Bayes rule: python -m benchmarks.which_method"""

import numpy as np

import ebayesthresh_py as eb
from ebayesthresh_py.priors import DiscretePrior
from ebayesthresh_py.priors._methods import ESTIMATORS

from .simulation import Study, Table, main

SHAPES = {
    "Rare, either sign": lambda rng, n: (rng.random(n) < 0.05) * rng.laplace(0, 3, n),
    "A cluster at 4": lambda rng, n: 4.0 * (rng.random(n) < 0.2),
    "Normal": lambda rng, n: rng.normal(0, 1, n),
    "Two smooth humps": lambda rng, n: rng.normal(rng.choice([-2, 3], n), 0.8),
}


def replicate(setting: tuple[str, int], rng: np.random.Generator) -> dict[str, float]:
    draw, n = SHAPES[setting[0]], setting[1]
    truth = draw(rng, n)
    x = rng.normal(truth)
    atoms, counts = np.unique(draw(rng, 200_000).round(1), return_counts=True)
    bayes = DiscretePrior(atoms, counts / counts.sum()).posterior(x).mean
    options = {"shifted": {"components": "bic"}, "deconvolution": {"bins": 100}}
    estimates = {m: eb.fit(x, method=m, **options.get(m, {})).mean for m in ESTIMATORS}
    estimates["ebayesthresh"] = eb.ebayesthresh(x, sdev=1)
    return {
        name: 100 * (np.mean((e - truth) ** 2) - np.mean((bayes - truth) ** 2))
        for name, e in estimates.items()
    }


TABLES = [
    Table(
        f"n = {n}",
        Study(f"methods {n}", {shape: (shape, n) for shape in SHAPES}, replicate, replications),
        "\n".join(f"{name} | - - - -" for name in ("ebayesthresh", *ESTIMATORS)),
        note="Mean squared error above the Bayes rule's, in per cent of the noise variance.",
    )
    for n, replications in ((200, 20), (10_000, 6))
]

if __name__ == "__main__":
    main("which_method", "Which method when", TABLES)
