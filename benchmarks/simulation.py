"""Run a paper's simulation tables, and write our results beside the printed ones."""

import argparse
import math
import os
import time
import warnings
import zlib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

RESULTS = Path(__file__).parent / "results"
#: By setting and then by name, a value for each replication.
Results = dict[str, dict[str, np.ndarray]]

_LEGEND = """ The printed figure follows in brackets.
Bold marks a result that is worse than printed, and italics one that is better, by more than two
standard errors of the difference, plus rounding. Chance alone does each to about one cell in 40.
A row that starts with ↳ repeats the row above under a guess at what the paper did."""


@dataclass(frozen=True)
class Study:
    """Settings, and a function that returns named results for one data set from one of them."""

    name: str
    settings: Mapping[str, Any]
    replicate: Callable[[Any, np.random.Generator], Mapping[str, float]]
    replications: int = 100


@dataclass(frozen=True)
class Table:
    """A printed table: a row per line, as "label | one figure for each setting".

    A row shows the study's result named ``prefix + label``. Rows that the study does not compute
    are quoted, and a figure of "-" was not printed. ``better`` gives, by a row's label, the sign
    of an improvement, or 0 if neither direction is better. A result named "label: guess" gets a
    row of its own under that label's.
    """

    title: str
    study: Study
    printed: str
    prefix: str = ""
    printed_replications: int = 100
    better: Callable[[str], int] = lambda label: -1
    note: str = ""


def _run_setting(study: Study, label: str, replications: int) -> tuple[dict[str, np.ndarray], int]:
    seeds = np.random.SeedSequence(zlib.crc32(f"{study.name} {label}".encode())).spawn(replications)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        runs = [
            study.replicate(study.settings[label], np.random.default_rng(seed)) for seed in seeds
        ]
    return {name: np.array([run[name] for run in runs], float) for name in runs[0]}, len(caught)


class _Cell(NamedTuple):
    text: str
    #: "worse", "better" or "matches"; or "" if there is nothing to compare.
    verdict: str = ""
    #: The difference is over twice what it takes to be marked.
    is_far: bool = False


def _cell(values: np.ndarray, printed: str, table: Table, label: str) -> _Cell:
    """The printed figure is taken to have our variance, over its own number of replications."""
    mean, sd = values.mean(), values.std(ddof=1)
    decimals = len(printed.partition(".")[2])
    digits = max(decimals, int(abs(mean) < 100), 2 * int(printed == "-" and abs(mean) < 1))
    digits = 3 if printed == "-" and 0 < abs(mean) < 0.2 else digits
    text = f"{mean:.{digits}f} ± {sd / math.sqrt(values.size):.{digits}f}"
    if printed == "-":
        return _Cell(text)
    text = f"{text} ({printed})"
    if not table.better(label):
        return _Cell(text)
    sd = sd or math.sqrt(abs(mean - float(printed)))  # as for a rare event that we never saw
    error = sd * math.sqrt(1 / values.size + 1 / table.printed_replications)
    allowed = 2 * error + 0.5 * 10**-decimals
    gain = table.better(label) * (mean - float(printed))
    if abs(gain) <= allowed:
        return _Cell(text, "matches")
    is_far = abs(gain) > 2 * allowed
    return (
        _Cell(f"*{text}*", "better", is_far) if gain > 0 else _Cell(f"**{text}**", "worse", is_far)
    )


def _rows(table: Table, results: Results) -> dict[str, list[_Cell]]:
    rows, names = {}, list(next(iter(results.values())))
    for line in table.printed.strip().splitlines():
        label, figures = (part.strip() for part in line.split("|"))
        own = table.prefix + label
        if own not in names:
            rows[label] = [_Cell("" if text == "-" else f"({text})") for text in figures.split()]
            continue
        for name in own, *(name for name in names if name.startswith(own + ": ")):
            pairs = zip(results.values(), figures.split(), strict=True)
            shown = label if name == own else f"↳ {label}, {name.removeprefix(own + ': ')}"
            rows[shown] = [_cell(result[name], printed, table, label) for result, printed in pairs]
    return rows


def markdown(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = header, ["---"] * len(header), *rows
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def _section(table: Table, results: Results, rows: dict[str, list[_Cell]]) -> str:
    count = len(next(iter(next(iter(results.values())).values())))
    body = [[label, *(cell.text for cell in cells)] for label, cells in rows.items()]
    head = f"## {table.title}\n\n{count} replications. {table.note}".strip()
    return f"{head}\n\n{markdown(['', *results], body)}"


def _counts(cells: list[_Cell]) -> list[int]:
    verdicts = Counter(cell.verdict for cell in cells if cell.verdict)
    return [verdicts.total(), verdicts["worse"], verdicts["better"], sum(c.is_far for c in cells)]


def _mismatches(tables: Sequence[Table], all_rows: list[dict[str, list[_Cell]]]) -> str:
    """Count each table's own rows, and then its guesses beside the rows that they repeat."""
    lines = []
    for table, rows in zip(tables, all_rows, strict=True):
        name = table.title.split(":")[0]
        own = [cell for label in rows if not label.startswith("↳") for cell in rows[label]]
        guessed = [cell for label in rows if label.startswith("↳") for cell in rows[label]]
        lines += [[name, *_counts(own)], ["↳ its guesses", *_counts(guessed)]]
    if not (lines := [line for line in lines if line[1]]):
        return ""
    totals = np.sum([line[1:] for line in lines if not line[0].startswith("↳")], axis=0)
    header = "Table", "Cells", "Worse", "Better", "Of those, by over twice the margin"
    return "## Mismatches\n\n" + markdown(header, [*lines, ["All but the guesses", *totals]])


def _notes(name: str) -> str:
    """Return what benchmarks/notes says of the mismatches. Check it against any new run."""
    path = RESULTS.with_name("notes") / f"{name}.md"
    return f"## What does not reproduce\n\n{path.read_text('utf-8')}" if path.exists() else ""


def main(name: str, title: str, tables: Sequence[Table]) -> None:
    """Run the tables' studies, and write benchmarks/results/<name>.md."""
    parser = argparse.ArgumentParser(description=title)
    parser.add_argument("--replications", type=int, help="for a quick look; nothing is saved")
    parser.add_argument("--only", default="", help="likewise: only tables with this in their title")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    tables = [table for table in tables if options.only in table.title]
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "EBAYESTHRESH_NUM_THREADS": "1"}

    jobs, results = {}, []
    with ProcessPoolExecutor(options.jobs, get_context("spawn")) as pool:
        for study in (table.study for table in tables):
            start, count = time.perf_counter(), options.replications or study.replications
            for label in study.settings:  # studies of one name share the settings they both have
                if (study.name, label) not in jobs:
                    jobs[study.name, label] = pool.submit(_run_setting, study, label, count)
            results.append({label: jobs[study.name, label].result()[0] for label in study.settings})
            print(f"{study.name}: {time.perf_counter() - start:.0f} s", flush=True)

    rows = list(map(_rows, tables, results))
    mismatches = _mismatches(tables, rows)
    warned = sum(job.result()[1] for job in jobs.values())
    head = f"""# {title}

Written by `python -m benchmarks.{name}`. A cell is our mean ± its standard error. The fits gave
{warned} warnings.{_LEGEND if mismatches else ""}
"""
    sections = head, _notes(name), mismatches, *map(_section, tables, results, rows)
    text = "\n".join(filter(None, sections))
    print(text)
    if not (options.replications or options.only):
        RESULTS.mkdir(exist_ok=True)
        (RESULTS / f"{name}.md").write_text(text, encoding="utf-8")
