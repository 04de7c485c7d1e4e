"""The text that a `Fit` prints as."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._samples.observations import Observations
from ..likelihoods import Location, Normal, Student
from ._base import PriorLike
from ._misfit import Misfit, TooNarrow
from ._noise import correction_of

_MOST_LISTED = 8


def _span(values: np.ndarray) -> str:
    low, high = values.min(), values.max()
    return f"{low:.4g} to {high:.4g}" if high > low else f"{low:.4g}"


def _title(method: str, data: Observations) -> str:
    used = sum(group.size for group in data.groups)
    exact, empty = np.sum([group.limits for group in data.groups], axis=0).tolist()
    source = "under a given prior" if method == "given" else f'by "{method}"'
    title = f"Fit {source} to {used:,} observations"
    if data.is_lazy:
        title += " in Dask"
    if data.is_labelled:
        title += f" in {len(data.groups):,} groups"
    missing = math.prod(data.layout.shape) - used - exact - empty
    lack = "sdev inf" if isinstance(data.likelihood, Location) else "no information"
    others = {"missing": missing, "more with sdev 0": exact, f"more with {lack}": empty}
    return title + "".join(f", {count:,} {kind}" for kind, count in others.items() if count)


def _priors(data: Observations, priors: Sequence[PriorLike]) -> list[str]:
    if not data.is_labelled:
        return [f"{priors[0]}, and {len(priors) - 1} more" if len(priors) > 1 else f"{priors[0]}"]
    pairs = zip(data.per_group.rows, priors[:_MOST_LISTED], strict=False)
    lines = [f"{label}: {prior}" for label, prior in pairs]
    if len(priors) > _MOST_LISTED:
        lines.append(f"and {len(priors) - _MOST_LISTED:,} more")
    return lines


def _likelihood_row(data: Observations) -> tuple[str, str]:
    spans = {
        name: _span(np.array([g.range_of(name) for g in data.groups if g.size] or [np.zeros(2)]))
        for name in vars(data.likelihood)
    }
    if isinstance(data.likelihood, Normal):
        return "noise sd", spans["sd"]
    if isinstance(data.likelihood, Student):
        return "noise sd", f"{spans['sd']}, on {spans['df']} degrees of freedom"
    known = [f"{name} {span}" for name, span in spans.items()]
    return "likelihood", ", ".join([type(data.likelihood).__name__, *known])


def _in_words(prior: Any, sd: float) -> str:
    text = f"mean {prior.mean():.3g}, sd {prior.std(sd):.3g}"
    if prior._trend is not None:
        text += ", for a typical row"
    if not prior.separates_zero:
        return text
    atoms, masses = prior.point_masses(sd)
    return f"{text}; about {masses[atoms == prior.center].sum():.0%} are exactly {prior.center:.4g}"


def describe(
    method: str,
    data: Observations,
    priors: Sequence[PriorLike],
    loglik: float | None,
    check: Misfit | TooNarrow | None,
) -> str:
    first, *others = _priors(data, priors)
    rows, in_first = [_likelihood_row(data)], " in the first group" if len(priors) > 1 else ""
    if (noise := correction_of(priors[0])) is not None:
        rows.append(("", f"{noise}{in_first}"))
    rows += [("prior", first), *(("", line) for line in others)]
    if len(priors) == 1 and isinstance(data.likelihood, Location):
        with suppress(NotImplementedError):  # a user's prior may not give its distribution
            rows.append(("effects", _in_words(priors[0], data.groups[0].preview.sd_quantile())))
    if trends := [str(prior._trend) for prior in priors if prior._trend is not None]:
        text, count = Counter(trends).most_common(1)[0]
        rows.append(
            ("coefficients", f"{text}, in {count:,} of the groups" if len(priors) > 1 else text)
        )
    if check is not None:
        rows.append(("check of fit", str(check)))
    if loglik is not None:
        rows.append(("log-likelihood", f"{loglik:.2f}"))
    lines = [_title(method, data), *(f"  {name:<16}{text}" for name, text in rows)]
    if not all(prior.converged for prior in priors):
        lines.append("  the solver stopped short")
    return "\n".join(lines)
