"""Observations in a Dask array: passes of per-chunk sums, and lazy per-observation results.

Tasks get a chunk's observations and noise sd as flat, checked arrays, like any kernel's caller.
Dask is imported only once a Dask array has been seen.
"""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np

from . import checks
from .scale import MAD_TO_SD, bracket_median, checked_noise_sd, collect, holds_median
from .threads import part_of
from .types import Data, Floats

T = TypeVar("T")

#: Samples up to this size are simply fitted in memory.
SMALL = 50_000


def is_lazy(*values: object) -> bool:
    """True if any value is a Dask array."""
    module = sys.modules.get("dask.array")
    return module is not None and any(isinstance(value, module.Array) for value in values)


def _align(arguments: dict[str, Data]) -> dict[str, Any]:
    """Give arguments one chunking. Those with a single value stay outside Dask."""
    import dask.array as da

    known = {
        name: value.copy().compute_chunk_sizes()
        if is_lazy(value) and math.isnan(value.size)
        else value
        for name, value in arguments.items()
    }
    lead_name = max(known, key=lambda name: known[name].size + 1 if is_lazy(known[name]) else 0)
    lead = known[lead_name]
    for name, value in known.items():
        value = value if is_lazy(value) else np.asanyarray(checks.plain(value))
        if value.size == 1 and name != lead_name:
            known[name] = np.asarray(value).item()
        elif value.shape == lead.shape:
            known[name] = da.asanyarray(value).rechunk(lead.chunks)
        else:
            raise ValueError(
                f"{name} has shape {value.shape} but {lead_name} has shape {lead.shape}"
            )
    return known


def map_elements(function: Callable[..., Data], **arguments: Data) -> Any:
    """Apply a public element-wise function lazily. Arguments that are single are checked now."""
    import dask.array as da

    aligned = _align(arguments)
    arrays = {name: value for name, value in aligned.items() if is_lazy(value)}
    fixed = partial(function, **{name: aligned[name] for name in aligned.keys() - arrays.keys()})
    names = list(arrays)

    def apply(*blocks: np.ndarray) -> np.ndarray:
        return np.asarray(fixed(**dict(zip(names, blocks, strict=True))))

    apply(*(np.zeros(0) for _ in names))
    return da.map_blocks(apply, *arrays.values(), meta=np.zeros((0,) * arrays[names[0]].ndim))


def _checked(x: Any, sd: Any, omit: bool, where: str) -> tuple[Floats, Floats, Any]:
    """Return a chunk's values and noise sd, and their places in it."""
    x = checks.array(f"x, in {where},", np.ravel(x), checks.FINITE._replace(allow_missing=omit))[0]
    sd = checks.array(
        f"sdev, in {where},", np.ravel(sd), checks.POSITIVE._replace(allow_missing=omit)
    )[0]
    if not omit:
        return x, sd, slice(None)
    present = ~(np.isnan(x) | np.isnan(sd))
    return x[present], part_of(sd, present), present


def _run(task: Callable[..., T], omit: bool, index: int, x: Any, sd: Any) -> T | None:
    x, sd, _ = _checked(x, sd, omit, f"chunk {index}")
    return task(x, sd, index) if x.size else None


def _merge(combine: Callable[[T, T], T], *parts: T | None) -> T | None:
    present = [part for part in parts if part is not None]
    return reduce(combine, present) if present else None


def _join(first: Sequence[Floats], second: Sequence[Floats]) -> list[Floats]:
    return [np.concatenate(pair) for pair in zip(first, second, strict=True)]


def _add(first: Sequence[Any], second: Sequence[Any]) -> list[Any]:
    return [a + b for a, b in zip(first, second, strict=True)]


def tally(values: Floats, counts: Floats | None = None) -> list[Floats]:
    """Return the distinct values and their counts, so that ties take no room."""
    distinct, places = np.unique(values, return_inverse=True)
    return [distinct, np.bincount(places, counts).astype(float)]


class Survey(NamedTuple):
    """What the first pass finds."""

    size: int
    #: The least and greatest observation.
    x_range: Floats
    sd_range: Floats
    mean_sd: float
    #: A random sample of observations and their noise sd, or all of them if they are few.
    x: Floats
    sd: Floats


