"""Run GIL-free kernels over fixed-size chunks on a pool of threads.

Chunk boundaries never depend on the number of threads, and results come back in order, so sums
are the same to the last bit for any thread count.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from ..types import Floats

T = TypeVar("T")
Item = TypeVar("Item")

#: Values per task: a megabyte of floats, which is far more work than handing it to a thread.
CHUNK = 1 << 17
#: `map_ahead` holds at most this many items, which bounds its memory on a large machine.
_MAX_AHEAD = 4
ALL = slice(None)
#: One value for all the observations: a unit sd, or a count of 1.
ONE = np.ones(1)

_limit: int | None = None
_pool: ThreadPoolExecutor


def set_num_threads(count: int | None) -> None:
    """Cap the number of threads that one call will use. Results do not depend on the count.

    Parameters
    ----------
    count : int or None
        At least 1. None restores the default: ``EBAYESTHRESH_NUM_THREADS`` if that is set, and
        otherwise the number of processors this process may use.

    Examples
    --------
    >>> set_num_threads(1)
    >>> get_num_threads()
    1
    >>> set_num_threads(None)
    """
    global _limit
    if count is not None and (not hasattr(count, "__index__") or count < 1):
        raise ValueError(f"count must be a positive integer or None, not {count!r}")
    _limit = None if count is None else int(count)


def get_num_threads() -> int:
    """Return the most threads that one call will use.

    Returns
    -------
    int
        The cap from `set_num_threads`; without one, ``EBAYESTHRESH_NUM_THREADS``; and without
        that, the number of processors this process may use.

    Examples
    --------
    >>> set_num_threads(3)
    >>> get_num_threads()
    3
    >>> set_num_threads(None)
    """
    if _limit is not None:
        return _limit
    if setting := os.environ.get("EBAYESTHRESH_NUM_THREADS", "").strip():
        if not setting.isdecimal() or int(setting) < 1:
            raise ValueError(
                f"EBAYESTHRESH_NUM_THREADS must be a positive integer, not {setting!r}"
            )
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _new_pool() -> None:
    """Also for a forked child, which has the old pool's bookkeeping but none of its threads."""
    global _pool
    # Threads start on demand, so neither the pool nor this bound costs anything.
    _pool = ThreadPoolExecutor(256, thread_name_prefix="ebayesthresh")


_new_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_pool)


def map_chunks(task: Callable[[slice], T], size: int, chunk: int = CHUNK) -> list[T]:
    """Return ``task(part)`` for consecutive slices that cover ``range(size)``."""
    if size <= chunk:
        return [task(slice(0, size))]
    results: list[Any] = [None] * len(range(0, size, chunk))
    pending = deque(range(len(results)))

    def work() -> None:
        while True:
            try:
                index = pending.popleft()
            except IndexError:
                return
            results[index] = task(slice(index * chunk, min((index + 1) * chunk, size)))

    workers = []
    try:
        for _ in range(min(get_num_threads(), len(results)) - 1):
            try:
                workers.append(_pool.submit(work))
            except RuntimeError:  # the interpreter is exiting, or can start no more threads
                break
        work()  # the caller works too: it sees Ctrl-C, and never waits on a busy pool
    finally:
        pending.clear()
        for worker in workers:
            if not worker.cancel():
                worker.result()
    return results


def map_ahead(task: Callable[[Item], T], items: Iterable[Item]) -> Iterator[T]:
    """As `map`, with threads at work on the next few items."""
    ahead = min(get_num_threads(), _MAX_AHEAD)
    if ahead == 1:
        yield from map(task, items)
        return
    pending: deque[Future[T]] = deque()
    for item in items:
        pending.append(_pool.submit(task, item))
        if len(pending) > ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def part_of(values: Floats, part: Any) -> Floats:
    """Slice an array that has either one value per observation or one for all."""
    return values if values.size == 1 else values[part]


def add_up(parts: list[Floats]) -> Floats:
    """Sum the chunks' results in order."""
    return sum(parts[1:], parts[0])
