"""``ebayesthresh shrink --method ebayesthresh``: R's estimates, with R's options."""

from typing import Any, NamedTuple

import click
import numpy as np

from ..._core.layout import Layout
from ..._samples.grouping import by_label
from ...priors import CauchyPrior, LaplacePrior, Prior
from ...thresh._ebayesthresh import RULES, ebayesthresh
from ._options import number_in, stacked
from ._select import Selection

METHOD = "ebayesthresh"
#: The parameters that only this method has. It also reads ``prior`` as R does.
NAMES = "a", "bayesfac", "threshrule", "universalthresh", "stabadjustment"

_ONLY = f"For -m {METHOD}:"
_OPTIONS = [
    click.option("--a", default="0.5", help=f"{_ONLY} the Laplace rate, or NA to estimate it."),
    click.option("--bayesfac", is_flag=True, help=f"{_ONLY} use the Bayes factor's threshold."),
    click.option(
        "--threshrule", type=click.Choice(RULES), default="median", help=f"{_ONLY} the estimate."
    ),
    click.option(
        "--universalthresh/--no-universalthresh",
        default=True,
        help=f"{_ONLY} cap the threshold at sdev * sqrt(2 log n). This is the default.",
    ),
    click.option(
        "--stabadjustment/--no-stabadjustment",
        default=None,
        help=f"{_ONLY} with a column of sds, make --a refer to the data over their mean sd.",
    ),
]
#: Adds the options in `NAMES`.
thresholding_options = stacked(_OPTIONS)
#: The summary has a line for this many groups.
_MOST_LISTED = 8


def r_arguments(prior: str | None, a: str, **others: Any) -> dict[str, Any]:
    """Turn the options' text into arguments of `ebayesthresh`."""
    if prior not in (None, "laplace", "cauchy"):
        raise ValueError(
            f"with --method {METHOD}, --prior is 'laplace' or 'cauchy' as in R, not {prior!r}. "
            "To apply a saved prior, leave out --method."
        )
    rate = number_in(a)
    if rate is None and a.lower() not in ("na", "estimate"):
        raise ValueError(f"--a must be a number, or NA to estimate it, not {a!r}")
    return {"prior": prior or "laplace", "a": rate, **others}


class Estimates(NamedTuple):
    """The new columns, lines that describe them, and the prior and picture of the first group."""

    results: dict[str, Any]
    summary: list[str]
    prior: Prior
    figure: Any


def _span(values: Any) -> str:
    low, high = np.min(values), np.max(values)
    return f"{low:.7g}" if low == high else f"{low:.4g} to {high:.4g}"


def _description(fitted: Any) -> str:
    rate = f"a = {fitted.a:.7g}, " if "a" in fitted else ""
    return (
        f"w = {fitted.w:.7g}, {rate}sdev = {_span(fitted.sdev)}, "
        f"threshold = {_span(fitted.threshold_origscale)}"
    )


def _prior_of(fitted: Any, stabadjustment: bool | None) -> Prior:
    if "a" not in fitted:
        return CauchyPrior(fitted.w)
    is_standardised = np.ndim(fitted.sdev) == 0 or stabadjustment
    return LaplacePrior(fitted.w, fitted.a / (np.mean(fitted.sdev) if is_standardised else 1))


def _groups(chosen: Selection) -> dict[str, np.ndarray]:
    """Select the rows of each group that have no missing value, by a heading for the group."""
    present = chosen.present
    if not present.any():
        raise ValueError("every row has a missing value")
    if chosen.by is None:
        return {"": present}
    grouping = by_label("x", Layout(present.shape), chosen.by, omit=True).without(~present)
    pairs = zip(grouping.layout.rows, grouping.places, strict=True)
    return {f"{label}: ": rows[present[rows]] for label, rows in pairs}


def threshold(chosen: Selection, arguments: dict[str, Any], plot: bool) -> Estimates:
    """Run `ebayesthresh` on each group."""
    muhat, thresholds = np.full((2, chosen.x.size), np.nan)
    lines, first = [], None
    for heading, rows in _groups(chosen).items():
        x, sd = chosen.data(rows)
        fitted = ebayesthresh(x, sdev=sd, verbose=True, **arguments)
        muhat[rows], thresholds[rows] = fitted.get("muhat", np.nan), fitted.threshold_origscale
        lines.append(heading + _description(fitted))
        first = first or (_prior_of(fitted, arguments["stabadjustment"]), x, fitted.sdev)
    assert first is not None
    prior, x, sd = first
    figure = prior.posterior(x, sd).plot() if plot else None
    summary = [f"ebayesthresh of {chosen.present.sum():,} observations", *lines[:_MOST_LISTED]]
    if len(lines) > _MOST_LISTED:
        summary.append(f"and {len(lines) - _MOST_LISTED:,} more groups")
    if arguments["threshrule"] == "none":
        return Estimates({"threshold": thresholds}, summary, prior, figure)
    summary.append(f"non-zero estimates {np.sum((muhat > 0) | (muhat < 0)):,}")
    return Estimates({"muhat": muhat, "threshold": thresholds}, summary, prior, figure)
