"""EbayesThresh: calls on which we agree with R."""

from collections.abc import Iterator

import numpy as np

import ebayesthresh_py as eb

from .case import Case, case
from .samples import SAMPLES, signal, spreads, stream

PRIORS = "laplace", "cauchy"
GRID = np.r_[np.arange(-32, 33) / 4, 12, -19.5, 20, 30]
SD = spreads(GRID.size)
WEIGHTS = np.array([1e-9, 1e-4, 0.01, 0.1, 0.3, 0.5, 0.7, 0.95])


def _fits(name: str, x: np.ndarray) -> Iterator[Case]:
    sd, cs = spreads(x.size), 1 / np.arange(1, x.size + 1)
    for prior in PRIORS:
        tag = f"{name}-{prior}"
        yield case("wfromx", tag, x=x, prior=prior)
        yield case("tfromx", tag, x=x * 0.6, prior=prior, bayesfac=name == "sparse")
        yield case("wmonfromx", tag, xd=x, prior=prior)
        yield case("ebayesthresh", tag, x=x, prior=prior, verbose=True)
        if name != "null":
            yield case("zetafromx", tag, xd=x, cs=cs, prior=prior)
    yield case("wfromx", f"{name}-vector-s", x=x, s=sd, a=0.8)
    yield case("tfromx", f"{name}-vector-s", x=x, s=sd)
    yield case("wandafromx", name, x=x)
    yield case("wandafromx", f"{name}-vector-s", x=x, s=sd)
    yield case("wandafromx", f"{name}-unbounded", x=x, universalthresh=False)
    yield case("ebayesthresh", f"{name}-estimated-a", x=x, a=None, sdev=1)
    yield case("ebayesthresh", f"{name}-vector-sdev", x=x, sdev=sd)
    yield case("negloglik_laplace", name, xpar=[0.3, 0.7], xx=x, ss=sd, tlo=0.2, thi=3 * sd)
    yield case("isotone", name, x=x)
    yield case("isotone", f"{name}-weighted", x=x, wt=sd, increasing=True)


def _options() -> Iterator[Case]:
    x, sd = signal(60, 0.25, 4), spreads(60)
    for rule in "mean", "hard", "soft", "none":
        common = {"threshrule": rule, "verbose": rule == "none"}
        for prior in PRIORS:
            yield case("ebayesthresh", f"{rule}-{prior}", x=3 * x, prior=prior, sdev=3, **common)
        yield case("ebayesthresh", f"{rule}-vector", x=x, sdev=sd, **common)
        yield case("ebayesthresh", f"{rule}-estimated-a", x=x, a=None, **common)
    for prior in PRIORS:
        options = {"prior": prior[0], "bayesfac": True, "threshrule": "soft", "verbose": True}
        yield case("ebayesthresh", f"bayesfac-{prior}", x=x, **options)
    for flag in True, False:
        options = {"sdev": 2 * sd, "stabadjustment": flag}
        yield case("ebayesthresh", f"stabadjustment-{flag}", x=2 * x, verbose=True, **options)
        yield case("ebayesthresh", f"stabadjustment-{flag}-a", x=2 * x, a=None, **options)
    yield case("ebayesthresh", "nothing", x=x, threshrule="none")
    yield case("ebayesthresh", "single", x=3.0, sdev=1, verbose=True)
    yield case("ebayesthresh", "matrix", x=x.reshape(6, 10), sdev=sd)
    yield case("ebayesthresh", "small-a", x=x, a=0.05)
    yield case("ebayesthresh", "unbounded-estimated-a", x=x, a=None, universalthresh=False)
    yield case("ebayesthresh", "outlier", x=np.r_[x, 1e6], sdev=1, verbose=True)
    yield case("tfromx", "estimated-a", x=x, a=None)
    yield case("tfromx", "condensed", x=signal(100_000, 0.02, 5))
    yield case("wfromx", "condensed", x=signal(100_000, 0.3, 6), prior="cauchy")
    yield case("wfromx", "unbounded-null", x=SAMPLES["null"] / 2, universalthresh=False)
    yield case("wandafromx", "capped-outlier", x=np.r_[x, 1000])
    fading = signal(400, np.linspace(0.9, 0, 400) ** 2, 7)
    yield case("wmonfromx", "fading", xd=fading, a=0.3)
    yield case("wmonfromx", "loose", xd=fading, tol=0.05)
    yield case("zetafromx", "pilo", xd=fading, cs=1 / np.arange(1, 401), pilo=0.01, a=0.3)
    yield case("zetafromx", "pilo-0", xd=fading, cs=1 / np.arange(1, 401), pilo=0)
    yield case("zetafromx", "ties", xd=fading, cs=np.repeat([1, 0.5, 0.25, 0.125], 100))
    yield case("zetafromx", "unordered", xd=x, cs=sd)


def _elementwise() -> Iterator[Case]:
    w = stream(8).uniform(0.01, 1, GRID.size).round(4)
    inner = (GRID != 0) & (np.abs(GRID) < 20)
    yield case("beta_laplace", "grid", x=np.r_[GRID, 36, 1000])
    yield case("beta_laplace", "vectors", x=GRID, s=SD, a=w)
    yield case("beta_cauchy", "grid", x=np.r_[GRID, 37, 50])
    for summary in "postmed", "postmean":
        for prior in PRIORS:
            for weight in 1e-6, 0.1, 1:
                yield case(summary, f"{prior}-{weight}", x=GRID, w=weight, prior=prior)
        yield case(summary, "vectors", x=GRID, s=SD, w=w, a=1.3)
        yield case(f"{summary}_laplace", "grid", x=GRID, s=2, w=0.2, a=0.1)
        yield case(f"{summary}_cauchy", "grid", x=GRID, w=0.02)
        yield case(f"{summary}_cauchy", "vector-w", x=GRID[inner], w=w[inner])
    for bayesfac in False, True:
        yield case("tfromw", f"laplace-{bayesfac}", w=np.r_[WEIGHTS, 1], bayesfac=bayesfac)
        yield case("tfromw", f"vector-s-{bayesfac}", w=0.2, s=SD, a=0.7, bayesfac=bayesfac)
        for weight in 1e-9, 0.1, 0.9:
            options = {"prior": "cauchy", "bayesfac": bayesfac}
            yield case("tfromw", f"cauchy-{weight}-{bayesfac}", w=weight, **options)
    for prior in PRIORS:
        yield case("wfromt", prior, tt=np.abs(GRID), s=SD, prior=prior)
    for hard in True, False:
        yield case("threshld", f"hard-{hard}", x=GRID, t=2, hard=hard)
        yield case("threshld", f"vector-{hard}", x=GRID, t=SD, hard=hard)
    yield case("laplace_threshzero", "grid", x=np.r_[GRID, 40], w=0.1, a=0.7)
    yield case("laplace_threshzero", "vectors", x=GRID, s=SD, w=w)
    yield case("cauchy_threshzero", "grid", z=GRID, w=w)
    yield case("cauchy_medzero", "grid", x=GRID / 2, z=GRID, w=w)
    yield case("vecbinsolv", "few-halvings", zf=[2, 4, 99, -1], fun=_square, tlo=0, thi=4, nits=3)
    yield case("vecbinsolv", "extra", zf=[0, 0], fun=eb.laplace_threshzero, tlo=0, thi=9, w=0.1)


def _square(t: np.ndarray) -> np.ndarray:
    return t * t


CASES = [
    *(one for name, x in SAMPLES.items() for one in _fits(name, x)),
    *_options(),
    *_elementwise(),
]
