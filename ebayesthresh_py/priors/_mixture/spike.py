"""The method "spike": zero, plus one normal, Laplace or exponential slab that starts there."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from ..._core import checks
from ..._core.types import Floats
from ..._samples.parts import Parts
from ..._samples.sample import Batch, Sample
from .._base import Prior
from .._family import Family
from .components import components_of
from .general import ComponentPrior

#: The scale is first tried at steps of this ratio, from a thirtieth of the least noise sd.
_RATIO, _MOST_TRIED = 2.0, 40
#: Its log is then refined by parabolas through points this far apart, until a step is as small.
_NUDGE = 2e-3
#: Beyond this, a log Bayes factor's size no longer affects the weight.
_DECISIVE = 300.0
#: The quantiles that are tried as the centre. An exponential slab has its centre low.
_CENTRES = 0.1, 0.25, 0.4, 0.5, 0.6, 0.75
#: A larger sample is scanned in bins.
_BINNED_ABOVE = 2000


@dataclass
class _Evidence:
    """What some observations say of the slab against zero, with a row for each scale."""

    #: The Bayes factors, less 1.
    excess: Floats
    counts: Floats

    def slopes_at_ends(self) -> list[Floats]:
        with np.errstate(divide="ignore", over="ignore"):
            return [self.excess @ self.counts, self.excess / (1 + self.excess) @ self.counts]

    def slope_and_bend(self, weight: Floats) -> list[Floats]:
        scores = self.excess / (1 + weight[:, None] * self.excess)
        return [scores @ self.counts, scores**2 @ self.counts]


def _best_weight(evidence: Parts[_Evidence], start: float) -> Floats:
    """Maximise ``sum(counts * log(1 + w * excess))`` in each row, by damped Newton's steps."""
    at_none, at_all = evidence.total(_Evidence.slopes_at_ends)
    is_open = (at_none > 0) & (at_all < 0)
    weight = np.full(at_none.size, min(max(start, 1e-6), 1 - 1e-6))
    for _ in range(200):
        slope, bend = evidence.total(partial(_Evidence.slope_and_bend, weight=weight))
        step = is_open * slope / (bend + 1e-300)
        weight = np.minimum(np.maximum(weight + step, weight / 4), (3 + weight) / 4)
        if (np.abs(step) < 1e-5 * weight).all():
            break
    return np.where(is_open, weight, at_none > 0)


def _log_density_at_zero(rows: Batch) -> Floats:
    return rows.likelihood.log_density(rows.x, np.zeros(1))


@dataclass(kw_only=True)
class SpikeFamily(Family):
    """By maximum likelihood, with no bound on the weight or the scale."""

    slab: Literal["normal", "laplace", "exponential"] = "normal"
    #: The slab's scale, if it is not to be estimated.
    scale: float | None = None
    #: False leaves the slab alone.
    atom: bool = True

    def __post_init__(self) -> None:
        self.slab = checks.option("slab", self.slab, ("normal", "laplace", "exponential"))
        self.atom = checks.flag("atom", self.atom)
        if self.scale is not None:
            self.scale = checks.number("scale", self.scale, checks.NON_NEGATIVE)

    def profile(self, sample: Sample, scales: Floats, start: float = 0.3) -> tuple[Floats, Floats]:
        """Return the highest log-likelihood at each scale, and the slab's weight there."""

        def densities(rows: Batch) -> tuple[Floats, Floats, Floats]:
            slab = components_of(self.slab, 0 * scales, scales, rows).log_density
            return slab, _log_density_at_zero(rows), rows.weights

        def evidence(part: tuple[Floats, Floats, Floats]) -> _Evidence:
            slab, zero, counts = part
            return _Evidence(np.expm1(np.minimum(slab - zero, _DECISIVE)), counts)

        def height(part: tuple[Floats, Floats, Floats]) -> Floats:
            slab, zero, counts = part
            with np.errstate(divide="ignore"):
                in_slab, in_zero = np.log(weights)[:, None], np.log1p(-weights)[:, None]
            return np.logaddexp(slab + in_slab, zero + in_zero) @ counts

        parts = sample.derive(densities)
        if not self.atom:
            return parts.total(lambda part: part[0] @ part[2]), np.ones(scales.size)
        weights = _best_weight(parts.derive(evidence), start)
        return parts.total(height), weights

    def _best_scale(self, rough: Batch, rows: Sample) -> tuple[float, float]:
        """Also return about the best weight."""
        least = rows.least_sd / 30
        most = max(3 * rows.largest, 10 * least)
        size = min(math.ceil(math.log(most / least, _RATIO)), _MOST_TRIED)
        tried = np.linspace(math.log(least), math.log(most), size)
        heights, weights = self.profile(rough, np.exp(tried))
        best = int(heights.argmax())
        point, weight, reach = tried[best], weights[best], (tried[1] - tried[0]) / 2
        for _ in range(_MOST_TRIED):
            (below, here, above), weights = self.profile(
                rows, np.exp(point + _NUDGE * np.arange(-1, 2)), weight
            )
            bend = max(2 * here - below - above, 1e-300)
            step = min(max(_NUDGE * (above - below) / 2, -reach * bend), reach * bend) / bend
            point, weight, reach = point + step, weights[1], 0.9 * reach
            if abs(step) < _NUDGE:
                break
        at_zero = rows.total(lambda batch: batch.weights @ _log_density_at_zero(batch))
        return math.exp(point) if here > at_zero + 1e-9 else 0.0, weight

    def likeliest_center(self, rows: Batch) -> float:
        """Climb jointly in the centre and the scale, from the best of several centres."""
        from scipy.optimize import minimize

        unit = rows.sd_quantile()
        rows = rows.in_units(unit, origin := rows.median())
        rough = rows.binned() if rows.x.size > _BINNED_ABOVE else rows
        scales = np.geomspace(0.1, 3 * rows.largest + 1, 8)
        if self.scale is not None:
            scales = np.array([self.scale / unit or 1e-9])
        centres = np.append(np.quantile(rows.x, _CENTRES), rows.x.mean())
        heights = np.array([self.profile(rough.in_units(1, at), scales)[0] for at in centres])

        def cost(point: Floats, some: Batch) -> float:
            scale = np.exp(point[1:].clip(-20, 300)) if self.scale is None else scales
            return -self.profile(some.in_units(1, point[0]), scale)[0][0] / rows.size

        options: Any = {"gtol": 1e-7, "ftol": 1e-14}
        starts = (
            [centres[k], math.log(scales[heights[k].argmax()])]
            for k in np.argsort(-heights.max(axis=1))[:2]
        )
        fits = [minimize(cost, start, (rough,), "L-BFGS-B", options=options) for start in starts]
        best = min(fits, key=lambda fit: fit.fun).x
        if rough is not rows:
            best = minimize(cost, best, (rows,), "L-BFGS-B", options=options).x
        return origin + unit * float(best[0])

    def estimate(self, sample: Sample, start: Prior | None = None) -> ComponentPrior:
        unit = sample.sd_quantile()
        rows = sample.in_units(unit)
        rough = rows.binned() if rows.size > _BINNED_ABOVE else rows.load()
        scale, weight = (
            self._best_scale(rough, rows) if self.scale is None else (self.scale / unit, 0.3)
        )
        weight = (
            float(self.profile(rows, np.array([scale]), weight)[1][0]) if scale else 1 - self.atom
        )
        return ComponentPrior(
            self.slab,
            np.array([1 - weight, weight]),
            np.zeros(2),
            np.array([0, scale * unit]),
            True,
            self.atom,
        )
