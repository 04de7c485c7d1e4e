"""Small files that stand for huge ones, each in a process with 4 GB of memory."""

import base64
import gzip
import os
import re
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet

from ebayesthresh_py.interop._bridge import recording

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap"),
    pytest.mark.usefixtures("run"),
]
CAP = "import resource; resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)\n"
MAIN = "from ebayesthresh_py.cli import main; main()"


def capped(code, *arguments):
    if "libasan" in os.environ.get("LD_PRELOAD", ""):
        pytest.skip("AddressSanitizer reserves terabytes of addresses")
    command = [sys.executable, "-c", CAP + code, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def packed(head, piece, megabytes):
    """Members of a gzip file follow one another, so one need only be compressed once."""
    return gzip.compress(head) + gzip.compress(piece * (10**6 // len(piece))) * megabytes


def png(side):
    def chunk(content):
        return (
            struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))
        )

    header = chunk(b"IHDR" + struct.pack(">IIBBBBB", side, side, 8, 0, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT" + zlib.compress(bytes(side + 1)))


def long_parquet():
    sink, zeros = pa.BufferOutputStream(), pa.table({"z": np.zeros(10**6, np.int8)})
    with parquet.ParquetWriter(sink, zeros.schema) as writer:
        for _ in range(45):
            writer.write_table(zeros)
    return sink.getvalue().to_pybytes()


CASES = {
    "rows": (lambda: packed(b"z\n", b"1\n", 200), "rows, the limit .* --save-prior"),
    "expansion": (
        lambda: packed(b"z\n", b"1" * 999 + b"\n", 4000),
        "expands over 200 times.* first",
    ),
    "line": (lambda: packed(b"id,z\n", b"a", 200), "row 2 is longer than the limit of 50 MB"),
    "cell": (lambda: b"id,z\n" + b"a" * 11 * 10**6 + b",1\n", "row 2 has a cell .* of 10 MB"),
    "quoted cell": (lambda: b'id,z\n"' + b"a,1\n" * 3 * 10**6, "row 2 has a cell .* of 10 MB"),
    "columns": (lambda: b"1.5," * 2 * 10**6 + b"1\n", "2,000,001 columns, and the limit is"),
    "parquet": (long_parquet, "rows, the limit"),
    "pixels": (lambda: png(20_000), "400,000,000 pixels, and the limit .* tiles"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_file_beyond_a_limit_is_refused_with_the_limit(case):
    make, message = CASES[case]
    Path("input").write_bytes(make())
    command = ["denoise", "-o", "out.png"] if case == "pixels" else ["shrink"]
    done = capped(MAIN, *command, "input")
    assert (done.returncode, done.stdout) == (2, "")
    assert re.fullmatch(f"error: .*{message}.*\n", done.stderr)


def test_a_styled_cell_in_the_far_corner_costs_nothing():
    sheet = openpyxl.Workbook().active
    for cell in "z", 0.5, 6:
        sheet.append([cell])
    sheet["XFD1048576"].number_format = "0.0"
    sheet.parent.save("in.xlsx")
    done = capped(MAIN, "shrink", "in.xlsx", "-s", "1")
    assert [line.split(",")[0] for line in done.stdout.splitlines()] == ["z", "0.5", "6"]


def test_a_cell_within_the_limit_is_copied(run):
    cell = "ACGT" * 2_400_000
    outcome = run("shrink - -s 1", f"id,z\n{cell},1\nb,5\n".encode())
    assert outcome.out.splitlines()[1].startswith(f"{cell},1,")


@pytest.mark.parametrize(
    ("shape", "message"), [([3], "length does not match"), ([10**9], "GB of memory at hand")]
)
def test_a_recording_is_never_expanded_beyond_its_shape_or_the_memory(shape, message):
    # A full flush makes the blocks of a stream independent, so one can be repeated to make 8 GB.
    stream = zlib.compressobj()
    first, block = (stream.compress(bytes(10**7)) + stream.flush(zlib.Z_FULL_FLUSH) for _ in "12")
    answer = {"shape": shape, "float64": base64.b64encode(first + block * 800).decode()}
    fields = {"function": "f", "arguments": {}, "answer": answer, "warnings": [], "versions": {}}
    recording.write_checked(Path("r.json"), recording.FORMAT, fields)
    code = """from pathlib import Path
from ebayesthresh_py.interop._bridge.recording import load_answer
load_answer(Path("r.json"), "f", {})"""
    assert message in capped(code).stderr.splitlines()[-1]
