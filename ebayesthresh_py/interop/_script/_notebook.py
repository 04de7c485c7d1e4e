"""Find the R code in an R Markdown or a Quarto file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_OPENING = re.compile(r"([\s>]*)(`{3,})\s*(?:\{(\w+)(.*)\}\s*$)?")
_INLINE = re.compile(r"(?<!`)`(?:r|\{r\}) ([^`]+)`")
_OPTION_LINE = re.compile(r"\s*#\|\s*(eval|error)\s*[:=]\s*(?:!expr\s+)?(.*?),?\s*(?:#.*)?$")
_FROM_YAML = {"true": "TRUE", "yes": "TRUE", "false": "FALSE", "no": "FALSE"}
#: Options, and a shortcode, that bring in code from elsewhere.
_ELSEWHERE = re.compile(
    r"(?:^[\s>]*```.*\{r\b.*\b|^\s*#\|\s*)(child|file|code|ref[.-]label)\s*[=:]|\{\{<\s*(include)"
)


class Chunk(NamedTuple):
    #: Of its first line of code.
    line: int
    code: list[str]
    #: As R's arguments. Of two with one name, the first counts.
    options: str


class Notebook(NamedTuple):
    chunks: list[Chunk]
    has_params: bool
    #: What will not be run.
    notes: list[str]


def _options(lines: list[str]) -> Iterator[str]:
    for found in filter(None, map(_OPTION_LINE.match, lines)):
        yield f"{found[1]} = {_FROM_YAML.get(found[2].lower(), found[2])}"


def _chunks(lines: list[str], defaults: list[str]) -> Iterator[Chunk]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if not (opening := _OPENING.match(line)) or "`" in line[opening.end() :]:
            yield from (Chunk(number, [code], "eval = TRUE") for code in _INLINE.findall(line))
            continue
        indent, fence, engine, header = opening.groups()
        code = []
        for _, inner in numbered:
            if re.fullmatch(rf"[\s>]*{fence}`*\s*", inner):
                break
            code.append(inner.removeprefix(indent).removeprefix(indent.rstrip()))
        if engine in ("r", "R"):
            named = re.sub(r"^[\s,]*([^=,]*(,|$))?[\s,]*", "", header).rstrip(", ")  # no label
            options = [*_options(code), *filter(None, [named]), *defaults]
            yield Chunk(number + 1, code, ", ".join(options))


def read_notebook(path: Path) -> Notebook | None:
    """Return None for a plain script."""
    if path.suffix.lower() not in (".rmd", ".qmd", ".rmarkdown"):
        return None
    text = path.read_text("utf-8-sig", errors="replace")
    front = found[1] if (found := re.match(r"\s*---\n(.*?\n)(---|\.\.\.)", text, re.DOTALL)) else ""
    execute = "".join(re.findall(r"^(?:execute|knitr):.*\n((?:[ \t].*\n)*)", front, re.MULTILINE))
    defaults = list(_options([f"#|{line}" for line in execute.splitlines()]))
    lines = text.split("\n")
    notes = [
        f"Line {number} brings in code by {found[1] or found[2]}, which was not run."
        for number, line in enumerate(lines, 1)
        if (found := _ELSEWHERE.search(line))
    ]
    has_params = re.search(r"^params:", front, re.MULTILINE) is not None
    return Notebook(list(_chunks(lines, defaults)), has_params, notes)
