"""`predict` and `Lfdr`: summaries of the posterior under a fitted mixture."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from ..._core import checks
from ..._core.types import Floats
from . import densities
from .base import TINY, Arguments, Logs, flat, flat_or, number
from .densities import Groups, column
from .mixture import Mixture
from .models import binomial_pairs, product


def r_class(fit: Any) -> str:
    return str(np.ravel(getattr(fit, "r_attributes", {}).get("class", ""))[0])


def _noise_sd(fit: Any, newsigma: Any) -> Floats:
    sd = flat_or(newsigma, fit["sigma"])
    return column(sd if np.ptp(sd) else sd[0])


def _location_logs(fit: Any, new: Any, newsigma: Any) -> Logs:
    if new is None:
        new = fit["dx"]
    elif isinstance(new, Mapping):
        new, newsigma = new["x"], new.get("sigma")
    x, points, sd = column(new), flat(fit["x"]), _noise_sd(fit, newsigma)
    if r_class(fit) == "HLmix":
        return densities.huber(x, points, sd, fit["k"], fit["heps"])
    return scipy.stats.norm.logpdf(x, points, sd)


def _poisson_logs(fit: Any, new: Any, newexposure: Any) -> Logs:
    """With a support and one exposure, the masses are those among the units that were seen."""
    rates = flat(fit["x"])
    logs = scipy.stats.poisson.logpmf(column(new), column(flat_or(newexposure, 1)) * rates)
    if getattr(fit, "support", None) is None or fit.exposure is None:
        return logs
    seen = densities.poisson_within(fit.exposure * rates, *fit.support)
    return logs - np.where(seen > -np.inf, seen, 0)


def _posterior(fit: Any, arguments: Arguments) -> tuple[Mixture, Floats]:
    """Return the new data's mixture, and the value at each atom of what is estimated."""
    kind, new = r_class(fit), arguments["newdata"]
    if "fuv" in fit:
        values, variances = product(flat(fit["u"]), flat(fit["v"]))
        if checks.is_missing(new):
            logs = np.log(np.atleast_2d(fit["A"]))
        else:
            logs = Groups.of(new).logs(values, variances, fit.exact)
    elif kind == "B2mix":
        first, second = product(flat(fit["u"]), flat(fit["v"]))
        values, logs = first * second, binomial_pairs(new, arguments["newk"], first, second)
    else:
        values = flat(fit["x"])
        if kind == "Bmix":
            logs = scipy.stats.binom.logpmf(column(new), column(arguments["newk"]), values)
        elif kind == "Pmix":
            logs = _poisson_logs(fit, new, arguments.get("newexposure"))
        else:
            logs = _location_logs(fit, new, arguments.get("newsigma"))
    masses = flat(fit["fuv" if "fuv" in fit else "y"])
    return Mixture(logs, masses / masses.sum(), np.ones(len(logs))), values


def predict(arguments: Arguments) -> Floats:
    fit, loss = arguments["object"], number(arguments["Loss"])
    mixture, values = _posterior(fit, arguments)
    if loss == 2:
        return mixture.mean(values)
    if loss == 1 and r_class(fit) == "Pmix":
        return 1 / mixture.mean(1 / np.maximum(values, TINY))
    supported = values[mixture.masses > 0]
    if loss == 0:
        return supported[mixture.posterior.argmax(axis=1)]
    points, level = np.unique(values), 0.5 if loss == 1 else loss
    at_most = mixture.posterior @ (supported[:, None] <= points)
    places = (at_most[:, :-1] < level).sum(axis=1)
    # As in R, the point before the quantile, unless some observation has none.
    return points[places - 1] if places.min() > 0 else points[places]


def lfdr(arguments: Arguments) -> Floats:
    mixture, values = _posterior(arguments["G"], arguments)
    above = values >= number(arguments["cnull"])
    return mixture.mean(flat(above if arguments["tail"] == "R" else ~above))
