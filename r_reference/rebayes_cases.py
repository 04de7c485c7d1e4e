"""REBayes: calls on which we agree with R. They are small, to keep their recordings small."""

from collections.abc import Iterator

import numpy as np

import ebayesthresh_py as eb
from ebayesthresh_py.rbase import ecdf, stepfun

from .case import Case, case
from .samples import SAMPLES, outliers, signal, spreads, stream

RNG = stream(11)
N = 40
X, SD = signal(N, 0.4, 12), spreads(N)
WEIGHTS = np.arange(1, N + 1) / (N * (N + 1) / 2)
SIZES = RNG.randint(4, 12, N)
VARIANCES = (RNG.chisquare(SIZES - 1) / (SIZES - 1) * RNG.choice([1, 4], N)).round(5)
TIMES = (RNG.exponential(size=N) * RNG.choice([1, 5], N) + 0.01).round(4)
WINS = RNG.binomial(SIZES, RNG.choice([0.2, 0.7], N))
COUNTS = RNG.poisson(SD * RNG.choice([1, 6], N))
GROUP = RNG.permutation(np.repeat(np.arange(16), 5))
PANEL = {"y": (GROUP % 3 + RNG.normal(size=80) * (1 + GROUP % 2)).round(4), "id": GROUP}
PRECISIONS = spreads(80, 3)
PAIRS = {"x": np.c_[WINS, RNG.binomial(6, 0.2 + 0.5 * WINS / SIZES)], "k": np.c_[SIZES, [6] * N]}
MATRIX = RNG.uniform(size=(12, 6)).round(3) ** 2

NORMAL = case("GLmix", "plain", x=X, v=40)
HUBER = case("HLmix", "plain", x=X, v=40)
BINOMIAL = case("Bmix", "plain", x=WINS, k=SIZES, v=40)
BINOMIAL_PAIRS = case("B2mix", "plain", **PAIRS, u=8, v=7)
POISSON = case("Pmix", "plain", x=COUNTS, v=40)
JOINT = case("GLVmix", "plain", t=X, s=VARIANCES, m=SIZES, u=9, v=6)
LONGITUDINAL = case("WGLVmix", "plain", **PANEL, w=PRECISIONS, u=8, v=6)
SPLINE = case("BDGLmix", "plain", y=X, T=40)
DENSITY = case("medde", "log-concave", x=X, v=50, lambda_=-0.5)
NEW_GROUPS = {"t": [-3, 0.8, 1.6, 5], "s": [1, 2, 0.5, 1], "m": [3, 4, 5, 3]}
NEW_PANEL = {"y": [1, 2, 0, -1, 0.5, 3, 4], "id": [2, 2, 1, 1, 1, 3, 3], "w": [1, 2, 1, 1, 3, 1, 1]}


