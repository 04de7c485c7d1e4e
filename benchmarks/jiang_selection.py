"""Tables 4.1 and 4.2 of Jiang (2009)."""

import numpy as np
from scipy.signal import lfilter

import ebayesthresh_py as eb

from .simulation import Study, Table, main

N, P = 300, 200
MULTIPLES = 1, 2, 4, 8


def simulate(rho: float, count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Return a standardised AR(1) design, the response and the coefficients."""
    shocks = rng.normal(size=(N, P)) * np.append(1, np.full(P - 1, np.sqrt(1 - rho**2)))
    X = lfilter([1], [1, -rho], shocks)
    X = np.asfortranarray((X - X.mean(axis=0)) / X.std(axis=0))
    beta = 0.7 * rng.choice([-1, 1], P) * (rng.permutation(P) < count)
    return X, rng.normal(X @ beta), beta


def replicate(setting: tuple[float, int, str], rng: np.random.Generator) -> dict[str, float]:
    X, y, beta = simulate(*setting[:2], rng)
    variance = np.sum((y - X @ np.linalg.solve(X.T @ X, y @ X)) ** 2) / (N - P)
    lambdas = np.sqrt(variance * np.array(MULTIPLES) * np.log(P) / N)
    path, results = eb.gplus(X, y, setting[2], lambda_min=lambdas[0], max_steps=10**6), {}
    for a, level in zip(MULTIPLES, lambdas, strict=True):
        misses = np.count_nonzero((path.coef(level) != 0) != (beta != 0))
        steps = np.argmax(path.lambdas <= level) + 1
        results |= {f"CS, a={a}": misses == 0, f"TM, a={a}": misses, f"k, a={a}": steps}
    return results


def table(name: str, rho: float, printed: str) -> Table:
    settings = {
        f"d={d}, {penalty}": (rho, d, penalty)
        for d in (10, 20, 40)
        for penalty in ("lasso", "scad", "mc")
    }
    return Table(
        f"Table {name}: correlation {rho}",
        Study(f"selection {rho}", settings, replicate),
        printed,
        better=lambda label: {"C": 1, "T": -1, "k": 0}[label[0]],
        note="CS is the share of exactly right selections, TM the number of variables wrongly in "
        "or out, and k the number of points on the path, at lambda = sigma * sqrt(a log(p) / n).",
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

if __name__ == "__main__":
    main(
        "jiang_selection",
        "Jiang (2009), chapter 4",
        [table("4.1", 0.25, TABLE_4_1), table("4.2", 0.75, TABLE_4_2)],
    )
