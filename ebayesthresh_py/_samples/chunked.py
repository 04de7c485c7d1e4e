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
from .._core.types import Data, Floats, Indices
from ..likelihoods import Likelihood, Location
from ..likelihoods import _fields as fields
from ..likelihoods._base import InvalidRowError
from ..likelihoods._location import Symmetric, with_finite_df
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

    #: With no values in its fields.
    template: Likelihood
    omit: bool
    has_limits: bool

    def _checked(self, name: str, where: str, block: Any, allowed: checks.Range) -> Floats:
        label = f"{fields.argument_name(name)}, in {where},"
        return checks.array(label, np.ravel(block), allowed.or_missing(self.omit))[0]

    def batch(self, where: str, x: Any, *blocks: Any) -> Batch:
        x, columns = self._checked("x", where, x, checks.FINITE), []
        for name, block in zip(vars(self.template), blocks, strict=True):
            allowed = fields.allowed(self.template, name) if self.has_limits else checks.POSITIVE
            columns.append(self._checked(name, where, block, allowed))
        batch = Batch(x, fields.with_columns(self.template, columns))
        if self.omit:
            present = ~batch.is_missing()
            batch = replace(batch.at(present), places=present)
        try:
            batch.likelihood.check(batch.x)
        except InvalidRowError as error:
            row = np.arange(x.size)[batch.places][error.row]
            raise error.within(row, f" at position {row} of {where}") from None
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


class FirstPass(NamedTuple):
    """What the first pass finds."""

    size: int
    x_range: Floats
    #: The least and the greatest value of each field.
    ranges: dict[str, Floats]
    preview: Batch
    limits: tuple[int, int]


