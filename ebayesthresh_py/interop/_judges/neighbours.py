"""How answers are judged for ashr, ebnm, deconvolveR, locfdr and limma."""

import inspect
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from ..._core.layout import is_pandas
from ..._core.types import Floats
from ...rpackages import ashr, deconvolveR, ebnm, limma, locfdr
from ...rpackages._mixtures import from_g
from .rows import (
    ITERATIVE,
    LIKELIHOOD,
    REFERENCE,
    SOLUTION,
    MalformedError,
    R,
    Row,
    as_numbers,
    excused_as_flat,
    holds,
    measure,
    mismatch,
    no_worse,
)
from .twin import Departure, Outcome, make_twins

#: For deconvolveR and locfdr, whose searches R stops at about a hundredth of this.
_SEARCHED = 1e-4
#: These are judged on a scale of at least 1, and all others on their largest value.
_UNITLESS = {
    "pi",
    "lfsr",
    "lfdr",
    "svalue",
    "qvalue",
    "NegativeProb",
    "PositiveProb",
    "fdr",
    "mle",
    "delta",
    "logLR",
    "loglik",
    "log_likelihood",
}
#: And these on a scale of at least the noise sd, to this power.
_IN_SDS = dict.fromkeys(["mean", "sd", "PosteriorMean", "PosteriorSD"], 1) | {"second_moment": 2}
#: ebnm's grids come from a table that has about this accuracy, and so does the likelihood.
_TABLED = 1e-5
#: R's value of these may be the root of a negative rounding error.
_MAY_BE_NAN = {"SE.G"}
#: The field that a getter reads, where it is not named for it.
_READS = {
    "pm": "PosteriorMean",
    "psd": "PosteriorSD",
    "np": "NegativeProb",
    "pp": "PositiveProb",
    "pi0": "pi",
}
#: The columns of ash's result, and of ebnm's, that depend on the prior.
_COLUMNS = (
    *(f"result${name}" for name in {*_READS.values(), "lfsr", "lfdr", "svalue", "qvalue"} - {"pi"}),
    *(f"posterior${name}" for name in ("mean", "sd", "second_moment", "lfsr")),
)
#: Running means, and the rates that they are of.
_RATE_OF = {"svalue": "lfsr", "qvalue": "lfdr"}
#: R's functions of a fit need its data frame and its likelihood's functions, so R rebuilds it.
_REBUILT = """function(a) ashr::ash(
    a$result[, 1], a$result[, 2], df = if (a$data$lik$name == "t") a$result[1, 3],
    g = a$fitted_g, fixg = TRUE, alpha = a$data$alpha
)"""


def _leaves(name: str, own: Any, *others: Any) -> Iterator[tuple[Any, ...]]:
    """Follow our own result down to its columns. The others' tables may have lost their names."""
    if isinstance(own, Mapping):
        for key in own:
            parts = (side.get(key) if isinstance(side, Mapping) else None for side in others)
            yield from _leaves(f"{name}${key}".lstrip("$"), own[key], *parts)
    elif is_pandas(own) and own.ndim == 2:
        for side in others:
            if isinstance(side, Mapping) or is_pandas(side):
                for key in sorted(set(side) - set(own)):
                    yield f"{name}${key}".lstrip("$"), None, *(_named(o, key) for o in others)
        for place, key in enumerate(own):
            columns = (_column(side, key, place, own.shape) for side in others)
            yield from _leaves(f"{name}${key}".lstrip("$"), own[key].to_numpy(), *columns)
    else:
        yield name or "value", own, *others


def _named(table: Any, key: str) -> Any:
    return table.get(key) if isinstance(table, Mapping) or is_pandas(table) else None


def _column(table: Any, key: str, place: int, shape: tuple[int, ...]) -> Any:
    if isinstance(table, Mapping) or is_pandas(table):
        return table.get(key)
    numbers = None if table is None else as_numbers(table)
    return (
        None
        if numbers is None or numbers.size != np.prod(shape)
        else numbers.reshape(shape)[:, place]
    )


