"""Show on a terminal or in a notebook that a long call is at work, and how far it has come.

Calls only record where they are. A thread does the drawing, so that the display goes on during a
long kernel, and a short call costs next to nothing.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar, cast

from . import checks

Function = TypeVar("Function", bound=Callable[..., Any])
T = TypeVar("T")

#: Seconds before anything is shown, and between updates.
_DELAY, _INTERVAL = 2.0, 0.25
_WITH_TOTAL = "{desc}: {percentage:3.0f}%|{bar}| {n}/{total} {unit} [{elapsed}{postfix}]"
_WITHOUT_TOTAL = "{desc} [{elapsed}{postfix}]"


@dataclass
class _Call:
    """The outermost call that is being watched."""

    name: str
    thread: int = field(default_factory=threading.get_ident)
    began: float = field(default_factory=time.time)
    #: Of its outermost loop of known length.
    done: int = 0
    total: int = 0
    unit: str = ""
    remark: str = ""
    bar: Any = None


_enabled: bool | None = None
_call: _Call | None = None
_is_drawing = False
_lock = threading.Lock()


def set_progress(enabled: bool | None) -> None:
    """Turn the display of progress on or off.

    A call that has run for two seconds shows one line on standard error, and clears it at the end.

    Parameters
    ----------
    enabled : bool or None
        None restores the default: progress is shown on a terminal or in a notebook, unless
        ``EBAYESTHRESH_PROGRESS`` is 0. True shows it in a log file too.

    Examples
    --------
    >>> set_progress(False)
    >>> set_progress(None)
    """
    global _enabled
    _enabled = None if enabled is None else checks.flag("enabled", enabled)


def is_wanted() -> bool:
    """True if progress is to be shown."""
    if _enabled is not None:
        return _enabled
    try:
        is_watched = type(sys.stderr).__module__.startswith("ipykernel") or sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no stream, or it is closed
        return False
    return is_watched and os.environ.get("EBAYESTHRESH_PROGRESS", "").strip() != "0"


def _draw(call: _Call) -> None:
    from tqdm import tqdm

    if call.bar is None:
        call.bar = tqdm(desc=call.name, leave=False, bar_format="{desc}", dynamic_ncols=True)
        call.bar.start_t = call.began
    call.bar.n, call.bar.total, call.bar.unit = call.done, call.total or None, call.unit
    call.bar.bar_format = _WITH_TOTAL if call.total else _WITHOUT_TOTAL
    call.bar.set_postfix_str(call.remark)


def _keep_drawing() -> None:
    global _is_drawing
    while True:
        time.sleep(_INTERVAL)
        with _lock:
            if _call is None:
                _is_drawing = False
                return
            if time.time() - _call.began >= _DELAY:
                with suppress(OSError, ValueError):  # the stream has gone
                    _draw(_call)


def _begin(name: str) -> bool:
    """Watch a call, unless another is being watched."""
    global _call, _is_drawing
    with _lock:
        if _call is not None:
            return False
        _call = _Call(name)
        if not _is_drawing:
            with suppress(RuntimeError):  # no more threads can be started
                threading.Thread(target=_keep_drawing, daemon=True).start()
                _is_drawing = True
    return True


def _end() -> None:
    global _call
    with _lock:
        call, _call = _call, None
        if call is not None and call.bar is not None:
            call.bar.close()


def clear() -> None:
    """Erase the display until its next update, so that a message starts on a clean line."""
    with _lock:
        if _call is not None and _call.bar is not None:
            _call.bar.clear()


def _forget_call() -> None:
    """A forked child has the records but not the thread that draws."""
    global _call, _is_drawing, _lock
    _call, _is_drawing, _lock = None, False, threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_call)


@contextmanager
def working(name: str) -> Iterator[None]:
    """Show a block's progress under this name, if it lasts."""
    is_outermost = _call is None and is_wanted() and _begin(name)
    try:
        yield
    finally:
        if is_outermost:
            _end()


def shows_progress(function: Function) -> Function:
    """Run a function within `working`."""

    @wraps(function)
    def watched(*arguments: Any, **options: Any) -> Any:
        with working(function.__name__):
            return function(*arguments, **options)

    return cast(Function, watched)


def _own_call() -> _Call | None:
    call = _call
    return call if call is not None and call.thread == threading.get_ident() else None


def _counting(call: _Call, items: Iterable[T], unit: str, total: int) -> Iterator[T]:
    call.done, call.total, call.unit = 0, total, unit
    try:
        for item in items:
            yield item
            call.done += 1
    finally:
        call.total = 0


def counted(items: Iterable[T], unit: str, total: int = 0) -> Iterable[T]:
    """Count a loop's items on the bar, unless an outer loop is being counted."""
    call = _own_call()
    if call is None or call.total:
        return items
    total = len(items) if isinstance(items, Sized) else total
    return _counting(call, items, unit, total) if total > 1 else items


def remark(text: str) -> None:
    """Say how far a loop of unknown length has come."""
    if (call := _own_call()) is not None:
        call.remark = text
