"""Observations in a Dask array. Each sum is a pass, and results for each observation are lazy."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._core import checks
from .._core.numerics.condense import Bins
from .._core.numerics.scale import bracket_quantile, collect
from .._core.runtime.threads import ALL
from .._core.types import Data, Floats
from ..likelihoods._location import Noise, noise_of
from .lazy import align, is_lazy, stack
from .parts import add
from .sample import Batch, Sample

T = TypeVar("T")

#: Samples up to this size are simply fitted in memory, and a preview has at least as many.
SMALL = 50_000
#: The most values that a summary of the data may fetch.
_MOST_FETCHED = 2_000_000
#: How many chunks' results one task combines.
_FAN_IN = 8


class _Reader(NamedTuple):
    """Turns the blocks of one chunk into a `Batch`. Unlike `Chunked`, it travels to workers."""

    kind: type[Noise]
    omit: bool
    has_limits: bool

    def batch(self, where: str, x: Any, *columns: Any) -> Batch:
        ranges = {
            "x": checks.FINITE,
            "sdev": checks.THRESHOLD if self.has_limits else checks.POSITIVE,
            "df": checks.POSITIVE,
        }
        x, *noise = (
            checks.array(f"{name}, in {where},", np.ravel(block), allowed.or_missing(self.omit))[0]
            for (name, allowed), block in zip(ranges.items(), (x, *columns), strict=False)
        )
        batch = Batch(x, self.kind(*noise))
        if self.omit:
            present = ~batch.is_missing()
            batch = replace(batch.at(present), places=present)
        return batch.without_limits() if self.has_limits else batch

    def run(self, task: Callable[[Batch, int], T], index: int, *blocks: Any) -> T:
        return task(self.batch(f"chunk {index}", *blocks), index)


def _merge(combine: Callable[[T, T], T], *parts: T | None) -> T | None:
    present = [part for part in parts if part is not None]
    return reduce(combine, present) if present else None


def _thinned(width: float, values: Floats, counts: Floats) -> Sequence[Floats]:
    """Keep the least and the greatest value in each cell of this width, with the cell's count."""
    order = values.argsort()
    values, counts = values[order], counts[order]
    (firsts,) = np.append(True, np.diff(np.floor(values / width)) != 0).nonzero()
    if firsts.size > _MOST_FETCHED:
        raise ValueError("the data cover too many noise sds to fit in a Dask array. Check sdev.")
    lasts = np.append(firsts[1:], values.size) - 1
    ends = np.column_stack([values[firsts], values[lasts]])
    shares = np.column_stack([np.add.reduceat(counts, firsts) - 1, np.ones(firsts.size)])
    return ends[shares > 0], shares[shares > 0]


class Survey(NamedTuple):
    """What the first pass finds."""

    size: int
    x_range: Floats
    sd_range: Floats
    mean_sd: float
    preview: Batch
    limits: tuple[int, int]