def _mixtures() -> Iterator[Case]:
    yield from (NORMAL, HUBER, BINOMIAL, BINOMIAL_PAIRS, POISSON, JOINT, LONGITUDINAL, SPLINE)
    for name, sample in SAMPLES.items():
        yield case("GLmix", name, x=sample[:60], v=30)
    yield case("GLmix", "default-grid", x=X[:12])
    yield case("GLmix", "vectors", x=X, v=np.arange(-14, 15) / 2, sigma=SD, weights=SIZES)
    yield case("GLmix", "hist", x=SAMPLES["sparse"], v=30, hist=True, histm=25)
    options = {"v": 30, "hist": True, "histm": 15, "weights": spreads(200)}
    yield case("GLmix", "hist-sigma", x=SAMPLES["sparse"], sigma=np.tile([2, 1], 100), **options)
    yield case("GLmix", "renyi", x=X, v=30, alpha=0.5, rtol=1e-9)
    for solver in "KWDual", "KWPrimal":
        yield case(solver, "plain", A=MATRIX, d=np.ones(6), w=np.full(12, 1 / 12))
        yield case(solver, "costs", A=MATRIX, d=SD[:6], w=np.arange(1, 13) / 78)
    for alpha in 0.3, 1:
        yield case(
            "KWDual", f"alpha-{alpha}", A=MATRIX, d=SD[:6], w=np.arange(1, 13) / 78, alpha=alpha
        )
    yield case("TLmix", "plain", x=X, v=40)
    yield case("TLmix", "vectors", x=X, v=np.arange(-6, 7), df=SIZES, weights=WEIGHTS)
    yield case("Tncpmix", "plain", x=X[:15], df=4)
    yield case("Tncpmix", "vectors", x=X, v=np.arange(-6, 7), df=SIZES, weights=WEIGHTS)
    yield case("HLmix", "constants", x=X, v=np.arange(-6, 7), k=1, heps=0.15)
    yield case("Cosslett", "plain", x=X, y=SD * RNG.normal(size=N) < X, v=30)
    yield case("Cosslett", "at-data", x=X, y=X > -SD, v=np.r_[np.sort(X), 9], weights=WEIGHTS)
    yield case("GVmix", "plain", x=VARIANCES, m=SIZES, v=40)
    yield case("GVmix", "weights", x=VARIANCES, m=SIZES, v=np.arange(1, 20) / 2, weights=WEIGHTS)
    yield case("GVmix", "small", x=VARIANCES / 1e4, m=SIZES, v=40)
    yield case("Gammamix", "plain", x=TIMES, v=40)
    yield case("Gammamix", "shapes", x=TIMES, v=40, shape=SD, weights=WEIGHTS, eps=0.1)
    yield case("Weibullmix", "plain", x=TIMES, v=40, alpha=1.5, lambda_=0.5)
    options = {"v": 40, "alpha": 1.2, "lambda_": SD / 3}
    yield case("Weibullmix", "censored", x=TIMES, event=SIZES > 5, weights=WEIGHTS, **options)
    yield case("Weibullmix", "hist", x=TIMES, v=40, u=20, alpha=1.5, hist=True)
    yield case("Gompertzmix", "plain", x=TIMES, v=40, alpha=0.2, theta=0.3)
    yield case(
        "Gompertzmix", "weights", x=TIMES, v=np.arange(-5, 4), alpha=0.1, theta=1, weights=WEIGHTS
    )
    yield case("Umix", "plain", x=TIMES)
    yield case("Umix", "ties", x=np.ceil(TIMES))
    yield case("Bmix", "uncollapsed", x=WINS, k=SIZES, v=30, collapse=False, weights=WEIGHTS)
    yield case("Bmix", "unique", x=[0, 2, 2, 2, 2, 3, 4, 1], k=[4] * 8, v=30, unique=True)
    yield case("B2mix", "weights", **PAIRS, u=[0.2, 0.5, 0.7], v=[0.3, 0.6], weights=WEIGHTS)
    yield case("BPmix", "plain", x=WINS, m=SIZES, v=10)
    yield case("BPmix", "weights", x=WINS, m=SIZES, v=[0.2, 0.5, 0.7], weights=WEIGHTS)
    yield case("NPmix", "plain", x=X / 3, m=SIZES, v=10, u=6)
    yield case("NPmix", "weights", x=X / 3, m=SIZES, v=[-2, -1, 0, 1, 2], u=[5, 9], weights=WEIGHTS)
    yield case("Pmix", "exposure", x=COUNTS, v=40, exposure=SD)
    yield case("Pmix", "truncated", x=COUNTS[COUNTS > 0], v=np.arange(1, 30) / 2, support=[0, 25])
    yield case("GLVmix", "common-size", t=X, s=VARIANCES, m=6, u=np.arange(-6, 7, 2), v=[1, 2, 4])
    yield case("WGLVmix", "unweighted", **PANEL, u=6, v=5)
    yield case("WGLVmix", "temperatures", y=37 + PANEL["y"] / 10, id=GROUP, u=6, v=5)
    yield case("GLmix", "large-mean", x=X + 1e8, v=30)
    yield case("WLVmix", "plain", **PANEL, w=PRECISIONS, u=15, v=12)
    yield case("WLVmix", "more-rounds", **PANEL, u=15, v=12, maxit=8, eps=1e-3)
    yield case("WTLVmix", "plain", **PANEL, w=PRECISIONS, u=15, v=12)
    yield case("BDGLmix", "options", y=X, T=np.arange(-16, 17) / 2, sigma=SD, df=3, c0=1)
    yield case("BDGLmix", "flat", y=X, T=20, c0=50)
    yield case("BDGLmix", "two-maxima", y=outliers(109), T=100)


def _methods() -> Iterator[Case]:
    new = [-4, -0.5, 0, 1.7, 3]
    for loss in 2, 1, 0, 0.1, 0.9:
        yield case("predict", f"GLmix-{loss}", object=NORMAL, newdata=new, Loss=loss)
        options = {"newdata": [0, 3, 5, 9], "Loss": loss}
        yield case("predict", f"Bmix-{loss}", object=BINOMIAL, newk=[4, 9, 9, 9], **options)
        yield case("predict", f"Pmix-{loss}", object=POISSON, newexposure=1, **options)
    yield case("predict", "GLmix-newsigma", object=NORMAL, newdata=new, newsigma=SD[:5])
    yield case("predict", "BDGLmix", object=SPLINE, newdata=new, Loss=0.25)
    yield case("predict", "BDGLmix-first-point", object=SPLINE, newdata=[-20, *new], Loss=0.25)
    yield case("predict", "HLmix", object=HUBER, newdata=new)
    yield case(
        "predict", "B2mix", object=BINOMIAL_PAIRS, newdata=PAIRS["x"][:5], newk=PAIRS["k"][:5]
    )
    for loss in 2, 0:
        yield case("predict", f"GLVmix-{loss}", object=JOINT, newdata=NEW_GROUPS, Loss=loss)
    for tail in "RL":
        for fit in NORMAL, JOINT, LONGITUDINAL:
            yield case("Lfdr", f"{fit.function}-{tail}", G=fit, cnull=0.8, tail=tail)