_UNSURVEYED = Survey(0, np.zeros(2), np.ones(2), 1, np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Chunked:
    """A Dask array of observations. ``sd`` is one like it, or a single checked value."""

    x: Any
    sd: Any
    omit: bool
    survey: Survey

    @classmethod
    def of(cls, x: Data, sdev: Data, omit: bool = False) -> "Chunked":
        """Check the data in one pass. A missing ``sdev`` is estimated in another."""
        estimated = checks.is_missing(sdev)
        x, sd = _align({"x": x, "sdev": 1.0 if estimated else sdev}).values()
        if not is_lazy(x):
            raise ValueError("x has one value, but sdev has more")
        if not is_lazy(sd):
            sd = np.array([checks.number("sdev", sd, checks.POSITIVE)])
        data = cls(x, sd, omit, _UNSURVEYED)
        data = replace(data, survey=data._survey(0))
        if not estimated:
            return data
        scale = checked_noise_sd(MAD_TO_SD * data.median(lambda x, _: x))
        own = data.survey._replace(
            sd_range=np.array([scale] * 2), mean_sd=scale, sd=scale * data.survey.sd
        )
        return cls(x, np.array([scale]), omit, own)

    @property
    def one_sd(self) -> bool:
        return not is_lazy(self.sd)

    def _fold(self, task: Callable[[Floats, Floats, int], T], combine: Callable[[T, T], T]) -> T:
        """Make one pass, combining the chunks' results in a fixed order."""
        from dask import delayed

        blocks = self.x.to_delayed().ravel()
        noise = [self.sd] * blocks.size if self.one_sd else self.sd.to_delayed().ravel()
        run, merge = delayed(partial(_run, task, self.omit)), delayed(partial(_merge, combine))
        parts = list(map(run, range(blocks.size), blocks, noise))
        while len(parts) > 1:
            parts = [merge(*parts[i : i + 8]) for i in range(0, len(parts), 8)]
        if (result := parts[0].compute()) is None:
            raise ValueError("x is empty, or has only missing values")
        return result

    def fold(self, task: Callable[[Floats, Floats], T], combine: Callable[[T, T], T]) -> T:
        """Return the chunks' results, combined pairwise."""
        return self._fold(lambda x, sd, _: task(x, sd), combine)

    def total(self, task: Callable[[Floats, Floats], Sequence[Any]]) -> Sequence[Any]:
        """Return the sum over chunks of each of a task's results."""
        return self.fold(task, _add)

    def joined(self, task: Callable[[Floats, Floats], Sequence[Floats]]) -> Sequence[Floats]:
        """Return the concatenation over chunks of each of a task's results."""
        return self.fold(task, _join)

    def _survey(self, seed: int) -> Survey:
        share = max(SMALL, self.x.size ** (2 / 3)) / max(self.x.size, 1)

        def look(x: Floats, sd: Floats, index: int) -> Sequence[Floats]:
            rng = np.random.default_rng([seed, index])
            drawn: Any = (
                slice(None)
                if share >= 1
                else rng.integers(x.size, size=1 + rng.poisson(share * x.size))
            )
            facts = x.size, x.min(), x.max(), sd.min(), sd.max(), sd.mean()
            return np.array([facts]), x[drawn], np.broadcast_to(sd, x.shape)[drawn]

        facts, x, sd = self._fold(look, _join)
        sizes, ranges = (
            facts[:, 0],
            [np.array([facts[:, i].min(), facts[:, i + 1].max()]) for i in (1, 3)],
        )
        mean_sd = float(np.average(facts[:, 5], weights=sizes))
        return Survey(int(sizes.sum()), ranges[0], ranges[1], mean_sd, x, sd)

    @property
    def whole(self) -> tuple[Floats, Floats] | None:
        """All the observations and their noise sd, if they are few enough to have been fetched."""
        if self.x.size > SMALL:
            return None
        return self.survey.x, self.sd if self.one_sd else self.survey.sd

    def median(self, pick: Callable[[Floats, Floats], Floats]) -> float:
        """Return the exact median of ``|pick(x, sd)|``. A random sample says where to look."""
        survey, seed, size = self.survey, 0, self.survey.size
        while True:
            low, high = bracket_median(np.abs(pick(survey.x, survey.sd)))

            def near(x: Floats, sd: Floats, low: float = low, high: float = high) -> list[Floats]:
                below, kept = collect(pick(x, sd), 0.0, low, high)
                return [np.array([below]), *tally(kept)]

            below, values, counts = self.joined(near)
            if holds_median(size, int(below.sum()), int(counts.sum())):
                values, counts = tally(values, counts)
                ranks = (size - 1) // 2, size // 2
                return float(
                    (values[(below.sum() + counts.cumsum()).searchsorted(ranks, "right")] / 2).sum()
                )
            survey = self._survey(seed := seed + 1)  # about once in 15,000 times

    def stratified(self) -> tuple[Floats, Floats, Floats]:
        """Return a sample with counts, for a first fit. It has every extreme observation."""
        step = 1 + self.survey.x.size // 100_000
        x, sd, size = self.survey.x[::step], self.survey.sd[::step], self.survey.size
        cut = np.quantile(np.abs(x) / sd, max(1 - 20_000 / size, 0.5), method="higher")

        def extremes(x: Floats, sd: Floats) -> list[Floats]:
            far = np.abs(x) / sd > cut
            return [x[far], np.broadcast_to(sd, x.shape)[far]]

        far, near = self.joined(extremes), np.abs(x) / sd <= cut
        counts = np.repeat([(size - far[0].size) / near.sum(), 1], [near.sum(), far[0].size])
        return np.append(x[near], far[0]), np.append(sd[near], far[1]), counts

    def map(self, task: Callable[..., np.ndarray], *more: Any, fill: Any = np.nan) -> Any:
        """Return ``task(x, sd, *more)`` lazily. ``more`` are Dask arrays chunked like x."""
        import dask.array as da

        omit = self.omit

        def apply(block: np.ndarray, noise: Any, *others: np.ndarray) -> np.ndarray:
            x, sd, places = _checked(block, noise, omit, "a chunk")
            result = np.full(block.size, fill) if omit or not x.size else None
            if x.size:
                values = task(x, sd, *(other.ravel()[places] for other in others))
                if result is None:
                    return values.reshape(block.shape)
                result[places] = values
            return np.reshape(result, block.shape)  # type: ignore[arg-type]

        sd = float(self.sd[0]) if self.one_sd else self.sd
        return da.map_blocks(apply, self.x, sd, *more, meta=np.full((0,) * self.x.ndim, fill))

    def map_sd(self, task: Callable[[Floats], Floats]) -> Any:
        """Return ``task(sd)``: a number for one noise sd, and otherwise lazily."""
        if self.one_sd:
            return task(self.sd).item()
        return replace(self, x=self.sd).map(lambda _, sd: task(sd))
