"""Describe a release's interface, and pickle its results, for later releases to be tested against.

Run this file with that release, R, EbayesThresh and REBayes installed:
python tests/released/snapshot.py NAME

It writes NAME.json and NAME.pickle, and into the folder NAME the other files that users store.
"""

import contextlib
import importlib
import inspect
import json
import pickle
import re
import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd

import ebayesthresh_py as eb
from ebayesthresh_py import baselines, interop, rbase, wavelets
from ebayesthresh_py.cli import command

HERE = Path(__file__).parent

PACKAGES = "baselines cli deconvolution geb gplus interop posterior priors rbase rebayes shifted"
PRIORS = "base discrete shifted spike_slab"
SOLVERS = "active_set conic kernel_rule likelihood npmle proportional_weights trend_filter"
MODULES = [
    "ebayesthresh_py",
    "ebayesthresh_py.thresh",
    "ebayesthresh_py.wavelets",
    *(f"ebayesthresh_py.{name}" for name in PACKAGES.split()),
    *(f"ebayesthresh_py.priors.{name}" for name in PRIORS.split()),
    *(f"ebayesthresh_py.solvers.{name}" for name in SOLVERS.split()),
]
#: These take a private class, so no program could call them.
UNREACHABLE = {"estimate_chunked_laplace", "estimate_chunked_cauchy", "LazyFit.__init__"}
METHODS = "laplace", "cauchy", "npmle", "shifted", "unimodal", "auto"
FIT_MEMBERS = "method", "x", "sdev", "mean", "median", "sd", "lfdr", "lfsr", "loglik", "sure"
TEST_MEMBERS = "qvalue", "svalue"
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
    """Every public name with its arguments and its name in a pickle, and every flag's choices."""
    names, pickled = {}, {}
    for path in MODULES:
        module = importlib.import_module(path)
        own = [n for n, v in vars(module).items() if getattr(v, "__module__", None) == path]
        exported = getattr(module, "__all__", [n for n in own if not n.startswith("_")])
        classes = [n for n, v in vars(module).items() if inspect.isclass(v) and n.endswith("Fit")]
        for name in dict.fromkeys([*exported, *classes]):
            value = getattr(module, name)
            if inspect.isfunction(value) or inspect.isclass(value):
                pickled[f"{path}:{name}"] = f"{value.__module__} {value.__qualname__}"
            for member, described in _describe(name, value).items():
                if member not in UNREACHABLE:
                    names[f"{path}:{member}"] = described
    return {"names": names, "flags": flags(), "pickled": pickled}


def flags():
    return {
        f"{name} {flag}": list(getattr(option.type, "choices", []))
        for name, subcommand in command.commands.items()
        for option in subcommand.params
        for flag in option.opts + option.secondary_opts
    }


