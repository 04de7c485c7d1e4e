"""Spoil each field of a result in turn, and see that `compare` notices."""

import copy
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ebayesthresh_py.interop import Comparison
from ebayesthresh_py.interop._call import Call
from ebayesthresh_py.interop._reference.sample import Sample
from ebayesthresh_py.interop._twins import TWINS

from .case import Case

SCALES = 1e-6, 1, 1e6

CAUGHT, MISSED = "caught", "MISSED"
UNCHANGED = "within two tolerances of the honest result"
AS_IN_R = "R's own faulty answer"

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
    """A field's largest value; but at least the noise sd for estimates, and 1 if it has no units."""
    scale = float(np.abs(values).max(initial=0, where=np.isfinite(values)))
    arguments = Call(TWINS[case.function], case.on_r_fits).arguments
    if "xtr" in arguments:
        return max(scale, np.abs(arguments["xtr"][name]).max()) if values.size > 1 else scale or 1
    if case.function.startswith(_IN_NOISE_SDS) and name in (
        "value",
        "muhat",
        "threshold.origscale",
    ):
        return max(scale, float(Sample.of(case.function, arguments).sd.max()))
    if case.function.startswith(_UNITLESS) or name in ("w", "pilo", "threshold.sdevscale"):
        return max(scale, 1)
    return scale or 1


def mutants(case: Case, honest: Comparison, result: Any) -> Iterator[tuple[str, Any, bool]]:
    """Yield a description of each spoiled result, that result, and whether it really differs."""
    for path, value in _leaves(result):
        label, name = "$".join(path) or "value", path[0] if path else "value"
        if value is None or np.asarray(value).dtype.kind in "UO":
            yield f"{label} replaced", _replaced(result, path, "UNKNOWN"), True
            continue
        values = np.asarray(value, dtype=float)
        tolerance = _tolerance(honest, name) * _scale(case, name, values)
        for how, spoil in _SPOILERS.items():
            if values.size > 1 or how not in ("reversed",):
                spoiled = spoil(values, np.full(values.shape, 100 * tolerance))
                differs = not np.allclose(spoiled, values, rtol=0, atol=2 * tolerance)
                yield f"{label} {how}", _replaced(result, path, spoiled), differs


@dataclass
class Tally:
    """What became of the mutants, and a description of each run that went wrong."""

    honest: int = 0
    mutants: Counter[str] = field(default_factory=Counter)
    failures: list[str] = field(default_factory=list)

    def add(self, case: Case) -> None:
        """Run a case honestly, and then with each mutant. R is asked only if not recorded."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = Call.bind(case.function, **case.on_r_fits).in_python()
        honest = case.run("recording" if case.recording.exists() else "live", ours=result)
        self.honest += 1
        if not honest.explained:
            self.failures.append(f"{case.name} fails when honest: {honest}")
            return
        for description, mutant, differs in mutants(case, honest, result):
            judged = case.run("recording", ours=mutant)
            if not judged.explained:
                fate = CAUGHT
            elif not differs:
                fate = UNCHANGED
            elif judged.ok and judged.notes:
                fate = AS_IN_R
            else:
                fate = MISSED
                self.failures.append(f"{case.name} passes with {description}: {judged}")
            self.mutants[fate] += 1
