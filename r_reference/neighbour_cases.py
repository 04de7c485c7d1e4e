"""ashr, ebnm, deconvolveR, locfdr, limma, and wavethresh's images and thresholds."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ebayesthresh_py import RList
from ebayesthresh_py.interop._twins import TWINS

from .case import Case, case, departure
from .exact import mp
from .samples import signal
from .wavelet_cases import WD

_RNG = np.random.default_rng(31)
S = _RNG.uniform(0.5, 2, 80).round(3)
X = _RNG.normal((_RNG.random(80) < 0.4) * _RNG.normal(1, 3, 80), S).round(6)
Z = _RNG.normal(3.0 * (_RNG.random(1000) < 0.08), 1.1).round(4)
COUNTS, TRIALS = _RNG.poisson(_RNG.gamma(4, 1.5, 200)), _RNG.integers(5, 30, 40)
VARIANCES = (_RNG.chisquare(4, 80) / 4 * np.exp(_RNG.normal(S, 0.7))).round(6)
PAIRS = np.c_[TRIALS, _RNG.binomial(TRIALS, _RNG.beta(3, 5, 40))]

NORMALS = case("normalmix", "plain", pi=[0.6, 0.3, 0.1], mean=[0, 0, 1], sd=[0, 1, 4])
UNIFORMS = case("unimix", "plain", pi=[0.8, 0.2], a=[0, -6], b=[0, 6])
ASH = case("ash", "default", betahat=X, sebetahat=S)
NULL_ASH = case("ash", "all-null", betahat=X[:10] / 50, sebetahat=S[:10])
IMAGE = case("imwd", "periodic", image=signal(256, 0.1, 31).reshape(16, 16), filter_number=4)
MIRRORED = case("imwd", "symmetric", **IMAGE.arguments, bc="symmetric", RetFather=False)


def _ashr() -> Iterator[Case]:
    yield from (ASH, NULL_ASH, NORMALS, UNIFORMS)
    shapes = "halfuniform", "normal", "+uniform", "-uniform"
    options = {shape: {"mixcompdist": shape} for shape in shapes} | {
        "df": {"df": 5, "mixcompdist": "halfuniform"},
        "shrink": {"method": "shrink", "mixcompdist": "normal", "outputlevel": 1},
        "mode": {"mode": 1, "df": 8},
        "estimated-mode": {"mode": "estimate", "mixcompdist": "normal"},
        "alpha": {"alpha": 0.5, "gridmult": 2},
        "mixsd": {"mixsd": [1, 4, 9], "nullweight": 3, "pointmass": False},
        "g": {"g": NORMALS},
        "fixg": {"g": UNIFORMS, "fixg": True},
        "weights": {"weights": S},
    }
    yield from (case("ash", label, **ASH.arguments, **given) for label, given in options.items())
    blank = case("ash", "missing", betahat=[np.nan, 0], sebetahat=1, g=UNIFORMS, fixg=True)
    yield departure("ash-missing-rows", blank, _log_density_at_zero, "loglik")
    below = RList({"pi": [0.1, 0.9], "a": [0, -3], "b": [0, 0]}, {"class": "unimix"})
    far = case("ash", "far-side", betahat=[-2, 9], sebetahat=1, g=below, fixg=True)
    yield departure("ash-far-side", far, _log_density_far_above, "loglik")
    halves = {"pi": [0.7, 0.3], "mean": [0, 0], "sd": [1, 3], "a": [-np.inf, 0], "b": [0, np.inf]}
    g = RList(halves, {"class": "tnormalmix"})
    fixed = case("ash", "half-normals", betahat=[1, 5], sebetahat=1, g=g, fixg=True, outputlevel=1)
    yield departure("ash-half-normal-sd", fixed, _half_normal_table, "result")
    yield case("ash", "halfnormal", **ASH.arguments, mixcompdist="halfnormal", outputlevel=0)
    for name, twin in TWINS.items():
        if twin.rebuild:
            yield case(name, "default", a=ASH, **({"tol": 1e-6} if name == "ashci" else {}))
    yield case("ashci", "all-null", a=NULL_ASH, tol=1e-6)
    yield case("mixcdf", "normals", x=NORMALS, y=[-1, 0.5, 2])
    yield case("mixcdf", "upper", x=UNIFORMS, y=[-1, 0.5, 7], lower_tail=False)


def _log_density_at_zero() -> float:
    return float(mp.log(0.8 * mp.npdf(0) + 0.2 * mp.quad(mp.npdf, [-6, 6]) / 12))


def _log_density_far_above() -> float:
    densities = (0.1 * mp.npdf(x) + 0.3 * (mp.ncdf(-x) - mp.ncdf(-3 - x)) for x in (-2, 9))
    return float(sum(map(mp.log, densities)))


def _half_normal_table() -> list[list[Any]]:
    def moment(x: int, power: int) -> Any:
        def part(sd: int, ends: list[int]) -> Any:
            return mp.quad(lambda t: t**power * mp.npdf(t, 0, sd) * mp.npdf(x - t), ends)

        return 0.7 * part(1, [-20, 0]) + 0.3 * part(3, [0, 5, 20])

    means, squares = ([moment(x, power) / moment(x, 0) for x in (1, 5)] for power in (1, 2))
    return [
        [x, 1, m, mp.sqrt(square - m**2)]
        for x, m, square in zip((1, 5), means, squares, strict=True)
    ]


def _ebnm() -> Iterator[Case]:
    every = ["data", "posterior_mean", "posterior_sd", "posterior_second_moment", "lfsr"]
    for name, twin in TWINS.items():
        if twin.package == "ebnm" and name != "ebnm_npmle":
            yield case(name, "default", x=X, s=S, output=[*every, "fitted_g", "log_likelihood"])
    for family in "normal", "point_normal", "point_laplace", "point_exponential":
        yield case("ebnm", f"{family}-mode", x=X, s=S, prior_family=family, mode="estimate")
    yield case("ebnm_point_laplace", "scale", x=X, mode=0.5, scale=2)
    yield case("ebnm_normal_scale_mixture", "scale", x=X, s=S, scale=[0, 1, 3])
    yield case("ebnm_normal_scale_mixture", "g", x=X, s=S, g_init=NORMALS, fix_g=True)
    yield case("ebnm_unimodal", "mode", x=X, s=S, mode=0.5)
    yield case("ebnm_unimodal_symmetric", "pointmass", x=X, s=S, pointmass=False)
    yield case("ebnm_normal_scale_mixture", "mode", x=X, s=S, mode="estimate")
    moved = RList({"pi": [0.5, 0.5], "mean": [1, 1], "sd": [0, 2]}, {"class": "normalmix"})
    yield case("ebnm_point_normal", "start", x=X, s=S, g_init=moved)
    yield case("ebnm_npmle", "default", x=X, s=S)
    points = RList({"pi": [0.25, 0.75], "mean": [-1, 3], "sd": [0, 0]}, {"class": "normalmix"})
    signs = case(
        "ebnm_npmle", "lfsr", x=[0, 2], g_init=points, fix_g=True, output=["lfsr", "fitted_g"]
    )
    odds = np.exp(4) * np.array([1 / 3, 3])  # of the likelier sign
    yield departure("ebnm-npmle-lfsr", signs, lambda: 1 / (1 + odds), "posterior")
    yield case("ebnm_npmle", "scale", x=X, s=S, scale=1.5)
    slab = RList({"pi": [1], "shape": [1], "scale": [5e-4], "shift": [0]}, {"class": "gammamix"})
    narrow = case("ebnm_point_exponential", "narrow", x=[-1, 2], s=2, g_init=slab, fix_g=True)
    yield departure("ebnm-narrow-slab", narrow, _narrow_slab_table, "posterior")


def _narrow_slab_table() -> list[list[Any]]:
    def moment(x: int, power: int) -> Any:
        return mp.quad(lambda t: t**power * mp.exp(-2000 * t) * mp.npdf(x, t, 2), [0, 0.01, 0.1])

    means, squares = ([moment(x, power) / moment(x, 0) for x in (-1, 2)] for power in (1, 2))
    return [[m, mp.sqrt(square - m**2)] for m, square in zip(means, squares, strict=True)]


def _others() -> Iterator[Case]:
    means, effects = np.arange(1.0, 16), np.arange(-3, 5.1, 0.5)
    yield case("deconv", "poisson", tau=means, X=COUNTS, n=25)
    yield case("deconv", "zeros", tau=means, X=COUNTS, n=25, ignoreZero=False, c0=0.2, pDegree=3)
    yield case("deconv", "normal", tau=effects, X=Z, family="Normal", n=20, deltaAt=0)
    yield case("deconv", "binomial", tau=means / 16, X=PAIRS, family="Binomial", c0=0.1)
    tallies = [85, 111, 117, 111, 106, 71, 67, 64, 50, 35, 41, 23]
    tallies += [18, 13, 10, 5, 8, 5, 2, 1, 3, 2, 3, 0, 2] + [0] * 15
    yield case("deconv", "stops-short", tau=np.arange(1.0, 25), y=tallies)
    yield case("locfdr", "off-centre", zz=Z - 0.3, bre=50, df=4, nulltype=0)
    for nulltype in range(4):
        yield case("locfdr", f"null-{nulltype}", zz=Z, bre=50, nulltype=nulltype)
    yield case(
        "locfdr", "polynomial", zz=Z, bre=50, type=1, pct=0.005, pct0=[0.2, 0.7], mlests=[0, 1]
    )
    # On these the ratio of the densities falls below 1 within an sd of the null's mean.
    yield case("locfdr", "centre", zz=Z[:300], bre=50, df=3, mlests=[0, 1])
    yield case("squeezeVar", "no-df", var=[np.nan, *VARIANCES[:9]], df=[0] + [4] * 9)
    yield case("squeezeVar", "plain", var=VARIANCES, df=4)
    yield case("squeezeVar", "trend", var=VARIANCES, df=np.arange(80) % 6, covariate=S)
    yield case("squeezeVar", "alike", var=[1, 1.1, 0.9, 1.2], df=4)
    yield from (IMAGE, MIRRORED)
    yield (sparse := case("threshold", "image", wd=IMAGE, levels=[2, 3]))
    yield case(
        "threshold", "plain-image", wd=MIRRORED, type="soft", by_level=True, compression=False
    )
    yield case("threshold", "series", wd=WD, policy="universal")
    yield case(
        "threshold", "manual", wd=WD, policy="manual", levels=[1, 4], value=[1, 2], type="hard"
    )
    yield case(
        "threshold", "values", wd=WD, policy="universal", by_level=True, return_threshold=True
    )
    yield from (case("imwr", each.label, imwd=each) for each in (IMAGE, MIRRORED, sparse))


CASES = [*_ashr(), *_ebnm(), *_others()]
