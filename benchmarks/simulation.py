"""Run a paper's simulation tables, and write our results beside the printed ones."""

import argparse
import math
import os
import time
import warnings
import zlib
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

RESULTS = Path(__file__).parent / "results"

_LEGEND = """ The printed figure follows in brackets.
Bold marks a result that is worse than printed by more than two standard errors of the difference,
plus rounding; chance alone does that to about one cell in 40."""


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
    of an improvement, or 0 if neither direction is better.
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


def _cell(values: np.ndarray, printed: str, table: Table, label: str) -> tuple[str, bool]:
    """Format a result, and say whether it is worse than printed by over two standard errors.

    The printed figure is taken to have our variance, over its own number of replications.
    """
    mean, sd = values.mean(), values.std(ddof=1)
    decimals = len(printed.partition(".")[2])
    digits = max(decimals, int(abs(mean) < 100), 2 * int(printed == "-" and abs(mean) < 1))
    text = f"{mean:.{digits}f} ± {sd / math.sqrt(values.size):.{digits}f}"
    if printed == "-":
        return text, False
    error = (
        2 * sd * math.sqrt(1 / values.size + 1 / table.printed_replications) + 0.5 * 10**-decimals
    )
    worse = bool(table.better(label) * (float(printed) - mean) > error)
    return (f"**{text} ({printed})**" if worse else f"{text} ({printed})"), worse


def _render(table: Table, results: dict[str, dict[str, np.ndarray]]) -> tuple[str, list[str], int]:
    lines, worse, compared = [["", *results], ["---"] * (len(results) + 1)], [], 0
    for row in table.printed.strip().splitlines():
        label, figures = (part.strip() for part in row.split("|"))
        cells = [label]
        for (setting, result), printed in zip(results.items(), figures.split(), strict=True):
            if table.prefix + label not in result:
                cells.append("" if printed == "-" else f"({printed})")
                continue
            text, is_worse = _cell(result[table.prefix + label], printed, table, label)
            cells.append(text)
            compared += printed != "-" and table.better(label) != 0
            worse += [
                f"| {table.title.split(':')[0]} | {label} | {setting} | {text.strip('*')} |"
            ] * is_worse
        lines.append(cells)
    body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    count = len(next(iter(next(iter(results.values())).values())))
    return (
        f"## {table.title}\n\n{count} replications. {table.note}".strip() + f"\n\n{body}\n",
        worse,
        compared,
    )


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

    sections, worse, compared = zip(*map(_render, tables, results), strict=True)
    warned = sum(job.result()[1] for job in jobs.values())
    listed = [line for lines in worse for line in lines]
    text = f"""# {title}

Written by `python -m benchmarks.{name}`. A cell is our mean ± its standard error. The fits gave
{warned} warnings.{_LEGEND * any(compared)}

{chr(10).join(sections)}"""
    if any(compared):
        text += f"\n## Worse than printed\n\n{len(listed)} of {sum(compared)} cells.\n"
    if listed:
        header = "| Table | Row | Setting | Result |", "| --- | --- | --- | --- |"
        text += "\n".join(["", *header, *listed, ""])
    print(text)
    if not (options.replications or options.only):
        RESULTS.mkdir(exist_ok=True)
        (RESULTS / f"{name}.md").write_text(text, encoding="utf-8")
