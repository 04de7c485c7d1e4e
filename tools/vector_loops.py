"""Name the loops of cython_src/ that gcc vectorised.

Arguments: the C file that Cython wrote, and gcc's report from -fopt-info-vec-optimized=REPORT.
"""

import re
import sys
from pathlib import Path


def origins(code: str) -> list[str]:
    """For each line of C, give the Cython line that Cython last cited."""
    places, place = [], ""
    for line in code.splitlines():
        if cited := re.search(r'/\* "(?:.*/)?(\w+\.p(?:xi|yx))":(\d+)', line):
            place = f"{cited[1]}:{cited[2]}"
        places.append(place)
    return places


def main(source: Path, report: Path) -> None:
    places = origins(source.read_text("utf-8"))
    pattern = rf"{re.escape(source.name)}:(\d+):\d+: optimized: loop vectorized"
    loops = {places[int(line) - 1] for line in re.findall(pattern, report.read_text("utf-8"))}
    print(f"{len(loops)} loops vectorise:", *sorted(loops))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
