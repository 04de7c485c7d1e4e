"""In release 0.1.0, a prior's methods took flat arrays of observations and noise sds."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partialmethod
from types import FunctionType, SimpleNamespace
from typing import Any

from .._core.types import Floats
from .._samples.sample import Batch
from ..posterior._base import HALF
from ..priors import Prior

_METHODS = "log_density", "mean", "deviation", "lfdr", "lfsr", "median", "quantile"


def _on_arrays(name: str) -> Callable[..., Floats]:
    def method(self: Prior, x: Floats, sd: Floats) -> Floats:
        return getattr(Prior.given(self, Batch.normal(x, sd)), name)()

    return method


def _quantile(self: Prior, x: Floats, sd: Floats, level: Floats) -> Floats:
    return Prior.given(self, Batch.normal(x, sd)).quantile(level)


@dataclass
class _OwnMethods:
    """The `Posterior` under a user's subclass that has such methods."""

    prior: Prior
    batch: Batch

    def cdf(self, bound: Floats) -> Floats:
        return Prior.given(self.prior, self.batch).cdf(bound)

    def __getattr__(self, name: str) -> Callable[..., Floats]:
        method = getattr(self.prior, name)
        return lambda *level: method(self.batch.x, self.batch.sd, *level)


def _takes_arrays(cls: type, name: str) -> bool:
    """A field or a property does not, and nor does a ``mean()`` of the prior itself."""
    member = vars(cls).get(name)
    if isinstance(member, FunctionType | staticmethod | classmethod | partialmethod):
        member = member.__get__(object(), cls)
    try:
        inspect.signature(member).bind(*[None] * (3 if name == "quantile" else 2))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return False
    return True


def _only_median(self: Prior, batch: Batch) -> Any:
    """That is all that `Prior.thresholds` and `Prior.penalty` need."""
    return SimpleNamespace(median=lambda: self.quantile(batch.x, batch.sd, HALF))


def _init_subclass(cls: Any) -> None:
    if any(_takes_arrays(cls, name) for name in _METHODS):
        cls.given = lambda self, batch: _OwnMethods(self, batch)
        if cls._given is Prior._given:
            cls._given = _only_median


def install() -> None:
    for name in set(_METHODS) - {"mean"}:  # `Prior` has that one itself
        setattr(Prior, name, _quantile if name == "quantile" else _on_arrays(name))
    Prior.__init_subclass__ = classmethod(_init_subclass)  # type: ignore[assignment, method-assign]