def results():
    """Results of every kind that needs no R."""
    rng = np.random.default_rng(0)
    sd = rng.uniform(0.7, 1.5, 48)
    x = rng.normal(np.repeat([0, 4], [36, 12]), sd)
    series = pd.Series(x, [f"g{i}" for i in range(48)], name="z")
    frame = pd.DataFrame(np.where(x < -1.5, np.nan, x).reshape(-1, 2), columns=["a", "b"])
    counts, positive, groups = rng.binomial(9, sd / 2), np.abs(x), np.arange(48) // 6
    design = rng.normal(size=(48, 3))
    used = eb.fit(series)
    _ = used.mean, used.loglik
    limits, labels = np.r_[0, np.inf, sd[2:]], np.tile(["a", "b"], 24)
    tested = eb.fit(x, sd, "auto")
    _ = tested.qvalue, tested.svalue
    best_path = eb.gplus(design, x + design[:, 0], lambda_min=0.09)
    best_path.coef(0.1, solution="best")
    return {
        **{m: eb.fit(x, sd, m) for m in ("normal", "unimodal", "auto")},
        **{f"{m} with df": eb.fit(x, sd, m, df=4 + groups) for m in ("unimodal", "npmle", "auto")},
        **{f"{m} with limits": eb.fit(x + 2, limits, m, center=2) for m in METHODS},
        "by": eb.fit(series, None, by=pd.Series(labels, series.index), center="estimate"),
        "tested": tested,
        "given": eb.LaplacePrior(0.2, 0.5, center=1).posterior(x),
        "new data": eb.fit(x, None).posterior(NEW),
        "far apart": eb.fit(np.r_[x, 70 + x[:9], 1e6], 1, "npmle"),
        "dask with df": eb.fit(da.from_array(x, 20), da.from_array(limits, 20), "npmle", df=5),
        "logistic gplus": eb.gplus(pd.DataFrame(design), x > 1, family="binomial"),
        "gplus, best": best_path,
        "Tncpmix": eb.Tncpmix(x, 9, df=5),
        "GVmix": eb.GVmix(positive, 5, 9),
        "Cosslett": eb.Cosslett(x, sd > 1, 9),
        "WTLVmix": eb.WTLVmix(x, groups, None, 4, 4),
        "Mallows": eb.HodgesLehmann(np.linspace(-5, 9, 30), eb.GLmix(x, 9), 0.9, "Mallows"),
        "Huber": eb.HodgesLehmann(np.linspace(-5, 9, 30), eb.GLmix(x, 9), 0.9),
        "wst": wavelets.convert(wavelets.wd(x[:32], type="station")),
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
    }


def _results_with_r():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        report = interop.check_script(shutil.copy(HERE / "script.R", "script.R"))
    return results() | {
        "comparison": interop.compare("wandafromx", np.arange(-9, 20) / 5),
        "departure": interop.compare(
            "zetafromx", [0, 1, -1, 3, 50], [1, 2, 3, 4, 5], prior="cauchy"
        ),
        "report": report,
    }


def contents(result):
    """What a user can read from a result, or compute with it."""
    kind = type(result).__name__
    if isinstance(result, eb.Fit):
        names = [*FIT_MEMBERS, *TEST_MEMBERS]
        if "degrees of freedom" in repr(result):
            names.remove("sure")
        found = {name: getattr(result, name) for name in names}
        found |= {"cdf": result.cdf(1), "summary": repr(result)}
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
        theirs = getattr(result.theirs, "w", str(result.theirs))
        found = {"ok": result.ok, "R": theirs, "title": repr(result).splitlines()[0]}
        return found | {"departures": [departure.key for departure in result.departures]}
    if kind == "ScriptReport":
        return {"ok": result.ok, "calls": [(site.call, site.verdict) for site in result.sites]}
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


def prior_file(name):
    return re.sub(r"\W+", "_", name) + ".prior.json"


def _write_files(folder, fitted):
    """Save every fitted prior, and the tests of a script, with their inputs and recordings."""
    folder.mkdir(exist_ok=True)
    for name, result in fitted.items():
        if isinstance(result, eb.Fit) and isinstance(result.prior, eb.Prior):
            result.prior.save(folder / prior_file(name))
    interop.check_script(HERE / "script.R", tests=folder)


def _write(release):
    described = interface()
    parts = [
        f'"{part}": {{\n' + ",\n".join(json.dumps(dict([i]))[1:-1] for i in items.items()) + "\n}"
        for part, items in described.items()
    ]
    (HERE / f"{release}.json").write_text("{" + ",\n".join(parts) + "}\n")
    # The contents come from twins, so that the stored results have computed nothing yet.
    twins = _results_with_r()
    _write_files(HERE / release, twins)
    stored = {name: (result, contents(twins[name])) for name, result in _results_with_r().items()}
    with (HERE / f"{release}.pickle").open("wb") as file:
        _Pickler(file).dump(stored)


if __name__ == "__main__":
    _write(sys.argv[1])
