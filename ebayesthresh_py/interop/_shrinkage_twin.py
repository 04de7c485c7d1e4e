"""Judge `ebayesthresh_wavelet` as one call of `ebayesthresh` for each band of details."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .. import wavelets
from ._bridge.session import load_package
from ._departures.thresh import THRESH_DEPARTURES
from ._judges.rows import CLOSED_FORM, ITERATIVE, REFERENCE, R, Row, finite, measure, measure_all
from ._judges.thresh import EBAYESTHRESH
from ._judges.twin import Departure, Outcome, Twin, run_judge
from ._judges.wavelets import attribute_rows, details
from ._reference.base import flat, number
from ._reference.sample import MAD_TO_SD

_NAME = "ebayesthresh_wavelet"


def _shrunk(outcome: Outcome) -> list[tuple[str, str, slice]]:
    transform = outcome.arguments["xtr"]
    bands = list(details(transform))
    if "D" in transform:  # R leaves the one coefficient of level 0 alone
        bands.pop()
    per_level = 3 if "HH1" in transform else 1
    return bands[: per_level * int(min(number(outcome.arguments["smooth_levels"]), len(bands)))]


def _noise_sd(outcome: Outcome) -> float | None:
    """None if each band estimates its own."""
    transform, vscale = outcome.arguments["xtr"], outcome.arguments["vscale"]
    if not isinstance(vscale, str):
        return number(vscale)
    if vscale.startswith("l"):
        return None
    finest = list(details(transform))[: 3 if "HH1" in transform else 1]
    values = np.concatenate([flat(transform[name])[place] for _, name, place in finest])
    return MAD_TO_SD * float(np.median(np.abs(values - np.median(values))))


def _bands(outcome: Outcome, ours: Any) -> Iterator[tuple[str, Outcome]]:
    transform, sd = outcome.arguments["xtr"], _noise_sd(outcome)
    options = {key: outcome.arguments[key] for key in ("prior", "a", "bayesfac", "threshrule")}
    options |= {"sdev": sd, "verbose": False, "universalthresh": True, "stabadjustment": None}
    for label, name, place in _shrunk(outcome):
        x = flat(transform[name])
        band, own = finite(ours, name, x.size)[place], flat(outcome.own[name])[place]
        theirs = outcome.theirs if outcome.failed else flat(outcome.theirs[name])[place]
        arguments = {"x": x[place], **options}
        yield label, Outcome("ebayesthresh", arguments, band, theirs, ITERATIVE, own)


def _untouched(outcome: Outcome, right: Mapping[str, Any], against: str) -> list[Row]:
    """Everything but the shrunk bands is a copy of the input."""
    ours, shrunk = outcome.ours, _shrunk(outcome)
    special: dict[str, Row | None] = dict.fromkeys(["date", *(name for _, name, _ in shrunk)])
    if "D" in special:
        kept = np.ones(np.size(right["D"]), dtype=bool)
        for _, _, place in shrunk:
            kept[place] = False
        here, there = finite(ours, "D", kept.size)[kept], flat(right["D"])[kept]
        special["D"] = measure("D (other levels)", here, there, CLOSED_FORM, 0.0, against)
    rows = measure_all(ours, right, CLOSED_FORM, 0.0, special, against)
    return rows + attribute_rows(ours, right, against)


def _rows(outcome: Outcome, against: str) -> list[Row]:
    judge, rows = EBAYESTHRESH.judge if against == R else EBAYESTHRESH.verify, []
    for label, band in _bands(outcome, outcome.ours):
        for row in run_judge(judge, band):
            field = label if row.field == "value" else f"{label} {row.field}"
            rows.append(row._replace(field=field))
    right = outcome.theirs if against == R else outcome.arguments["xtr"]
    return rows + _untouched(outcome, right, against)


def _in_some_band(departure: Departure) -> Departure:
    """Extend a fault of R's ebayesthresh to the function that calls it."""

    def applies(outcome: Outcome) -> Any:
        if outcome.name != _NAME:
            return departure.applies(outcome)
        if _is_refused(outcome):
            return False
        return any(np.any(departure.applies(band)) for _, band in _bands(outcome, outcome.own))

    return departure._replace(functions=(*departure.functions, _NAME), applies=applies)


def _is_refused(outcome: Outcome) -> bool:
    return outcome.failed and ("HH1" in outcome.arguments["xtr"] or not _shrunk(outcome))


def _load() -> dict[str, str]:
    return load_package("EbayesThresh") | load_package("wavethresh")


SHRINKAGE_TWIN = Twin(
    wavelets.ebayesthresh_wavelet,
    "EbayesThresh",
    "ebayesthresh.wavelet",
    ITERATIVE,
    lambda outcome: _rows(outcome, R),
    lambda outcome: _rows(outcome, REFERENCE),
    loader=_load,
)

#: The first of these take the place of those with the same key.
SHRINKAGE_DEPARTURES = [
    *(_in_some_band(item) for item in THRESH_DEPARTURES if "ebayesthresh" in item.functions),
    Departure(
        "wavelet-refusals",
        (_NAME,),
        "R's ebayesthresh.wavelet refuses two-dimensional transforms, and fails with no levels.",
        _is_refused,
    ),
]
