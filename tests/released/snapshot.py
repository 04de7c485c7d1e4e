"""Describe a release's interface, and pickle its results, for later releases to be tested against.

Run this file with that release, R and EbayesThresh installed:
python tests/released/snapshot.py NAME
"""

import importlib
import inspect
import json
import pickle
import sys
from collections.abc import Mapping
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd

import ebayesthresh_py as eb
from ebayesthresh_py import baselines, interop, rbase, wavelets
from ebayesthresh_py.cli import command

HERE = Path(__file__).parent

PACKAGES = "baselines cli deconvolution geb gplus interop posterior rbase rebayes shifted thresh"
PRIORS = "base discrete shifted spike_slab"
SOLVERS = "active_set conic kernel_rule likelihood npmle proportional_weights trend_filter"
MODULES = [
    "ebayesthresh_py",
    "ebayesthresh_py.wavelets",
    *(f"ebayesthresh_py.{name}" for name in PACKAGES.split()),
    *(f"ebayesthresh_py.priors.{name}" for name in PRIORS.split()),
    *(f"ebayesthresh_py.solvers.{name}" for name in SOLVERS.split()),
]
#: These take a private class, so no program could call them.
UNREACHABLE = {"estimate_chunked_laplace", "estimate_chunked_cauchy", "LazyFit.__init__"}
FIT_MEMBERS = "method", "x", "sdev", "mean", "median", "sd", "lfdr", "lfsr", "loglik", "sure"
NEW = np.array([0.0, 1, 3])


