"""Posteriors that are made of others, and that of a value which is known."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._core.runtime.threads import part_of
from .._core.types import Floats
from .._samples.sample import Batch
from ._base import Posterior


@dataclass
class Shifted(Posterior):
    """A centre is added to the effects, and to the null value."""

    centred: Posterior
    center: float

    def log_density(self) -> Floats:
        return self.centred.log_density()

    def mean(self) -> Floats:
        return self.centred.mean() + self.center

    def deviation(self) -> Floats:
        return self.centred.deviation()

    def lfdr(self) -> Floats:
        return self.centred.lfdr()

    def lfsr(self) -> Floats:
        return self.centred.lfsr()

    def quantile(self, level: Floats) -> Floats:
        return self.centred.quantile(level) + self.center

    def cdf(self, bound: Floats) -> Floats:
        return self.centred.cdf(bound - self.center)

    def median(self) -> Floats:
        return self.centred.median() + self.center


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
