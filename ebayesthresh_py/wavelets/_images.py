"""wavethresh's transform of an image, and its thresholding of that and of a series."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np

from .._core import checks
from .._core.rlist import RList, RObject, fields_of, inherits, replaced
from .._core.types import Data, Floats
from .._kernels import kernels
from ..rbase import mad
from ._symmetric import SymmetricStep
from ._wavethresh import BoundaryRule, Wd, index_table, level_slices, part_of, steps_of, stored, wd

#: A band is named for its level and one of these, which say what each axis gives: 0 its smooth, 1
#: its details.
_BANDS = {"L4": (0, 0), "L1": (0, 1), "L2": (1, 0), "L3": (1, 1)}
_DETAILS = "L1", "L2", "L3"


class Imwd(RList):
    """The result of `imwd`. Each band, such as ``w2L1``, is a square flattened by columns."""

    r_class = ("imwd",)


class Imwdc(RList):
    """An `Imwd` whose sparse bands hold only the ``position``, from 1, and ``values`` not 0."""

    r_class = ("imwdc",)


def _steps(transform: Any) -> list[kernels.PeriodicStep | SymmetricStep]:
    taps = checks.sample("filter$H", part_of(transform, "filter", "H"))[0]
    return steps_of(taps, part_of(transform, "bc"), index_table(transform, "c"))


def imwd(
    image: Data,
    filter_number: int = 10,
    family: Literal["DaubExPhase", "DaubLeAsymm"] = "DaubLeAsymm",
    type: Literal["wavelet"] = "wavelet",
    bc: BoundaryRule = "periodic",
    RetFather: bool = True,
    verbose: bool = False,
) -> Imwd:
    """Wavelet transform of an image, with the filters, phase and layout of R's wavethresh.

    Parameters
    ----------
    image : array_like
        A square matrix whose side is a power of two.
    filter_number, family : int and str
        The wavelet, which `wd` describes.
    type : {"wavelet"}
        R's "station" is not ported.
    bc : {"periodic", "symmetric"}
        The treatment of the edges.
    RetFather : bool
        Keep each level's smooth, as its band ``L4``.
    verbose : bool
        It has no effect.

    Returns
    -------
    Imwd
        R's list. Level 0 is the coarsest, and ``w3L1`` to ``w3L3`` are the details of level 3.

    Examples
    --------
    >>> round(imwd(np.ones((4, 4)), 1, "DaubExPhase").w0Lconstant.item(), 9)
    4.0
    """
    checks.option("type", type, ["wavelet"])
    smooth, keeps_smooths = checks.matrix("image", image)[0], checks.flag("RetFather", RetFather)
    if len(smooth) != smooth.shape[1] or len(smooth) < 2 or len(smooth).bit_count() > 1:
        raise ValueError(
            f"image has shape {smooth.shape}, but must be square with a side that is a power of "
            "two. denoise takes any shape."
        )
    line = wd(smooth[0], filter_number, family, bc=bc)
    fields = {name: line[name] for name in ("nlevels", "fl.dbase", "filter", "type", "bc", "date")}
    for level, step in reversed(list(enumerate(_steps(line)))):
        quarters = [step.split(half, 1) for half in step.split(smooth, 0)]
        for name, (down, across) in _BANDS.items():
            if keeps_smooths or name in _DETAILS:
                fields[f"w{level}{name}"] = quarters[down][across].ravel("F")
        smooth = quarters[0][0]
    return Imwd(fields | {"w0Lconstant": smooth.ravel("F")})


def _band(transform: Any, name: str) -> Floats:
    band = fields_of(transform)[name]
    if not inherits(transform, Imwdc) or name == "w0Lconstant":
        return checks.sample(name, band)[0]
    parts = {key: checks.array(name, part)[0] for key, part in fields_of(band).items()}
    if "vector" in parts:
        return parts["vector"]
    values = np.zeros(int(parts["original.length"][0]))
    values[parts["position"].astype(int) - 1] = parts["values"]
    return values


def _compressed(values: Floats) -> RList:
    (places,) = values.nonzero()
    if values.size <= 1 + 2 * places.size:
        return RList({"vector": values}, {"class": "uncompressed"})
    fields = {"position": places + 1, "values": values[places], "original.length": values.size}
    return RList(fields, {"class": "compressed"})


def imwr(
    imwd: Imwd | Imwdc | RObject, bc: BoundaryRule | None = None, verbose: bool = False
) -> Floats:
    """Invert `imwd`.

    Parameters
    ----------
    imwd : Imwd or Imwdc
        A transform, perhaps after `threshold`.
    bc : {"periodic", "symmetric"}, optional
        If it is given, it must be the transform's own.
    verbose : bool
        It has no effect.

    Returns
    -------
    ndarray
        The image.

    Examples
    --------
    >>> bool(np.allclose(imwr(imwd(np.eye(8))), np.eye(8)))
    True
    """
    if not (inherits(imwd, Imwd) or inherits(imwd, Imwdc)):
        raise TypeError(f"imwd must be the result of imwd(), not a {type(imwd).__name__}")
    checks.option("the transform's type", part_of(imwd, "type"), ["wavelet"])
    if bc not in (None, own := part_of(imwd, "bc")):
        raise ValueError(f"bc is {bc!r}, but the transform was made with {own!r}")
    smooth = _band(imwd, "w0Lconstant")
    tables = index_table(imwd, "c"), index_table(imwd, "d")
    for level, step in enumerate(_steps(imwd)):
        quarters, sides = {}, [table[level][1] - table[level][0] + 1 for table in tables]
        for name, (down, across) in _BANDS.items():
            values = _band(imwd, f"w{level}{name}") if name in _DETAILS else smooth
            quarters[down, across] = values.reshape(sides[down], sides[across], order="F")
        left, right = (step.merge(quarters[k, 0], quarters[k, 1], 1) for k in (0, 1))
        smooth = step.merge(left, right, 0)
    return smooth


def _thresholds(
    details: list[Floats],
    pixels: int,
    policy: str,
    value: Data,
    by_level: bool,
    dev: Callable[[Floats], float],
) -> Floats:
    if policy == "manual":
        given = checks.sample("value", value, checks.THRESHOLD)[0]
        if given.size not in (1, len(details)):
            raise ValueError(f"value has length {given.size}, but there are {len(details)} levels")
        return given * np.ones(len(details))
    groups = details if by_level else [np.concatenate(details)]
    found = [math.sqrt(2 * math.log(pixels or group.size) * float(dev(group))) for group in groups]
    return np.array(found) * np.ones(len(details))


def threshold(
    wd: Wd | Imwd | Imwdc | RObject,
    levels: Data = None,
    type: Literal["soft", "hard"] | None = None,
    policy: Literal["manual", "universal"] | None = None,
    by_level: bool = False,
    value: Data = 0,
    dev: Callable[[Floats], float] | None = None,
    boundary: bool = False,
    verbose: bool = False,
    return_threshold: bool = False,
    compression: bool = True,
) -> Wd | Imwd | Imwdc | RObject | Floats:
    """Threshold the details of a transform from `wd` or `imwd`.

    Parameters
    ----------
    wd : Wd, Imwd or Imwdc
        The transform.
    levels : array_like, optional
        By default, from 3 to the finest.
    type : {"soft", "hard"}, optional
        The default is "soft" for a series, and "hard" for an image.
    policy : {"manual", "universal"}, optional
        Use ``value``; or ``sqrt(2 log n)`` noise sds, where n counts a series' details or an
        image's pixels. The second is the default for an image. For a series you must choose,
        since R's default "sure" is not ported, and nor are its others.
    by_level : bool
        Find a universal threshold for each level.
    value : float or array_like
        The manual threshold, or one for each level.
    dev : callable, optional
        Gives the noise variance of some details. The default is the square of `rbase.mad` for a
        series, and the sample variance for an image.
    boundary : bool
        For a series, include the coefficients beyond its ends.
    verbose : bool
        It has no effect.
    return_threshold : bool
        Return each level's threshold instead.
    compression : bool
        For an image, return an `Imwdc`. `imwr` takes either kind.

    Returns
    -------
    Wd, Imwd, Imwdc or ndarray
        A new transform, or the thresholds.

    Examples
    --------
    >>> noise = imwd(np.random.default_rng(0).normal(size=(32, 32)))
    >>> bool(imwr(threshold(noise)).std() < 0.4)
    True
    """
    is_image = inherits(wd, Imwd) or inherits(wd, Imwdc)
    if not (is_image or inherits(wd, Wd)):
        raise TypeError(f"wd must be the result of wd() or imwd(), not a {wd.__class__.__name__}")
    rule = checks.option("type", type or ("hard" if is_image else "soft"), ["soft", "hard"])
    chosen = checks.option(
        "policy", policy or ("universal" if is_image else "sure"), ["manual", "universal"]
    )
    count = int(part_of(wd, "nlevels"))
    allowed = checks.Range(0, count - 1, f"from 0 to {count - 1}")
    given = range(min(3, count - 1), max(count, 4)) if levels is None else levels
    wanted = [
        checks.integer("levels", level, 0) for level in checks.sample("levels", given, allowed)[0]
    ]
    if is_image:
        bands = {
            f"w{k}{name}": _band(wd, f"w{k}{name}").copy()
            for k in range(count)
            for name in _DETAILS
        }
        parts = [[bands[f"w{k}{name}"] for name in _DETAILS] for k in wanted]
    else:
        bands = {"D": stored(wd, "D").copy()}
        places = level_slices(wd, checks.flag("boundary", boundary))
        parts = [[bands["D"][places[k]]] for k in wanted]
    variance = dev or ((lambda d: float(d.var(ddof=1))) if is_image else (lambda d: mad(d) ** 2))
    details = list(map(np.concatenate, parts))
    limits = _thresholds(
        details,
        4**count if is_image else 0,
        chosen,
        value,
        checks.flag("by_level", by_level),
        variance,
    )
    if checks.flag("return_threshold", return_threshold):
        return limits
    for level, limit in zip(parts, limits, strict=True):
        for part in level:
            part[:] = kernels.apply_threshold(part, limit, rule == "hard")
    if is_image and (checks.flag("compression", compression) or inherits(wd, Imwdc)):
        kept = "nlevels", "fl.dbase", "filter", "w0Lconstant", "type", "bc"
        fields: Mapping[str, Any] = {name: fields_of(wd)[name] for name in kept}
        return Imwdc({**fields, **{name: _compressed(band) for name, band in bands.items()}})
    return replaced(wd, bands)
