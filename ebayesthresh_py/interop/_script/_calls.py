"""Repeat all of a script's calls, and gather them by site."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._judges.rows import FLAT, ITERATIVE, Row
from .._twins import TWINS
from ._child import Child, Saved
from ._repeat import Repeated, kept_call, repeat
from ._report import VERDICTS, CallSite
from ._spelling import spelled
from ._tests import PytestFile
from ._variables import Result, Source, digest, parts

_MOST_WARNINGS = 2


def _add(site: CallSite, saved: Saved, repeated: Repeated) -> None:
    if not site.checked or VERDICTS.index(repeated.verdict) > VERDICTS.index(site.verdict):
        which = f"Call {saved.ordinal} of {site.calls:,}:\n" if site.calls > 1 else ""
        site.detail = which + repeated.detail
    site.verdicts[repeated.verdict] += 1
    site.departures.update(repeated.departures)
    site.warnings = list(dict.fromkeys(site.warnings + repeated.warnings))[:_MOST_WARNINGS]
    if repeated.seconds is not None:
        site.seconds += repeated.seconds
        site.r_seconds += saved.seconds
        site.used_stand_in |= bool(saved.solvers)


def _source(site: CallSite, rows: list[Row]) -> Source:
    """Describe how far a site's results are from R's."""
    difference = max((row.difference for row in rows), default=0.0)
    excuse = "an optimum that R finds only roughly" if difference > ITERATIVE else ""
    if site.departures:
        excuse = f"a departure from R ({', '.join(sorted(site.departures))})"
    elif site.verdicts[FLAT]:
        excuse = "a flat optimum"
    tolerance = max((row.tolerance for row in rows), default=0.0)
    name = f"{site.function} on line {site.line}"
    return Source(name, tolerance, min(difference, 1e300), excuse if site.explained else "")


class Calls:
    """Repeats the calls that a child saved. It keeps the results that are in some variable."""

    def __init__(self, child: Child, values: Mapping[str, Any], writer: PytestFile | None) -> None:
        self.counts, totals = child.counts(), Counter[str]()
        for (_, key), count in self.counts.items():
            totals[key] += count
        wanted = {digest(part) for value in values.values() for part in parts(value)}
        self.sites: dict[str, CallSite] = {}
        self.rows: dict[str, list[Row]] = defaultdict(list)
        self.results: dict[str, Result] = {}
        self.versions: dict[str, str] = {}
        self._columns: dict[str, int] = {}
        for saved in child.calls():
            if is_first := saved.key not in self.sites:
                parts_of_site = (
                    saved.file,
                    saved.line,
                    saved.function,
                    spelled(saved),
                    totals[saved.key],
                )
                self.sites[saved.key] = CallSite(*parts_of_site, within=saved.within)
                self._columns[saved.key] = saved.column
            repeated = repeat(saved, warm_up=is_first)
            _add(self.sites[saved.key], saved, repeated)
            self.rows[saved.key] += [row._replace(beyond=True) for row in repeated.rows]
            if writer:
                writer.add(saved, repeated)
            if repeated.answer is None:
                continue
            self.versions |= repeated.answer.versions
            if (
                wanted
                and not TWINS[saved.function].random
                and (key := digest(saved.value)) in wanted
            ):
                arguments, answer = kept_call(saved, repeated.answer)
                self.results[key] = Result(saved.function, arguments, answer or repeated.answer)

    def in_order(self, script: Path) -> list[CallSite]:
        """The script's own come first."""

        def place(key: str) -> tuple[bool, str, int, bool, int]:
            site = self.sites[key]
            return (
                site.file != str(script),
                site.file,
                site.line,
                bool(site.within),
                self._columns[key],
            )

        return [self.sites[key] for key in sorted(self.sites, key=place)]

    def sources(self) -> dict[int, list[Source]]:
        """By statement."""
        found = defaultdict(list)
        for step, key in self.counts:
            if key in self.sites:
                found[step].append(_source(self.sites[key], self.rows[key]))
        return found
