"""REBayes's mixture models: the grid and the matrix of log densities that a call asks for."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy
from scipy import optimize

from ..._core import checks
from ..._core.types import Floats
from . import densities
from .base import Arguments, Logs, flat, flat_or, number
from .densities import Groups, column

#: How far most of R's default grids reach beyond the data.
PAD = 1e-4
#: The same for GLmix's bins and for GVmix's grid, and the quantiles that TLmix's grid spans.
_HISTOGRAM_PAD, _VARIANCE_PAD, _STUDENT_LEVELS = 1e-6, 1e-8, (0.01, 0.99)
#: A residual of least squares below this is taken for rounding.
_EXACT_FIT = 1e-8


@dataclass(frozen=True)
class Model:
    """A mixture problem, and the fields of its result, under R's names."""

    #: The fields that do not depend on the masses: grids, and constants of the model.
    fixed: dict[str, Any]
    logs: Logs
    weights: Floats
    #: ``logLik`` is ``size * sum(weights * log(g)) + constant``.
    size: int
    #: The fields that are posterior means, with the value of each at every atom.
    means: dict[str, Floats] = field(default_factory=dict)
    #: The noise sd, if the first of those is a location. The rest are positive, and have none.
    noise: float | None = None
    masses: str = "y"
    constant: float = 0.0
    #: As in `Mixture`.
    log_seen: Logs | None = None


def grid(given: Any, data: Any, pad: float = PAD, positive: bool = False) -> Floats:
    """Return the points given, or that many over the data."""
    if np.size(given) > 1:
        return flat(given)
    points = np.linspace(np.min(data) - pad, np.max(data) + pad, int(number(given)))
    return points[points > 0] if positive else points


def product(fast: Floats, slow: Floats) -> tuple[Floats, Floats]:
    """Return both coordinates of a two-dimensional grid, flattened by columns."""
    first, second = np.meshgrid(fast, slow)
    return first.ravel(), second.ravel()


def _chances(given: Any) -> Floats:
    return grid(given, [0, 1], -PAD)


def _weights(arguments: Arguments, size: int) -> Floats:
    return flat_or(arguments.get("weights"), 1 / size) * np.ones(size)


def _cells(weights: Floats, *columns: Floats) -> tuple[Floats, list[Floats]]:
    """Merge equal rows, and sort them by the last column first."""
    table = np.hstack(np.broadcast_arrays(*reversed(columns)))
    rows, cell = np.unique(table, axis=0, return_inverse=True)
    return flat(np.bincount(cell.ravel(), weights)), [column(values) for values in rows.T[::-1]]


def _midpoints(x: Floats, given: Any, pad: float = PAD) -> Floats:
    edges = grid(given, x, pad)
    return ((edges[:-1] + edges[1:]) / 2)[np.digitize(x, edges[1:-1])]


def _one_parameter(
    points: Floats, logs: Logs, weights: Floats, size: int, noise: float | None = None, **fixed: Any
) -> Model:
    return Model({"x": points, **fixed}, logs, weights, size, {"dy": points}, noise)


def _normal(arguments: Arguments) -> Model:
    x, sd = column(arguments["x"]), column(arguments["sigma"])
    size, weights, points = x.size, _weights(arguments, x.size), grid(arguments["v"], x)
    if arguments["hist"]:
        binned = np.empty(x.shape)
        for level in np.unique(sd):
            group = np.broadcast_to(sd == level, x.shape)
            binned[group] = _midpoints(x[group], arguments["histm"], _HISTOGRAM_PAD)
        weights, (x, each_sd) = _cells(weights, binned, sd)
        sd = each_sd if sd.size > 1 else sd
    logs = scipy.stats.norm.logpdf(x, points, sd)
    noise, fixed = float(np.median(sd)), {"sigma": flat(sd), "dx": flat(x), "A": np.exp(logs)}
    return _one_parameter(points, logs, weights / weights.sum(), size, noise, **fixed)


def _student(arguments: Arguments, points: Floats, density: Callable[..., Floats]) -> Model:
    x, df = column(arguments["x"]), column(arguments["df"])
    size, weights = x.size, _weights(arguments, x.size)
    if arguments["hist"]:
        weights, (x, df) = _cells(weights, _midpoints(x, arguments["u"]), df)
    return _one_parameter(points, density(x, df, points), weights, size, 1.0)


def _central(arguments: Arguments) -> Model:
    ends = np.quantile(flat(arguments["x"]), _STUDENT_LEVELS)
    return _student(arguments, grid(arguments["v"], ends), scipy.stats.t.logpdf)


