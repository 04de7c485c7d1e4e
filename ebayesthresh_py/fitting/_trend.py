"""Fit a prior that moves with covariates and with the standard error.

Each parameter is its row's location plus its spread times a draw from one distribution, as in Chen
(2022). That distribution and the slopes are fitted in turn. The slopes need only each row's
marginal density, so one search serves every likelihood and every family.
"""

from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from .._core.numerics.scale import MAD_TO_SD
from .._core.runtime.blas import one_blas_thread
from .._core.types import Floats
from .._samples.sample import Batch, Sample
from ..likelihoods import Location, Student
from ..likelihoods._names import CUSTOM, name_of
from ..posterior._noise import NoiseCorrection
from ..posterior._trend import SHIFT, SPREAD, ZEROS, Trend
from ..priors import Prior
from ..priors._auto.choice import AboutALineFamily, AutoFamily
from ..priors._conjugate.family import ConjugateFamily
from ..priors._family import Family
from ..priors._mixture.normal import NormalFamily, normal_prior, regression
from ._design import adds_something, level_trend, some_of, units_of

#: What moves is chosen from at most this many rows. More would save under 0.1% of the noise.
_MOST_ROWS = 10_000
#: Student's noise costs ten times as much.
_MOST_STUDENT = 1500
#: Without covariates, binning a sample above this size leaves fewer points.
_MOST_UNBINNED = 2000
#: A move must pass a test at the first level, or in a larger sample at the second over its size. As
#: under Schwarz's criterion, the bar rises far more slowly than any gain that counts.
_LEVEL, _LEVEL_TIMES_SIZE = 0.02, 5.0
#: The se is tried on every table, so a shift or a curve in it needs a level this many times lower.
#: Both cost more than the other moves when they are wrong.
_STRICTER = 8
#: The score test only screens, at this many times that level, since it has less power.
_SCREEN = 3
#: A move that passes it must then earn all but this share of its price, before any refit.
_SHORTFALL = 0.6
#: A shift leaves no effect exactly zero. If some were, it must gain this much more.
_PRICE_OF_ZERO = 3.0
#: A shift of this many noise sds is not worth calling every effect real. If most effects would be
#: that close to the line, it must gain more for each row than such a shift does.
_SLIGHT = 0.2
#: For the start of "auto", a residual this many robust sds out counts as noise of its own size.
_WILD = 5.0
#: A standard error on fewer df is off by over 13%, and that error would pass for a trend.
_LEAST_DF = 30
#: An optional slope needs this many rows, by the usual rule for regressions.
_ROWS_FOR_EACH = 10
#: Each move's slopes have a normal prior with this sd, for a change of category or of two sds. The
#: last is as in Gelman, Jakulin, Pittau and Su (2008). The first changes no digit that is shown.
_SLOPE_SDS = np.array([1e4, 1.0, 2.5])
#: A category with no event would have a slope of minus infinity. If a slope on the link's scale
#: passes the first, the shift's prior has the second sd.
_SEPARATED, _SD_IF_SEPARATED = 12.0, 5.0
#: Derivatives are central differences over this, in noise sds or on the scale of a log.
_NUDGE = 1e-4
#: A search stops at a gain in log-likelihood below the first, or for "conjugate" the second.
_ROUGHLY, _EXACTLY = 0.2, 1e-12
#: Limits on the rounds of an exact search and of a rough one, on Newton's steps in a round, and on
#: the halvings of a step.
_MOST_ROUNDS, _MOST_ROUGH_ROUNDS, _MOST_STEPS, _MOST_HALVINGS = 30, 4, 50, 12


class _Block(NamedTuple):
    """Slopes of one move that come in together, and the level of their test."""

    move: int
    terms: range
    level: float


@dataclass
class _Model:
    #: With its trend.
    prior: Prior
    #: Marks the slopes that are fitted.
    is_used: np.ndarray
    #: What its optional slopes had to gain.
    price: float = 0.0
    is_separated: bool = False

    @property
    def trend(self) -> Trend:
        assert self.prior._trend is not None
        return self.prior._trend