def _noise_sd(outcome: Outcome) -> float:
    given = outcome.arguments
    if "a" in given:
        given = {"s": np.atleast_2d(given["a"]["result"])[:, 1]}
    sd = np.ravel(np.asarray(given.get("sebetahat", given.get("s", 0)), float))
    return float(np.median(sd[np.isfinite(sd)]))


def _with_ties_as_in(ours: Floats, right: Floats, rates: Floats, tolerance: float) -> Floats:
    """Rows whose rates tie may be counted in any order, so give each the mean at its own rank."""
    ranks = np.argsort([ours, right], kind="stable").argsort()
    is_tied = np.all(np.abs(np.sort(rates)[ranks] - rates) <= tolerance, axis=0)
    return np.where(is_tied, np.sort(right)[ranks[0]], right)


def _numbers(
    outcome: Outcome, name: str, a: Any, b: Any, fit: Any, tolerance: float, against: str
) -> Row:
    """Judge numbers of equal length. ``fit`` is the one that ``b`` belongs to."""
    read = outcome.name.removeprefix("get_")
    last = _READS.get(read, read) if name == "value" else name.rpartition("$")[2]
    a, b = (np.ravel(np.asarray(side, float), "F") for side in (a, b))
    is_blank = np.isnan(b) & (np.isnan(a) | (last in _MAY_BE_NAN))
    a, b = np.where(is_blank, np.nan_to_num(a), a), np.where(is_blank, 0, b)
    if last in _RATE_OF:
        rates = getattr(ashr, f"get_{_RATE_OF[last]}")(fit)
        b = _with_ties_as_in(a, b, rates, tolerance)
    power = 1 if outcome.name == "ashci" else _IN_SDS.get(last)
    least = _noise_sd(outcome) ** power if power else last in _UNITLESS
    scale = np.abs(b[np.isfinite(b)]).max(initial=least)
    return measure(name, a, b, tolerance, scale, against)


def _fields(
    outcome: Outcome, ours: Any, right: Any, tolerance: float, against: str = R
) -> list[Row]:
    rows, fit = [], outcome.arguments.get("a", right)
    for name, own, a, b in _leaves("", outcome.own, ours, right):
        if callable(own):
            if ours is outcome.ours and not (a is None or callable(a)):
                rows.append(mismatch(name, "not a function"))
        elif name.startswith("data$lik"):  # where R has functions
            if a is not None:
                rows.append(measure(name, a, own, tolerance, against=REFERENCE))
        elif all(x is not None and as_numbers(x) is not None for x in (own, a, b)) and (
            np.size(a) == np.size(b)
        ):
            rows.append(_numbers(outcome, name, a, b, fit, tolerance, against))
        else:
            rows.append(measure(name, a, b, tolerance, against=against))
    return rows


def _by_fields(outcome: Outcome) -> list[Row]:
    return _fields(outcome, outcome.ours, outcome.theirs, outcome.tolerance)


def _under(outcome: Outcome, g: Any) -> Any:
    """Return this package's result under a given prior."""
    function = getattr(ashr if outcome.name == "ash" else ebnm, outcome.name)
    fixed = (
        {"g": g, "fixg": True, "mixsd": None, "mode": 0}
        if outcome.name == "ash"
        else {"g_init": g, "fix_g": True}
    )
    named = inspect.signature(function).parameters
    try:
        return function(
            **{key: value for key, value in {**outcome.arguments, **fixed}.items() if key in named}
        )
    except (TypeError, ValueError) as error:
        raise MalformedError("fitted_g", str(error)) from None


def _data(outcome: Outcome) -> Any:
    given = outcome.arguments
    x, s = ("betahat", "sebetahat") if outcome.name == "ash" else ("x", "s")
    return ashr.scaled_data(given[x], given[s], given.get("alpha", 0), given.get("df"))


