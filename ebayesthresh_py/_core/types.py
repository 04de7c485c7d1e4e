"""Type aliases and the package's warnings."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

#: A number, list, array, pandas object or rpy2 vector.
Data: TypeAlias = Any
#: The inputs whose results are numpy arrays.
Plain: TypeAlias = float | Sequence[Any] | NDArray[Any] | np.number | np.bool_
#: A seed or a generator, as `numpy.random.default_rng` takes.
Seed: TypeAlias = "int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None"
NanPolicy: TypeAlias = Literal["raise", "omit"]


class Labelled(Protocol):
    """A Series or a DataFrame, recognised without pandas or its stubs."""

    @property
    def iloc(self) -> Any: ...


class InChunks(Protocol):
    """A Dask array."""

    @property
    def numblocks(self) -> Any: ...


# With an argument of type ``Form | Plain``, a result of type ``Form`` is a Series for a Series, a
# Dask array for a Dask array, and an array of floats for the rest.
if TYPE_CHECKING:
    import typing_extensions  # for the default, which Python 3.11 lacks

    Form = typing_extensions.TypeVar("Form", bound=Floats | Labelled | InChunks, default=Floats)
    OtherForm = typing_extensions.TypeVar(
        "OtherForm", bound=Floats | Labelled | InChunks, default=Floats
    )
else:
    Form, OtherForm = TypeVar("Form"), TypeVar("OtherForm")


class ConvergenceWarning(UserWarning):
    """An iterative solver stopped before it reached its tolerance."""


class AssumptionWarning(UserWarning):
    """The data contradict what a result assumes, or cannot support it."""


class GridWarning(UserWarning):
    """A grid is too coarse for the data, or misses them."""
