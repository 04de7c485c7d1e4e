"""REBayes: calls that R gets wrong. The right values come from scipy.stats and plain EM."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, interpolate, linalg, optimize, special, stats

from ebayesthresh_py import RList

from .case import Case, case, departure
from .rebayes_cases import (
    COUNTS,
    MATRIX,
    NEW_GROUPS,
    NEW_PANEL,
    PANEL,
    SD,
    SIZES,
    TIMES,
    VARIANCES,
    WEIGHTS,
    WINS,
    X,
)
from .samples import outliers, stream

ATOMS, MASSES = np.arange(1.0, 6), np.array([0.05, 0.05, 0.1, 0.1, 0.7])
MEANS, RATES = np.arange(-6.0, 7, 3), np.array([0.5, 2, 5, 9])
JOINT = {"u": np.arange(3.0), "v": np.array([1.0, 2]), "fuv": np.array([1, 2, 1, 3, 1, 2]) / 10}
U, V = np.tile(JOINT["u"], 2), np.repeat(JOINT["v"], 3)


def fitted(r_class: str, **fields: Any) -> RList:
    return RList.from_r_parts(fields or {"x": ATOMS, "y": MASSES}, {"class": r_class})


def column(values: Any) -> np.ndarray:
    return np.asarray(values, dtype=float)[:, None]


def posterior(logs: np.ndarray, masses: np.ndarray) -> np.ndarray:
    return special.softmax(logs + np.log(masses.clip(1e-300)), axis=1)


def em(logs: np.ndarray, weights: Any = None) -> np.ndarray:
    matrix = np.exp(logs - logs.max(axis=1, keepdims=True))
    masses = np.full(logs.shape[1], 1 / logs.shape[1])
    for _ in range(5000):
        masses *= np.average(matrix / column(matrix @ masses), axis=0, weights=weights)
    return masses


def bayes_rule(
    key: str, call: Case, logs: Callable[[], Any], atoms: Any, weights: Any = None
) -> Case:
    return departure(key, call, lambda: posterior(logs(), em(logs(), weights)) @ atoms, "dy")


def without_zeros(x: np.ndarray, means: np.ndarray) -> np.ndarray:
    """The posterior, by EM in which the units that had no event are the missing data."""
    logs, zeros = stats.poisson.logpmf(x, means), np.exp(-means)
    masses = np.full(means.shape[1], 1 / means.shape[1])
    for _ in range(5000):
        unseen = masses * (zeros / column(1 - zeros @ masses)).sum(axis=0)
        masses = posterior(logs, masses).sum(axis=0) + unseen
        masses /= masses.sum()
    return posterior(logs, masses)


def huber_logs(z: np.ndarray, k: float = 1.345) -> np.ndarray:
    return -special.huber(k, z)


def huber_area(k: float) -> float:
    """Of the normal density with exponential tails from k on."""
    half = integrate.quad(lambda z: np.exp(huber_logs(z, k)), 0, 30, points=[k])[0]
    return 2 * half * stats.norm.pdf(0)


def joint_posterior() -> np.ndarray:
    t, s, m = (column(NEW_GROUPS[name]) for name in "tsm")
    logs = stats.norm.logpdf(t, U, np.sqrt(V / m)) + stats.chi2.logpdf(s, m - 1, scale=V / (m - 1))
    return posterior(logs, JOINT["fuv"])


def panel_logs(table: dict[str, Any], means: Any, variances: Any) -> np.ndarray:
    sd = np.sqrt(variances / column(table.get("w", np.ones(len(table["y"])))))
    each = stats.norm.logpdf(column(table["y"]), means, sd)
    return np.array(
        [each[np.equal(table["id"], name)].sum(axis=0) for name in np.unique(table["id"])]
    )


def binned(x: np.ndarray, edges: int) -> tuple[np.ndarray, np.ndarray]:
    counts, breaks = np.histogram(x, np.linspace(x.min() - 1e-4, x.max() + 1e-4, edges))
    return column((breaks[1:] + breaks[:-1])[counts > 0] / 2), counts[counts > 0]


def on_simplex(cost: Callable[[np.ndarray], float], size: int) -> np.ndarray:
    total = {"type": "eq", "fun": lambda f: f.sum() - 1}
    start, bounds = np.full(size, 1 / size), [(1e-12, 1)] * size
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")  # scipy 1.15
        return optimize.minimize(cost, start, bounds=bounds, constraints=total, tol=1e-14).x


def penalised_density(alpha: float, order: int) -> np.ndarray:
    """The dual problem of medde on the grid 0, ..., 5, over its few free variables."""
    shares, widths = np.array([1, 1, 4, 2, 1, 1]) / 10, np.array([0.5, 1, 1, 1, 1, 0.5])

    def density(z: np.ndarray) -> np.ndarray:
        return ((shares - z @ np.diff(np.eye(6), order + 1, axis=0)) / widths).clip(1e-9)

    def cost(z: np.ndarray) -> float:
        return widths @ (
            special.xlogy(density(z), density(z)) if alpha == 1 else density(z) ** alpha
        )

    bounds = [(-0.01, 0.01)] * (5 - order)
    return density(optimize.minimize(cost, np.zeros(5 - order), bounds=bounds, tol=1e-14).x)


def log_linear_quantile(level: float) -> float:
    def area(end: float) -> float:
        def height(x: float) -> float:
            return np.exp(np.interp(x, ATOMS, np.log(MASSES)))

        return integrate.quad(height, 1, end, points=ATOMS[end > ATOMS], epsabs=1e-13)[0]

    return optimize.brentq(lambda end: area(end) - level * area(5), 1 + 1e-9, 5, xtol=1e-13)


def robust_marginal(grid: np.ndarray, sd: float) -> np.ndarray:
    kept = stats.norm.pdf(column(grid), ATOMS, sd) @ MASSES
    kept *= 0.8 / kept.sum()

    def information(part: np.ndarray) -> float:
        f = kept + 0.2 * part
        return 100 * np.sum(np.diff(f) ** 2 / (f[1:] + f[:-1]))

    return kept + 0.2 * on_simplex(information, grid.size)


def gaussian_smooth() -> np.ndarray:
    smooth = stats.norm.pdf(column(U) - U) * stats.norm.pdf(column(V) - V) @ JOINT["fuv"]
    return smooth / smooth.sum()


def variances_alone(variances: np.ndarray) -> np.ndarray:
    return em(stats.chi2.logpdf(column(_GROUP_VARIANCES), 4, scale=variances / 4))


def spline_density(y: np.ndarray, size: int) -> np.ndarray:
    """BDGLmix by a global search. R's ns() is B-splines less the first, with straight ends."""
    grid, unit = np.linspace(y.min() - 1e-4, y.max() + 1e-4, size), np.linspace(0, 1, size)
    splines = interpolate.BSpline(
        np.r_[0, 0, 0, np.linspace(0, 1, 6), 1, 1, 1], np.eye(8)[:, 1:], 3
    )
    basis = splines(unit) @ linalg.null_space(splines([0, 1], nu=2))
    matrix = stats.norm.pdf(column(y), grid)

    def cost(coefficients: np.ndarray) -> float:
        g = matrix @ special.softmax(basis @ coefficients)
        return 0.1 * np.linalg.norm(coefficients) - np.log(g.clip(1e-300)).sum()

    starts = 40 * stream(0).normal(size=(8, 5))
    best = min((optimize.minimize(cost, start) for start in starts), key=lambda found: found.fun)
    return special.softmax(basis @ best.x) / (grid[1] - grid[0])


