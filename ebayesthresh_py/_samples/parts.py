"""Data that a solver sees only through sums over their parts, wherever those parts are."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from .._core.types import Floats

Part = TypeVar("Part")
T = TypeVar("T")


def add(first: Any, second: Any) -> Any:
    """Add two results. Lists and tuples are added item by item."""
    if isinstance(first, list | tuple):
        return [a + b for a, b in zip(first, second, strict=True)]
    return first + second


def _join(first: Sequence[Floats], second: Sequence[Floats]) -> list[Floats]:
    return [np.concatenate(pair) for pair in zip(first, second, strict=True)]


class Parts(ABC, Generic[Part]):
    """A task runs on each part, and the results are combined in a fixed order: one pass."""

    @abstractmethod
    def fold(self, task: Callable[[Part], T], combine: Callable[[T, T], T]) -> T:
        """Return the parts' results, combined pairwise."""

    def total(self, task: Callable[[Part], T]) -> T:
        """Return the sum of the parts' results. Lists and tuples are added item by item."""
        return self.fold(task, add)

    def joined(self, task: Callable[[Part], Sequence[Floats]]) -> Sequence[Floats]:
        """Return the concatenation of each of a task's results."""
        return self.fold(task, _join)

    def derive(self, function: Callable[[Part], T]) -> "Parts[T]":
        """Return the parts ``function(part)``. In memory they are kept; otherwise recomputed."""
        return _Derived(self, function)


class Chain(Parts[Part]):
    """The parts of one source, then those of another."""

    def __init__(self, first: Parts[Part], second: Parts[Part]) -> None:
        self._first, self._second = first, second

    def fold(self, task: Callable[[Part], T], combine: Callable[[T, T], T]) -> T:
        return combine(self._first.fold(task, combine), self._second.fold(task, combine))

    def derive(self, function: Callable[[Part], T]) -> Parts[T]:
        return Chain(self._first.derive(function), self._second.derive(function))


class Whole(Parts[Part]):
    """A single part, in memory."""

    def __init__(self, part: Part) -> None:
        self.part = part

    def fold(self, task: Callable[[Part], T], combine: Callable[[T, T], T]) -> T:
        return task(self.part)

    def total(self, task: Callable[[Part], T]) -> T:
        return task(self.part)

    def derive(self, function: Callable[[Part], T]) -> Parts[T]:
        return Whole(function(self.part))


class _Derived(Parts[Part]):
    def __init__(self, source: Parts[Any], function: Callable[[Any], Part]) -> None:
        self._source, self._function = source, function

    def fold(self, task: Callable[[Part], T], combine: Callable[[T, T], T]) -> T:
        function = self._function  # the task travels to workers, and must not carry the source
        return self._source.fold(lambda part: task(function(part)), combine)
