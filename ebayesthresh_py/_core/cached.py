"""A cached result that the caller may change."""

from functools import cached_property
from typing import Any, Self, TypeVar, overload

T = TypeVar("T")


class cached_result(cached_property[T]):
    """As `cached_property`, but each use gets a copy, so that no later result is affected."""

    @overload
    def __get__(self, instance: None, owner: type[Any] | None = None) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type[Any] | None = None) -> T: ...
    def __get__(self, instance: object, owner: type[Any] | None = None) -> Any:
        value: Any = super().__get__(instance, owner)
        return value.copy() if hasattr(value, "copy") else value

    def __set__(self, instance: object, value: T) -> None:
        vars(instance)[self.attrname or ""] = value

    def __delete__(self, instance: object) -> None:
        del vars(instance)[self.attrname or ""]


def uncopied(instance: object, name: str) -> Any:
    """Return the cached value itself, for a caller that will not change it."""
    return cached_property.__get__(getattr(type(instance), name), instance)