def _with_trend(prior: Prior, trend: Trend, center: float) -> Prior:
    prior = copy(prior)
    prior._trend, prior.center = trend, center
    return prior


class _Surface:
    """The log-likelihood of some rows as a function of the slopes, for a fixed distribution."""

    def __init__(self, model: _Model, rows: Batch) -> None:
        self.prior, self.rows, self.design = model.prior, rows, model.trend.design(rows)
        self.is_location = isinstance(rows.likelihood, Location)
        sds = _SLOPE_SDS.copy()
        if self.is_location:
            sds[SHIFT] *= rows.largest + rows.least_sd
        elif model.is_separated:
            sds[SHIFT] = _SD_IF_SEPARATED
        self.sds = sds[:, None] / units_of(self.design)

    def _logs(self, moves: Floats) -> Floats:
        return self.prior._given_moved(self.rows, moves).log_density()

    def height(self, slopes: Floats) -> float:
        penalty = np.sum((slopes / self.sds) ** 2) / 2
        return float(self.rows.weights @ self._logs(slopes @ self.design) - penalty)

    def derivatives(self, slopes: Floats, wanted: np.ndarray) -> tuple[Floats, Floats]:
        """Return the scores of some slopes and their information, in units of their priors' sds.

        A shift's is its curvature. The others' is the outer product of the rows' scores, which is
        never negative (Berndt, Hall, Hall and Hausman 1974).
        """
        moves, counts, scores, roots = slopes @ self.design, self.rows.weights, [], []
        for move in np.flatnonzero(wanted.any(axis=1)):
            step, terms = (
                np.zeros(moves.shape),
                (self.design * self.sds[move, :, None])[wanted[move]],
            )
            step[move] = _NUDGE * (self.rows.sd if move == SHIFT and self.is_location else 1)
            above, below = self._logs(moves + step), self._logs(moves - step)
            root = slope = (above - below) / (2 * step[move])
            if move == SHIFT:
                bends = 2 * self._logs(moves) - above - below
                # Convex rows can cancel the rest. The floor lets a step grow at most tenfold.
                share = np.clip(counts @ bends / max(counts @ bends.clip(0), 1e-300), 0.1, 1)
                root = np.sqrt(share * bends.clip(0)) / step[move]
            scores.append(terms @ (counts * slope))
            roots.append(terms * root)
        products, shifts = np.vstack(roots), wanted[SHIFT].sum()
        information = (products * counts) @ products.T
        information[:shifts, shifts:] = information[shifts:, :shifts] = 0
        return np.concatenate(scores) - (slopes / self.sds)[wanted], information + np.eye(
            len(products)
        )

    def climb(self, trend: Trend, wanted: np.ndarray, enough: float) -> tuple[Trend, float]:
        """Take Newton's steps, halved until they gain. Also return the first one's promise."""
        slopes, height, promises = trend.slopes, self.height(trend.slopes), []
        for _ in range(_MOST_STEPS):
            scores, information = self.derivatives(slopes, wanted)
            step = np.zeros(slopes.shape)
            step[wanted] = _solve(information, scores)
            promises.append(scores @ step[wanted] / 2)
            for size in 0.5 ** np.arange(_MOST_HALVINGS):
                tried = slopes + size * step * self.sds
                if (reached := self.height(tried)) > height - 1e-9:
                    slopes, height = tried, reached
                    break
            if size * promises[-1] < enough:
                break
        if size := (used := wanted[SHIFT]).sum():
            covariance, sds = np.zeros(trend.covariance.shape), self.sds[SHIFT, used]
            inverse = _solve(information[:size, :size], np.eye(size))
            covariance[np.ix_(used, used)] = sds[:, None] * inverse * sds
            trend = replace(trend, covariance=covariance)
        return replace(trend, slopes=slopes), promises[0]


def _solve(information: Floats, right: Floats) -> Floats:
    units = np.sqrt(np.diag(information))
    return (
        np.linalg.pinv(information / units / units[:, None], hermitian=True)
        / units
        / units[:, None]
        @ right
    )


def _with_constants(is_used: np.ndarray) -> np.ndarray:
    wanted = is_used.copy()
    wanted[:, 0] = is_used.any(axis=1)
    return wanted


