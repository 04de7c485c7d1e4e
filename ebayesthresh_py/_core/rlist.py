"""R's named list, as a mapping whose fields are also attributes."""

import copy
import keyword
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from .layout import is_pandas
from .rvectors import is_r_object, r_fields, with_fields, without_named_list


def python_name(r_name: str) -> str:
    """Spell an R name as rpy2's ``importr`` does."""
    name = r_name.replace(".", "_")
    return f"{name}_" if keyword.iskeyword(name) else name


class RObject(Protocol):
    """An object of R's in rpy2, recognised without rpy2."""

    @property
    def rid(self) -> int: ...


class Lazy(NamedTuple):
    """A field that is computed when it is first read."""

    compute: Callable[[], Any]


class _NoSuchPlaceError(IndexError, KeyError):
    """A mapping's methods, such as ``get``, expect a KeyError."""


def _summary(value: Any) -> str:
    if isinstance(value, Lazy):
        return "(computed on first use)"
    if isinstance(value, float):
        return f"{value:.7g}"
    if isinstance(value, np.ndarray) or is_pandas(value):
        head = [_summary(item) for item in np.asarray(value).flat[:4].tolist()]
        shape = " x ".join(map(str, value.shape))
        return f"[{shape}] {' '.join(head)}{' ...' if value.size > 4 else ''}"
    return f"fields {', '.join(value)}" if isinstance(value, Mapping) else f"{value!r:.60}"


class RList(MutableMapping[str, Any]):
    """An R list: fields in R's order, read by R's name, Python's name or position from 0.

    >>> result = RList({"threshold.sdevscale": 2.5, "w": 0.1})
    >>> result.threshold_sdevscale == result["threshold.sdevscale"] == result[0]
    True
    """

    #: The R class that a subclass stands for.
    r_class: ClassVar[tuple[str, ...]] = ()
    _subclasses: ClassVar[dict[str, type["RList"]]] = {}

    _fields: dict[str, Any]
    #: R's attributes of the list, apart from its names.
    r_attributes: dict[str, Any]

    def __init__(self, fields: Mapping[str, Any], attributes: Mapping[str, Any] = {}) -> None:
        kept = {"class": list(self.r_class), **attributes} if self.r_class else {**attributes}
        vars(self).update(_fields=dict(fields), r_attributes=kept)

    def __init_subclass__(cls) -> None:
        if vars(cls).get("r_class"):
            RList._subclasses[cls.r_class[0]] = cls

    @staticmethod
    def from_r_parts(fields: Mapping[str, Any], attributes: Mapping[str, Any]) -> "RList":
        """Build the subclass that stands for the R class in ``attributes``, if there is one.

        Parameters
        ----------
        fields : mapping
            The list's elements, by R's names and in R's order.
        attributes : mapping
            R's attributes of the list, apart from its names.

        Returns
        -------
        RList
            Of the first class in ``attributes["class"]`` that has a subclass here, or else plain.
        """
        names = np.atleast_1d(attributes.get("class", []))
        known = (RList._subclasses[name] for name in names if name in RList._subclasses)
        return next(known, RList)(fields, attributes)

    def _r_name(self, key: str | int) -> str:
        if isinstance(key, str):
            if key in self._fields:
                return key
        elif isinstance(key, int | np.integer):
            if not -len(self) <= key < len(self):
                raise _NoSuchPlaceError(f"position {key} is beyond a list of {len(self)}")
            return list(self._fields)[key]
        return next((name for name in self._fields if python_name(name) == key), key)

    def __getitem__(self, key: str | int) -> Any:
        name = self._r_name(key)
        if type(value := self._fields[name]) is Lazy:
            value = self._fields[name] = value.compute()
        return value

    def __setitem__(self, key: str | int, value: Any) -> None:
        self._fields[self._r_name(key)] = value

    def __delitem__(self, key: str | int) -> None:
        del self._fields[self._r_name(key)]

    def __contains__(self, key: object) -> bool:
        return isinstance(key, str) and self._r_name(key) in self._fields

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # pickle asks before _fields exists
            raise AttributeError(name)
        if name not in self:
            fields = ", ".join(map(python_name, self))
            raise AttributeError(f"this result has no field {name!r}; it has {fields}")
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and "_fields" in vars(self) and name in self:
            self[name] = value
        else:
            super().__setattr__(name, value)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _fields=dict(self._fields))
        return twin

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *map(python_name, self)]

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        rows = [f"  {name:<{width}}  {_summary(value)}" for name, value in self._fields.items()]
        return "\n".join([f"{type(self).__name__} of {len(self)}", *rows])


def inherits(value: Any, kind: type[RList]) -> bool:
    """True for a list of this class, whether it is ours or R's through rpy2."""
    return kind in type(value).__mro__ or (is_r_object(value) and kind.r_class[0] in value.rclass)


def fields_of(value: Any) -> Mapping[str, Any]:
    """Return the elements of one of our lists or of R's, by name."""
    if RList in type(value).__mro__:  # which is quicker than isinstance of an abstract class
        return value
    return r_fields(value) if is_r_object(value) else without_named_list(value)


def replaced(value: Any, changed: dict[str, np.ndarray]) -> Any:
    """Return a copy of one of our lists or of R's, with new numbers in some elements."""
    if is_r_object(value):
        return with_fields(value, changed)
    result = copy.copy(value)
    for name, numbers in changed.items():
        result[name] = numbers
    return result
