"""Time the papers' methods beside their peers: python -m benchmarks.papers [name ...]"""

import sys
from functools import partial

import numpy as np

import ebayesthresh_py as eb

from . import timing
from .plain_deconvolution import PlainPath
from .timing import duration, seconds, sparse_sample


def row(label: str, peer_name: str, peer: float, ours: float, check: str = "") -> None:
    ratio = f"{peer / ours:.3g}x"
    print(f"| {label} | {peer_name} | {duration(peer)} | {duration(ours)} ({ratio}) | {check} |")


def gmleb() -> None:
    x = sparse_sample(10**5)
    step, found = np.ptp(x) / 999, {}
    grid = step * np.arange(np.ceil(x.min() / step), np.floor(x.max() / step) + 1)

    def full_matrix() -> None:
        matrix = np.exp(-0.5 * (x[:, None] - grid) ** 2)
        masses = np.full(grid.size, 1 / grid.size)
        for _ in range(100):
            masses = masses * ((1 / (matrix @ masses)) @ matrix) / x.size
        found["mean"] = matrix @ (masses * grid) / (matrix @ masses)

    peer, ours = seconds(full_matrix, 1), seconds(lambda: eb.gmleb(x).mean)
    error = np.abs(eb.gmleb(x).mean - found["mean"]).max()
    check = f"Estimates within {error:.0e}"
    row("`gmleb`, n = 1e5", "EM on the full matrix", peer, ours, check)


def deconvolution() -> None:
    rng = np.random.default_rng(0)
    part = rng.integers(3, size=10**5)
    x = rng.normal(rng.normal(np.array([0, -2, 3])[part], np.sqrt([2, 0.1, 0.4])[part]))
    path = eb.deconvolution_path(x)
    plain = PlainPath(path.grid, path.counts, path.taus)
    peer, ours = seconds(plain.solve, 0.5), seconds(partial(eb.deconvolution_path, x))
    lead = plain.objectives(plain.thetas) - plain.objectives(path.thetas)
    check = f"The peer's objective minus ours: {lead.min():.0e} to {lead.max():.0e}"
    row("`deconvolution_path`, n = 1e5", "BFGS", peer, ours, check)


def gplus() -> None:
    from skglm import MCPRegression
    from sklearn.linear_model import lars_path

    from .jiang_selection import simulate

    X, y, _ = simulate(0.25, 20, np.random.default_rng(0))
    y -= y.mean()
    peer = seconds(partial(lars_path, X, y, method="lasso"))
    row(
        "`gplus`, lasso, whole path", "`lars_path`", peer, seconds(partial(eb.gplus, X, y, "lasso"))
    )
    model = MCPRegression(gamma=3.7, fit_intercept=False)
    for share in 0.05, 0.01:
        lambdas = np.abs(y @ X).max() / y.size * np.geomspace(1, share, 100)
        model.path(X, y, lambdas)  # compiles it
        peer = seconds(partial(model.path, X, y, lambdas))
        ours = seconds(lambda at=lambdas: eb.gplus(X, y, lambda_min=at[-1]).coef(at))
        row(f"`gplus`, MC, down to {share} of the first lambda", "skglm, 100 lambdas", peer, ours)


if __name__ == "__main__":
    timing.print_machine()
    print("| Call | Peer | Its time | Ours | Check |\n" + "| --- " * 5 + "|")
    for benchmark in gmleb, deconvolution, gplus:
        if benchmark.__name__ in (sys.argv[1:] or [benchmark.__name__]):
            benchmark()