def _helpers() -> Iterator[Case]:
    prior = {"x": np.arange(9) / 2, "y": np.array([1, 0, 3, 0, 1, 2, 0, 0, 3]) / 10}
    joint = {"u": [0, 1, 2], "v": [1, 1.5, 2, 2.5], "fuv": np.arange(1, 13) / 78}
    levels = [0, 0.05, 0.1, 0.4, 0.5, 0.7, 0.99, 1]
    yield case("qKW", "exact-levels", g=prior, q=levels)
    yield case("qKW", "density", g=SPLINE, q=levels)
    yield case("qKW2", "plain", g=joint, q=levels)
    yield case("rKW", "plain", n=30, g=prior)
    yield case("bwKW", "plain", g=prior, k=2)
    yield case("bwKW", "least", g=prior, k=0.01, minbw=0.3)
    yield case("bwKW", "density", g=SPLINE)
    yield case("bwKW2", "plain", g=joint, k=1.5)
    yield case("KWsmooth", "default", f=prior)
    yield case("KW2smooth", "default", f=joint)
    for k in 1, 2, 3:
        yield case("KWsmooth", f"kernel-{k}", f=prior, bw=0.9, k=k)
    yield case("KW2smooth", "triweight", f=joint, bw=[1.5, 0.8], k=3)
    yield case("ThreshFDR", "plain", lambda_=X[3], stat=X, v=SD / 3)
    yield case("Finv", "inside", y=2, F=_cube, interval=[0, 3])
    yield case("Finv", "widened", y=-27, F=_cube)
    yield case(
        "Finv",
        "fdr",
        y=0.3,
        F=eb.ThreshFDR,
        stat=np.arange(40) / 40,
        v=np.arange(40) / 40,
        interval=[0, 0.9],
    )
    yield case("L1norm", "plain", F=ecdf(X), G=stepfun([-1, 0, 3], [0, 0.2, 0.9, 1]))
    yield case("traprule", "plain", x=np.sort(X), y=SD)
    yield case("dhuber", "default", x=X)
    yield case("dhuber", "constants", x=X, k=1, heps=0.2)
    for k in 0.7, 1.345, 1.9:
        yield case("hubereps", f"{k}", k=k)


def _cube(x: float) -> float:
    return x**3


def _convex_programs() -> Iterator[Case]:
    yield DENSITY
    for alpha in 2, 1.5, 1, 0.7, 0.5, 0:
        yield case("medde", f"penalty-{alpha}", x=X, v=40, lambda_=0.05, alpha=alpha)
        yield case("medde", f"concave-{alpha}", x=X, v=40, lambda_=-1, alpha=alpha)
    for order in 0, 2:
        yield case("medde", f"penalty-order-{order}", x=X, v=40, lambda_=0.1, Dorder=order)
        yield case("medde", f"shape-order-{order}", x=TIMES, v=40, lambda_=-0.5, Dorder=order)
    yield case("medde", "weights", x=X, v=np.r_[-9, np.arange(-16, 17) / 2, 10], w=WEIGHTS)
    design = np.c_[np.ones(N), X, SD, VARIANCES]
    outcome = X + RNG.logistic(size=N) * 2 > 0
    yield case("RLR", "lasso", X=design, Y=outcome, D=np.eye(4), lambda_=1.5)
    yield case("RLR", "fused", X=design, Y=outcome, D=np.diff(np.eye(4), axis=0)[1:], lambda_=4)
    grid = np.arange(-40, 41) / 8
    yield case("HuberSpline", "plain", x=[-1, 0.2, 1.5], p=[0.2, 0.6, 0.9], grid=grid)
    yield case("HuberSpline", "neighbourhood", x=[-1, 1], p=[0.1, 0.9], grid=grid, kappa=0.03)
    prior = {"x": np.arange(-4, 5), "y": np.array([0, 0, 1, 0, 6, 0, 2, 1, 0]) / 10}
    for kind in "Huber", "Mallows":
        yield case("HodgesLehmann", kind, grid=grid, G=prior, alpha=0.8, type=kind)


CASES = [*_mixtures(), *_methods(), *_helpers(), *_convex_programs()]
