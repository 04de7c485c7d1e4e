"""Seeded random calls to every function that has an R twin."""

from collections.abc import Callable
from typing import Any

import numpy as np

import ebayesthresh_py as eb
from ebayesthresh_py import rbase, wavelets
from ebayesthresh_py.interop._twins import TWINS
from ebayesthresh_py.rpackages import ashr, ebnm
from ebayesthresh_py.wavelets._waveslim import FILTERS

Arguments = dict[str, Any]


class Draw:
    """The random choices of one call. Its size, scale, origin, sparsity and ties are drawn once."""

    def __init__(self, seed: int, number: int) -> None:
        self.rng = np.random.default_rng([seed, number])
        self.n = self.one_of(2, 3, 8, 20, 20, 60, 60, 200, 200, 1000)
        self.scale = self.one_of(1, 1, 1, 1, 0.1, 10, 1e-3, 1e3, 1e-6, 1e6)
        self.sparsity = self.one_of(0, 0.02, 0.1, 0.3, 0.7, 1)
        self.ties = self.chance(0.2)
        self.origin = self.one_of(0, 0, 0, 0, 300, 1e6)

    def one_of(self, *choices: Any) -> Any:
        return choices[self.rng.integers(len(choices))]

    def chance(self, chance: float = 0.5) -> bool:
        return bool(self.rng.random() < chance)

    def sometimes(self, chance: float = 0.3, **options: Any) -> Arguments:
        """Keep each option with this chance, so that defaults are used too."""
        return {name: value for name, value in options.items() if self.chance(chance)}

    def between(self, low: float, high: float, size: int | None = None) -> Any:
        return np.exp(self.rng.uniform(np.log(low), np.log(high), size))

    def one_or_each(self, low: float, high: float) -> Any:
        return self.between(low, high, self.n if self.chance(0.3) else None)

    def z(self, sd: Any = 1) -> np.ndarray:
        """Effects plus noise, before they are scaled."""
        rng, n = self.rng, self.n
        shapes = rng.uniform(-7, 7, n), 2 * rng.standard_t(2, n), np.full(n, 3), rng.laplace(size=n)
        z = self.one_of(*shapes) * (rng.random(n) < self.sparsity) + sd * rng.normal(size=n)
        return z.round(1) if self.ties else z

    def positive(self) -> np.ndarray:
        values = self.rng.gamma(2, size=self.n) * self.rng.choice([1, 4], self.n)
        return self.scale * (np.ceil(values) if self.ties else values)

    def sizes(self) -> np.ndarray:
        return self.rng.integers(3, self.one_of(5, 15, 100), self.n)

    def weights(self, name: str = "weights") -> Arguments:
        weights = self.between(0.1, 3, self.n)
        return self.sometimes(0.2, **{name: weights / weights.sum()})

    def grid(self, name: str = "v", most: int = 300) -> Arguments:
        return {name: self.one_of(*(size for size in (5, 12, 30, 100, 300) if size <= most))}

    def grid_or_auto(self) -> Arguments:
        return {"v": "auto"} if self.n > 3 and self.chance(0.2) else self.grid()

    def at_most(self, size: int) -> "Draw":
        self.n = min(self.n, size)
        return self

    def at_least(self, size: int) -> "Draw":
        self.n = max(self.n, size)
        return self


def _laplace(d: Draw) -> Arguments:
    """Data, noise and rate. The rate usually follows the data's units, but users forget."""
    sd = d.one_or_each(0.4, 2.5)
    a = d.between(0.05, 3) / (d.scale if d.chance(0.7) else 1)
    return {"x": d.scale * d.z(sd), "s": d.scale * sd, "a": a}


def _slab(d: Draw) -> Arguments:
    return {"x": d.z(), "prior": "cauchy"} if d.chance(0.3) else _laplace(d)


def _w(d: Draw) -> Arguments:
    return {"w": d.one_of(0, 1, 1e-12) if d.chance(0.1) else d.one_or_each(1e-4, 1)}


def _without(arguments: Arguments, *names: str) -> Arguments:
    return {name: value for name, value in arguments.items() if name not in names}


