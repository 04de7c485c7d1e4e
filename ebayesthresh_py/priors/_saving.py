"""Write a prior as versioned JSON."""

import dataclasses
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from .._core.runtime.files import writing
from ..likelihoods._names import NORMAL
from ..posterior._noise import correction_of

FORMAT, VERSION = "ebayesthresh_py prior", 2
#: What version 2 added. A prior with these values is written as version 1, for older releases.
SINCE_VERSION_2 = {"likelihood": NORMAL, "null": None}


def parameters_of(prior: Any) -> dict[str, Any]:
    names = [field.name for field in dataclasses.fields(prior)]
    return {name: np.asarray(getattr(prior, name)).tolist() for name in names}


def save_prior(prior: Any, path: str | os.PathLike[str]) -> None:
    if (family := vars(type(prior)).get("_saved_as")) is None:
        raise TypeError(f"a {type(prior).__name__} is not of a family that can be saved")
    # Building it again checks any parameter that was changed, so that the file will load.
    parameters, version = parameters_of(type(prior)(**parameters_of(prior))), VERSION
    if all(getattr(prior, name) == value for name, value in SINCE_VERSION_2.items()):
        parameters, version = {k: v for k, v in parameters.items() if k not in SINCE_VERSION_2}, 1
    content = {"format": FORMAT, "version": version, "family": family, "parameters": parameters}
    if noise := correction_of(prior):
        content |= {"version": VERSION, "noise": vars(noise)}
    if prior._trend is not None:
        content |= {"version": VERSION, "trend": prior._trend.as_plain()}
    with writing(Path(path)) as file:
        file.write(json.dumps(content, indent=1, allow_nan=False).encode() + b"\n")
