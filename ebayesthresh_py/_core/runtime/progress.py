"""Show on a terminal or in a notebook that a long call is at work, and how far it has come.

Calls only record where they are. A thread does the drawing, so that the display goes on during a
long kernel, and a short call costs next to nothing.
"""

import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
T = TypeVar("T")

#: Seconds before anything is shown, so that a quick call does not flicker, and between updates.
_DELAY, _INTERVAL = 2.0, 0.25
_WITH_TOTAL = "{desc}: {percentage:3.0f}%|{bar}| {n}/{total} {unit} [{elapsed}]"
_WITHOUT_TOTAL = "{desc} [{elapsed}{postfix}]"


@dataclass
class _Call:
    """The outermost call that is being watched."""

    #: Its name, and those of the calls within it that are under way.
    names: list[str]
    thread: int = field(default_factory=threading.get_ident)
    began: float = field(default_factory=time.monotonic)
    #: Of its outermost loop of known length, which began at this depth of `names`.
    done: int = 0
    total: int = 0
    unit: str = ""
    depth: int = 0
    remark: str = ""
    #: How many characters are on the screen.
    shown: int = 0


_enabled: bool | None = None
_call: _Call | None = None
_is_drawing = False
#: The last stream that was found to be a file or a pipe. Asking again would cost a system call.
_unwatched: object = None
_lock = threading.Lock()


def enable(enabled: bool | None) -> None:
    """None leaves it to where the output goes."""
    global _enabled
    _enabled = enabled


def _is_watched(stream: Any) -> bool:
    try:
        return type(stream).__module__.startswith("ipykernel") or stream.isatty()
    except (AttributeError, ValueError):  # there is no stream, or it is closed
        return False


def _is_wanted() -> bool:
    """True if progress is to be shown."""
    global _unwatched
    if _enabled is not None:
        return _enabled
    if not _is_watched(sys.stderr):
        _unwatched = sys.stderr
        return False
    processes = sys.modules.get("multiprocessing")
    if processes is not None and processes.parent_process() is not None:
        return False  # workers would all draw on one line
    return os.environ.get("EBAYESTHRESH_PROGRESS", "").strip() != "0"


def _write(call: _Call, line: str) -> None:
    if line or call.shown:
        with suppress(AttributeError, OSError, ValueError):  # the stream has gone
            sys.stderr.write("\r" + line.ljust(call.shown) + ("" if line else "\r"))
            sys.stderr.flush()
    call.shown = len(line)


def _draw(call: _Call) -> None:
    # Only tqdm's text is used. Its bars take a lock that fixes multiprocessing's start method.
    from tqdm import tqdm

    total = call.total
    line = tqdm.format_meter(
        call.done,
        total,
        time.monotonic() - call.began,
        ncols=shutil.get_terminal_size().columns - 1,
        prefix=": ".join(call.names[: min(call.depth, 2) if total else 2]),
        ascii="utf" not in str(getattr(sys.stderr, "encoding", "")).lower(),
        unit=call.unit,
        bar_format=_WITH_TOTAL if total else _WITHOUT_TOTAL,
        postfix="" if total else call.remark,
    )
    _write(call, line)


def _keep_drawing() -> None:
    global _is_drawing
    while True:
        time.sleep(_INTERVAL)
        with _lock:
            if _call is None:
                _is_drawing = False
                return
            if time.monotonic() - _call.began >= _DELAY:
                _draw(_call)


def _begin(name: str) -> bool:
    """Watch a call, unless another is being watched."""
    global _call, _is_drawing
    with _lock:
        if _call is not None:
            return False
        _call = _Call([name])
        if not _is_drawing:
            with suppress(RuntimeError):  # no more threads can be started
                threading.Thread(target=_keep_drawing, daemon=True).start()
                _is_drawing = True
    return True


def _end() -> None:
    global _call
    with _lock:
        call, _call = _call, None
        if call is not None:
            _write(call, "")


def clear() -> None:
    """Erase the display until its next update, so that a message starts on a clean line."""
    with _lock:
        if _call is not None:
            _write(_call, "")


def _forget_call() -> None:
    """A forked child has the records but not the thread that draws."""
    global _call, _is_drawing, _lock
    _call, _is_drawing, _lock = None, False, threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_call)


def _enter(name: str) -> _Call | bool:
    """Return the call that this one is within, or else whether it is now being watched."""
    if (outer := _own_call()) is not None:
        outer.names.append(name)
        return outer
    return _call is None and _is_wanted() and _begin(name)


def _leave(entered: _Call | bool) -> None:
    if isinstance(entered, _Call):
        entered.names.pop()
    elif entered:
        _end()


@contextmanager
def working(name: str) -> Iterator[None]:
    """Show a block's progress under this name, if it lasts."""
    entered = _enter(name)
    try:
        yield
    finally:
        _leave(entered)


def shows_progress(function: Function) -> Function:
    """Run a function as within `working`, at a tenth of the cost."""

    @wraps(function)
    def watched(*args: Any, **kwargs: Any) -> Any:
        if sys.stderr is _unwatched and not _enabled:
            return function(*args, **kwargs)
        entered = _enter(function.__name__)
        try:
            return function(*args, **kwargs)
        finally:
            _leave(entered)

    return cast(Function, watched)


def _own_call() -> _Call | None:
    call = _call
    return call if call is not None and call.thread == threading.get_ident() else None


def _counting(call: _Call, items: Iterable[T], unit: str, total: int) -> Iterator[T]:
    call.done, call.total, call.unit, call.depth = 0, total, unit, len(call.names)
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


def remark(text: str = "") -> None:
    """Say how far a loop of unknown length has come, or with no text that it has ended."""
    if (call := _own_call()) is not None:
        call.remark = text
