"""Run mutations, random calls or R's own scripts, on all processors and a live R."""

import multiprocessing
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits
from tqdm import tqdm

import ebayesthresh_py as eb
from ebayesthresh_py.interop import Comparison, compare
from ebayesthresh_py.interop._judges.rows import DIFFERS, FLAT, UNVERIFIED

from . import package_scripts
from .cases import CASES
from .mutation import SCALES, mutate
from .random_calls import random_call
from .units import rescaled

SEED, CALLS = 0, 10_000

Result = tuple[Counter[Any], list[str]]


def fate(result: Comparison) -> str:
    """Sum up a comparison by its weakest row."""
    verdicts = {row.verdict for row in result.rows}
    if not result.explained:
        return DIFFERS if DIFFERS in verdicts else UNVERIFIED
    if result.departures:
        return "departure, checked against a reference"
    if result.notes:
        return "REPEATS A FAULT OF R"
    return FLAT if FLAT in verdicts else "agrees"


def _one_thread() -> None:
    eb.set_num_threads(1)
    threadpool_limits(1)


def _in_parallel(task: Callable[[Any], Result], items: Sequence[Any]) -> Result:
    counts: Counter[Any] = Counter()
    failures = []
    # R cannot be forked, so each worker starts its own.
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(mp_context=context, initializer=_one_thread) as pool:
        for counted, failed in tqdm(pool.map(task, items), total=len(items), disable=None):
            counts += counted
            failures += failed
    return counts, failures


def _mutate(item: tuple[int, float]) -> Result:
    index, scale = item
    with tempfile.TemporaryDirectory() as folder:
        case = rescaled(CASES[index], scale, Path(folder))
        return mutate(case) if case else (Counter(), [])


def mutation(pattern: str = "") -> Result:
    """Return the count of each fate, and a description of each failure."""
    chosen = [index for index, case in enumerate(CASES) if pattern in case.name]
    return _in_parallel(_mutate, [(index, scale) for index in chosen for scale in SCALES])


def try_call(seed: int, number: int) -> Result:
    """Compare one random call. Counts are keyed by (section of the report, name)."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        function, arguments = random_call(seed, number)
        try:
            result = compare(function, **arguments, source="live")
        except ValueError as error:
            if "there is no estimate" not in str(error):
                raise
            return Counter([("outcomes", "refused: the problem has no solution")]), []
    counts = Counter(("departures", departure.key) for departure in result.departures)
    counts["outcomes", fate(result)] += 1
    if result.explained and not result.notes:
        return counts, []
    return counts, [f"--seed {seed} --first {number} --calls 1: {result}"]


def _by_section(counts: Counter[Any]) -> dict[str, Any]:
    totals: dict[str, Any] = {}
    for (section, name), count in sorted(counts.items()):
        totals.setdefault(section, {})[name] = count
    return totals


def random_calls(seed: int, numbers: range) -> tuple[dict[str, Any], list[str]]:
    """Return the totals, and a description of each call that is not explained."""
    counts, failures = _in_parallel(partial(try_call, seed), numbers)
    return {"seed": seed, **_by_section(counts)}, failures


def scripts(pattern: str = "") -> tuple[dict[str, Any], list[str]]:
    """Check the R packages' own scripts. Return the totals, and each report that is not clean."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [path for path in package_scripts.extract(Path(folder)) if pattern in path.name]
        counts, failures = _in_parallel(package_scripts.check, paths)
    return _by_section(counts), failures