def arguments(function):
    """Each argument's name, kind and default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _describe(name, value):
    if inspect.isfunction(value):
        return {name: arguments(value)}
    found = {name: None}
    if inspect.isclass(value):
        for member, item in inspect.getmembers(value):
            owners = [kind for kind in value.__mro__ if member in vars(kind)]
            is_ours = owners and owners[0].__module__.startswith("ebayesthresh_py")
            if is_ours and (member == "__init__" or not member.startswith("_")):
                is_function = inspect.isfunction(item) or inspect.ismethod(item)
                found[f"{name}.{member}"] = arguments(item) if is_function else None
    return found


def interface():
    """Every public name with its arguments, and every flag of the command with its choices."""
    names = {}
    for path in MODULES:
        module = importlib.import_module(path)
        own = [n for n, v in vars(module).items() if getattr(v, "__module__", None) == path]
        for name in getattr(module, "__all__", [n for n in own if not n.startswith("_")]):
            for member, described in _describe(name, getattr(module, name)).items():
                if member not in UNREACHABLE:
                    names[f"{path}:{member}"] = described
    return {"names": names, "flags": flags()}


def flags():
    return {
        f"{name} {flag}": list(getattr(option.type, "choices", []))
        for name, subcommand in command.commands.items()
        for option in subcommand.params
        for flag in option.opts + option.secondary_opts
    }


def _results():
    rng = np.random.default_rng(0)
    sd = rng.uniform(0.7, 1.5, 48)
    x = rng.normal(np.repeat([0, 4], [36, 12]), sd)
    series = pd.Series(x, [f"g{i}" for i in range(48)], name="z")
    frame = pd.DataFrame(np.where(x < -1.5, np.nan, x).reshape(-1, 2), columns=["a", "b"])
    counts, positive, groups = rng.binomial(9, sd / 2), np.abs(x), np.arange(48) // 6
    design = rng.normal(size=(48, 3))
    used = eb.fit(series)
    _ = used.mean, used.loglik
    return {
        **{m: eb.fit(x, sd, m) for m in ("laplace", "cauchy", "npmle", "shifted", "gmleb")},
        "deconvolution": eb.fit(x, sd, "deconvolution", bins=20),
        "monotone": eb.shifted_slab(x, sd, monotone=True),
        "recursion": baselines.predictive_recursion(x, bins=20),
        "labelled and used": used,
        "slices with gaps": eb.fit(frame, None, axis=0, nan_policy="omit"),
        "dask": eb.fit(da.from_array(x, 20), None),
        "dask, unequal": eb.fit(da.from_array(x, 20), sd, "npmle"),
        "path": eb.deconvolution_path(x, bins=20, taus=[1, 10]),
        "gplus": eb.gplus(design, x + design[:, 0]),
        "denoised": wavelets.denoise(x, verbose=True),
        "separated": wavelets.remove_baseline(x),
        "ecdf": rbase.ecdf(x),
        "ebayesthresh": eb.ebayesthresh(series, verbose=True),
        "wandafromx": eb.wandafromx(x),
        "zetafromx": eb.zetafromx(x, sd),
        "GLmix": eb.GLmix(x, 9, sd),
        "HLmix": eb.HLmix(x, 9),
        "TLmix": eb.TLmix(x, 9),
        "BDGLmix": eb.BDGLmix(x, 9),
        "Bmix": eb.Bmix(counts, 9, 9),
        "B2mix": eb.B2mix(counts.reshape(-1, 2), 9, 4, 4),
        "BPmix": eb.BPmix(counts, 9 + groups, 4),
        "Pmix": eb.Pmix(counts, 9),
        "Umix": eb.Umix(positive),
        "GLVmix": eb.GLVmix(x, sd, 5, 4, 4),
        "WGLVmix": eb.WGLVmix(x, groups, None, 4, 4),
        "WLVmix": eb.WLVmix(x, groups, None, 4, 4),
        "KWDual": eb.KWDual(positive.reshape(-1, 3), 1, 1 / 16),
        "KWsmooth": eb.KWsmooth(eb.GLmix(x, 9)),
        "medde": eb.medde(x, 20),
        "RLR": eb.RLR(design, x > 1, np.eye(3), 1),
        "HuberSpline": eb.HuberSpline([0], [0.4], np.linspace(-3, 3, 20)),
        "dwt": wavelets.dwt(x, n_levels=2),
        "modwt": wavelets.modwt(x, n_levels=2),
        "dwt_2d": wavelets.dwt_2d(x.reshape(4, 12), "haar", 1),
        "wd": wavelets.wd(x[:32]),
        "comparison": interop.compare("wandafromx", x),
    }


def contents(result):
    """What a user can read from a result, or compute with it."""
    kind = type(result).__name__
    if isinstance(result, eb.Fit):
        found = {name: getattr(result, name) for name in FIT_MEMBERS}
        return {**found, "interval": result.interval(), "prior": str(np.ravel(result.prior))}
    if kind == "DeconvolutionPath":
        return {"densities": result.densities, "best": result.best.mean, "0": result[0].sd}
    if kind == "GplusPath":
        return {"coefs": result.coefs, "coef": result.coef(0.1)}
    if kind == "StepFunction":
        return {"values": result(NEW)}
    if kind == "Denoised":
        return {"signal": result.signal, "weight": result.levels["weight"]}
    if kind == "Comparison":
        return {"ok": result.ok, "R": result.theirs.w, "title": repr(result).splitlines()[0]}
    if kind == "Separated":
        return result._asdict()
    found = {name: value for name, value in result.items() if not isinstance(value, Mapping)}
    found.pop("date", None)
    found |= {"class": result.r_attributes.get("class"), "gap": getattr(result, "gap", None)}
    if kind in ("GLmixFit", "HLmixFit", "BmixFit", "PmixFit"):
        found["predict"] = result.predict(NEW, 2, 5)
    if kind in ("GLVmixFit", "WGLVmixFit"):
        found["Lfdr"] = result.Lfdr(cnull=1)
    return found


class _Pickler(pickle.Pickler):
    """Store pandas' and Dask's objects as plain data, since their own formats change."""

    def persistent_id(self, value):
        if isinstance(value, da.Array):
            return "dask", value.compute(), value.chunks
        if isinstance(value, pd.Index):
            return "Index", value.tolist()
        if isinstance(value, pd.Series):
            return "Series", value.to_numpy(), value.index, None, value.name
        if isinstance(value, pd.DataFrame):
            return "DataFrame", value.to_dict("list"), value.index
        return None


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, stored):
        kind, *parts = stored
        return da.from_array(*parts) if kind == "dask" else getattr(pd, kind)(*parts)


def load(release):
    """Return each result of a release, with its `contents` as that release gave them."""
    with (HERE / f"{release}.pickle").open("rb") as file:
        return _Unpickler(file).load()


def _write(release):
    described = interface()
    parts = [
        f'"{part}": {{\n' + ",\n".join(json.dumps(dict([i]))[1:-1] for i in items.items()) + "\n}"
        for part, items in described.items()
    ]
    (HERE / f"{release}.json").write_text("{" + ",\n".join(parts) + "}\n")
    # The contents come from twins, so that the stored results have computed nothing yet.
    twins = _results()
    stored = {name: (result, contents(twins[name])) for name, result in _results().items()}
    with (HERE / f"{release}.pickle").open("wb") as file:
        _Pickler(file).dump(stored)


if __name__ == "__main__":
    _write(sys.argv[1])
