"""Tables 4.1 to 4.3 and Figures 4.2 to 4.5 of Jiang (2009)."""

from functools import cache
from itertools import product

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit

import ebayesthresh_py as eb

from .simulation import Study, Table, main

N, P = 300, 200
MULTIPLES = 1, 2, 4, 8
PENALTIES = "lasso", "scad", "mc"
LOGISTIC_LAMBDAS = 0.1, 0.08, 0.06, 0.05, 0.04


def standardised(X: np.ndarray) -> np.ndarray:
    return np.asfortranarray((X - X.mean(axis=0)) / X.std(axis=0))


def autoregressive(n: int, p: int, rho: float, rng: np.random.Generator) -> np.ndarray:
    shocks = rng.normal(size=(n, p)) * np.append(1, np.full(p - 1, np.sqrt(1 - rho**2)))
    return standardised(lfilter([1], [1, -rho], shocks))


@cache
def grouped() -> np.ndarray:
    """From a pool, ten times, take a column and the 19 that are most correlated with it."""
    pool, groups = standardised(np.random.default_rng(0).normal(size=(N, 1000))), []
    for _ in range(10):
        nearest = np.argsort(-np.abs(pool[:, 0] @ pool))[:20]
        groups.append(pool[:, nearest])
        pool = np.delete(pool, nearest, axis=1)
    return np.hstack(groups)


def coefficients(p: int, count: int, size: float, rng: np.random.Generator) -> np.ndarray:
    return size * rng.choice([-1, 1], p) * (rng.permutation(p) < count)