def biweight_smooth(points: np.ndarray, bandwidth: float) -> np.ndarray:
    smooth = ((1 - ((column(points) - points) / bandwidth) ** 2).clip(0) ** 2).sum(axis=1)
    return smooth / smooth.sum() / (points[1] - points[0])


_FAR_APART, _T_GRID = np.array([0, 1, 2, 600.0]), np.array([0, 36, 44, 52, 60.0])
_MILLIONS, _T_VALUES = np.arange(9) * 1e6 / 3 + 1e6 / 7, np.array([-1, 0.5, 40, 47, 55, 70])
_GROUP_VARIANCES = np.array([PANEL["y"][PANEL["id"] == name].var(ddof=1) for name in range(16)])
_SMALL_VARIANCES = np.linspace(_GROUP_VARIANCES.min() - 1, _GROUP_VARIANCES.max() + 1, 8) / 1e4
_SQUARE = np.array([[5, 1, 3], [2, 7, 1], [1, 1, 9]])
_SPARSE = {"x": [0, 1, 2, 2, 2, 2, 3, 3, 4, 5], "v": np.arange(6), "lambda_": 0.01}
_NORMAL, _HUBER = (
    fitted("GLmix", x=ATOMS, y=MASSES, sigma=1),
    fitted("HLmix", x=ATOMS, y=MASSES, sigma=1, k=1.345, heps=0.05),
)
_NO_ZEROS = fitted("Pmix")
_NO_ZEROS.support = 0, np.inf
_CHANCES, _SPREADS = np.array([0.2, 0.45, 0.7]), np.array([1.0, 2, 4])
_CELLS, _CELL_OF = np.unique(np.c_[SIZES, WINS], axis=0, return_inverse=True)
_DISTINCT, _REPEATS = np.unique(COUNTS, return_counts=True)
_SEEN = COUNTS > 0
_UNIFORMS = [0.26550866314209998, 0.37212389963679016]  # R's first two after set.seed(1)

