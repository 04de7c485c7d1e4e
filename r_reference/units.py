"""Restate a case in other units, as from volts to microvolts."""

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ebayesthresh_py.interop._call import Call
from ebayesthresh_py.interop._reference.decisions import r_class
from ebayesthresh_py.interop._twins import TWINS
from ebayesthresh_py.rbase import stepfun

from .case import Case

_LAPLACE = {"s": 1, "a": -1}
_PANEL = {"y": 1, "u": 1, "v": 2}
#: For each function, the power of the data's unit that its arguments are in. Those that are not
#: here take counts, probabilities, or data whose noise sd is 1 by definition.
_POWERS: dict[str, dict[str, int]] = {
    "beta_laplace postmean postmed postmean_laplace postmed_laplace": {"x": 1, **_LAPLACE},
    "laplace_threshzero wfromx tfromx": {"x": 1, **_LAPLACE},
    "wandafromx": {"x": 1, "s": 1},
    "tfromw": _LAPLACE,
    "wfromt": {"tt": 1, **_LAPLACE},
    "negloglik_laplace": {"xx": 1, "ss": 1, "tlo": 1, "thi": 1},
    "ebayesthresh": {"x": 1, "sdev": 1},
    "isotone threshld": {"x": 1, "t": 1},
    "zetafromx": {"cs": 1},
    "GLmix HLmix Cosslett GVmix Gammamix Umix medde": {"x": 1, "v": 1, "sigma": 1},
    "Weibullmix": {"x": 1, "u": 1, "lambda_": -1},
    "Gompertzmix": {"x": 1, "u": 1, "alpha": -1, "theta": -1},
    "Pmix": {"v": 1, "exposure": -1},
    "GLVmix": {"t": 1, "s": 2, "u": 1, "v": 2},
    "WGLVmix WLVmix WTLVmix": _PANEL,
    "BDGLmix": {"y": 1, "T": 1, "sigma": 1},
    "KWDual KWPrimal": {"A": -1},
    "predict Lfdr": {"object": 1, "G": 1, "newdata": 1, "newsigma": 1, "cnull": 1},
    "qKW qKW2 rKW bwKW bwKW2 KWsmooth KW2smooth": {"g": 1, "f": 1, "bw": 1, "minbw": 1},
    "qmedde rmedde": {"medde": 1},
    "ThreshFDR": {"lambda_": 1, "stat": 1},
    "L1norm": {"F": 1, "G": 1},
    "traprule dhuber": {"x": 1, "mu": 1, "sigma": 1},
    "RLR": {"X": 1, "D": 1},
    "HuberSpline HodgesLehmann": {"x": 1, "grid": 1, "G": 1, "sd": 1},
    "dwt modwt dwt_2d": {"x": 1},
    "idwt imodwt idwt_2d": {"y": 1},
    "wd wr accessD putD convert AvBasis": {"data": 1, "wd": 1, "wst": 1, "v": 1},
    "ebayesthresh_wavelet": {"xtr": 1, "vscale": 1},
}
POWERS = {name: powers for names, powers in _POWERS.items() for name in names.split()}
#: The same for the fields of a fit or a table that is an argument.
_FIELDS = {"x": 1, "sigma": 1, "t": 1, "s": 2, "u": 1, "v": 2}
_GRIDS = "u", "v", "T"


def _has_units(case: Case, arguments: Mapping[str, Any]) -> bool:
    fit = arguments.get("object")
    kind = fit.function if isinstance(fit, Case) else r_class(fit)
    if kind in ("Bmix", "B2mix", "Pmix"):
        return False
    if case.function == "KWDual" and arguments.get("alpha") == 1:  # not the same problem then
        return False
    standardises = case.function.startswith("ebayesthresh") or case.function == "zetafromx"
    return case.function in POWERS and (standardises or arguments.get("prior", "l")[0] == "l")


def _times(value: Any, factor: float, folder: Path) -> Any:
    if isinstance(value, Case):
        return rescaled(value, factor, folder)
    if isinstance(value, Mapping):
        result: Any = copy.copy(value)
        for name, power in (_FIELDS | {"y": 1} if "id" in value else _FIELDS).items():
            if name in value:
                result[name] = np.multiply(value[name], factor**power)
        return result
    if callable(value):
        return stepfun(value.x * factor, value.y)
    return np.multiply(value, factor)


def rescaled(case: Case, scale: float, folder: Path) -> Case | None:
    """Return the case with its data multiplied by ``scale``, or None if they have no units."""
    if scale == 1:
        return case
    defaults = Call(TWINS[case.function], case.arguments).arguments
    if not _has_units(case, defaults):
        return None
    arguments, powers = dict(case.arguments), POWERS[case.function]
    if case.function == "ebayesthresh" and np.size(defaults["sdev"]) > 1:
        powers = powers if defaults["stabadjustment"] else powers | {"a": -1}
    if case.function == "Pmix" and defaults["exposure"] is None:
        defaults["exposure"] = np.ones(np.size(defaults["x"]))
    if case.function == "negloglik_laplace":
        arguments["xpar"] = np.multiply(arguments["xpar"], [1, 1 / scale])
    for name, power in powers.items():
        value = defaults.get(name)
        is_size = name in _GRIDS and np.size(value) == 1
        if value is not None and not isinstance(value, str) and not is_size:
            arguments[name] = _times(value, scale**power, folder)
    return Case(case.function, f"{case.label}-times-{scale:g}", arguments, folder=folder)