def simulate(rho: float | None, count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Return the design, the response and the coefficients. Table 4.3 has no correlation rho."""
    X = grouped() if rho is None else autoregressive(N, P, rho, rng)
    beta = coefficients(P, count, 0.5 if rho is None else 0.7, rng)
    return X, rng.normal(X @ beta), beta


def mistakes(estimate: np.ndarray, beta: np.ndarray) -> int:
    return np.count_nonzero((estimate != 0) != (beta != 0))


def linear(setting: tuple[float | None, int, str], rng: np.random.Generator) -> dict[str, float]:
    X, y, beta = simulate(*setting[:2], rng)
    variance = np.sum((y - X @ np.linalg.solve(X.T @ X, y @ X)) ** 2) / (N - P)
    lambdas = np.sqrt(variance * np.array(MULTIPLES) * np.log(P) / N)
    path, results = eb.gplus(X, y, setting[2], lambda_min=lambdas[0], max_steps=10**6), {}
    for a, level in zip(MULTIPLES, lambdas, strict=True):
        for solution, guess in ("best", ""), ("first", ": first solution"):
            misses = mistakes(path.coef(level, solution), beta)
            results |= {f"CS, a={a}{guess}": misses == 0, f"TM, a={a}{guess}": misses}
        results[f"k, a={a}"] = np.argmax(path.lambdas <= level) + 1
    return results


def table(name: str, rho: float | None, printed: str) -> Table:
    settings = {f"d={d}, {kind}": (rho, d, kind) for d, kind in product((10, 20, 40), PENALTIES)}
    return Table(
        f"Table {name}: {'groups of columns' if rho is None else f'correlation {rho}'}",
        Study(f"selection {rho}", settings, linear),
        printed,
        better=lambda label: {"C": 1, "T": -1, "k": 0}[label[0]],
        note="CS is the share of exactly right selections and TM the number of variables wrongly "
        'in or out, for solution="best" at lambda = sigma * sqrt(a log(p) / n). k is the number of '
        "points on the path until it first meets that level.",
    )


def logistic(setting: tuple[int, float], rng: np.random.Generator) -> dict[str, float]:
    """The design is fixed, and every penalty gets the same response."""
    X, new = (autoregressive(n, 100, 0.5, np.random.default_rng(n)) for n in (200, 5000))
    beta, results = coefficients(100, *setting, rng), {}
    y, odds = rng.binomial(1, expit(X @ beta)), new @ beta
    for kind, gamma in LOGISTIC_FITS:
        path = eb.gplus(
            X, y, kind, "binomial", gamma, lambda_min=min(LOGISTIC_LAMBDAS), intercept=False
        )
        for level in LOGISTIC_LAMBDAS:
            # Should the classes become separable first, the last solution stands.
            estimate = path.coef(max(level, path.lambdas.min()))
            fitted, misses = new @ estimate, mistakes(estimate, beta)
            lost = (odds - fitted) * expit(odds) + np.logaddexp(0, fitted) - np.logaddexp(0, odds)
            figures = {"CS": misses == 0, "TM": misses, "KL": lost.mean()}
            results |= {logistic_row(k, level, kind, gamma): v for k, v in figures.items()}
    return results


def logistic_row(measure: str, level: float, kind: str, gamma: int) -> str:
    return f"{measure}, lambda={level}, {kind}" + ("" if kind == "lasso" else f" {gamma}")


LOGISTIC_FITS = [("lasso", 16), *product(("scad", "mc"), (16, 32))]
LOGISTIC = Table(
    "Figures 4.2 to 4.5: logistic regression",
    Study(
        "logistic", {f"d={d}, beta={b}": (d, b) for d, b in product((5, 10), (1, 1.25))}, logistic
    ),
    "\n".join(
        f"{logistic_row(measure, level, *fit)} | - - - -"
        for measure, level, fit in product(("CS", "TM", "KL"), LOGISTIC_LAMBDAS, LOGISTIC_FITS)
    ),
    note="The dissertation has curves, and no figures to compare. KL is the Kullback-Leibler "
    "divergence at 5,000 new points. The number after a penalty is gamma.",
)

TABLE_4_1 = """
CS, a=1  | 0.00 0.03 0.03 0.00 0.09 0.09 0.00 0.13 0.13
TM, a=1  | 5.89 3.66 3.49 8.45 2.92 2.85 13.08 2.19 2.14
k, a=1   | 17 35 24 30 65 44 55 132 86
CS, a=2  | 0.28 0.75 0.75 0.07 0.83 0.84 0.01 0.85 0.90
TM, a=2  | 1.26 0.30 0.30 2.63 0.21 0.19 7.77 0.16 0.11
k, a=2   | 12 27 17 24 53 32 49 112 66
CS, a=4  | 0.80 0.97 1.00 0.46 0.84 0.97 0.01 0.13 0.83
TM, a=4  | 0.20 0.03 0.00 0.83 0.19 0.03 5.32 2.44 0.18
k, a=4   | 11 21 11 22 40 21 46 77 44
CS, a=8  | 0.93 0.93 1.00 0.53 0.51 0.80 0.00 0.00 0.06
TM, a=8  | 0.07 0.07 0.00 0.65 0.66 0.25 6.81 6.85 4.46
k, a=8   | 11 14 11 21 27 21 41 51 39
"""
TABLE_4_2 = """
CS, a=1  | 0.00 0.20 0.20 0.00 0.25 0.25 0.00 0.09 0.17
TM, a=1  | 9.36 1.90 1.76 14.71 1.49 1.46 24.11 4.00 3.52
k, a=1   | 21 42 28 36 124 84 66 1544 884
CS, a=2  | 0.01 0.67 0.73 0.00 0.20 0.31 0.00 0.00 0.00
TM, a=2  | 5.13 0.54 0.45 10.99 2.06 1.84 23.36 12.06 11.17
k, a=2   | 16 32 20 30 82 55 58 895 466
CS, a=4  | 0.05 0.43 0.60 0.00 0.00 0.07 0.00 0.00 0.00
TM, a=4  | 3.23 1.09 0.84 9.06 4.98 3.64 23.67 20.44 18.69
k, a=4   | 13 23 13 26 57 32 49 494 254
CS, a=8  | 0.11 0.13 0.32 0.00 0.00 0.00 0.00 0.00 0.00
TM, a=8  | 2.45 2.21 1.34 8.60 8.10 6.14 25.20 25.58 24.00
k, a=8   | 12 15 11 22 37 24 39 203 112
"""
TABLE_4_3 = """
CS, a=1  | 0.00 0.05 0.04 0.00 0.05 0.07 0.00 0.06 0.13
TM, a=1  | 5.60 3.77 3.63 8.03 3.39 3.22 11.17 2.65 2.28
k, a=1   | 17 30 20 29 56 35 53 114 67
CS, a=2  | 0.42 0.68 0.79 0.09 0.38 0.72 0.00 0.09 0.52
TM, a=2  | 1.03 0.37 0.25 2.64 0.98 0.33 6.73 3.76 0.78
k, a=2   | 12 21 11 24 40 22 47 78 44
CS, a=4  | 0.87 0.87 0.95 0.31 0.35 0.64 0.00 0.01 0.09
TM, a=4  | 0.13 0.13 0.05 1.23 1.10 0.48 6.49 6.66 4.27
k, a=4   | 11 14 11 21 27 21 42 52 40
CS, a=8  | 0.40 0.40 0.45 0.03 0.03 0.05 0.00 0.00 0.00
TM, a=8  | 1.11 1.11 1.06 4.72 4.73 4.83 13.32 13.43 14.01
k, a=8   | 10 10 10 17 17 16 31 32 29
"""
TABLES = [
    table("4.1", 0.25, TABLE_4_1),
    table("4.2", 0.75, TABLE_4_2),
    table("4.3", None, TABLE_4_3),
    LOGISTIC,
]

if __name__ == "__main__":
    main("jiang_selection", "Jiang (2009), chapter 4", TABLES)
