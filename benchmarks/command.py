"""Time the command on a million rows beside pandas alone: python -m benchmarks.command"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from . import timing

# Reads the input, and writes it with seven more columns of floats. It fits nothing.
PANDAS = """
import sys, numpy as np, pandas as pd
table = pd.read_csv(sys.argv[1])
extra = np.load(sys.argv[2])
table[["mean", "median", "sd", "lfdr", "lfsr", "qvalue", "svalue"]] = extra.T
table.to_csv(sys.argv[3], index=False)
"""


def main() -> None:
    timing.print_machine()
    with tempfile.TemporaryDirectory() as folder:
        source, extra, output = (Path(folder) / name for name in ("in.csv", "extra.npy", "out.csv"))
        names = [f"gene{i}" for i in range(10**6)]
        pd.DataFrame({"id": names, "z": timing.sparse_sample(10**6)}).to_csv(source, index=False)

        def timed(*arguments: object) -> float:
            command = [sys.executable, *map(str, arguments)]
            return timing.seconds(
                lambda: subprocess.run(command, check=True, capture_output=True), 4
            )

        ours = timed("-m", "ebayesthresh_py", "shrink", source, "--sdev", 1, "-o", output)
        np.save(extra, pd.read_csv(output).iloc[:, -7:].to_numpy().T)
        theirs = timed("-c", PANDAS, source, extra, output)
    print(f"We take {ours:.1f} s and pandas {theirs:.1f} s: {ours / theirs:.2f} times as long.")


if __name__ == "__main__":
    main()