def _refitted(family: Family, model: _Model, sample: Sample) -> _Model:
    """Fit the distribution to what the trend leaves. It takes over the constants of two moves."""
    trend, center = replace(model.trend, slopes=model.trend.slopes.copy()), model.prior.center
    is_location = isinstance(sample.likelihood, Location)
    if is_location:
        center += trend.slopes[SHIFT, 0]
    trend.slopes[:ZEROS, 0] = 0
    left = trend.standardised(sample, center)
    if is_location and isinstance(left, Batch) and left.size <= _MOST_ROWS:
        # Residuals are smaller than what they estimate.
        left.x *= np.sqrt(left.size / (left.size - model.is_used[SHIFT].sum()))
    if model.is_used[SHIFT].any() and isinstance(family, AutoFamily):
        family = AboutALineFamily()
    return replace(model, prior=_with_trend(family.estimate(left), trend, center))


def _climbed(model: _Model, rows: Batch, wanted: np.ndarray, enough: float) -> tuple[_Model, float]:
    if not wanted.any():
        return model, 0.0
    trend, promise = _Surface(model, rows).climb(model.trend, wanted, enough)
    return replace(model, prior=_with_trend(model.prior, trend, model.prior.center)), promise


def _with_share_of_zeros(model: _Model, rows: Batch) -> _Model:
    """A refit knows only the average share of zeros, so that move must follow it."""
    wanted = _with_constants(model.is_used)
    wanted[:ZEROS] = False
    return _climbed(model, rows, wanted, _ROUGHLY)[0]


def _alternated(family: Family, model: _Model, rows: Batch, enough: float) -> _Model:
    for _ in range(_MOST_ROUNDS if enough == _EXACTLY else _MOST_ROUGH_ROUNDS):
        model, promise = _climbed(model, rows, _with_constants(model.is_used), enough)
        model = _refitted(family, model, rows)
        if promise < 10 * enough:
            break
    return _with_share_of_zeros(model, rows)


def _regressed(model: _Model, rows: Batch, null: float) -> _Model:
    """Start a shift of effects from Fay and Herriot's (1979) regression, with its normal prior."""
    used, unit = _with_constants(model.is_used)[SHIFT].copy(), rows.sd_quantile()
    used[0] = True
    design = model.trend.design(rows)[used]
    units = np.abs(design).max(axis=1)
    fit = regression(rows.in_units(unit, null), design / units[:, None])
    slopes, covariance = model.trend.slopes.copy(), np.zeros(model.trend.covariance.shape)
    slopes[SHIFT, used], slopes[ZEROS] = fit.coefficients * unit / units, 0
    covariance[np.ix_(used, used)] = fit.covariance * np.outer(unit / units, unit / units)
    center, slopes[SHIFT, 0] = null + slopes[SHIFT, 0], 0
    trend = replace(model.trend, slopes=slopes, covariance=covariance, null=null)
    prior = normal_prior(0, unit * np.sqrt(fit.variance), rows.likelihood)
    return replace(model, prior=_with_trend(prior, trend, center))


def _shifted(model: _Model, rows: Batch, null: float) -> _Model:
    """Return the conjugate fit whose location follows the terms that are marked."""
    if isinstance(rows.likelihood, Location):
        return _regressed(model, rows, null)
    family = ConjugateFamily(null=model.prior.null)
    model = _refitted(family, model, rows)
    slopes = _climbed(model, rows, _with_constants(model.is_used), 1e-9)[0].trend.slopes[SHIFT]
    model.is_separated = np.abs(slopes * units_of(model.trend.design(rows))).max() > _SEPARATED
    return _alternated(family, model, rows, _EXACTLY)


def _tamed(model: _Model, rows: Batch) -> Batch | None:
    """Return the rows with more noise for those that are far from the line, if there are any."""
    if not isinstance(rows.likelihood, Location):
        return None
    residuals = rows.x - model.trend.moves(rows)[SHIFT]
    distances = np.abs(residuals - np.median(residuals))
    is_wild = distances > _WILD * np.hypot(MAD_TO_SD * np.median(distances), rows.sd)
    return rows.with_sd(np.where(is_wild, distances, rows.sd)) if is_wild.any() else None


