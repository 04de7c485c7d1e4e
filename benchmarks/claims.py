"""Write what a paper claims beside what we find, where it prints figures and not tables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .simulation import RESULTS, markdown


@dataclass(frozen=True)
class Claim:
    where: str
    #: In our words.
    statement: str
    found: str
    #: Whether each part of the claim holds.
    parts: Sequence[Any]

    @property
    def verdict(self) -> str:
        if all(self.parts):
            return "yes"
        return "in part" if any(self.parts) else "no"


def listed(values: Any, form: str = ".3g") -> str:
    return ", ".join(format(value, form) for value in values)


def write(name: str, title: str, notes: str, claims: Sequence[Claim], figure: Any) -> None:
    """Write benchmarks/results/<name>.md, and its picture."""
    counts = Counter(claim.verdict for claim in claims)
    rows = [[claim.where, claim.statement, claim.found, claim.verdict] for claim in claims]
    text = f"""# {title}

Written by `python -m benchmarks.{name}`. Of {len(claims)} claims, {counts["yes"]} reproduce,
{counts["in part"]} in part, and {counts["no"]} not.

{markdown(["Where", "The paper's claim", "We find", "Reproduces"], rows)}
{notes.strip()}

![Our versions of the paper's figures]({name}.png)
"""
    print(text)
    figure.savefig(RESULTS / f"{name}.png", dpi=70)
    (RESULTS / f"{name}.md").write_text(text, encoding="utf-8")