CASES = [
    departure(
        "underflow",
        case("predict", "far-out", object=_NORMAL, newdata=[3, 80]),
        lambda: posterior(stats.norm.logpdf(column([3, 80]), ATOMS), MASSES) @ ATOMS,
    ),
    bayes_rule(
        "underflow",
        case("GLmix", "far-out", x=np.r_[X, 90], v=MEANS),
        lambda: stats.norm.logpdf(column([*X, 90]), MEANS),
        MEANS,
    ),
    departure(
        "poisson-exposure",
        case("predict", "no-exposure", object=fitted("Pmix"), newdata=[0, 4]),
        lambda: posterior(stats.poisson.logpmf(column([0, 4]), ATOMS), MASSES) @ ATOMS,
    ),
    departure(
        "poisson-exposure",
        case("predict", "exposure", object=fitted("Pmix"), newdata=[0, 4], newexposure=[2, 3]),
        lambda: (
            posterior(stats.poisson.logpmf(column([0, 4]), column([2, 3]) * ATOMS), MASSES) @ ATOMS
        ),
    ),
    bayes_rule(
        "poisson-exposure",
        case("Pmix", "one-exposure", x=COUNTS, v=RATES, exposure=2),
        lambda: stats.poisson.logpmf(column(_DISTINCT), 2 * RATES),
        RATES,
        _REPEATS,
    ),
    departure(
        "poisson-exposure",
        case(
            "Pmix",
            "truncated-exposure",
            x=COUNTS[_SEEN],
            v=RATES,
            support=[0, 99],
            exposure=SD[_SEEN],
        ),
        lambda: without_zeros(column(COUNTS[_SEEN]), column(SD[_SEEN]) * RATES) @ RATES,
        "dy",
    ),
    departure(
        "poisson-support",
        case("predict", "support", object=_NO_ZEROS, newdata=[1, 4], newexposure=1),
        lambda: (
            posterior(stats.poisson.logpmf(column([1, 4]), ATOMS), MASSES / -np.expm1(-ATOMS))
            @ ATOMS
        ),
    ),
    departure(
        "huber-prior",
        case("predict", "huber-mode", object=_HUBER, newdata=[1, 3.4], Loss=0),
        lambda: ATOMS[posterior(huber_logs(column([1, 3.4]) - ATOMS), MASSES).argmax(axis=1)],
    ),
    bayes_rule(
        "huber-scale",
        case("HLmix", "sigma", x=X, v=MEANS, sigma=2),
        lambda: huber_logs((column(X) - MEANS) / 2),
        MEANS,
    ),
    departure(
        "huber-scale",
        case("dhuber", "shifted", x=[0, 9], mu=1, sigma=2, k=1.345, heps=0.1),
        lambda: 0.9 * stats.norm.pdf(0, scale=2) * np.exp(huber_logs(np.array([-0.5, 4]))),
    ),
    departure(
        "huber-range",
        case("hubereps", "large-k", k=3),
        lambda: 1 - 1 / huber_area(3),
    ),
    departure(
        "bivariate-quantile",
        case(
            "predict", "GLVmix-median", object=fitted("GLVmix", **JOINT), newdata=NEW_GROUPS, Loss=1
        ),
        lambda: (joint_posterior().reshape(-1, 2, 3).sum(axis=1).cumsum(axis=1) < 0.5).sum(axis=1),
    ),
    departure(
        "new-data",
        case("Lfdr", "GLmix-new", G=_NORMAL, newdata=[1, 4], cnull=3),
        lambda: posterior(stats.norm.logpdf(column([1, 4]), ATOMS), MASSES) @ (ATOMS >= 3),
    ),
    departure(
        "new-data",
        case("Lfdr", "GLVmix-new", G=fitted("GLVmix", **JOINT), newdata=NEW_GROUPS, cnull=1),
        lambda: joint_posterior() @ (U >= 1),
    ),
    departure(
        "new-data",
        case("predict", "WGLVmix", object=fitted("WGLVmix", **JOINT), newdata=NEW_PANEL),
        lambda: posterior(panel_logs(NEW_PANEL, U, V) + np.log(V) / 2, JOINT["fuv"]) @ U,
    ),
    bayes_rule(
        "histogram",
        case("TLmix", "hist", x=X, v=MEANS, u=12, df=3, hist=True),
        lambda: stats.t.logpdf(binned(X, 12)[0], 3, MEANS),
        MEANS,
        binned(X, 12)[1],
    ),
    bayes_rule(
        "histogram",
        case("Tncpmix", "hist", x=X, v=MEANS / 2, u=12, df=3, hist=True),
        lambda: stats.nct.logpdf(binned(X, 12)[0], 3, MEANS / 2),
        MEANS / 2,
        binned(X, 12)[1],
    ),
    bayes_rule(
        "histogram",
        case("Gompertzmix", "hist", x=TIMES, v=MEANS / 3, u=12, alpha=0.1, theta=0.2, hist=True),
        lambda: stats.gompertz.logpdf(binned(TIMES, 12)[0], 2 * np.exp(MEANS / 3), scale=10),
        MEANS / 3,
        binned(TIMES, 12)[1],
    ),
    departure(
        "grid-size",
        case("Tncpmix", "grid-size", x=X, v=5, df=3),
        lambda: np.linspace(X.min() - 1e-4, X.max() + 1e-4, 5),
        "x",
    ),
    bayes_rule(
        "single-size",
        case("GVmix", "single-size", x=VARIANCES, m=6, v=_SPREADS),
        lambda: stats.chi2.logpdf(column(VARIANCES), 5, scale=_SPREADS / 5),
        _SPREADS,
    ),
    bayes_rule(
        "single-size",
        case("Bmix", "single-size", x=[1, 2, 7, 8], k=10, v=_CHANCES),
        lambda: stats.binom.logpmf(column([1, 2, 7, 8]), 10, _CHANCES),
        _CHANCES,
    ),
    bayes_rule(
        "collapsed-weights",
        case("Bmix", "weights", x=WINS, k=SIZES, v=_CHANCES, weights=WEIGHTS),
        lambda: stats.binom.logpmf(_CELLS[:, 1:], _CELLS[:, :1], _CHANCES),
        _CHANCES,
        np.bincount(_CELL_OF.ravel(), WEIGHTS),
    ),
    departure(
        "not-unique",
        case("Bmix", "not-unique", x=[0, 1], k=[1, 1], v=[0.4, 0.6], unique=True),
        lambda: False,  # any prior with mean 1/2 fits exactly
        "unique",
    ),
    departure(
        "one-round",
        case("WLVmix", "one-round", **PANEL, u=[0, 1, 2], v=[1, 4], maxit=1),
        lambda: variances_alone(np.array([1, 4])),
        "fv",
    ),
    departure(
        "negative-alpha",
        case("KWDual", "alpha-negative", A=MATRIX, d=np.ones(6), w=np.arange(1, 13) / 78, alpha=-2),
        lambda: on_simplex(lambda f: -np.sum(np.cbrt(np.arange(1, 13) * (MATRIX @ f) ** 2)), 6),
        "f",
    ),
    departure(
        "negative-alpha",
        case("medde", "alpha-negative", **_SPARSE, alpha=-1),
        lambda: penalised_density(-1, 1),
        "y",
    ),
    departure(
        "medde-arguments",
        case("medde", "mass", **_SPARSE, mass=3),
        lambda: 3 * penalised_density(1, 1),
        "y",
    ),
    departure(
        "medde-arguments",
        case("medde", "order-3", **_SPARSE, Dorder=3),
        lambda: penalised_density(1, 3),
        "y",
    ),
    departure(
        "medde-quantiles",
        case("qmedde", "plain", p=[0.1, 0.5, 0.9], medde=fitted("medde")),
        lambda: [log_linear_quantile(level) for level in (0.1, 0.5, 0.9)],
    ),
    departure(
        "medde-quantiles",
        case("rmedde", "plain", n=2, medde=fitted("medde"), smooth=False),
        lambda: [log_linear_quantile(level) for level in _UNIFORMS],
    ),
    departure(
        "binomial-loglik",
        case("RLR", "binomial", X=[[1, 0], [1, 1]], Y=[[2, 8], [8, 2]], D=[[0, 1]], lambda_=1),
        lambda: 2 * (2 * np.log(0.3) + 8 * np.log(0.7)),  # each score equation moves one count
        "logLik",
    ),
    departure(
        "hodges-lehmann-sd",
        case(
            "HodgesLehmann",
            "sd",
            grid=np.arange(-4, 13),
            G={"x": ATOMS, "y": MASSES},
            alpha=0.8,
            sd=2,
        ),
        lambda: robust_marginal(np.arange(-4, 13), 2),
        "y",
    ),
    departure(
        "bivariate-kernel",
        case("KW2smooth", "gaussian", f=JOINT, bw=[1, 1], k=1),
        gaussian_smooth,
        "fuv",
    ),
    departure(
        "no-discoveries", case("ThreshFDR", "none", lambda_=9, stat=[1, 2], v=[0.5, 0.9]), lambda: 0
    ),
    bayes_rule(
        "huber-overflow",
        case("HLmix", "far-apart", x=_FAR_APART, v=_FAR_APART),
        lambda: huber_logs(column(_FAR_APART) - _FAR_APART),
        _FAR_APART,
    ),
    bayes_rule(
        "noncentral-tail",
        case("Tncpmix", "large-shift", x=_T_VALUES, v=_T_GRID, df=30),
        lambda: np.log(stats.nct.pdf(column(_T_VALUES), 30, _T_GRID).clip(1e-300)),
        _T_GRID,
    ),
    departure(
        "negative-variance",
        case("WTLVmix", "small", y=PANEL["y"] / 100, id=PANEL["id"], u=5, v=8),
        lambda: _SMALL_VARIANCES[_SMALL_VARIANCES > 0],
        "v",
    ),
    departure(
        "variance-cancellation",
        case("WGLVmix", "large-mean", y=PANEL["y"] + 1e8, id=PANEL["id"], u=5, v=4),
        lambda: np.linspace(_GROUP_VARIANCES.min() - 1e-4, _GROUP_VARIANCES.max() + 1e-4, 4),
        "v",
    ),
    departure(
        "square-matrix",
        case("KWDual", "square", A=1e-20 * _SQUARE, d=np.ones(3), w=[0.5, 0.3, 0.2]),
        lambda: em(np.log(_SQUARE), [0.5, 0.3, 0.2]),
        "f",
    ),
    departure(
        "solver-stopped-short",
        case("BDGLmix", "lower-maximum", y=outliers(2), T=100),
        lambda: spline_density(outliers(2), 100),
        "y",
    ),
    departure(
        "equal-spacing",
        case("KWsmooth", "millions", f={"x": _MILLIONS, "y": np.ones(9) / 9}, bw=1e6),
        lambda: biweight_smooth(_MILLIONS, 1e6),
        "y",
    ),
]