def _objective(outcome: Outcome, g: Any) -> float:
    """Return the mean weighted log-likelihood, with any penalty on the mixture's weights."""
    given, prior = outcome.arguments, from_g("fitted_g", g)
    family = given.get("prior_family", outcome.name.removeprefix("ebnm_"))
    data = _data(outcome)
    weights = np.ones(data.x.size) * np.ravel(
        1 if given.get("weights") is None else given["weights"]
    )
    total = weights[data.is_used] @ prior.given(data.rows).log_density()
    # Where it estimates the mode, R seeks the best plain likelihood.
    is_penalised = (family == "ash" or family in ebnm.UNIMODAL) and not str(
        given.get("method")
    ).startswith("s")
    if is_penalised and not _seeks_mode(outcome) and not (given.get("fixg") or given.get("fix_g")):
        counts = ashr.made_up_counts(
            given.get("prior"), given.get("nullweight", 10), prior.weights.size
        )
        total += counts[counts > 0] @ np.log(prior.weights[counts > 0] + 1e-300)
    return float(total / data.x.size)


def _seeks_mode(outcome: Outcome) -> bool:
    mode = outcome.arguments.get("mode", 0)
    return isinstance(mode, str) or np.size(mode) > 1


def _is_consistent(outcome: Outcome) -> list[Row]:
    """The summaries must be those of the result's own prior."""
    g = outcome.ours.get("fitted_g") if isinstance(outcome.ours, Mapping) else None
    return _fields(outcome, outcome.ours, _under(outcome, g), ITERATIVE, REFERENCE)


def _of_a_prior(outcome: Outcome) -> list[Row]:
    """Two fits may differ if ours is no worse, and under R's prior we give R's summaries."""
    rows = _by_fields(outcome)
    if "fitted_g" not in outcome.own:
        return rows
    checks, theirs = _is_consistent(outcome), outcome.theirs["fitted_g"]
    ours, in_r = (_objective(outcome, g) for g in (outcome.ours["fitted_g"], theirs))
    # R's search for a mode stops within 1e-4 of it.
    allowed = LIKELIHOOD if outcome.name == "ash" else _TABLED
    height = no_worse("(objective)", ours, in_r, _SEARCHED if _seeks_mode(outcome) else allowed)
    checks.append(height)
    if _seeks_mode(outcome):  # the likelihood cannot place a component that has no weight
        means = np.ravel(outcome.ours["fitted_g"].get("mean", 0))
        checks.append(measure("(one mode)", means, np.full(means.size, means[0]), 0, 1, REFERENCE))
    if holds(rows) or not holds(checks):
        return rows + [row for row in checks if row is height or not holds([row])]
    same = _fields(outcome, _under(outcome, theirs), outcome.theirs, outcome.tolerance)
    wrong = {row.field: row for row in same if not holds([row])}
    # A grid is not estimated, and nor is a slab's place, unless the mode is.
    fixed = set(theirs) - {"pi"} if np.size(theirs["pi"]) > 2 else {"mean", "shift"}
    kept = set() if _seeks_mode(outcome) else {f"fitted_g${name}" for name in fixed}
    return [
        row if row.field in kept else wrong.get(row.field, excused_as_flat(row)) for row in rows
    ] + [height]


def _of_a_spline(outcome: Outcome) -> list[Row]:
    """As `_of_a_prior`, for deconv. R's search can use up its steps before it is at the top."""
    rows, own = _by_fields(outcome), outcome.own
    if holds(rows) or not holds(_fields(outcome, outcome.ours, own, ITERATIVE, REFERENCE)):
        return rows
    theirs = np.ravel(outcome.theirs["mle"])
    there = dict(own["statsFunction"](theirs, "tg" in own["stats"]))
    there |= {"mle": theirs, "stats": there["mat"]}
    same = _fields(outcome, {**own, **there}, outcome.theirs, outcome.tolerance)
    height = no_worse("(objective)", -own["loglik"](own["mle"]), -own["loglik"](theirs), LIKELIHOOD)
    return [*(map(excused_as_flat, rows) if holds([*same, height]) else rows), height]


