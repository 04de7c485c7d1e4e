"""Read a saved prior."""

import dataclasses
import json
import os
from pathlib import Path
from typing import Any

from .._core.runtime.files import read_json_bytes
from ..posterior._noise import NoiseCorrection
from ..posterior._trend import Trend
from ._base import Prior, SavablePrior
from ._cauchy import CauchyPrior
from ._conjugate.prior import PRIORS
from ._discrete import DiscretePrior
from ._laplace import LaplacePrior
from ._mixture.general import ComponentPrior
from ._mixture.prior import MixturePrior
from ._saving import FORMAT, SINCE_VERSION_2, VERSION, parameters_of
from ._shifted.prior import ShiftedPrior

KINDS: list[type[SavablePrior]] = [
    CauchyPrior,
    ComponentPrior,
    DiscretePrior,
    LaplacePrior,
    MixturePrior,
    ShiftedPrior,
    *PRIORS.values(),
]
_BY_FAMILY = {kind._saved_as: kind for kind in KINDS}


def _build(family: type[Any], parameters: Any) -> Prior:
    names = [field.name for field in dataclasses.fields(family)]
    if isinstance(parameters, dict):
        optional = {"center": 0, **SINCE_VERSION_2}
        parameters = {name: optional[name] for name in names if name in optional} | parameters
    if not isinstance(parameters, dict) or set(parameters) != set(names):
        raise ValueError(f"its parameters must be {', '.join(names)}")
    prior = family(**parameters)
    # A constructor mends what it can, such as masses that do not sum to 1. No saved prior needs it.
    if changed := [name for name, v in parameters_of(prior).items() if v != parameters[name]]:
        raise ValueError(
            f"no prior has such {' and '.join(changed)}. Atoms must increase, masses must be above "
            "0 and sum to 1, and weights must be above 0."
        )
    return prior


def load_prior(path: str | os.PathLike[str]) -> Prior:
    """Read a prior that `Prior.save` wrote.

    Parameters
    ----------
    path : str or path-like
        The JSON file.

    Returns
    -------
    Prior
        Of the family that was saved, with the same parameters to the last bit.

    Raises
    ------
    ValueError
        If the file is not a saved prior, is damaged, or is from a later release.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from ebayesthresh_py import LaplacePrior
    >>> with TemporaryDirectory() as folder:
    ...     LaplacePrior(weight=0.1, rate=0.5).save(f"{folder}/prior.json")
    ...     load_prior(f"{folder}/prior.json")
    LaplacePrior(weight=0.1, rate=0.5)
    """
    try:
        content = json.loads(read_json_bytes(Path(path)))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not a saved prior, or is damaged: {error}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f'{path} is not a saved prior: its "format" is not "{FORMAT}"')
    version, family = content.get("version"), content.get("family")
    if type(version) is not int or version < 1 or not isinstance(family, str):
        raise ValueError(f"{path} is damaged: it needs a version and a family")
    if version > VERSION or family not in _BY_FAMILY:
        raise ValueError(
            f"{path} has version {version} and family {family!r:.40}, but this release reads "
            f"up to version {VERSION} of {', '.join(_BY_FAMILY)}. Upgrade ebayesthresh_py, "
            "unless that is a slip."
        )
    try:
        prior = _build(_BY_FAMILY[family], content.get("parameters"))
        if "noise" in content:
            prior.noise = NoiseCorrection(**content["noise"])
        if "trend" in content:
            prior._trend = Trend.from_plain(content["trend"])
        return prior
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