def _tfromx(d: Draw) -> Arguments:
    return _slab(d) | d.sometimes(bayesfac=True, universalthresh=False, a=None)


def _wfromt(d: Draw) -> Arguments:
    arguments = _slab(d)
    return {"tt": np.abs(arguments.pop("x")), **arguments}


def _shrinkage_options(d: Draw) -> Arguments:
    rule = d.one_of("median", "mean", "hard", "soft")
    a = d.one_of(None, None, d.between(0.05, 3))
    return d.sometimes(0.4, threshrule=rule, a=a) | d.sometimes(0.2, bayesfac=True)


def _ebayesthresh(d: Draw) -> Arguments:
    sd = d.one_or_each(0.4, 2.5)
    arguments = {"x": d.scale * d.z(sd), **_shrinkage_options(d)}
    arguments |= d.sometimes(verbose=True) | d.sometimes(
        0.1, universalthresh=False, threshrule="none"
    )
    if np.size(sd) > 1:
        return {"sdev": d.scale * sd, **arguments, **d.sometimes(0.6, stabadjustment=True)}
    return arguments | d.sometimes(0.5, sdev=d.scale * sd) | d.sometimes(prior="cauchy")


def _sequence(d: Draw) -> Arguments:
    z = d.at_most(200).z()
    ordered = z[np.argsort(-np.abs(z) - 2 * d.rng.normal(size=d.n))]
    return {"xd": d.one_of(z, ordered), **d.sometimes(prior="cauchy", a=d.between(0.05, 3))}


