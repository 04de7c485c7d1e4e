"""Keep BLAS serial. On small matrices numpy's and scipy's pools only slow each other down."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_owner = threading.Lock()


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  (so that its copy of BLAS is found too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread, unless another block has done so already.

    The limit is usually for the whole process, so a second block would take 1 for the value to
    restore. And threadpoolctl lets only the thread that set a limit lift it.
    """
    owner = _owner
    if not owner.acquire(blocking=False):
        yield
        return
    try:
        with _libraries().limit(limits=1):
            yield
    finally:
        owner.release()


def _forget_owner() -> None:
    """A forked child has the lock but not the thread that holds it."""
    global _owner
    _owner = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_owner)
