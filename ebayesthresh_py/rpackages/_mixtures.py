"""The lists that ashr and ebnm describe a prior by, and their translation to ours."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._core import checks
from .._core.rlist import RList, fields_of
from .._core.rvectors import is_r_object
from .._core.types import Data, Floats
from .._samples.sample import Batch
from ..priors._mixture.general import ComponentPrior, Kind
from ..priors._mixture.weights import Dictionary

#: R's class for each kind of component, and its fields after ``pi``.
_CLASSES: dict[Kind, tuple[str, tuple[str, ...]]] = {
    "normal": ("normalmix", ("mean", "sd")),
    "uniform": ("unimix", ("a", "b")),
    "laplace": ("laplacemix", ("mean", "scale")),
    "exponential": ("gammamix", ("shape", "scale", "shift")),
    "half-normal": ("tnormalmix", ("mean", "sd", "a", "b")),
}


def as_g(prior: ComponentPrior) -> RList:
    first, second = prior.first + prior.center, prior.second
    columns = [first, second + prior.center if prior.kind == "uniform" else second]
    if prior.kind == "exponential":
        columns = [np.ones(first.size), second, first]
    elif prior.kind == "half-normal":
        ends = np.where(second > 0, [first, first + np.inf], [first - np.inf, first])
        columns = [first, np.abs(second), *ends]
    r_class, names = _CLASSES[prior.kind]
    return RList(
        {"pi": prior.weights, **dict(zip(names, columns, strict=True))}, {"class": r_class}
    )


def made(kind: Kind, pi: Data, first: Data, second: Data) -> RList:
    return as_g(ComponentPrior(kind, pi, first, second))


def from_g(name: str, g: Any) -> ComponentPrior:
    """Take one of R's mixtures, or a fit that has one. Its fields say which kind it is."""
    fields = fields_of(g) if is_r_object(g) or isinstance(g, Mapping) else {}
    fields = fields_of(fields.get("fitted_g", fields))
    kind = next((k for k, (_, names) in _CLASSES.items() if {"pi", *names} == set(fields)), None)
    if kind is None:
        raise TypeError(
            f"{name} must be a mixture, such as normalmix or unimix makes, not {g!r:.40}"
        )
    pi, *columns = (
        checks.sample(f"{name}${field}", fields[field], checks.ANY_NUMBER)[0]
        for field in ("pi", *_CLASSES[kind][1])
    )
    if kind == "exponential":
        if np.any(columns[0] != 1):
            raise ValueError(f"{name} has a shape other than 1, which is not ported")
        columns = [columns[2], columns[1]]
    elif kind == "half-normal":
        mean, sd, low, high = columns
        if not np.all(((low == mean) & (high == np.inf)) | ((low == -np.inf) & (high == mean))):
            raise ValueError(
                f"{name} has normals that are not cut at their means, which is not ported"
            )
        columns = [mean, np.where(low == mean, sd, -sd)]
    return ComponentPrior(kind, pi, columns[0], columns[1])


def fitted(
    dictionary: Dictionary, mode: float, rows: Batch, zeros: float | Floats
) -> ComponentPrior:
    """Return the best mixture of components that have been moved to a mode."""
    kind, first, second = dictionary
    moved = Dictionary(kind, first + mode, second + mode if kind == "uniform" else second)
    average = rows.counts.mean()  # of the rows' weights, which the solver takes for counts
    masses, _, converged = moved.best(replace(rows, counts=rows.counts / average), zeros / average)
    return ComponentPrior(kind, masses, moved.first, moved.second, converged)


def summaries(prior: ComponentPrior, rows: Batch, with_signs: bool = True) -> Floats:
    """Return a row each of: log density, mean, sd, and the chances of below, at and above zero."""

    def of_block(block: Batch, _: slice) -> Floats:
        found, zero = prior._given_block(block), np.zeros(1)
        parts, at = [found.log_density(), found.mean(), found.deviation()], found.lfdr()
        if with_signs:
            parts += [found.cdf(zero) - at, at, found.at_least(zero) - at]
        return np.array(parts)

    return np.hstack(rows.over_blocks(of_block))