def _zetafromx(d: Draw) -> Arguments:
    arguments = _sequence(d)
    cs = d.one_of(1 / np.arange(1, d.n + 1), d.between(0.01, 1, d.n), 0.5 ** (np.arange(d.n) // 9))
    return {**arguments, "cs": d.scale * cs, **d.sometimes(pilo=d.between(1e-3, 0.3))}


def _negloglik(d: Draw) -> Arguments:
    x, s, a = _laplace(d).values()
    return {"xpar": [d.rng.random(), a], "xx": x, "ss": s, "tlo": 0.1 * s, "thi": 3 * s}


def _cube(x: Any) -> Any:
    return x**3


def _normal(d: Draw) -> Arguments:
    sd = d.one_or_each(0.4, 2.5)
    return {"x": d.scale * (d.z(sd) + d.origin), "sigma": d.scale * sd, **d.grid_or_auto()}


def _glmix(d: Draw) -> Arguments:
    arguments = _normal(d) | d.weights() | d.sometimes(0.1, alpha=d.one_of(0.5, 0.2, -1))
    if np.size(arguments["sigma"]) == 1 and d.chance(0.2):
        arguments |= {"hist": True, "histm": d.one_of(10, 300)}
    return arguments


def _student(d: Draw) -> Arguments:
    arguments = {"x": d.at_most(200).z(), "df": d.one_of(1, 3, 30, d.sizes())}
    return arguments | d.sometimes(0.5, **d.grid()) | d.weights() | d.sometimes(0.1, hist=True)


def _matrix(d: Draw) -> Arguments:
    columns, weights = d.at_most(200).one_of(2, 6, 40), d.between(0.1, 1, d.n)
    matrix = d.rng.random((d.n, columns)) ** d.one_of(1, 6) / d.scale
    costs = d.one_of(np.ones(columns), d.between(0.5, 2, columns))
    return {"A": matrix, "d": costs, "w": weights / weights.sum()}


def _cosslett(d: Draw) -> Arguments:
    x = d.at_least(8).z()
    return {"x": d.scale * x, "y": d.rng.normal(size=d.n) < x, **d.grid(), **d.weights()}


def _frailty(d: Draw, **parameters: Any) -> Arguments:
    return {
        "x": d.positive(),
        **parameters,
        **d.grid(),
        **d.weights(),
        **d.sometimes(0.1, hist=True),
    }


def _weibull(d: Draw) -> Arguments:
    arguments = _frailty(d, alpha=d.between(0.5, 3), lambda_=d.between(0.1, 2) / d.scale)
    return arguments | d.sometimes(event=d.rng.random(d.n) < 0.8)


def _successes(d: Draw, trials: Any) -> np.ndarray:
    return d.rng.binomial(trials, d.rng.choice(d.rng.random(3), np.shape(trials)))


def _bmix(d: Draw) -> Arguments:
    trials = d.one_of(d.sizes(), np.full(d.n, d.one_of(1, 4, 20)))
    arguments = {"x": _successes(d, trials), "k": trials, **d.grid(), **d.weights()}
    return arguments | d.sometimes(collapse=False)


def _b2mix(d: Draw) -> Arguments:
    trials = np.column_stack([d.at_most(200).sizes(), d.sizes()])
    return {"x": _successes(d, trials), "k": trials, **d.grid("u", 30), **d.grid("v", 30)}


def _bpmix(d: Draw) -> Arguments:
    trials = d.at_most(200).sizes()
    return {"x": _successes(d, trials), "m": trials, **d.grid("v", 30), **d.weights()}


def _npmix(d: Draw) -> Arguments:
    sizes = d.at_most(200).sizes()
    return {"x": d.z(sizes**-0.5), "m": sizes, **d.grid("u", 30), **d.grid("v", 30), **d.weights()}


def _pmix(d: Draw) -> Arguments:
    exposure = d.one_or_each(0.3, 3)
    counts = d.rng.poisson(exposure * d.rng.choice(d.between(0.5, 30, 3), d.n))
    if d.chance(0.2):
        unequal = d.sometimes(exposure=exposure)
        return {"x": counts + 1, "support": [0, 500], **d.grid(), **unequal}
    return {"x": counts, **d.grid_or_auto(), **d.sometimes(0.6, exposure=exposure / d.scale)}


def _glvmix(d: Draw) -> Arguments:
    sizes = d.at_most(200).sizes()
    groups = {"t": d.scale * d.z(0.5), "s": d.scale * d.positive(), "m": sizes}
    return groups | d.grid("u", 30) | d.grid("v", 30)


def _panel(d: Draw) -> Arguments:
    group = d.rng.permutation(np.repeat(np.arange(d.at_most(60).n), d.rng.integers(3, 8, d.n)))
    noise = d.rng.normal(size=group.size) * d.rng.choice([1, 2], d.n)[group]
    arguments = {"y": d.scale * (d.z(0)[group] + noise + d.origin), "id": group}
    return (
        arguments | d.sometimes(w=d.between(0.5, 2, group.size)) | d.grid("u", 30) | d.grid("v", 30)
    )


def _medde(d: Draw) -> Arguments:
    x = d.one_of(d.at_least(8).scale * d.z(), d.positive())
    options = {"lambda_": d.one_of(-1, 0.01, 0.1, 2), "alpha": d.one_of(2, 0.5, 0, -1)}
    options |= {"Dorder": d.one_of(0, 2), **d.weights("w")}
    return {
        "x": x,
        "v": d.one_of(12, 30, 100),
        **d.sometimes(0.5, **options),
        **d.sometimes(0.1, mass=2),
    }


def _rlr(d: Draw) -> Arguments:
    size = d.at_least(20).at_most(200).one_of(2, 4)
    design = np.column_stack([np.ones(d.n), d.rng.normal(size=(d.n, size - 1))])
    chances = 1 / (1 + np.exp(-design @ d.rng.normal(size=size)))
    wins = d.rng.binomial(5, chances)
    outcome = d.one_of(d.rng.random(d.n) < chances, np.column_stack([wins, 5 - wins]))
    return {
        "X": d.scale * design,
        "Y": outcome,
        "D": d.scale * np.eye(size),
        "lambda_": d.between(0.1, 9),
    }


def _prior(d: Draw) -> Arguments:
    masses = d.rng.random(9) * (d.rng.random(9) < 0.6) + (np.arange(9) == 4)
    return {"x": d.scale * np.arange(-4, 5), "y": masses / masses.sum()}


def _huber_spline(d: Draw) -> Arguments:
    levels = np.sort(d.rng.uniform(0.05, 0.95, 3))
    grid = d.scale * np.linspace(-5, 5, d.one_of(30, 100))
    return {
        "x": d.scale * np.array([-1, 0.2, 1.5]),
        "p": levels,
        "grid": grid,
        **d.sometimes(kappa=0.01),
    }


def _hodges_lehmann(d: Draw) -> Arguments:
    grid = d.scale * np.linspace(-7, 7, d.one_of(30, 100))
    options = {"alpha": d.rng.uniform(0.5, 0.95), "type": d.one_of("Huber", "Mallows")}
    return {"grid": grid, "G": _prior(d), "sd": d.scale, **options}


def _fit(d: Draw, *names: str) -> tuple[Any, Arguments]:
    """One of our own fits, and its data."""
    name = d.at_least(8).at_most(200).one_of(*names)
    arguments = GENERATORS[name](d)
    return getattr(eb, name)(**_without(arguments, "hist", "alpha")), arguments


def _predict(d: Draw) -> Arguments:
    fit, data = _fit(d, "GLmix", "GLmix", "HLmix", "Bmix", "B2mix", "Pmix", "GLVmix", "WGLVmix")
    arguments = {"object": fit, "Loss": d.one_of(2, 2, 1, 0, d.rng.uniform(0.05, 0.95))}
    if "x" not in data:
        table = _without(data, "u", "v")
        return {**arguments, "newdata": table}
    if "k" in data and "sigma" not in data:
        arguments |= {"newk": data["k"], **({"Loss": 2} if data["k"].ndim == 2 else {})}
    if "exposure" in data:
        arguments["newexposure"] = data["exposure"]
    return {**arguments, "newdata": data["x"]}


def _lfdr(d: Draw) -> Arguments:
    fit, _ = _fit(d, "GLmix", "GLVmix", "WGLVmix")
    return {"G": fit, "cnull": d.scale * d.rng.normal(), "tail": d.one_of("R", "L")}


def _density(d: Draw) -> Any:
    return eb.medde(d.at_least(8).scale * d.z(), 30, lambda_=-1)


def _series(d: Draw) -> np.ndarray:
    d.n = d.one_of(16, 64, 256)
    return d.scale * (d.z() + np.repeat(d.rng.normal(0, 5, 4), d.n // 4) + d.origin)


def _waveslim(d: Draw) -> Arguments:
    options = {"wf": d.one_of(*FILTERS), "n_levels": d.one_of(1, 2, 4)}
    return {"x": _series(d), **options, **d.sometimes(boundary="reflection")}


def _image(d: Draw) -> Arguments:
    return {"x": _series(d).reshape(4, -1), "wf": d.one_of(*FILTERS), "J": d.one_of(1, 2)}


def _wavethresh(d: Draw) -> Arguments:
    family = d.one_of("DaubExPhase", "DaubLeAsymm")
    arguments = {"data": _series(d), "family": family, "filter_number": int(d.rng.integers(4, 11))}
    return arguments | d.sometimes(bc="symmetric")


def _stationary(d: Draw) -> Arguments:
    return _without(_wavethresh(d), "bc") | {"type": "station"}


def _wd(d: Draw) -> Any:
    return wavelets.wd(**_wavethresh(d))


def _ebayesthresh_wavelet(d: Draw) -> Arguments:
    transform = d.one_of(
        lambda: wavelets.dwt(**_waveslim(d)),
        lambda: wavelets.modwt(**_waveslim(d)),
        lambda: wavelets.dwt_2d(**_image(d)),
        lambda: _wd(d),
    )()
    options = d.sometimes(vscale=d.one_of("level", d.scale), smooth_levels=2, prior="cauchy")
    return {"xtr": transform, **options, **_shrinkage_options(d)}


def _estimates(d: Draw) -> tuple[np.ndarray, Any]:
    """R's solvers for these stop early in other units, so the scale is near 1."""
    sd, scale = d.at_least(20).at_most(200).one_or_each(0.4, 2.5), d.one_of(1, 1, 0.1, 10)
    return scale * d.z(sd), scale * sd


def _ash(d: Draw) -> Arguments:
    shape = d.one_of("uniform", "halfuniform", "normal", "+uniform", "-uniform", "halfnormal")
    given = dict(zip(("betahat", "sebetahat"), _estimates(d), strict=True), mixcompdist=shape)
    given |= d.sometimes(0.15, alpha=d.one_of(0.5, 1), gridmult=2, weights=d.between(0.3, 3, d.n))
    given |= d.one_of({}, {}, {}, {"method": "shrink"}, {"nullweight": 3}, {"pointmass": False})
    given |= d.sometimes(0.2, df=d.one_of(4, 20)) if "uniform" in shape else {}
    return given | (
        d.sometimes(0.2, mode=d.one_of(0.5, "estimate")) if shape != "halfnormal" else {}
    )


def _ash_fit(d: Draw) -> Arguments:
    return {"a": ashr.ash(*_estimates(d), d.one_of("uniform", "halfuniform", "normal"))}


def _ebnm(d: Draw, has_mode: bool = True) -> Arguments:
    given = dict(zip("xs", _estimates(d), strict=True))
    return given | d.sometimes(0.3 * has_mode, mode=d.one_of(0.5, "estimate"))


def _unimodal(d: Draw) -> Arguments:
    options = {"gridmult": 2}, {"method": "shrink"}, {"pointmass": False}, {"nullweight": 3}
    return _ebnm(d) | d.one_of({}, {}, {}, *options)


def _mixture(d: Draw, *names: str) -> Arguments:
    first, second = np.sort(d.scale * d.between(0.1, 5, 6).reshape(2, 3), axis=0)
    return {"pi": d.rng.dirichlet(np.ones(3)), **dict(zip(names, (first, second), strict=True))}


def _deconv(d: Draw) -> Arguments:
    given = d.at_least(200).sometimes(c0=d.between(0.05, 2), pDegree=d.one_of(3, 6))
    if (family := d.one_of("Poisson", "Normal", "Binomial")) == "Poisson":
        data = {"tau": np.arange(1.0, 25), "X": d.rng.poisson(d.rng.gamma(3, 2, d.n))}
        given |= d.sometimes(ignoreZero=False)
    elif family == "Normal":
        data = {"tau": np.arange(-8, 8.1, 0.5), "X": d.z().clip(-9, 9), **d.sometimes(deltaAt=0)}
    else:
        successes = d.rng.binomial(trials := d.sizes(), d.rng.beta(2, 4, d.n))
        data = {"tau": np.linspace(0.02, 0.98, 25), "X": np.c_[trials, successes]}
    return data | given | {"family": family}


def _locfdr(d: Draw) -> Arguments:
    size = d.one_of(1000, 5000)
    z = d.rng.normal(d.one_of(-3, 4) * (d.rng.random(size) < 0.07), d.between(0.8, 1.3))
    return {
        "zz": z,
        "nulltype": d.one_of(0, 1, 1, 2, 3),
        **d.sometimes(bre=60, df=9, pct=0.002, type=1),
    }


def _square(d: Draw) -> Arguments:
    side = d.one_of(16, 32)
    image = d.scale * d.rng.standard_t(3, (side, side))
    return {
        "image": image,
        **d.sometimes(filter_number=d.one_of(4, 7), bc="symmetric", RetFather=False),
    }


def _threshold(d: Draw) -> Arguments:
    transform = (
        wavelets.imwd(**_square(d))
        if d.chance()
        else wavelets.wd(d.scale * d.rng.standard_t(3, 64))
    )
    policy = d.one_of({"policy": "universal"}, {"policy": "manual", "value": d.scale})
    return {
        "wd": transform,
        **policy,
        **d.sometimes(type=d.one_of("soft", "hard"), by_level=True, levels=[2, 3]),
    }


GENERATORS: dict[str, Callable[[Draw], Arguments]] = {
    "ebayesthresh": _ebayesthresh,
    "beta_laplace": _laplace,
    "beta_cauchy": lambda d: {"x": d.scale * d.z()},
    "postmean": lambda d: _slab(d) | _w(d),
    "postmed": lambda d: _slab(d) | _w(d),
    "postmean_laplace": lambda d: _laplace(d) | _w(d),
    "postmed_laplace": lambda d: _laplace(d) | _w(d),
    "postmean_cauchy": lambda d: {"x": d.scale * d.z()} | _w(d),
    "postmed_cauchy": lambda d: {"x": d.scale * d.z()} | _w(d),
    "tfromw": lambda d: _without(_slab(d), "x") | _w(d) | d.sometimes(bayesfac=True),
    "wfromt": _wfromt,
    "wfromx": lambda d: _slab(d) | d.sometimes(universalthresh=False),
    "tfromx": _tfromx,
    "wandafromx": lambda d: _without(_laplace(d), "a") | d.sometimes(universalthresh=False),
    "wmonfromx": _sequence,
    "zetafromx": _zetafromx,
    "negloglik_laplace": _negloglik,
    "laplace_threshzero": lambda d: _laplace(d) | {"w": d.one_or_each(1e-4, 1)},
    "cauchy_threshzero": lambda d: {"z": d.z(), "w": d.one_or_each(1e-4, 1)},
    "cauchy_medzero": lambda d: {"x": np.abs(d.z()), "z": np.abs(d.z()), "w": d.between(1e-4, 1)},
    "isotone": lambda d: {"x": d.scale * d.z(), **d.weights("wt"), **d.sometimes(increasing=True)},
    "threshld": lambda d: {
        "x": d.scale * d.z(),
        "t": d.scale * d.one_of(0, 1, 2.5),
        "hard": d.chance(),
    },
    "vecbinsolv": lambda d: {
        "zf": d.scale * d.z(),
        "fun": _cube,
        "tlo": -9,
        "thi": d.between(1, 99),
    },
    "GLmix": _glmix,
    "TLmix": _student,
    "Tncpmix": _student,
    "HLmix": lambda d: _normal(d) | d.sometimes(k=d.between(0.5, 3)),
    "Cosslett": _cosslett,
    "KWDual": lambda d: _matrix(d) | d.sometimes(alpha=d.one_of(1, 0.5, 0.2, -1)),
    "KWPrimal": _matrix,
    "GVmix": lambda d: {"x": d.positive(), "m": d.one_of(d.sizes(), 6), **d.grid(), **d.weights()},
    "Gammamix": lambda d: {"x": d.positive(), "shape": d.one_or_each(0.5, 5), **d.grid()},
    "Weibullmix": _weibull,
    "Gompertzmix": lambda d: _frailty(d, alpha=d.between(0.01, 0.3) / d.scale, theta=0.3 / d.scale),
    "Umix": lambda d: {"x": d.at_most(200).positive()},
    "Bmix": _bmix,
    "B2mix": _b2mix,
    "BPmix": _bpmix,
    "NPmix": _npmix,
    "Pmix": _pmix,
    "GLVmix": _glvmix,
    "WGLVmix": _panel,
    "WLVmix": lambda d: _panel(d) | d.sometimes(maxit=d.one_of(1, 5)),
    "WTLVmix": _panel,
    "BDGLmix": lambda d: {
        "y": d.at_least(20).scale * d.z(),
        "sigma": d.scale,
        "T": d.one_of(30, 300),
    },
    "medde": _medde,
    "RLR": _rlr,
    "HuberSpline": _huber_spline,
    "HodgesLehmann": _hodges_lehmann,
    "predict": _predict,
    "Lfdr": _lfdr,
    "qKW": lambda d: {"g": _fit(d, "GLmix", "Pmix")[0], "q": d.rng.random(5)},
    "qKW2": lambda d: {"g": _fit(d, "GLVmix")[0], "q": d.rng.random(5)},
    "rKW": lambda d: {"n": d.n, "g": _prior(d)},
    "bwKW": lambda d: {"g": _fit(d, "GLmix")[0], **d.sometimes(k=2, minbw=0.01 * d.scale)},
    "bwKW2": lambda d: {"g": _fit(d, "GLVmix")[0], **d.sometimes(k=2)},
    "KWsmooth": lambda d: {"f": _prior(d), **d.sometimes(0.5, bw=d.scale * 1.5, k=d.one_of(1, 3))},
    "KW2smooth": lambda d: {"f": _fit(d, "GLVmix")[0], **d.sometimes(0.5, k=d.one_of(1, 3))},
    "qmedde": lambda d: {"p": d.rng.random(5), "medde": _density(d)},
    "rmedde": lambda d: {"n": d.n, "medde": _density(d), "smooth": d.chance()},
    "ThreshFDR": lambda d: {"lambda_": d.scale, "stat": d.scale * d.z(), "v": d.rng.random(d.n)},
    "Finv": lambda d: {"y": d.scale * d.rng.normal(), "F": _cube, **d.sometimes(interval=[-3, 9])},
    "L1norm": lambda d: {name: rbase.ecdf(d.scale * d.z()) for name in "FG"},
    "traprule": lambda d: {"x": d.scale * np.sort(d.z()), "y": d.z()},
    "dhuber": lambda d: {
        "x": d.scale * d.z(),
        **d.sometimes(sigma=d.scale, mu=1, k=d.between(0.5, 3)),
    },
    "hubereps": lambda d: {"k": d.between(0.2, 5)},
    "dwt": _waveslim,
    "modwt": _waveslim,
    "idwt": lambda d: {"y": wavelets.dwt(**_waveslim(d))},
    "imodwt": lambda d: {"y": wavelets.modwt(**_waveslim(d))},
    "dwt_2d": _image,
    "idwt_2d": lambda d: {"y": wavelets.dwt_2d(**_image(d))},
    "wd": lambda d: d.one_of(_wavethresh, _wavethresh, _stationary)(d),
    "convert": lambda d: {"wd": wavelets.wd(**_stationary(d))},
    "AvBasis": lambda d: {"wst": wavelets.convert(wavelets.wd(**_stationary(d)))},
    "wr": lambda d: {"wd": _wd(d), **d.sometimes(start_level=2)},
    "accessD": lambda d: {"wd": _wd(d), "level": d.one_of(0, 1, 3)},
    "putD": lambda d: {"wd": _wd(d), "level": 2, "v": d.scale * d.rng.normal(size=4)},
    "ebayesthresh_wavelet": _ebayesthresh_wavelet,
    "imwd": _square,
    "imwr": lambda d: {"imwd": wavelets.imwd(**_square(d))},
    "threshold": _threshold,
    "ash": _ash,
    **{name: _ash_fit for name, twin in TWINS.items() if twin.rebuild},
    "ashci": lambda d: _ash_fit(d) | {"betaindex": [1, 5, 9], "tol": 1e-7},
    "normalmix": lambda d: _mixture(d, "mean", "sd"),
    "unimix": lambda d: _mixture(d, "a", "b"),
    "mixcdf": lambda d: {"x": ashr.unimix(**_mixture(d, "a", "b")), "y": d.scale * d.z()},
    **{name: _ebnm for name, twin in TWINS.items() if twin.package == "ebnm"},
    **{f"ebnm_{family}": _unimodal for family in ebnm.UNIMODAL},
    "ebnm_npmle": lambda d: _ebnm(d, has_mode=False),
    "deconv": _deconv,
    "locfdr": _locfdr,
    "squeezeVar": lambda d: {
        "var": d.positive(),
        "df": d.one_or_each(1, 20),
        **d.sometimes(covariate=d.z()),
    },
}

#: The functions that most users call get more turns.
_FAVOURED = (
    "ebayesthresh",
    "ebayesthresh",
    "ebayesthresh",
    "ebayesthresh_wavelet",
    "GLmix",
    "predict",
    "ash",
)
_TURNS = [*GENERATORS, *_FAVOURED * 3]


def random_call(seed: int, number: int) -> tuple[str, Arguments]:
    """Return a function's name and arguments. The functions take turns."""
    name = _TURNS[number % len(_TURNS)]
    return name, GENERATORS[name](Draw(seed, number))
