"""What `check_script` found, and how it prints."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .._compare import aligned, listed, wrapped
from .._judges.rows import AGREES, DEPARTS, DIFFERS, FLAT, UNVERIFIED
from ._neighbours import Neighbour
from ._pairing import PortReport

BOTH_FAIL, REFUSED = "agrees (both fail)", "REFUSED"
#: From best to worst. A site has the verdict of its worst call.
VERDICTS = BOTH_FAIL, AGREES, FLAT, DEPARTS, UNVERIFIED, REFUSED, DIFFERS


@dataclass
class CallSite:
    """One place in a script that calls a ported function.

    Attributes
    ----------
    file : str
    line : int
    function : str
        Our name for it.
    call : str
        Its first call, as Python spells it.
    calls : int
        How many calls it made.
    verdicts : Counter
        Of the calls that were checked. There are fewer of them if the site was sampled.
    departures : set of str
        The keys of the departures from R that they met.
    detail : str
        The table, or the error, of the first call with the worst verdict.
    warnings : list of str
        What the calls warned of in Python.
    r_seconds, seconds : float
        The time of the checked calls that ran on both sides.
    used_stand_in : bool
        Whether R needed the stand-in for Rmosek, whose time ``r_seconds`` leaves out.
    within : str
        If another package made the call, its function. ``line`` is then where it was first reached.
    """

    file: str
    line: int
    function: str
    call: str
    calls: int
    verdicts: Counter[str] = field(default_factory=Counter)
    departures: set[str] = field(default_factory=set)
    detail: str = ""
    warnings: list[str] = field(default_factory=list)
    r_seconds: float = 0.0
    seconds: float = 0.0
    used_stand_in: bool = False
    within: str = ""

    @property
    def checked(self) -> int:
        return self.verdicts.total()

    @property
    def verdict(self) -> str:
        return max(self.verdicts, key=VERDICTS.index)

    @property
    def ok(self) -> bool:
        return self.verdict in (BOTH_FAIL, AGREES, FLAT)

    @property
    def explained(self) -> bool:
        return self.ok or self.verdict == DEPARTS

    @property
    def speed_up(self) -> float | None:
        """R's time over ours."""
        return self.r_seconds / self.seconds if self.seconds else None


def _speed_up(site: CallSite) -> str:
    if (ratio := site.speed_up) is None:
        return ""
    text = f"{ratio:,.0f}x" if ratio >= 10 else f"{ratio:.2g}x"
    return f"> {text}" if site.used_stand_in else text


def _verdict(site: CallSite) -> str:
    text = site.verdict
    if site.verdict == DEPARTS:
        text += f" ({', '.join(sorted(site.departures))})"
    worst = site.verdicts[site.verdict]
    return text if site.ok or worst == site.checked else f"{text} in {worst}"


@dataclass(frozen=True, repr=False)
class ScriptReport:
    """The result of `check_script`. It prints as a table, and is true if ``ok``.

    Attributes
    ----------
    script : Path
    sites : list of CallSite
        In the order of their lines.
    error : str or None
        Why the script stopped early, if it did. The sites are then those it had reached.
    output : str
        What the script printed.
    versions : dict
        Of R and of the packages that were called.
    tests : Path or None
        The pytest file, if one was written.
    port : PortReport or None
        How the port's variables compare, if there was one.
    neighbours : sequence
        The functions of related packages that the script names and we do not port. Each has its
        ``function``, ``file``, ``line`` and our ``nearest`` equivalent.
    notes : sequence of str
        What was not run.
    """

    script: Path
    sites: list[CallSite]
    error: str | None
    output: str
    versions: dict[str, str]
    tests: Path | None = None
    port: PortReport | None = None
    neighbours: Sequence[Neighbour] = ()
    notes: Sequence[str] = ()

    @property
    def is_complete(self) -> bool:
        """True if the script, and any port, ran to the end, and something was checked."""
        has_checked = bool(self.sites) if self.port is None else self.port.is_complete
        return self.error is None and has_checked

    @property
    def ok(self) -> bool:
        """True if it is complete, and every call and variable that was checked agrees."""
        return self.is_complete and all(part.ok for part in self._parts)

    @property
    def explained(self) -> bool:
        """As ``ok``, but departures that were checked against a reference pass too."""
        return self.is_complete and all(part.explained for part in self._parts)

    @property
    def _parts(self) -> list[CallSite | PortReport]:
        return [*self.sites] if self.port is None else [*self.sites, self.port]

    def __bool__(self) -> bool:
        return self.ok

    def _place(self, site: CallSite | Neighbour) -> str:
        place = str(site.line) if site.file == str(self.script) else f"{site.file}:{site.line}"
        return f"{place}, in {site.within}" if isinstance(site, CallSite) and site.within else place

    def _table(self) -> list[str]:
        table = [("line", "calls", "in Python", "verdict", "speed-up")]
        for site in self.sites:
            sampled = f" ({site.checked:,} checked)" if site.checked < site.calls else ""
            calls = f"{site.calls:,}{sampled}"
            table.append((self._place(site), calls, site.call, _verdict(site), _speed_up(site)))
        return aligned(table)

    def _notes(self) -> list[str]:
        notes = []
        if any(site.checked < site.calls for site in self.sites):
            notes.append("Long loops were sampled: their first calls, then ever fewer.")
        if any(site.used_stand_in and site.seconds for site in self.sites):
            notes.append(
                '">" marks a speed-up that leaves out the time of R\'s solver, a stand-in.'
            )
        for site in self.sites:
            notes += [f"Line {self._place(site)} warns in Python: {text}" for text in site.warnings]
        return [wrapped(note) for note in notes]

    def _summary(self) -> str:
        if not self.sites:
            return "No call to a ported function was made" + (
                "." if self.port is not None else ", so nothing was checked."
            )
        counts = Counter(AGREES if site.ok else site.verdict for site in self.sites)
        parts = (f"{name}: {counts[name]}" for name in VERDICTS if name in counts)
        return f"Call sites: {len(self.sites)}; {'; '.join(parts)}."

    def __repr__(self) -> str:
        lines = [f"{self.script} against {listed(self.versions)}"]
        if self.sites:
            lines += [*self._table(), *self._notes()]
        for site in self.sites:
            if not site.ok:
                lines += ["", f"Line {self._place(site)}:", textwrap.indent(site.detail, "  ")]
        if self.neighbours:
            table = [("line", "not ported", "nearest here")]
            table += [(self._place(each), each.function, each.nearest) for each in self.neighbours]
            lines += ["", *aligned(table)]
        lines += ["", *map(wrapped, self.notes), self._summary()]
        if self.error:
            lines.append(f"The script stopped early: {self.error}")
        if self.port is not None:
            lines += ["", str(self.port)]
        if self.tests:
            lines.append(f"Wrote {self.tests}.")
        return "\n".join(lines)
