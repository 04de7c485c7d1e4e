"""An ordinary call of every function that has an R original, on n values."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np


class Call(NamedTuple):
    """As an argument of another, it stands for each side's own result."""

    name: str
    arguments: tuple[Any, ...]
    options: dict[str, Any]

    @property
    def label(self) -> str:
        """Its name, with any options that are single values."""
        shown = [
            f"{name}={value!r}" if np.isscalar(value) else name
            for name, value in self.options.items()
        ]
        return f"{self.name}({', '.join(shown)})".replace("'", '"') if shown else self.name


class InR(NamedTuple):
    """A function that each side has in its own language."""

    source: str
    in_python: Callable[..., Any]


def call(name: str, *arguments: Any, **options: Any) -> Call:
    return Call(name, arguments, options)


CUBE = InR("function(t) t * t * t", lambda t: t * t * t)


def _base(n: int, rng: np.random.Generator) -> Iterator[Call]:
    x, means = rng.normal(size=n), rng.gamma(2, 4, n)
    yield call("set_seed", 1)
    yield from (call(name, n) for name in ("runif", "rnorm", "rexp", "rlnorm", "rcauchy", "sample"))
    yield from (call(name, n, 4) for name in ("rgamma", "rpois", "rchisq", "rt", "rweibull"))
    yield call("rbinom", n, 20, 0.3)
    yield call("rbeta", n, 2, 5)
    yield call("rnorm", n, mean=x)
    yield call("rgamma", n, shape=0.5)
    yield call("rpois", n, lambda_=means)
    yield call("rbinom", n, size=1000, prob=0.3)
    yield call("sample", x, replace=True)
    yield call("sample", x, replace=True, prob=means)
    yield call("sample", x, n // 10, prob=means)
    yield from (call("mad", x), call("ecdf", x), call("stepfun", np.sort(x), np.arange(n + 1.0)))


def _thresh(n: int, rng: np.random.Generator) -> Iterator[Call]:
    x = rng.normal(size=n) + (rng.random(n) < 0.05) * rng.uniform(-7, 7, n)
    s, w = rng.uniform(0.5, 2, n), rng.uniform(0.01, 0.9, n)
    for name in (
        *("ebayesthresh", "wfromx", "wandafromx", "tfromx", "wmonfromx", "isotone", "postmean"),
        *("postmed", "postmean_laplace", "postmed_laplace", "beta_laplace", "beta_cauchy"),
    ):
        yield call(name, x)
    yield call("ebayesthresh", x, prior="cauchy")
    yield call("ebayesthresh", x, a=np.nan)
    yield call("ebayesthresh", x * s, sdev=s)
    yield call("ebayesthresh", x, threshrule="hard", verbose=True)
    yield from (call("postmean_cauchy", x, 0.1), call("postmed_cauchy", x, 0.1))
    yield from (call("threshld", x, 2), call("threshld", x, 2, hard=False))
    yield from (call("tfromw", w), call("wfromt", s), call("zetafromx", x, 1 / np.arange(1, n + 1)))
    yield from (call("laplace_threshzero", s), call("cauchy_threshzero", s, 0.1))
    yield call("cauchy_medzero", s, x, 0.1)
    yield call("negloglik_laplace", np.array([0.5, 0.5]), x, 1, 0, 3)
    yield call("vecbinsolv", s, CUBE, 0, 2)


def _mixtures(n: int, rng: np.random.Generator) -> Iterator[Call]:
    effects, sizes = rng.choice([0.0, 0.0, 3.0], n), rng.integers(5, 30, n).astype(float)
    x, times = rng.normal(effects), rng.gamma(2, rng.choice([0.5, 2], n))
    variances = rng.choice([1, 4], n) * rng.chisquare(sizes - 1) / (sizes - 1)
    wins = rng.binomial(sizes.astype(int), rng.beta(3, 8, (2, n))).astype(float)
    counts = rng.poisson(rng.gamma(2, 3, n)).astype(float)
    groups = np.arange(n) // 10
    panel = rng.normal(effects[groups], rng.choice([1.0, 2.0], n)[groups]), groups + 1.0
    normal = call("GLmix", x)
    joint = call("GLVmix", rng.normal(effects, np.sqrt(variances / sizes)), variances, sizes)
    densities = np.exp(-0.5 * (x[:, None] - np.linspace(x.min(), x.max(), 100)) ** 2)
    yield from (normal, joint, call("HLmix", x), call("BDGLmix", x), call("Umix", times))
    yield from (
        call(name, densities, np.ones(100), np.ones(n) / n) for name in ("KWDual", "KWPrimal")
    )
    yield from (call(name, effects + rng.standard_t(5, n), df=5) for name in ("TLmix", "Tncpmix"))
    yield call("Cosslett", x, (rng.normal(size=n) <= x).astype(float))
    yield call("GVmix", variances, sizes)
    yield call("Gammamix", times, shape=2)
    yield call("Weibullmix", times, alpha=1.5)
    yield call("Gompertzmix", times, alpha=0.1, theta=0.5)
    yield from (call("Bmix", wins[0], sizes), call("BPmix", wins[0], sizes))
    yield call("B2mix", wins.T, np.c_[sizes, sizes])
    yield call("NPmix", rng.normal(effects, sizes**-0.5), sizes)
    yield from (call("Pmix", counts), call("Pmix", counts, exposure=sizes / 15))
    yield from (call(name, *panel, np.ones(n)) for name in ("WGLVmix", "WLVmix", "WTLVmix"))
    yield from (call("predict", normal, x), call("predict", normal, x, Loss=1))
    yield call("Lfdr", normal, cnull=1)
    yield from (call("qKW", normal, rng.random(n)), call("qKW2", joint, rng.random(n)))
    yield from (call("rKW", n, normal), call("bwKW", normal), call("KWsmooth", normal))
    yield from (call("bwKW2", joint), call("KW2smooth", joint))


def _rebayes_others(n: int, rng: np.random.Generator) -> Iterator[Call]:
    x, grid = rng.normal(size=n), np.linspace(-8, 8, 300)
    design = np.c_[np.ones(n), x, rng.normal(size=(n, 3))]
    prior = {"x": np.arange(-4.0, 5), "y": np.array([0, 0, 1, 0, 6, 0, 2, 1, 0]) / 10}
    yield from (call("medde", x), call("medde", x, lambda_=-0.5))
    yield call("RLR", design, (x + 2 * rng.logistic(size=n) > 0).astype(float), np.eye(5), 1.5)
    yield call("HuberSpline", np.array([-1, 0.2, 1.5]), np.array([0.2, 0.6, 0.9]), grid)
    yield from (call("HodgesLehmann", grid, prior, 0.8, type=kind) for kind in ("Huber", "Mallows"))
    yield from (call("dhuber", x), call("hubereps", 1.345), call("traprule", np.sort(x), x))
    yield from (call("ThreshFDR", 0.5, x, rng.random(n)), call("Finv", 2, CUBE))
    yield call("L1norm", call("ecdf", x), call("ecdf", rng.normal(size=n)))


def _wavelets(n: int, rng: np.random.Generator) -> Iterator[Call]:
    size, side = 2 ** round(np.log2(n)), 2 ** max(round(np.log2(n) / 2), 4)
    x = rng.normal(8 * (np.arange(size) > size / 3))
    image = rng.normal(size=(side, side))
    wd, imwd, station = call("wd", x), call("imwd", image), call("wd", x, type="station")
    dwt, modwt, dwt_2d = call("dwt", x), call("modwt", x), call("dwt_2d", image, "la8")
    yield from (wd, imwd, station, dwt, modwt, dwt_2d, call("wd", x, bc="symmetric"))
    yield from (call("wr", wd), call("imwr", imwd), call("idwt", dwt), call("imodwt", modwt))
    yield from (call("idwt_2d", dwt_2d), call("accessD", wd, 4), call("putD", wd, 4, x[:16]))
    yield from (call("convert", station), call("AvBasis", call("convert", station)))
    yield from (call("threshold", wd, policy="universal"), call("threshold", imwd))
    yield call("ebayesthresh_wavelet", wd)
    yield call("ebayesthresh_wavelet", dwt, vscale="level")


def _neighbours(n: int, rng: np.random.Generator) -> Iterator[Call]:
    s = rng.uniform(0.5, 2, n)
    x = rng.normal((rng.random(n) < 0.2) * rng.normal(0, 3, n), s)
    ash, parts = call("ash", x, s), (np.array([0.9, 0.1]), np.zeros(2), np.array([1.0, 2]))
    yield from (ash, call("ash", x, s, df=5), call("ashci", ash, betaindex=np.arange(1.0, 31)))
    yield from (call("ash", x, s, mixcompdist=shape) for shape in ("normal", "halfuniform"))
    for name in (
        *("fitted_g", "lfdr", "lfsr", "logLR", "loglik", "np"),
        *("pi0", "pm", "pp", "psd", "qvalue", "svalue"),
    ):
        yield call(f"get_{name}", ash)
    yield from (call("normalmix", *parts), call("unimix", *parts))
    yield from (call("mixcdf", call("normalmix", *parts), x), call("ebnm", x, s))
    for family in (
        *("normal", "point_normal", "point_laplace", "point_exponential", "normal_scale_mixture"),
        *(
            "unimodal",
            "unimodal_symmetric",
            "unimodal_nonnegative",
            "unimodal_nonpositive",
            "npmle",
        ),
    ):
        yield call(f"ebnm_{family}", x, s)
    yield call("deconv", np.arange(1.0, 33), rng.poisson(rng.chisquare(10, n)).astype(float))
    yield call("locfdr", x / s, plot=0)
    yield call("squeezeVar", s * rng.chisquare(4, n), 4)


def calls(n: int) -> list[Call]:
    kinds = _base, _thresh, _mixtures, _rebayes_others, _wavelets, _neighbours
    return [each for kind in kinds for each in kind(n, np.random.default_rng(0))]