def _noncentral(arguments: Arguments) -> Model:
    return _student(arguments, grid(arguments["v"], flat(arguments["x"])), densities.noncentral_t)


def _huber(arguments: Arguments) -> Model:
    x, sd, k = column(arguments["x"]), column(arguments["sigma"]), arguments["k"]
    points, share = grid(arguments["v"], x), densities.huber_share(k, arguments["heps"])
    logs = densities.huber(x, points, sd, k, share)
    noise, fixed = float(np.median(sd)), {"sigma": flat(sd), "k": k, "heps": share}
    return _one_parameter(points, logs, _weights({}, x.size), x.size, noise, **fixed)


def _current_status(arguments: Arguments) -> Model:
    x = column(arguments["x"])
    points = grid(arguments["v"], x)
    possible = np.where(column(arguments["y"]) == 1, points <= x, points > x)
    return Model({"x": points}, np.log(1.0 * possible), _weights(arguments, x.size), x.size)


def _variances(arguments: Arguments) -> Model:
    x = column(arguments["x"])
    points = grid(arguments["v"], x, _VARIANCE_PAD, positive=True)
    logs = densities.sample_variance(x, column(arguments["m"]), points)
    return _one_parameter(points, logs, _weights(arguments, x.size), x.size)


def _gamma(arguments: Arguments) -> Model:
    x, shape = column(arguments["x"]), column(arguments["shape"])
    points = grid(arguments["v"], x / shape, number(arguments["eps"]), positive=True)
    logs = scipy.stats.gamma.logpdf(x, shape, scale=points)
    return _one_parameter(points, logs, _weights(arguments, x.size), x.size)


def _frailty(
    arguments: Arguments, hazards: Callable[..., tuple[Floats, Floats]], *parameters: Any
) -> Model:
    """``hazards(time, *parameters)`` gives the logs of the hazard and of its integral."""
    time, events = column(arguments["x"]), column(flat_or(arguments.get("event"), 1))
    size, weights = time.size, _weights(arguments, time.size)
    others = [column(values) for values in parameters]
    points = grid(arguments["v"], -hazards(time, *others)[1])
    if arguments["hist"]:
        binned = _midpoints(time, arguments["u"])
        binned[binned <= 0] = time.min()
        weights, (time, *others, events) = _cells(weights, binned, *others, events)
    now, so_far = hazards(time, *others)
    logs = events * (now + points) - np.exp(so_far + points)
    return _one_parameter(points, logs, weights, size, 1.0)


def _weibull(arguments: Arguments) -> Model:
    def hazards(time: Floats, shape: Floats, rate: Floats) -> tuple[Floats, Floats]:
        scaled = np.log(rate * time)
        return np.log(shape * rate) + (shape - 1) * scaled, shape * scaled

    return _frailty(arguments, hazards, arguments["alpha"], arguments["lambda_"])


def _gompertz(arguments: Arguments) -> Model:
    def hazards(time: Floats, growth: Floats, level: Floats) -> tuple[Floats, Floats]:
        grown = growth * time
        return np.log(level) + grown, np.log(level / growth) + grown + np.log(-np.expm1(-grown))

    return _frailty(arguments, hazards, arguments["alpha"], arguments["theta"])


def _uniform(arguments: Arguments) -> Model:
    x = column(arguments["x"])
    points = np.sort(flat(x))
    return Model(
        {"x": points}, scipy.stats.uniform.logpdf(x, 0, points), _weights({}, x.size), x.size
    )


def _binomial(arguments: Arguments) -> Model:
    x, trials, points = column(arguments["x"]), column(arguments["k"]), _chances(arguments["v"])
    size, weights = x.size, _weights(arguments, x.size)
    if arguments["collapse"]:
        weights, (x, trials) = _cells(weights, x, trials)
    logs, unique = scipy.stats.binom.logpmf(x, trials, points), False
    if arguments["unique"]:  # it is, unless some prior gives the very frequencies that were seen
        system = np.vstack([np.exp(logs), np.ones(points.size)])
        target = np.append(weights / weights.sum(), 1)
        nearest = optimize.lsq_linear(system, target, (0, np.inf), "bvls", tol=1e-15)
        unique = bool(np.linalg.norm(nearest.fun) > _EXACT_FIT)
    return _one_parameter(points, logs, weights, size, unique=unique)


