"""Timing and printing shared by the benchmarks."""

import gc
import platform
import statistics
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import ebayesthresh_py as eb
from ebayesthresh_py._kernels import VARIANT
from ebayesthresh_py.interop import from_r, to_r


def seconds(task: Callable[[], object], budget: float = 2.0) -> float:
    """Median time of a task, repeated for about `budget` seconds after one warm-up.

    A task that alone takes longer than five budgets is timed once.
    """
    gc.collect()
    times: list[float] = []
    while len(times) < 4 or sum(times[1:]) < budget:
        start = time.perf_counter()
        task()
        times.append(time.perf_counter() - start)
        if times[0] > 5 * budget:
            return times[0]
    return statistics.median(times[1:])


def seconds_in_r(source: str, *arguments: object, budget: float = 2.0) -> tuple[float, Any]:
    """Time an R function, and return its result too. Conversions are not timed."""
    # Not at the top, since workloads.py imports this module beside releases with another layout.
    from ebayesthresh_py.interop._bridge.session import r_function

    function, converted = r_function(source), [to_r(value) for value in arguments]
    last: deque[Any] = deque(maxlen=1)
    return seconds(lambda: last.append(function(*converted)), budget), from_r(last[0])


def seconds_by_threads(task: Callable[[], object]) -> tuple[float, float]:
    """Time a task on one thread, and on all."""
    eb.set_num_threads(1)
    one = seconds(task)
    eb.set_num_threads(None)
    return one, seconds(task)


def sparse_sample(n: int, sd: float | np.ndarray = 1.0) -> np.ndarray:
    """Normal noise, with 5% signals uniform on (-7, 7)."""
    rng = np.random.default_rng(n)
    return sd * rng.normal(size=n) + (rng.random(n) < 0.05) * rng.uniform(-7, 7, n)


def duration(time: float) -> str:
    if time < 0.9995e-3:
        return f"{1e6 * time:.3g} µs"
    return f"{time:.3g} s" if time >= 0.9995 else f"{1e3 * time:.3g} ms"


def ratio(value: float) -> str:
    return f"{value:,.0f}x" if value >= 10 else f"{value:.2f}x"


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text(encoding="utf-8").splitlines() if info.exists() else []
    names = [line.split(": ")[1] for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor()
    return f"{processor}, {eb.get_num_threads()} threads, {VARIANT}, numpy {np.__version__}"


def print_machine() -> None:
    print(machine(), end="\n\n")


def _line(cells: Sequence[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(map(_line, [header, ["---"] * len(header), *rows]))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, each row as soon as it is ready."""
    print(table(header, []))
    for row in rows:
        print(_line(row), flush=True)
    print()
