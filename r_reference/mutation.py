"""Spoil each field of a result in turn, and see that `compare` notices."""

import copy
import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import numpy as np

from ebayesthresh_py.interop import Comparison
from ebayesthresh_py.interop._call import Call
from ebayesthresh_py.interop._reference.sample import Sample
from ebayesthresh_py.interop._twins import TWINS

from .case import RECORDINGS, Case
from .cases import CASES
from .exact import Laplace, mp
from .units import rescaled

SCALES = 1e-6, 1, 1e6

HONEST_PASSES, HONEST_FAILS = "honest runs that pass", "honest runs that FAIL"
CAUGHT, MISSED = "mutants caught", "mutants MISSED"
UNCHANGED = "not mutants: within two tolerances of the honest result"
AS_IN_R = "not mutants: equal to R's own answer, where R is wrong"
AS_LIKELY = "not mutants: another prior of the same likelihood"

_QUICK = (
    *("ebayesthresh-sparse-laplace", "ebayesthresh-mean-estimated-a", "tfromw-laplace-True"),
    *("wandafromx-tiny", "postmed-vectors", "isotone-tiny", "GLmix-tiny", "GVmix-weights"),
    *("WTLVmix-plain", "Umix-ties", "qKW-exact-levels", "medde-mass", "RLR-lasso", "dwt-default"),
    *("ebayesthresh_wavelet-dwt-default", "KWDual-alpha-0.3"),
)
#: The cases in other units whose answers are kept, for the tests.
RESCALED_FOLDER = RECORDINGS.with_name("rescaled_recordings")
RESCALED = [
    rescaled(case, scale, RESCALED_FOLDER)
    for case in CASES
    for scale in (1e-6, 1e6)
    if case.name in _QUICK
]

_IN_NOISE_SDS = "post", "tfrom", "ebayesthresh"
_UNITLESS = (
    "beta",
    "wfrom",
    "wmon",
    "laplace_",
    "cauchy_",
    "negloglik",
    "Lfdr",
    "Thresh",
    "hubereps",
)


def _one_moved(values: np.ndarray, step: np.ndarray) -> np.ndarray:
    chosen = np.arange(values.size).reshape(values.shape) == values.size // 2
    return values - step * chosen


_SPOILERS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "negated": lambda values, step: -values,
    "reversed": lambda values, step: np.flip(values),
    "zeroed": lambda values, step: np.zeros(values.shape),
    "NaN": lambda values, step: np.full(values.shape, np.nan),
    "moved up": lambda values, step: values + step,
    "one moved down": _one_moved,
}


def _leaves(result: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    if not isinstance(result, Mapping):
        yield path, result
        return
    for name in result:
        if name != "date":  # the time of the call
            yield from _leaves(result[name], (*path, name))


def _replaced(result: Any, path: tuple[str, ...], value: Any) -> Any:
    if not path:
        return value
    changed = copy.copy(result)
    changed[path[0]] = _replaced(result[path[0]], path[1:], value)
    return changed


def _tolerance(honest: Comparison, name: str) -> float:
    """The loosest that the honest table shows for a field."""
    shown = [row.tolerance for row in honest.rows if row.field.split()[0] == name]
    return max(shown, default=0) or TWINS[honest.function].tolerance


def _scale(case: Case, name: str, values: np.ndarray) -> float:
    """A field's largest value, but at least the noise sd for estimates and 1 for ratios."""
    scale = float(np.abs(values).max(initial=0, where=np.isfinite(values)))
    arguments = Call(TWINS[case.function], case.on_r_fits).arguments
    if "xtr" in arguments and not isinstance(before := arguments["xtr"][name], Mapping):
        return float(np.abs(before).max())
    if case.function.startswith(_IN_NOISE_SDS) and name in (
        "value",
        "muhat",
        "threshold.origscale",
    ):
        return max(scale, float(Sample.of(case.function, arguments).sd.max()))
    if case.function.startswith(_UNITLESS) or name in ("w", "pilo", "threshold.sdevscale"):
        return max(scale, 1)
    return scale or 1


def mutants(
    case: Case, honest: Comparison, result: Any, ways: Collection[str] = _SPOILERS
) -> Iterator[tuple[str, Any, bool]]:
    """Yield a description of each spoiled result, that result, and whether it really differs."""
    for path, value in _leaves(result):
        label, name = "$".join(path) or "value", path[0] if path else "value"
        if value is None or np.asarray(value).dtype.kind in "UO":
            yield f"{label} replaced", _replaced(result, path, "UNKNOWN"), True
            continue
        values = np.asarray(value, dtype=float)
        tolerance = _tolerance(honest, name) * _scale(case, name, values)
        for how in ways:
            if values.size > 1 or how != "reversed":
                spoiled = _SPOILERS[how](values, np.full(values.shape, 100 * tolerance))
                differs = not np.allclose(spoiled, values, 0, 2 * tolerance, equal_nan=True)
                yield f"{label} {how}", _replaced(result, path, spoiled), differs


def _is_as_likely(case: Case, honest: Comparison, judged: Comparison) -> bool:
    """Where the likelihood is flat, another w or a is as right. Check that in 80 digits."""
    if case.function not in ("wandafromx", "tfromx"):
        return False
    sample = Sample.of(case.function, Call(TWINS[case.function], case.on_r_fits).arguments)
    heights = []
    for comparison in honest, judged:
        if not (stated := re.search(r"w (\S+), a (\S+)\n", f"{comparison}\n")):
            return False
        w, a = map(float, stated.groups())
        pairs = np.broadcast(sample.z, sample.sd)
        heights.append(sum(mp.log1p(w * Laplace(a * sd).beta(z)) for z, sd in pairs))
    return abs(heights[0] - heights[1]) < 1e-8


def mutate(case: Case, ways: Collection[str] = _SPOILERS) -> tuple[Counter[str], list[str]]:
    """Run a case honestly, and then with each mutant. R is asked only if there is no recording.

    Returns the count of each fate, and a description of each run that went wrong.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = Call.bind(case.function, **case.on_r_fits).in_python()
    honest = case.run("recording" if case.recording.exists() else "live", ours=result)
    if not honest.explained:
        return Counter([HONEST_FAILS]), [f"{case.name} fails when honest: {honest}"]
    fates, failures = Counter([HONEST_PASSES]), []
    for description, mutant, differs in mutants(case, honest, result, ways):
        if not differs:
            fates[UNCHANGED] += 1
            continue
        judged = case.run("recording", ours=mutant)
        if not judged.explained:
            fates[CAUGHT] += 1
        elif judged.ok and judged.notes:
            fates[AS_IN_R] += 1
        elif _is_as_likely(case, honest, judged):
            fates[AS_LIKELY] += 1
        else:
            fates[MISSED] += 1
            failures.append(f"{case.name} passes with {description}: {judged}")
    return fates, failures
