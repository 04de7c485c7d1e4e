"""Keep BLAS serial. On small matrices numpy's and scipy's pools only slow each other down."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

# The limit is for the whole process, so the first caller in sets it and the last out restores it.
_lock = threading.Lock()
_callers: list[int] = []
_limit: Any = None


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  (so that its copy of BLAS is found too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread for as long as any thread is inside such a block."""
    global _limit
    with _lock:
        if not _callers:
            _limit = _libraries().limit(limits=1)
        _callers.append(threading.get_ident())
    try:
        yield
    finally:
        with _lock:
            _callers.remove(threading.get_ident())
            if not _callers:
                _limit.restore_original_limits()


def _forget_other_threads() -> None:
    """Only the thread that forked lives on in the child, so no other will leave its block."""
    global _lock
    _lock, was_limited = threading.Lock(), bool(_callers)
    _callers[:] = [caller for caller in _callers if caller == threading.get_ident()]
    if was_limited and not _callers:
        _limit.restore_original_limits()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)