def binomial_pairs(x: Any, k: Any, first: Floats, second: Floats) -> Logs:
    counts = np.asarray(x, dtype=float)
    trials = (flat(k) * np.ones(counts.size)).reshape(counts.shape, order="F")
    logs = scipy.stats.binom.logpmf(counts[:, :1], trials[:, :1], first)
    return logs + scipy.stats.binom.logpmf(counts[:, 1:], trials[:, 1:], second)


def _two_binomials(arguments: Arguments) -> Model:
    grids = {"u": _chances(arguments["u"]), "v": _chances(arguments["v"])}
    first, second = product(*grids.values())
    logs = binomial_pairs(arguments["x"], arguments["k"], first, second)
    return Model(grids, logs, _weights(arguments, len(logs)), len(logs), {"dy": first * second})


def _binomial_poisson(arguments: Arguments) -> Model:
    x, trials = column(arguments["x"]), column(arguments["m"])
    grids = {"v": _chances(arguments["v"]), "u": np.unique(trials)}
    chance, rate = product(*grids.values())
    logs = scipy.stats.binom.logpmf(x, trials, chance) + scipy.stats.poisson.logpmf(trials, rate)
    return Model(grids, logs, _weights(arguments, x.size), x.size)


def _normal_poisson(arguments: Arguments) -> Model:
    x, sizes = column(arguments["x"]), column(arguments["m"])
    grids = {"v": grid(arguments["v"], x, -PAD), "u": grid(arguments["u"], sizes, -PAD)}
    mean, rate = product(*grids.values())
    logs = scipy.stats.norm.logpdf(x, mean, 1 / np.sqrt(sizes)) + scipy.stats.poisson.logpmf(
        sizes, rate
    )
    return Model(grids, logs, _weights(arguments, x.size), x.size)


def _poisson(arguments: Arguments) -> Model:
    x, exposure = column(arguments["x"]), column(flat_or(arguments["exposure"], 1))
    size, weights, crude = x.size, _weights({}, x.size), x / exposure
    points = flat(arguments["v"])
    if points.size == 1:
        points = np.linspace(max(crude.min() - PAD, PAD), crude.max() + PAD, int(points[0]))
    if exposure.size == 1:
        weights, (x,) = _cells(weights, x)
    mean = exposure * points * np.ones(x.shape)
    model = _one_parameter(points, scipy.stats.poisson.logpmf(x, mean), weights, size)
    if checks.is_missing(arguments["support"]):
        return model
    seen = densities.poisson_within(mean, *flat(arguments["support"]))
    if np.ptp(exposure):
        return replace(model, log_seen=seen)
    return replace(model, logs=model.logs - np.where(seen > -np.inf, seen, 0))


def panel_grids(groups: Groups, arguments: Arguments) -> dict[str, Floats]:
    pad = number(arguments.get("eps", PAD))
    return {
        "u": grid(arguments["u"], groups.t, pad),
        "v": grid(arguments["v"], groups.s, pad, positive=True),
    }


def mean_noise(groups: Groups) -> float:
    return float(np.median(np.sqrt(groups.s / groups.precision)))


def _means_and_variances(arguments: Arguments) -> Model:
    groups = Groups.of(arguments)
    grids, size = panel_grids(groups, arguments), groups.t.size
    mean, variance = product(*grids.values())
    logs = groups.logs(mean, variance, arguments.get("exact", True))
    return Model(
        {**grids, "A": np.exp(logs)},
        logs,
        _weights({}, size),
        size,
        means={"du": mean, "dv": variance},
        noise=mean_noise(groups),
        masses="fuv",
        constant=groups.constant,
    )


def _matrix(arguments: Arguments) -> Model:
    """The masses are ``f * d``, up to scale."""
    logs = np.log(np.asarray(arguments["A"], dtype=float) / flat(arguments["d"]))
    return Model({}, logs, flat(arguments["w"]) * np.ones(len(logs)), 1, masses="f")


MODELS: dict[str, Callable[[Arguments], Model]] = {
    "KWDual": _matrix,
    "KWPrimal": _matrix,
    "GLmix": _normal,
    "TLmix": _central,
    "Tncpmix": _noncentral,
    "HLmix": _huber,
    "Cosslett": _current_status,
    "GVmix": _variances,
    "Gammamix": _gamma,
    "Weibullmix": _weibull,
    "Gompertzmix": _gompertz,
    "Umix": _uniform,
    "Bmix": _binomial,
    "B2mix": _two_binomials,
    "BPmix": _binomial_poisson,
    "NPmix": _normal_poisson,
    "Pmix": _poisson,
    "GLVmix": _means_and_variances,
    "WGLVmix": _means_and_variances,
}
