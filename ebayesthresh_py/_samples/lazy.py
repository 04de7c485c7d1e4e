"""Dask arrays as arguments. Dask is imported only once one of its arrays has been seen."""

import math
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._core import checks
from .._core.containers import unpack
from .._core.types import Data


def is_lazy(*values: object) -> bool:
    """True if any value is a Dask array."""
    if (module := sys.modules.get("dask.array")) is not None:
        for value in values:
            if isinstance(value, module.Array):
                return True
    return False


def _with_known_sizes(name: str, value: Data) -> Any:
    if not is_lazy(value):
        return unpack(name, checks.plain(value))[0]
    return value.copy().compute_chunk_sizes() if math.isnan(value.size) else value


def align(arguments: dict[str, Data]) -> tuple[dict[str, Any], Any]:
    """Give arguments the chunks of the largest Dask array. Single values become numbers.

    Also return that array's chunks as they were given, which a result must have too: Dask cannot
    combine known sizes with unknown ones.
    """
    import dask.array as da

    arrays = {name: _with_known_sizes(name, value) for name, value in arguments.items()}
    lazy_names = [name for name in arrays if is_lazy(arrays[name])]
    lead_name = max(lazy_names, key=lambda name: (arrays[name].size != 1, arrays[name].size))
    lead = arrays[lead_name]
    for name, value in arrays.items():
        if value.size == 1 and name != lead_name:
            arrays[name] = unpack(name, value)[0].item()
        elif value.shape == lead.shape:
            arrays[name] = da.asanyarray(value).rechunk(lead.chunks)
        else:
            raise ValueError(
                f"{name} has shape {value.shape} but {lead_name} has shape {lead.shape}"
            )
    return arrays, arguments[lead_name].chunks


def map_elements(function: Callable[..., Data], **arguments: Data) -> Any:
    """Apply a public element-wise function lazily. Arguments that are single are checked now."""
    import dask.array as da

    lazy = {name: value for name, value in arguments.items() if is_lazy(value)}
    sizes = [np.size(checks.plain(arguments[name])) for name in arguments.keys() - lazy.keys()]
    if all(value.size == 1 for value in lazy.values()) and any(size != 1 for size in sizes):
        # The data are in memory, and only a parameter is lazy.
        return function(**arguments | {name: value.compute() for name, value in lazy.items()})

    aligned, chunks = align(arguments)
    arrays = {name: value for name, value in aligned.items() if is_lazy(value)}
    fixed = partial(function, **{name: aligned[name] for name in aligned.keys() - arrays.keys()})
    names = list(arrays)

    def apply(*blocks: np.ndarray) -> np.ndarray:
        return np.asarray(fixed(**dict(zip(names, blocks, strict=True))))

    apply(*(np.zeros(0) for _ in names))
    return da.map_blocks(apply, *arrays.values(), chunks=chunks, meta=np.zeros((0,) * len(chunks)))


def stack(arrays: Sequence[Any]) -> Any:
    """Join arrays of one shape along a new leading axis."""
    if not is_lazy(*arrays):
        return np.array(arrays)
    import dask.array as da

    return da.stack(arrays, allow_unknown_chunksizes=True)