@dataclass
class _Choice:
    """Forward selection. A score test picks the next block, and its gain must bear that out."""

    family: Family
    rows: Batch
    null: float

    def _score(self, model: _Model) -> float:
        logs = model.prior.given(self.rows).log_density()
        return float(self.rows.weights @ logs) - model.price

    def tests(self, model: _Model, blocks: list[_Block]) -> list[tuple[float, _Block, np.ndarray]]:
        """Return the blocks that pass, the surest first, each with the slopes that it would add."""
        design, offered = model.trend.design(self.rows), {}
        for block in blocks:
            is_in = model.is_used[block.move] | (np.arange(len(design)) == 0)
            order = [*np.flatnonzero(is_in), *(term for term in block.terms if not is_in[term])]
            added = np.zeros(model.is_used.shape, dtype=bool)
            added[block.move, order] = adds_something(design[order]) & ~is_in[order]
            optional = (added | model.is_used)[SPREAD if block.move else SHIFT :].sum()
            if added.any() and self.rows.size >= _ROWS_FOR_EACH * optional:
                offered[block] = added
        if not offered:
            return []
        every = _with_constants(np.any([model.is_used, *offered.values()], axis=0))
        scores, information = _Surface(model, self.rows).derivatives(model.trend.slopes, every)

        def promise(slopes: np.ndarray) -> float:
            some = slopes[every]
            return scores[some] @ _solve(information[np.ix_(some, some)], scores[some])

        found = []
        for block, added in offered.items():
            larger = _with_constants(model.is_used | added)
            chance = chdtrc(added.sum(), max(promise(larger) - promise(larger & ~added), 0))
            if chance < _SCREEN * block.level:
                found.append((chance, -promise(larger), block, added))
        return [
            (chance, block, added) for chance, _, block, added in sorted(found, key=lambda f: f[:2])
        ]

    def with_block(self, model: _Model, block: _Block, added: np.ndarray) -> _Model:
        price = model.price + chdtri(added.sum(), block.level) / 2
        larger = replace(model, is_used=model.is_used | added, price=price)
        if block.move == SHIFT and not model.is_used[SHIFT].any():
            start = _shifted(larger, self.rows, self.null)
            for _ in range(3):  # least squares would follow one far outlier
                if (tamed := _tamed(start, self.rows)) is None:
                    break
                start = _shifted(larger, tamed, self.null)
            larger = _refitted(self.family, start, self.rows)
        else:
            # Beside a prior's sharp edge the score test misleads, and refitting would be in vain.
            larger = _climbed(larger, self.rows, _with_constants(larger.is_used), _ROUGHLY)[0]
            if self._score(model) - self._score(larger) > _SHORTFALL * (price - model.price):
                return model
        return _alternated(self.family, larger, self.rows, _ROUGHLY)

    def grown(self, model: _Model, blocks: list[_Block]) -> _Model:
        blocks = blocks.copy()
        while passed := self.tests(model, blocks):
            blocks.remove(passed[0][1])
            model = max(model, self.with_block(model, *passed[0][1:]), key=self._score)
        return model

    def _price_of_zero(self, shifted: Prior) -> float:
        lower, upper = np.asarray(shifted.ppf([0.25, 0.75]))
        if shifted.null_weight > 0.5 or upper - lower < 2 * _SLIGHT * self.rows.sd_quantile():
            return _PRICE_OF_ZERO + self.rows.size * _SLIGHT**2 / 2
        return _PRICE_OF_ZERO

    def best(self, plain: _Model, blocks: list[_Block]) -> _Model:
        """Effects either keep their zero, or are shifted. The covariates shift any without one."""
        own, shifted = blocks[0], None
        has_zero = isinstance(self.rows.likelihood, Location) and plain.prior.separates_zero
        if own.terms:
            added = np.zeros(plain.is_used.shape, dtype=bool)
            added[SHIFT, own.terms] = True
            shifted = self.with_block(plain, own, added)
        elif passed := self.tests(plain, [b for b in blocks if b.move == SHIFT]):
            shifted = self.with_block(plain, *passed[0][1:])
        if shifted is not None:
            shifted = self.grown(shifted, [b for b in blocks if b.move != ZEROS])
            if has_zero:
                shifted.price += self._price_of_zero(shifted.prior)
            if own.terms and not has_zero:
                return shifted
        kept = self.grown(plain, [b for b in blocks if b.move != SHIFT])
        return kept if shifted is None else max(kept, shifted, key=self._score)


