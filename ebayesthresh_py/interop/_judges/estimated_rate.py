"""Judge calls with ``a=None``, where R stops its optimiser early.

A result must follow from an allowed prior, and that prior's likelihood must be no worse than R's.
Where a result does not state its prior, the prior is recovered from it.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ... import thresh
from ..._core import checks
from ..._core.types import Floats
from .._reference.base import Arguments, flat
from .._reference.sample import LEAST_RATE, MOST_RATE, Prior, Sample, is_cauchy
from .._reference.thresh import ebayesthresh_given
from .rows import (
    AGREES,
    CLOSED_FORM,
    EARLY_STOP,
    FLAT_GAIN,
    ITERATIVE,
    REFERENCE,
    MalformedError,
    R,
    Row,
    as_numbers,
    at_most,
    excused_as_flat,
    finite,
    holds,
    measure,
    measure_all,
    no_worse,
)
from .twin import Outcome

_FROM_THE_PRIOR = "muhat", "threshold.sdevscale", "threshold.origscale"
#: The search for the prior behind a result starts from the best of this many rates. It gives up
#: after this many steps, since a wrong result has no such prior.
_STARTS, _STEPS = 15, 40


def estimates_rate(name: str, arguments: Arguments) -> bool:
    return not is_cauchy(name, arguments) and checks.is_missing(arguments.get("a"))


def field_scales(sample: Sample) -> dict[str, Any]:
    """The scale of each field of `ebayesthresh` and `wandafromx`."""
    in_data_units = dict.fromkeys(["value", "muhat", "threshold.origscale"], sample.sd)
    standardised = dict.fromkeys(["x", "threshold.sdevscale"], sample.sd / sample.unit)
    return {**in_data_units, **standardised, "w": 1.0}


def own_prior(sample: Sample) -> Prior:
    """Our estimate. It is only ever used after the reference has confirmed it."""
    stabilised = {"stabadjustment": sample.unit != 1} if sample.sd.size > 1 else {}
    if sample.sd.size == 1 and sample.unit != sample.sd[0]:
        return Prior(**thresh.wandafromx(sample.x, sample.sd, sample.universal))
    options = {"verbose": True, "threshrule": "none", "universalthresh": sample.universal}
    fit = thresh.ebayesthresh(sample.x, a=None, sdev=sample.sd, **options, **stabilised)  # type: ignore[call-overload]
    return Prior(fit.w, fit.a)


class _Rule(NamedTuple):
    """How a result without ``w`` and ``a`` depends on them."""

    sample: Sample
    kind: str
    bayesfac: bool

    def residuals(self, prior: Prior, values: Floats) -> Floats:
        implied = self.sample.estimate(prior, self.kind, self.bayesfac)
        residuals = (implied - values) / np.maximum(self.sample.sd, np.abs(values))
        return np.nan_to_num(np.where(implied == values, 0, residuals), nan=1, posinf=1, neginf=-1)

    def gives(self, prior: Prior, values: Floats) -> bool:
        allowed = _outside(self.sample, prior) <= ITERATIVE
        return allowed and bool(np.abs(self.residuals(prior, values)).max() <= ITERATIVE)

    def _by_thresholds(self, values: Floats) -> Prior | None:
        """If the result says only where the thresholds are, the best prior that puts them there."""
        sample, size, kept = self.sample, np.abs(self.sample.z), values != 0
        if self.kind == "hard" or (self.kind in ("median", "soft") and not kept.any()):
            margin = 1 + CLOSED_FORM
            least, most = np.where(kept, 0, size * margin), np.where(kept, size / margin, np.inf)
            return sample.best_prior(least, most, self.bayesfac and self.kind != "median")
        if self.kind not in ("threshold", "soft") or sample.sd.size > 1:
            return None
        if self.kind == "soft":
            values = (np.abs(sample.x) - np.abs(values))[kept][:1]
        t, margin = np.abs(values / sample.sd), ITERATIVE / 2
        return sample.best_prior(np.maximum(t - margin, 0), t + margin, self.bayesfac)

    def _by_least_squares(self, values: Floats) -> Prior:
        """Start from the nearest of the priors that are best for their own rate."""

        def prior_at(point: Any) -> Prior:
            least = self.sample.least_weight(point[1])
            return Prior(least + point[0] * (1 - least), point[1])

        def residuals(point: Any) -> Floats:
            return self.residuals(prior_at(point), values)

        starts = []
        for a in np.geomspace(LEAST_RATE, MOST_RATE, _STARTS):
            least = self.sample.least_weight(a)
            place = (self.sample.best_weight(a, least) - least) / (1 - least) if least < 1 else 0
            starts.append((place, a))
        start = min(starts, key=lambda point: float(np.square(residuals(point)).sum()))
        bounds = [0, LEAST_RATE], [1, MOST_RATE]
        found = least_squares(
            residuals,
            start,
            bounds=bounds,
            method="dogbox",
            x_scale="jac",
            gtol=None,
            max_nfev=_STEPS,
        )
        return prior_at(found.x)

    def prior_of(self, values: Floats) -> Prior | None:
        """Find an allowed prior that gives these values."""
        if self.gives(guess := own_prior(self.sample), values):
            return guess
        found = self._by_thresholds(values) or self._by_least_squares(values)
        return found if self.gives(found, values) else None


def _outside(sample: Sample, prior: Prior) -> float:
    """How far a prior is from the allowed ones, relative to the bound that it breaks."""
    rate = float(np.clip(prior.a, LEAST_RATE, MOST_RATE))
    weight = float(np.clip(prior.w, sample.least_weight(rate), 1))
    return max(abs(prior.a - rate) / rate, abs(prior.w - weight) / max(weight, CLOSED_FORM))


def _stated(result: Any) -> Prior:
    return Prior(*(finite(result, name, 1).item() for name in "wa"))


def _states_prior(outcome: Outcome) -> bool:
    return outcome.name == "wandafromx" or bool(outcome.arguments.get("verbose"))


def _prior_of(outcome: Outcome, result: Any) -> Prior:
    if _states_prior(outcome):
        return _stated(result)
    sample, kind = outcome.sample, outcome.arguments.get("threshrule", "threshold")
    values = as_numbers(result)
    size = (sample.sd if kind == "threshold" else sample.x).size
    if values is None or values.size != size or np.isnan(values).any():
        raise MalformedError("value", f"not {size} numbers")
    prior = _Rule(sample, kind, outcome.arguments["bayesfac"]).prior_of(flat(values))
    if prior is None:
        raise MalformedError("value", "no allowed w and a give this result")
    return prior


def _r_prior(outcome: Outcome) -> Prior | None:
    """R's prior, if it has one that is allowed."""
    theirs = outcome.theirs
    try:
        prior = _stated(theirs) if isinstance(theirs, Mapping) else _prior_of(outcome, theirs)
    except MalformedError:
        return None
    return prior if _outside(outcome.sample, prior) <= ITERATIVE else None


