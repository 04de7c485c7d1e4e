"""Time the command beside pyarrow alone: python -m benchmarks.command [rows] [word ...]

The table has the twelve columns of a genome scan's summary. Each side runs in a process of its own,
reads the file, and writes it with seven more columns of floats; pyarrow fits nothing.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv, parquet

from . import timing

PYARROW = """
import sys
from pyarrow import CompressedOutputStream, csv, feather, parquet
source, results, output = sys.argv[1:]
if source.endswith(".parquet"):
    table = parquet.read_table(source)
else:
    table = csv.read_csv(sys.stdin.buffer if source == "-" else source)
results = feather.read_table(results, memory_map=True)
for name in results.column_names:
    table = table.append_column(name, results[name])
if output.endswith(".parquet"):
    parquet.write_table(table, output)
elif output.endswith(".gz"):
    with CompressedOutputStream(output, "gzip") as stream:
        csv.write_csv(table, stream)
else:
    csv.write_csv(table, output)
"""
#: Linux counts a parent's memory in the peak of its child, so a small process does the starting.
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
REPEATS = 3
#: A label, the input and the output.
CASES = [
    ("CSV", "in.csv", "out.csv"),
    ("CSV from standard input", "-", "out.csv"),
    ("gzip to CSV", "in.csv.gz", "out.csv"),
    ("Parquet", "in.parquet", "out.parquet"),
]


def scan(n: int) -> pa.Table:
    rng = np.random.default_rng(0)
    se = rng.uniform(0.005, 0.05, n)
    z, bases = timing.sparse_sample(n), pa.array(list("ACGT"))
    ids = pa.array(rng.integers(10**8, size=n)).cast(pa.string())
    columns = {
        "chr": np.sort(rng.integers(1, 23, n)),
        "pos": rng.integers(2 * 10**8, size=n),
        "rsid": pc.binary_join_element_wise("rs", ids, ""),
        "a1": bases.take(rng.integers(4, size=n)),
        "a2": bases.take(rng.integers(4, size=n)),
        "freq": rng.random(n).round(6),
        "info": rng.uniform(0.3, 1, n).round(6),
        "n": rng.integers(10**5, 5 * 10**5, n),
        "beta": (z * se).round(9),
        "se": se.round(9),
        "z": z.round(6),
        "p": rng.random(n).round(9),
    }
    return pa.table(columns)


def write_inputs(table: pa.Table, folder: Path) -> None:
    unquoted = csv.WriteOptions(quoting_style="none")
    csv.write_csv(table, folder / "in.csv", unquoted)
    with pa.CompressedOutputStream(str(folder / "in.csv.gz"), "gzip") as stream:
        csv.write_csv(table, stream, unquoted)
    parquet.write_table(table, folder / "in.parquet")


def cost(folder: Path, *arguments: str) -> tuple[float, float]:
    """Return the seconds and the peak megabytes of a Python process."""
    command = [sys.executable, "-c", PEAK, sys.executable, *arguments]
    with subprocess.Popen(["cat", "in.csv"], cwd=folder, stdout=subprocess.PIPE) as feeder:
        start = time.perf_counter()
        done = subprocess.run(
            command, cwd=folder, stdin=feeder.stdout, capture_output=True, check=True
        )
        seconds = time.perf_counter() - start
    for output in folder.glob("out.*"):
        output.unlink()
    os.sync()
    return seconds, int(done.stdout) * 1024 / 1e6


def measure(folder: Path, words: list[str]) -> Iterator[list[str]]:
    from pyarrow import feather

    shrink = "-m", "ebayesthresh_py", "shrink", "-c", "beta", "-s", "se"
    cost(folder, *shrink, "in.parquet", "-o", "fitted.parquet")
    fitted = parquet.read_table(folder / "fitted.parquet")
    feather.write_feather(fitted.select(range(12, 19)), folder / "results", "uncompressed")
    del fitted
    for label, source, output in CASES:
        if not words or any(word in label for word in words):
            sides = (*shrink, source, "-o", output), ("-c", PYARROW, source, "results", output)
            runs = [[cost(folder, *side) for side in sides] for _ in range(REPEATS)]
            (ours, peak), (theirs, their_peak) = np.median(runs, axis=0)
            times = f"{ours:.1f} s", f"{theirs:.1f} s", f"{ours / theirs:.2f}"
            yield [label, *times, f"{peak:,.0f} MB", f"{their_peak:,.0f} MB"]


def main(rows: str = "1e7", *words: str) -> None:
    timing.print_machine()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_inputs(scan(int(float(rows))), folder)
        print(f"The CSV has {(folder / 'in.csv').stat().st_size / 1e6:,.0f} MB.\n")
        header = ["Input", "Time", "pyarrow's", "Ratio", "Peak memory", "pyarrow's"]
        timing.print_table(header, measure(folder, list(words)))


if __name__ == "__main__":
    main(*sys.argv[1:])