def _blocks(trend: Trend, sample: Sample) -> list[_Block]:
    """The first is the shift by the covariates. The se comes in as a line, or as a curve."""
    first, size = 1 + trend.own_terms, 1 + trend.means.size
    level = min(_LEVEL, _LEVEL_TIMES_SIZE / sample.size)
    moves = (SHIFT, SPREAD, ZEROS) if isinstance(sample.likelihood, Location) else (SHIFT, SPREAD)
    blocks = [_Block(move, range(1, first), level) for move in moves]
    for move in moves if trend.knots else ():
        of_line = level / _STRICTER if move == SHIFT else level
        blocks.append(_Block(move, range(first, first + 1), of_line))
        blocks.append(_Block(move, range(first, size), level / _STRICTER))
    return blocks


def _without_unused_se(trend: Trend) -> Trend | None:
    """Drop the se's terms that no move uses, but for the first if a later one stays."""
    first, is_kept = trend.own_terms, np.count_nonzero(trend.slopes, axis=0) > 0
    is_kept[: 1 + first + is_kept[1 + first :].any()] = True
    knots = [knot for knot, kept in zip(trend.knots, is_kept[1 + first :], strict=False) if kept]
    if not (knots or trend.levels):
        return None
    parts = (
        trend.means[is_kept[1:]],
        trend.slopes[:, is_kept],
        trend.covariance[is_kept][:, is_kept],
    )
    return Trend(trend.levels, knots and [*knots, trend.knots[-1]], *parts, trend.null)


def _has_telling_se(sample: Sample, noise: NoiseCorrection | None) -> bool:
    added = noise.prior_df if noise else 0
    if isinstance(sample.likelihood, Student) and sample.range_of("df")[1] - added < _LEAST_DF:
        return False
    return sample.sd.size > 1


@one_blas_thread()
def with_trend(
    family: Family, plain: Prior, sample: Sample, noise: NoiseCorrection | None, where: str
) -> Prior:
    """Return a prior that moves as the family and the data ask, from one that does not."""
    is_location, null = isinstance(sample.likelihood, Location), plain.center
    with_se = family.adapts and is_location and _has_telling_se(sample, noise)
    if sample.covariates is None and not with_se:
        return plain
    if not is_location and name_of(sample.likelihood) == CUSTOM:
        raise ValueError("covariates need a ready-made likelihood, or a subclass of Location")
    is_binned = sample.covariates is None and sample.size > _MOST_UNBINNED
    rows = sample.binned() if is_binned else sample.load()
    trend = level_trend(rows, with_se, where)
    model = _Model(_with_trend(plain, trend, null), np.zeros(trend.slopes.shape, dtype=bool))
    if not (is_location or np.isfinite(plain._location())):  # there is no event at all
        return model.prior
    if family.adapts:
        some = some_of(rows, _MOST_STUDENT if isinstance(rows.likelihood, Student) else _MOST_ROWS)
        model = _Choice(family, some, null).best(model, _blocks(trend, sample))
        if some is not sample and model.is_used.any():
            if some is not rows:  # from so good a start, one step is as good as the maximum
                wanted = _with_constants(model.is_used)
                wanted[SPREAD:] &= not isinstance(rows.likelihood, Student)
                model = _climbed(model, rows, wanted, np.inf)[0]
            model = _with_share_of_zeros(_refitted(family, model, sample), some)
    else:
        model.is_used[SHIFT, 1:] = True
        model = _shifted(model, rows, null)
        if not isinstance(family, NormalFamily | ConjugateFamily):
            model = _refitted(family, model, rows)
    model.prior._trend = _without_unused_se(model.trend)
    if model.is_used[SHIFT].any():
        model.prior.separates_zero = False
    return model.prior