def _has_rows_left_out(outcome: Outcome) -> bool:
    return not _data(outcome).is_used.all()


def _is_of_kind(kind: str, outcome: Outcome) -> bool:
    return "fitted_g" in outcome.own and from_g("fit", outcome.own).kind == kind


def _is_far_above(outcome: Outcome) -> bool:
    """Beyond 5 sds, a difference of two normal distribution functions has lost seven digits."""
    g = outcome.own.get("fitted_g", {})
    if "b" not in g or "sd" in g or outcome.arguments.get("df") is not None:
        return False
    rows = _data(outcome).rows
    # A search for the mode tries modes all the way down to the least estimate.
    top = rows.x.min() if outcome.failed and _seeks_mode(outcome) else g["b"][g["pi"] > 0].max()
    return bool(np.any(rows.x - top > 5 * rows.sd))


def _has_narrow_slab(outcome: Outcome) -> bool:
    """R's variance is a difference of terms that grow as the noise sd over the slab's scale."""
    g = {} if outcome.failed else outcome.theirs.get("fitted_g", {})
    return "shift" in g and bool(0 < np.max(g["scale"]) < np.max(_data(outcome).rows.sd) / 100)


def _is_for_any_prior(outcome: Outcome) -> bool:
    return outcome.arguments.get("prior_family", outcome.name).endswith("npmle")


NEIGHBOUR_DEPARTURES = [
    Departure(
        "ash-missing-rows",
        ("ash",),
        "for a row that is left out, R counts the prior's zeros as negative, so that the row's "
        "sign seems sure; and a missing value makes its log-likelihood NA",
        _has_rows_left_out,
    ),
    Departure(
        "ash-half-normal-sd",
        ("ash",),
        "R's posterior sd is wrong under half-normal components",
        partial(_is_of_kind, "half-normal"),
        ("result$PosteriorSD",),
    ),
    Departure(
        "ash-far-side",
        ("ash", "ebnm", "ebnm_ash", *(f"ebnm_{family}" for family in ebnm.UNIMODAL)),
        "R loses the likelihood of a uniform component for an estimate far above it, or fails",
        _is_far_above,
        ("(call)", "fitted_g$pi", "loglik", "logLR", "log_likelihood", *_COLUMNS),
    ),
    Departure(
        "ebnm-narrow-slab",
        ("ebnm", "ebnm_point_exponential"),
        "R's posterior sd is wrong under an exponential slab that is far narrower than the noise",
        _has_narrow_slab,
        ("posterior$sd",),
    ),
    Departure(
        "ebnm-npmle-lfsr",
        ("ebnm", "ebnm_npmle"),
        "R gives the chance of a negative effect as the lfsr, even where that is near 1",
        _is_for_any_prior,
        ("posterior$lfsr",),
    ),
]
_GETTERS = " ".join(
    name
    for name in ashr.__all__
    if name.startswith("get_") and name not in ("get_density", "get_post_sample")
)
_FORMS = " ".join(name for name in ebnm.__all__ if name.startswith("ebnm") and "output" not in name)
NEIGHBOUR_TWINS = [
    *make_twins(ashr, "ashr", "ash", SOLUTION, _of_a_prior, _is_consistent),
    *make_twins(ashr, "ashr", f"ashci {_GETTERS}", SOLUTION, _by_fields, rebuild=_REBUILT),
    *make_twins(ashr, "ashr", "mixcdf normalmix unimix", ITERATIVE, _by_fields),
    *make_twins(ebnm, "ebnm", _FORMS, SOLUTION, _of_a_prior, _is_consistent),
    *make_twins(deconvolveR, "deconvolveR", "deconv", _SEARCHED, _of_a_spline),
    *make_twins(locfdr, "locfdr", "locfdr", _SEARCHED, _by_fields, reveal=lambda _: {"plot": 0}),
    *make_twins(limma, "limma", "squeezeVar", ITERATIVE, _by_fields),
]