@dataclass(eq=False)
class Chunked(Sample):
    """A Dask array of observations. Each field of the noise is one like it, or a single value."""

    x: Any
    noise: Noise
    omit: bool
    #: Of the array as it was given, with sizes that may be unknown. Results have them too.
    chunks: Any
    #: Whether a noise sd may be 0 or infinite.
    has_limits: bool = False

    @classmethod
    def of(
        cls, x: Data, sdev: Data, df: Data = None, omit: bool = False, has_limits: bool = False
    ) -> "Chunked":
        """Check the data in one pass."""
        arrays, chunks = align({"x": x, "sdev": sdev} | ({} if df is None else {"df": df}))
        x, sd, df = arrays["x"], arrays["sdev"], arrays.get("df")
        if not is_lazy(x):
            raise ValueError("x has one value, but its noise has more")
        if not is_lazy(sd):
            sd = np.array([checks.number("sdev", sd, checks.POSITIVE)])
        if df is not None and not is_lazy(df):
            df = np.array([checks.number("df", df, checks.DEGREES)])
        sample = cls(x, noise_of(sd, df), omit, chunks, has_limits and is_lazy(sd))
        _ = sample.survey
        return sample

    def with_sd(self, sd: Floats) -> "Chunked":
        sample = replace(self, noise=replace(self.noise, sd=sd))
        sample.survey = self.survey._replace(  # which saves a pass
            sd_range=np.repeat(sd, 2), mean_sd=float(sd[0]), preview=self.preview.with_sd(sd)
        )
        return sample

    @property
    def _reader(self) -> _Reader:
        return _Reader(type(self.noise), self.omit, self.has_limits)

    def _fold(self, task: Callable[[Batch, int], T | None], combine: Callable[[T, T], T]) -> T:
        """As `fold`, for a task that takes the chunk's number too, and may get an empty batch."""
        from dask import delayed

        count = math.prod(self.x.numblocks)
        blocks = [
            column.to_delayed().ravel() if is_lazy(column) else [column] * count
            for column in (self.x, *self.noise.columns)
        ]
        run = delayed(partial(self._reader.run, task))
        merge = delayed(partial(_merge, combine))
        parts = list(map(run, range(count), *blocks))
        while len(parts) > 1:
            parts = [merge(*parts[i : i + _FAN_IN]) for i in range(0, len(parts), _FAN_IN)]
        return parts[0].compute()

    def fold(self, task: Callable[[Batch], T], combine: Callable[[T, T], T]) -> T:
        return self._fold(lambda batch, _: task(batch) if batch.size else None, combine)

    def _joined(self, batches: Sequence[Batch]) -> Batch:
        return Batch.concatenate(batches, self.noise if self.noise.is_common else None)

    def _fetch(self, marked: Callable[[Batch], Any]) -> Batch:
        return self._joined(self.fold(lambda batch: [batch.at(marked(batch))], operator.add))

    def _surveyed(self, seed: int) -> Survey:
        share = max(SMALL, self.x.size ** (2 / 3)) / max(self.x.size, 1)

        def look(batch: Batch, index: int) -> tuple[list[tuple[Any, ...]], np.ndarray]:
            limits, drawn, rng = np.array(batch.limits), batch, np.random.default_rng([seed, index])
            if not batch.size:
                return [], limits
            if share < 1:
                drawn = batch.at(rng.integers(batch.size, size=1 + rng.poisson(share * batch.size)))
            facts = batch.size, batch.x_range, batch.sd_range, batch.mean_sd, drawn.at(ALL)
            return [facts], limits

        facts, (exact, infinite) = self._fold(look, add)
        if not facts:
            raise ValueError("x is empty, or has only missing values or noise sds of 0 or inf")
        sizes, x_ranges, sd_ranges, mean_sds, drawn = zip(*facts, strict=True)
        return Survey(
            sum(sizes),
            np.array([np.min(x_ranges), np.max(x_ranges)]),
            np.array([np.min(sd_ranges), np.max(sd_ranges)]),
            float(np.average(mean_sds, weights=sizes)),
            self._joined(drawn),
            (int(exact), int(infinite)),
        )

    @cached_property
    def survey(self) -> Survey:
        return self._surveyed(0)

    @property
    def size(self) -> int:
        return self.survey.size

    @property
    def x_range(self) -> Floats:
        return self.survey.x_range

    @property
    def sd_range(self) -> Floats:
        return self.survey.sd_range

    @property
    def mean_sd(self) -> float:
        return self.survey.mean_sd

    @property
    def preview(self) -> Batch:
        return self.survey.preview

    @property
    def limits(self) -> tuple[int, int]:
        return self.survey.limits

    def compact(self) -> Sample:
        if self.x.size <= SMALL:
            return self.preview
        return self.load() if self.size <= SMALL else self

    def load(self) -> Batch:
        checks.fits_in_memory(
            32 * self.size, f"Loading {self.size:,} observations", "Fit to a share of them."
        )
        return self._fetch(lambda _: slice(None))

    def condensed(self, bins: Bins) -> Sample:
        outside = np.mean(~bins.hold(self.preview.x)) * self.size
        return self if outside > _MOST_FETCHED else super().condensed(bins)

    def stand_in(self) -> Batch:
        condensed = self.smoothed_over(64, 0)
        return condensed if isinstance(condensed, Batch) else self.stratified()

    def quantile(self, pick: Callable[[Batch], Floats], level: float) -> float:
        position = level * (self.size - 1)
        ranks = math.floor(position), math.ceil(position)

        def near(bounds: tuple[float, float], batch: Batch) -> Sequence[np.ndarray]:
            below, kept = collect(pick(batch), 0.0, *bounds)
            return np.array([below]), *np.unique(kept, return_counts=True)

        # A random sample says where to look. It misleads about once in 15,000 times.
        preview, seed = self.preview, 0
        while True:
            bounds = bracket_quantile(np.abs(pick(preview)), level)
            below, values, counts = self.joined(partial(near, bounds))
            if below.sum() <= ranks[0] and ranks[1] < below.sum() + counts.sum():
                break
            seed += 1
            preview = self._surveyed(seed).preview
        order = values.argsort()
        places = (below.sum() + counts[order].cumsum()).searchsorted(ranks, "right")
        (lower, upper), share = values[order[places]], position - ranks[0]
        return float((1 - share) * lower + share * upper)

    def outline(self, width: float) -> Sequence[Floats]:
        def merge(first: Sequence[Floats], second: Sequence[Floats]) -> Sequence[Floats]:
            return _thinned(width, *np.hstack([first, second]))

        return self.fold(lambda batch: _thinned(width, batch.x, batch.weights), merge)

    def where(self, keep: Callable[[Floats], np.ndarray]) -> "Chunked":
        def masked(block: np.ndarray) -> Floats:
            x: Floats = np.ma.filled(np.ma.asarray(block, dtype=float), np.nan)
            return np.where(keep(x), x, np.nan)

        x = self.x.map_blocks(masked, meta=np.zeros((0,) * self.x.ndim))
        return replace(self, x=x, omit=True)

    def split(self, starts: Floats) -> Sequence[Sample]:
        def piece_of(x: Floats) -> np.ndarray:
            return starts.searchsorted(x, "right") - 1

        def is_in(piece: int, x: Floats) -> np.ndarray:
            return piece_of(x) == piece

        # One pass fetches all the small pieces, however many they are.
        sizes = self.total(lambda batch: np.bincount(piece_of(batch.x), minlength=starts.size))
        is_small = sizes <= SMALL
        checks.fits_in_memory(32 * sizes[is_small].sum(), "The outlying values", "Check sdev.")
        fetched = self._fetch(lambda batch: is_small[piece_of(batch.x)]).split(starts)
        return [
            batch if is_small[piece] else self.where(partial(is_in, piece))
            for piece, batch in enumerate(fetched)
        ]

    def in_units(self, unit: float, origin: float = 0.0) -> "Chunked":
        x = (self.x.astype(float) - origin) / unit
        return replace(self, x=x, noise=self.noise.in_units(unit))

    def map(self, task: Callable[..., np.ndarray], *more: Any) -> Any:
        """The task also takes its part of any ``more`` arrays like x."""
        import dask.array as da

        reader, count = self._reader, len(self.noise.columns)

        def apply(block: np.ndarray, *others: Any) -> np.ndarray:
            batch = reader.batch("a chunk", block, *others[:count])
            batch = batch.full or batch
            if not batch.x.size:
                return np.full(block.shape, np.nan)
            values = task(batch, *(other.ravel()[batch.places] for other in others[count:]))
            if batch.x.size == block.size:
                return values.reshape(block.shape)
            result = np.full(block.size, np.nan)
            result[batch.places] = values
            return result.reshape(block.shape)

        noise = [column if is_lazy(column) else float(column[0]) for column in self.noise.columns]
        meta = np.zeros((0,) * self.x.ndim)
        return da.map_blocks(apply, self.x, *noise, *more, chunks=self.chunks, meta=meta)

    def draw(
        self, quantile: Callable[[Batch, Floats], Floats], count: int, rng: np.random.Generator
    ) -> Any:
        import dask.array as da

        source = da.random.default_rng(int(rng.integers(2**63)))
        levels = (source.random(self.x.shape, chunks=self.x.chunks) for _ in range(count))
        return stack([self.map(quantile, level) for level in levels])
