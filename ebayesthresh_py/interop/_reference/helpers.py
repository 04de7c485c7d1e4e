"""The small functions of REBayes on which we depart from R."""

import math
from typing import Any

import numpy as np
import scipy
from scipy import special

from ... import rbase
from ..._core.types import Floats
from . import densities
from .base import Arguments, bisect, flat, flat_or, number

#: rmedde takes a fit's variance from this many evenly spaced quantiles.
_QUANTILES = 20_000
#: A density is raised to this share of its peak, so that its log is finite.
_LEAST_HEIGHT = 1e-100
#: The default of ``minbw`` in R's bwKW.
_LEAST_BANDWIDTH = 0.1


def dhuber(arguments: Arguments) -> Floats:
    x, center, sd = (flat(arguments[name]) for name in ("x", "mu", "sigma"))
    return np.exp(densities.huber(x, center, sd, arguments["k"], arguments["heps"]))


def hubereps(arguments: Arguments) -> float:
    return densities.hubereps(number(arguments["k"]))


def thresh_fdr(arguments: Arguments) -> float:
    statistics, chances = np.broadcast_arrays(flat(arguments["stat"]), flat(arguments["v"]))
    chosen = chances[statistics > number(arguments["lambda_"])]
    return float(1 - chosen.mean()) if chosen.size else 0.0


def _quantiles(fit: Any, levels: Floats) -> Floats:
    """Invert the integral of a density whose log is linear between grid points."""
    points, heights = flat(fit["x"]), flat(fit["y"])
    logs = np.log(np.maximum(heights / heights.max(), _LEAST_HEIGHT))

    def from_left(cell: Any, x: Floats) -> Floats:
        rise = np.interp(x, points, logs) - logs[cell]
        return (x - points[cell]) * np.exp(logs[cell]) * special.exprel(rise)

    before = np.append(0, from_left(np.arange(points.size - 1), points[1:]).cumsum())

    def is_past(x: Floats) -> Any:
        cell = np.digitize(x, points[1:-1])
        return before[cell] + from_left(cell, x) >= levels * before[-1]

    return bisect(is_past, np.full(levels.size, points[0]), points[-1])


def qmedde(arguments: Arguments) -> Floats:
    return _quantiles(arguments["medde"], flat(arguments["p"]))


def rmedde(arguments: Arguments) -> Floats:
    """The caller seeds the stream."""
    fit, size = arguments["medde"], int(number(arguments["n"]))
    draws = _quantiles(fit, rbase.runif(size))
    if not arguments["smooth"]:
        return draws
    fitted = _quantiles(fit, (np.arange(_QUANTILES) + 0.5) / _QUANTILES).var()
    return draws + rbase.rnorm(size, 0, math.sqrt(max(fit.sample_variance - fitted, 0)))


def _bandwidth(points: Floats, masses: Floats) -> float:
    """The mean distance from the median, unless that is too small."""
    median = points[(masses.cumsum() / masses.sum() > 0.5).argmax()]
    return max(float(masses @ np.abs(points - median)), _LEAST_BANDWIDTH)


def _kernel(points: Floats, bandwidth: float, k: float) -> Floats:
    distances = (points[:, None] - points) / bandwidth
    return scipy.stats.norm.pdf(distances) if k == 1 else np.maximum(1 - distances**2, 0) ** k


def kwsmooth(arguments: Arguments) -> dict[str, Any]:
    fit = arguments["f"]
    points, masses = flat(fit["x"]), flat(fit["y"])
    width = number(flat_or(arguments["bw"], _bandwidth(points, masses)))
    smooth = _kernel(points, width, number(arguments["k"])) @ masses
    return {**fit, "y": smooth / (smooth.sum() * (points[1] - points[0]))}


def kw2smooth(arguments: Arguments) -> dict[str, Any]:
    fit, k = arguments["f"], number(arguments["k"])
    u, v = flat(fit["u"]), flat(fit["v"])
    masses = flat(fit["fuv"]).reshape(u.size, v.size, order="F")
    defaults = [_bandwidth(u, masses.sum(axis=1)), _bandwidth(v, masses.sum(axis=0))]
    widths = flat_or(arguments["bw"], defaults) * np.ones(2)
    smooth = _kernel(u, widths[0], k) @ masses @ _kernel(v, widths[1], k)
    return {**fit, "fuv": flat(smooth / smooth.sum()), "bw": widths}
