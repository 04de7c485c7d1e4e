"""Tables 1 to 6 of Madrid-Padilla, Polson and Scott (2015)."""

import numpy as np
from scipy.special import xlogy
from scipy.stats import norm

import ebayesthresh_py as eb
from ebayesthresh_py import baselines

from .simulation import Study, Table, main

#: The weights, means and variances of each example's normal components.
EXAMPLES = {
    1: ([0.2, 0.3, 0.3, 0.2], [-3, -1.5, 1.5, 3], [0.01] * 4),
    2: ([1 / 3] * 3, [0, -2, 3], [2, 0.1, 0.4]),
    3: ([0.3, 0.4, 0.3], [0, 0, 0], [0.1, 1, 9]),
    4: ([0.5, 0.4, 0.1], [-1.5, 1.5, 4], [1, 2, 2]),
}
SIZES = 2000, 10_000, 25_000, 50_000, 100_000


def draw(example: int, n: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Return effects, observations, and the Bayes rule's estimates."""
    weights, means, variances = map(np.array, EXAMPLES[example])
    part = rng.choice(weights.size, n, p=weights)
    truth = rng.normal(means[part], np.sqrt(variances[part]))
    x = rng.normal(truth)[:, None]
    chances = weights * norm.pdf(x, means, np.sqrt(variances + 1))
    bayes = np.average(x - (x - means) / (variances + 1), axis=1, weights=chances)
    return truth, x[:, 0], bayes


def divergence(example: int, fit: eb.Fit) -> float:
    """The Kullback-Leibler distance from the true density, by the trapezoid rule on the grid."""
    weights, means, variances = EXAMPLES[example]
    grid, masses = fit.prior.atoms, fit.prior.masses
    true = norm.pdf(grid[:, None], means, np.sqrt(variances)) @ weights
    fitted = np.maximum(masses / np.gradient(grid), 1e-300)
    return np.trapezoid(xlogy(true, true / fitted), grid)


def replicate(setting: tuple[int, int], rng: np.random.Generator) -> dict[str, float]:
    example, n = setting
    truth, x, bayes = draw(example, n, rng)
    results = {}
    for bins in 150, 250:
        fits = {
            f"L{q}-D": eb.deconvolution_path(x, penalty=f"l{q}", bins=bins).best for q in (1, 2)
        }
        fits["PR"] = baselines.predictive_recursion(x, bins=bins)
        for name, fit in fits.items():
            results[f"{name} D={bins}"] = (1 if example == 1 else 100) * divergence(example, fit)
    estimates = {name: fit.mean for name, fit in fits.items()} | {
        "Efron": baselines.efron_rule(x),
        "GMLEBIP": eb.fit(x, method="npmle").mean,
        "BG": baselines.brown_greenshtein(x),
        "Bayes rule": bayes,
    }
    results |= {name: 100 * np.mean((value - truth) ** 2) for name, value in estimates.items()}
    return results | {
        f"{name} excess": 100 * (results[name] / results["Bayes rule"] - 1)
        for name in ("L2-D", "L1-D")
    }


def study(example: int, sizes: tuple[int, ...] = SIZES) -> Study:
    settings = {f"n={n}": (example, n) for n in sizes}
    return Study(f"example {example}", settings, replicate, 20)


DIVERGENCES = (
    """
MN           | 1.51 1.24 1.18 1.16 1.20
PR D=150     | 1.31 1.26 1.24 1.19 1.16
PR D=250     | 1.33 1.27 1.23 1.19 1.15
L1-D D=150   | 1.40 0.95 0.79 0.57 0.44
L1-D D=250   | 1.41 1.08 0.79 0.59 0.47
L2-D D=150   | 1.42 1.30 1.11 0.91 0.75
L2-D D=250   | 1.39 1.18 0.97 0.77 0.60
FTKD D=150   | 1.56 1.50 1.48 1.46 1.44
FTKD D=250   | 1.56 1.50 1.48 1.46 1.44
""",
    """
MN           | 14.4 6.68 4.42 2.50 1.90
PR D=150     | 7.81 5.37 4.09 3.03 2.58
PR D=250     | 7.50 5.32 3.99 3.19 2.49
L1-D D=150   | 5.28 3.93 2.77 2.29 1.63
L1-D D=250   | 5.22 3.75 2.68 1.89 1.61
L2-D D=150   | 6.84 4.03 2.99 2.27 1.71
L2-D D=250   | 6.13 3.93 2.41 1.93 1.46
FTKD D=150   | 25.7 22.3 21.7 20.4 19.8
FTKD D=250   | 25.7 22.4 21.7 20.4 19.8
""",
    """
MN           | 10.1 4.63 2.04 1.19 0.91
PR D=150     | 7.26 3.44 2.81 3.05 2.45
PR D=250     | 7.06 3.48 3.05 2.94 2.36
L1-D D=150   | 1.54 0.85 0.83 0.70 0.67
L1-D D=250   | 1.54 0.87 0.76 0.75 0.60
L2-D D=150   | 3.16 2.17 1.61 1.37 1.20
L2-D D=250   | 2.63 2.01 1.45 1.30 1.17
FTKD D=150   | 14.4 11.1 9.11 8.59 7.59
FTKD D=250   | 14.5 11.2 9.25 8.57 7.60
""",
    """
MN           | 7.49 2.50 0.86 0.38 0.13
PR D=150     | 4.57 1.72 1.12 1.14 0.62
PR D=250     | 4.69 1.70 3.05 1.10 0.69
L1-D D=150   | 2.44 1.22 0.43 0.72 0.34
L1-D D=250   | 1.91 0.71 0.39 0.37 0.35
L2-D D=150   | 0.61 0.25 0.16 0.15 0.08
L2-D D=250   | 1.13 0.33 0.22 0.28 0.18
FTKD D=150   | 3.93 2.40 2.09 1.81 1.60
FTKD D=250   | 3.91 2.41 2.09 1.81 1.62
""",
)
ERRORS = (
    """
L2-D         | 62.80 63.53 63.33 63.42 63.06
L1-D         | 62.97 63.45 63.24 63.36 63.03
PR           | 62.71 63.55 63.47 63.61 63.27
MN           | 66.23 66.94 64.60 64.68 64.28
Efron        | 69.09 70.02 69.79 69.94 69.76
GMLEBIP      | 62.89 63.43 63.31 63.39 63.02
SC           | 66.20 65.32 64.45 64.27 63.71
BG           | 63.91 63.81 63.51 63.57 63.19
Bayes rule   | - - - - -
L2-D excess  | - - - - -
L1-D excess  | - - - - -
""",
    """
L2-D         | 65.01 65.25 64.83 65.23 65.06
L1-D         | 64.98 65.21 64.83 65.23 65.06
PR           | 65.01 65.26 64.86 65.26 65.07
MN           | 66.08 66.00 65.31 65.29 65.27
Efron        | 69.82 69.95 69.67 69.96 69.89
GMLEBIP      | 65.98 65.50 64.96 65.31 65.09
SC           | 69.37 67.58 66.25 66.31 65.78
BG           | 66.58 65.86 65.13 65.43 65.20
Bayes rule   | - - - - -
L2-D excess  | - - - - -
L1-D excess  | - - - - -
""",
    """
L2-D         | 64.93 64.61 64.88 64.59 64.54
L1-D         | 64.81 64.56 64.86 64.58 64.53
PR           | 65.36 64.68 64.98 64.63 64.57
MN           | 65.67 64.65 64.92 64.68 64.46
Efron        | 70.68 71.37 71.78 71.59 71.89
GMLEBIP      | 65.85 64.81 65.13 64.65 64.57
SC           | 69.56 66.94 66.28 65.60 65.22
BG           | 66.95 65.30 65.16 64.76 64.62
Bayes rule   | - - - - -
L2-D excess  | - - - - -
L1-D excess  | - - - - -
""",
    """
L2-D         | 80.16 79.24 79.63 79.04 79.07
L1-D         | 80.22 79.26 79.64 79.03 79.07
PR           | 80.47 79.28 79.65 79.06 79.08
MN           | 82.38 79.62 79.62 79.68 79.48
Efron        | 80.62 79.83 80.25 79.66 79.68
GMLEBIP      | 81.36 79.52 79.77 79.11 79.10
SC           | 86.18 82.01 81.43 80.03 80.00
BG           | 81.94 79.80 79.91 79.19 79.16
Bayes rule   | - - - - -
L2-D excess  | - - - - -
L1-D excess  | - - - - -
""",
)

EXCESS = "The excess is over the Bayes rule on the same draws, in per cent."
TABLES = [
    Table(
        f"Table {name}: KL distance{' times 100' * (example > 1)}, example {example}",
        study(example),
        printed,
        printed_replications=20,
    )
    for example, name, printed in zip(EXAMPLES, ("1", "2a", "2b", "2c"), DIVERGENCES, strict=True)
] + [
    Table(
        f"Table {example + 2}: mean squared error times 100, example {example}",
        study(example, (5000, *SIZES[1:]) if example == 4 else SIZES),
        printed,
        printed_replications=20,
        note=EXCESS,
    )
    for example, printed in zip(EXAMPLES, ERRORS, strict=True)
]

if __name__ == "__main__":
    main("madrid_padilla", "Madrid-Padilla, Polson and Scott (2015)", TABLES)