@dataclass(eq=False)
class Chunked(Sample):
    """A Dask array of observations. Each field of the likelihood is one like it, or one value."""

    x: Any
    likelihood: Likelihood
    omit: bool
    #: Of the array as it was given, with sizes that may be unknown. Results have them too.
    chunks: Any
    #: False for R's functions, whose noise sds must be positive and finite.
    has_limits: bool = False

    @classmethod
    def of(
        cls, x: Data, likelihood: Likelihood, omit: bool = False, has_limits: bool = False
    ) -> "Chunked":
        """Check the data in one pass."""
        names = {name: fields.argument_name(name) for name in vars(likelihood)}
        arrays, chunks = align({"x": x} | {names[k]: v for k, v in vars(likelihood).items()})
        if not is_lazy(arrays["x"]):
            raise ValueError("x has one value, but its noise has more")
        columns = []
        for name, argument in names.items():
            column = arrays[argument]
            if not is_lazy(column):
                allowed = checks.POSITIVE if name == "sd" else fields.allowed(likelihood, name)
                column = np.array([checks.number(argument, column, allowed)])
            columns.append(column)
        likelihood = with_finite_df(fields.with_columns(likelihood, columns))
        sample = cls(arrays["x"], likelihood, omit, chunks, has_limits)
        _ = sample.first_pass
        return sample

    def with_sd(self, sd: Floats) -> "Chunked":
        sample = replace(self, likelihood=fields.replaced(self.likelihood, sd=sd))
        sample.first_pass = self.first_pass._replace(  # which saves a pass
            ranges=self.first_pass.ranges | {"sd": np.repeat(sd, 2)},
            preview=self.preview.with_sd(sd),
        )
        return sample

    @property
    def _reader(self) -> _Reader:
        template = fields.with_columns(self.likelihood, [None] * len(vars(self.likelihood)))
        return _Reader(template, self.omit, self.has_limits)

    def _fold(self, task: Callable[[Batch, int], T | None], combine: Callable[[T, T], T]) -> T:
        """As `fold`, for a task that takes the chunk's number too, and may get an empty batch."""
        from dask import delayed

        count = math.prod(self.x.numblocks)
        blocks = [
            column.to_delayed().ravel() if is_lazy(column) else [column] * count
            for column in (self.x, *fields.columns(self.likelihood))
        ]
        run = delayed(partial(self._reader.run, task))
        merge = delayed(partial(_merge, combine))
        parts = list(map(run, range(count), *blocks))
        while len(parts) > 1:
            parts = [merge(*parts[i : i + _FAN_IN]) for i in range(0, len(parts), _FAN_IN)]
        return parts[0].compute()

    def fold(self, task: Callable[[Batch], T], combine: Callable[[T, T], T]) -> T:
        return self._fold(lambda batch, _: task(batch) if batch.size else None, combine)

    def _take_first_pass(self, seed: int) -> FirstPass:
        share = max(SMALL, self.x.size ** (2 / 3)) / max(self.x.size, 1)

        def look(batch: Batch, index: int) -> tuple[list[tuple[Any, ...]], np.ndarray]:
            limits, drawn, rng = np.array(batch.limits), batch, np.random.default_rng([seed, index])
            if not batch.size:
                return [], limits
            if share < 1:
                drawn = batch.at(rng.integers(batch.size, size=1 + rng.poisson(share * batch.size)))
            ranges = [batch.range_of(name) for name in vars(batch.likelihood)]
            return [(batch.size, [batch.x_range, *ranges], drawn.at(ALL))], limits

        facts, (exact, empty) = self._fold(look, add)
        if not facts:
            raise ValueError("x is empty, or has only rows that are missing, exact or say nothing")
        sizes, ends, drawn = zip(*facts, strict=True)
        x_range, *ranges = np.column_stack([np.min(ends, (0, 2)), np.max(ends, (0, 2))])
        return FirstPass(
            sum(sizes),
            x_range,
            dict(zip(vars(self.likelihood), ranges, strict=True)),
            Batch.concatenate(drawn, self.is_common),
            (int(exact), int(empty)),
        )

    @cached_property
    def first_pass(self) -> FirstPass:
        return self._take_first_pass(0)

    @property
    def size(self) -> int:
        return self.first_pass.size

    @property
    def x_range(self) -> Floats:
        return self.first_pass.x_range

    def range_of(self, name: str) -> Floats:
        return self.first_pass.ranges[name]

    @property
    def preview(self) -> Batch:
        return self.first_pass.preview

    @property
    def limits(self) -> tuple[int, int]:
        return self.first_pass.limits

    def compact(self) -> Sample:
        if self.x.size <= SMALL:
            return self.preview
        return self.load() if self.size <= SMALL else self

    def load(self) -> Batch:
        checks.fits_in_memory(
            32 * self.size, f"Loading {self.size:,} observations", "Fit to a share of them."
        )
        batches = self.fold(lambda batch: [batch.at(ALL)], operator.add)
        return Batch.concatenate(batches, self.is_common)

    def condensed(self, bins: Bins) -> Sample:
        outside = np.mean(~bins.hold(self.preview.x)) * self.size
        return self if outside > _MOST_FETCHED else super().condensed(bins)

    def pilot(self) -> Batch:
        if not isinstance(self.likelihood, Location):
            return self.preview
        condensed = self.smoothed_over(64, 0)
        if isinstance(condensed, Batch):
            return condensed
        return self.binned() if isinstance(self.likelihood, Symmetric) else self.preview

    def least(self, values: Any, count: int) -> tuple[Indices, Batch]:
        import dask.array as da

        values = values.copy().compute_chunk_sizes() if math.isnan(values.size) else values
        flat = da.fmin(values.T.ravel(), np.inf)  # by columns, as in memory; NaN comes last
        places = da.argtopk(flat, -min(count, self.size + sum(self.limits))).compute()
        columns = self.x, *fields.columns(self.likelihood)
        picked = da.compute(*(c.T.ravel()[places] if is_lazy(c) else c for c in columns))
        batch = self._reader.batch("the top rows", *picked)
        return places, batch.full or batch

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
            preview = self._take_first_pass(seed).preview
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

    def changed(self, change: Callable[[Any, Any], tuple[Any, Likelihood]]) -> "Chunked":
        x, likelihood = change(self.x, self.likelihood)
        return replace(self, x=x, likelihood=likelihood)

    def in_units(self, unit: float, origin: float = 0.0) -> "Chunked":
        x = (self.x.astype(float) - origin) / unit
        return replace(self, x=x, likelihood=fields.replaced(self.likelihood, sd=self.sd / unit))

    def map(self, task: Callable[..., np.ndarray], *more: Any) -> Any:
        """The task also takes its part of any ``more`` arrays like x."""
        import dask.array as da

        reader, columns = self._reader, fields.columns(self.likelihood)
        count = len(columns)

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

        known = [column if is_lazy(column) else float(column[0]) for column in columns]
        meta = np.zeros((0,) * self.x.ndim)
        return da.map_blocks(apply, self.x, *known, *more, chunks=self.chunks, meta=meta)

    def draw(
        self, task: Callable[[Batch, Floats], Floats], count: int, rng: np.random.Generator
    ) -> Any:
        import dask.array as da

        source = da.random.default_rng(int(rng.integers(2**63)))
        levels = (source.random(self.x.shape, chunks=self.x.chunks) for _ in range(count))
        return stack([self.map(task, level) for level in levels])
