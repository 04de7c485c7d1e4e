"""Mixtures over a scale, for variances, waiting times and survival times."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._core import checks
from .._core.checks import NON_NEGATIVE, POSITIVE
from .._core.layout import Layout
from .._core.types import Data, Floats, Indices
from .._noise import densities
from .._noise.likelihood import Likelihood
from ._axes import Axis, gamma_axis
from ._dots import swallows_dots
from ._fitting import Mixture
from ._inputs import PAD, bin_midpoints, collapse, indicator, padded, weights_of
from ._panel import SAMPLE_SIZE
from ._results import MixtureFit


@swallows_dots
def GVmix(x: Data, m: Data, v: Data = 300, weights: Data = None, **options: Any) -> MixtureFit:
    """Estimate the distribution of variances from estimates ``x`` on samples of size ``m``.

    The other arguments are as for `GLmix`. The result has ``x``, ``y``, ``g``, ``logLik``,
    ``dy`` and ``status``.
    """
    values, layout = checks.sample("x", x, NON_NEGATIVE)
    data = values, checks.partner("m", m, SAMPLE_SIZE, "x", layout)
    axis = gamma_axis("v", v, 300, 1e-8, values, (data[1] - 1) / 2)
    likelihood = Likelihood(densities.sample_variance, data, [axis.points])
    mixture = Mixture(likelihood, weights_of(weights, "x", layout), values.size, options, [axis])
    return mixture.standard(MixtureFit, layout.restore)


@swallows_dots
def Gammamix(
    x: Data,
    v: Data = 300,
    shape: Data = 1,
    weights: Data = None,
    eps: float = 1e-10,
    **options: Any,
) -> MixtureFit:
    """As `GVmix`, for the scale of gamma variables with known ``shape``.

    The default grid reaches ``eps`` beyond the range of ``x / shape``.
    """
    values, layout = checks.sample("x", x, NON_NEGATIVE)
    shapes = checks.partner("shape", shape, POSITIVE, "x", layout)
    axis = gamma_axis("v", v, 300, checks.number("eps", eps, NON_NEGATIVE), values / shapes, shapes)
    likelihood = Likelihood(densities.gamma, [values, shapes], [axis.points])
    mixture = Mixture(likelihood, weights_of(weights, "x", layout), values.size, options, [axis])
    return mixture.standard(MixtureFit, layout.restore)


def _frailty_mixture(
    baseline: Callable[..., list[Floats]],
    data: list[Floats],
    layout: Layout,
    v: Data,
    u: Data,
    hist: bool,
    weights: Data,
    options: Mapping[str, Any],
) -> MixtureFit:
    """``baseline(*data)`` gives the log cumulative hazard, the log hazard and the events."""
    size, shares = data[0].size, weights_of(weights, "x", layout)
    ends = padded(-baseline(*data)[0])
    if checks.flag("hist", hist):
        binned = bin_midpoints("u", u, data[0], PAD)
        # R's padding can put the first bin's middle at or below 0, which is not a time.
        shares, data = collapse(shares, np.where(binned > 0, binned, data[0].min()), *data[1:])
        layout = Layout(shares.shape)
    hazards = baseline(*data)
    axis = Axis("v", v, 300, ends, -hazards[0], 1.0)
    likelihood = Likelihood(densities.frailty, hazards, [axis.points])
    return Mixture(likelihood, shares, size, options, [axis]).standard(MixtureFit, layout.restore)


@swallows_dots
def Weibullmix(
    x: Data,
    v: Data = 300,
    u: Data = 300,
    alpha: Data = None,
    lambda_: Data = 1,
    event: Data = None,
    hist: bool = False,
    weights: Data = None,
    **options: Any,
) -> MixtureFit:
    """Estimate the distribution of v, where survival is ``exp(-exp(v) * (lambda_ * x)**alpha)``.

    ``alpha`` is required. ``event`` is 0 where a time is censored on the right, and ``u`` gives
    the histogram's edges. The rest, and the result, are as for `GVmix`.
    """

    def baseline(time: Floats, shape: Floats, rate: Floats, seen: Floats) -> list[Floats]:
        log_cumulative = shape * (np.log(rate) + np.log(time))
        return [log_cumulative, log_cumulative + np.log(shape / time), seen]

    times, layout = checks.sample("x", x, POSITIVE)
    data = [
        times,
        checks.partner("alpha", alpha, POSITIVE, "x", layout),
        checks.partner("lambda_", lambda_, POSITIVE, "x", layout),
        indicator("event", 1 if event is None else event, "x", layout),
    ]
    return _frailty_mixture(baseline, data, layout, v, u, hist, weights, options)


@swallows_dots
def Gompertzmix(
    x: Data,
    v: Data = 300,
    u: Data = 300,
    alpha: Data = None,
    theta: Data = None,
    hist: bool = False,
    weights: Data = None,
    **options: Any,
) -> MixtureFit:
    """As `Weibullmix`, for the hazard ``theta * exp(v + alpha * x)``. Both are required."""

    def baseline(time: Floats, growth: Floats, level: Floats) -> list[Floats]:
        log_hazard = np.log(level) + growth * time
        return [log_hazard + np.log(-np.expm1(-growth * time) / growth), log_hazard, np.ones(1)]

    times, layout = checks.sample("x", x, POSITIVE)
    data = [
        times,
        checks.partner("alpha", alpha, POSITIVE, "x", layout),
        checks.partner("theta", theta, POSITIVE, "x", layout),
    ]
    return _frailty_mixture(baseline, data, layout, v, u, hist, weights, options)


class _UniformLikelihood(Likelihood):
    """With an atom at every observation the matrix is n by n, but its products are running sums."""

    _stored = None

    @cached_property
    def peaks(self) -> tuple[Indices, Floats]:
        (upper,) = self.atoms
        best = upper.searchsorted(self.data[0]).clip(max=upper.size - 1)
        return best, densities.uniform(self.data[0], upper[best])

    def gradient(self, dual: Floats) -> Floats:
        (upper,), (best, _) = self.atoms, self.peaks
        return np.bincount(best, dual * upper[best], upper.size).cumsum() / upper


@swallows_dots
def Umix(x: Data, **options: Any) -> MixtureFit:
    """Estimate the distribution of T from observations uniform on (0, T).

    The grid is the sorted data, and ``g`` is Grenander's decreasing density. The result has
    ``x``, ``y``, ``g``, ``logLik`` and ``status``.
    """
    values, layout = checks.sample("x", x, POSITIVE)
    uppers = np.sort(values)
    likelihood = _UniformLikelihood(densities.uniform, [values], [uppers])
    mixture = Mixture(likelihood, weights_of(None, "x", layout), values.size, options)
    return mixture.result(
        MixtureFit,
        x=uppers,
        y=mixture.masses,
        g=layout.restore(mixture.g),
        logLik=mixture.log_likelihood,
    )
