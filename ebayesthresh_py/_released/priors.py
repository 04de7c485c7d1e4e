"""In release 0.1.0, a prior's methods took flat arrays of observations and noise sds."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._core.types import Floats
from .._samples.sample import Batch
from ..posterior._base import HALF, Posterior
from ..priors import Prior

_METHODS = "log_density", "mean", "deviation", "lfdr", "lfsr", "median", "quantile"


def _on_arrays(name: str) -> Callable[..., Floats]:
    def method(self: Prior, x: Floats, sd: Floats) -> Floats:
        return getattr(Prior.given(self, Batch.normal(x, sd)), name)()

    return method


def _quantile(self: Prior, x: Floats, sd: Floats, level: Floats) -> Floats:
    return Prior.given(self, Batch.normal(x, sd)).quantile(level)


def _median(self: Prior, x: Floats, sd: Floats) -> Floats:
    """A subclass of `Prior` itself had to have every summary but this."""
    return self.quantile(x, sd, HALF)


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


def _takes_arrays(name: str, member: Any) -> bool:
    """A field or a property does not, and nor does a ``mean()`` of the prior itself."""
    count = 4 if name == "quantile" else 3
    try:
        inspect.signature(member).bind(*[None] * count)
    except (TypeError, ValueError):
        return False
    return True


def _unknown(self: Prior, batch: Batch) -> Posterior:
    raise NotImplementedError(f"a {type(self).__name__} has only the methods that it defines")


def _init_subclass(cls: Any) -> None:
    if any(_takes_arrays(name, vars(cls).get(name)) for name in _METHODS):
        cls.given = lambda self, batch: _OwnMethods(self, batch)
        if cls._given is Prior._given:
            cls._given, cls.median = _unknown, vars(cls).get("median", _median)


def install() -> None:
    for name in set(_METHODS) - {"mean"}:  # `Prior` has that one itself
        setattr(Prior, name, _quantile if name == "quantile" else _on_arrays(name))
    Prior.__init_subclass__ = classmethod(_init_subclass)  # type: ignore[assignment, method-assign]
