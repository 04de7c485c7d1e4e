"""Posteriors that are made of others, and that of a value which is known."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._core.runtime.threads import CHUNK, part_of
from .._core.types import Floats
from .._samples.sample import Batch
from ._base import Posterior


@dataclass
class Shifted(Posterior):
    """The effects and their null value are multiplied by a scale, and a centre is added."""

    centred: Posterior
    center: float | Floats
    scale: float | Floats = 1.0
    #: A null value that stays where it is, and so has no probability.
    null: float | None = None

    def log_density(self) -> Floats:
        return self.centred.log_density() - np.log(self.scale)

    def mean(self) -> Floats:
        return self.centred.mean() * self.scale + self.center

    def deviation(self) -> Floats:
        return self.centred.deviation() * self.scale

    def lfdr(self) -> Floats:
        return self.centred.lfdr() if self.null is None else np.zeros(np.size(self.center))

    def lfsr(self) -> Floats:
        if self.null is None:
            return self.centred.lfsr()
        null = np.array([self.null])
        return np.minimum(self.cdf(null), self.at_least(null))

    def at_least(self, bound: Floats) -> Floats:
        return self.centred.at_least((bound - self.center) / self.scale)

    def quantile(self, level: Floats) -> Floats:
        return self.centred.quantile(level) * self.scale + self.center

    def cdf(self, bound: Floats) -> Floats:
        return self.centred.cdf((bound - self.center) / self.scale)

    def median(self) -> Floats:
        return self.centred.median() * self.scale + self.center

    def draws(self, levels: Floats) -> Floats:
        return self.centred.draws(levels) * self.scale + self.center


class Tilted(Posterior):
    """The prior's odds of zero are multiplied by a factor. It had ``null_weight`` there."""

    def __init__(self, plain: Posterior, null_weight: float, factor: Floats) -> None:
        self.plain, self.was_null = plain, plain.lfdr()
        #: What the probability of everything else is multiplied by.
        self.rest = 1 / (1 + self.was_null * (factor - 1))
        self.null = np.minimum(self.was_null * factor * self.rest, 1)
        self.total = 1 + null_weight * (factor - 1)

    def log_density(self) -> Floats:
        return self.plain.log_density() - np.log(self.rest * self.total)

    def mean(self) -> Floats:
        return self.rest * self.plain.mean()

    def deviation(self) -> Floats:
        variance = self.plain.deviation() ** 2 + (1 - self.rest) * self.plain.mean() ** 2
        return np.sqrt(self.rest * variance.clip(0))

    def lfdr(self) -> Floats:
        return self.null

    def lfsr(self) -> Floats:
        return np.minimum(self.null + self.rest * (self.plain.lfsr() - self.was_null).clip(0), 1)

    def cdf(self, bound: Floats) -> Floats:
        below = self.plain.cdf(bound)
        return np.where(bound < 0, self.rest * below, 1 - self.rest * (1 - below)).clip(0, 1)

    def quantile(self, level: Floats) -> Floats:
        at_most = self.cdf(np.zeros(1))
        is_above, is_below = level > at_most, level < at_most - self.null
        own = np.where(is_above, 1 - (1 - level) / self.rest, level / self.rest)
        return np.where(is_above | is_below, self.plain.quantile(own.clip(1e-300, 1 - 1e-16)), 0)


@dataclass
class Known(Posterior):
    """Effects that were observed without noise."""

    x: Floats
    null: float

    def log_density(self) -> Floats:
        return np.zeros(self.x.size)

    def mean(self) -> Floats:
        return self.x

    def deviation(self) -> Floats:
        return np.zeros(self.x.size)

    def lfdr(self) -> Floats:
        return (self.x == self.null).astype(float)

    def lfsr(self) -> Floats:
        return self.lfdr()

    def quantile(self, level: Floats) -> Floats:
        return self.x

    def cdf(self, bound: Floats) -> Floats:
        return (self.x <= bound).astype(float)


class _Divided(Posterior):
    """The observations are divided among other posteriors."""

    @abstractmethod
    def _gather(self, summary: Callable[..., Floats], *arguments: Floats) -> Floats:
        """Join ``summary(part, *its arguments)`` for each part."""

    def log_density(self) -> Floats:
        return self._gather(lambda part: part.log_density())

    def mean(self) -> Floats:
        return self._gather(lambda part: part.mean())

    def deviation(self) -> Floats:
        return self._gather(lambda part: part.deviation())

    def lfdr(self) -> Floats:
        return self._gather(lambda part: part.lfdr())

    def lfsr(self) -> Floats:
        return self._gather(lambda part: part.lfsr())

    def quantile(self, level: Floats) -> Floats:
        return self._gather(lambda part, own: part.quantile(own), level)

    def cdf(self, bound: Floats) -> Floats:
        return self._gather(lambda part, own: part.cdf(own), bound)

    def at_least(self, bound: Floats) -> Floats:
        return self._gather(lambda part, own: part.at_least(own), bound)

    def median(self) -> Floats:
        return self._gather(lambda part: part.median())


@dataclass
class ByRows(_Divided):
    """Each posterior has the rows that its mask marks."""

    parts: Sequence[tuple[np.ndarray, Posterior]]

    def _gather(self, summary: Callable[..., Floats], *arguments: Floats) -> Floats:
        values = np.empty(self.parts[0][0].size)
        for rows, part in self.parts:
            values[rows] = summary(part, *(part_of(argument, rows) for argument in arguments))
        return values


@dataclass
class InBlocks(_Divided):
    """For a posterior that takes much memory: it is made for a block at a time, in threads."""

    given: Callable[[Batch], Posterior]
    batch: Batch

    def _gather(self, summary: Callable[..., Floats], *arguments: Floats) -> Floats:
        def of_block(block: Batch, rows: slice) -> Floats:
            return summary(self.given(block), *(part_of(argument, rows) for argument in arguments))

        return np.concatenate(self.batch.over_blocks(of_block))

    def draws(self, levels: Floats) -> Floats:
        def of_block(block: Batch, rows: slice) -> Floats:
            return self.given(block).draws(levels[:, rows])

        return np.hstack(self.batch.over_blocks(of_block, max(CHUNK // len(levels), 1)))