def _likelihood(sample: Sample, ours: Prior, other: Prior, against: str) -> Row:
    here, there = sample.log_likelihood(ours), sample.log_likelihood(other)
    return no_worse("(log-likelihood)", here, there, CLOSED_FORM, max(1, abs(there)), against)


def _own_checks(outcome: Outcome, prior: Prior) -> list[Row]:
    """The prior is allowed, and the other fields follow from it."""
    sample, where = outcome.sample, f"w {prior.w:.9g}, a {prior.a:.9g}"
    rows = [at_most("(w and a allowed)", _outside(sample, prior), ITERATIVE, where)]
    if outcome.name == "ebayesthresh" and _states_prior(outcome) and holds(rows):
        implied = ebayesthresh_given(sample, outcome.arguments, prior)
        scales, stated = field_scales(sample), {"w": None, "a": None}
        rows += measure_all(outcome.ours, implied, ITERATIVE, scales, stated, REFERENCE)
    return rows


def _at_r_prior(outcome: Outcome) -> dict[str, Row | None]:
    """Show that R's fields follow from its prior by the rule that ours were held to."""
    sample, theirs, scales = outcome.sample, outcome.theirs, field_scales(outcome.sample)
    implied = ebayesthresh_given(sample, {**outcome.arguments, "verbose": True}, _stated(theirs))
    return {
        name: measure(f"{name} (at R's w, a)", implied[name], theirs[name], ITERATIVE, scales[name])
        for name in _FROM_THE_PRIOR
        if name in theirs
    }


def judge(outcome: Outcome) -> list[Row]:
    sample, ours, theirs = outcome.sample, outcome.ours, outcome.theirs
    if not _states_prior(outcome) and isinstance(theirs, Mapping):  # R was asked for more
        theirs = theirs["muhat"]
    prior = _prior_of(outcome, ours)
    rows = _own_checks(outcome, prior)
    if not holds(rows):
        return rows

    if _states_prior(outcome):
        scales = field_scales(sample)
        free = [measure(n, ours[n], theirs[n], EARLY_STOP, scales.get(n, 0.0)) for n in "wa"]
    else:
        free = [measure("value", ours, theirs, EARLY_STOP, sample.sd)]
    same_as_r = not _states_prior(outcome) and free[0].difference <= ITERATIVE
    r_prior = prior if same_as_r else _r_prior(outcome)
    if r_prior is None:
        objective = _likelihood(sample, prior, sample.best_prior(), REFERENCE)
    else:
        objective = _likelihood(sample, prior, r_prior, R)
        gain = sample.log_likelihood(prior) - sample.log_likelihood(r_prior)
        if objective.verdict == AGREES and gain < FLAT_GAIN:
            free = [excused_as_flat(row) for row in free]
    if not _states_prior(outcome):
        return [*free, objective, *rows]
    special: dict[str, Row | None] = {row.field: row for row in free}
    if outcome.name == "ebayesthresh":
        special |= _at_r_prior(outcome)
    return [*measure_all(ours, theirs, ITERATIVE, field_scales(sample), special), objective, *rows]


def verify(outcome: Outcome) -> list[Row]:
    sample = outcome.sample
    prior = _prior_of(outcome, outcome.ours)
    objective = _likelihood(sample, prior, sample.best_prior(), REFERENCE)
    return [*_own_checks(outcome, prior), objective]


def r_is_on_a_lower_hill(outcome: Outcome) -> bool:
    """R stopped at a local maximum. Pickled comparisons refer to this function by name."""
    if outcome.failed or not estimates_rate(outcome.name, outcome.arguments):
        return False
    sample, r_prior = outcome.sample, _r_prior(outcome)
    if r_prior is None:
        return False
    return sample.log_likelihood(own_prior(sample)) - sample.log_likelihood(r_prior) >= FLAT_GAIN


def confirmed_rate(sample: Sample) -> float:
    """Our estimate of the rate if the reference finds none better, and otherwise that one."""
    ours, best = own_prior(sample), sample.best_prior()
    confirmed = _outside(sample, ours) <= ITERATIVE and holds([_likelihood(sample, ours, best, R)])
    return ours.a if confirmed else best.a
