"""The transforms of waveslim and wavethresh, and ebayesthresh.wavelet."""

from collections.abc import Iterator

import numpy as np
import pywt

from ebayesthresh_py.wavelets._waveslim import FILTERS

from .case import Case, case, departure
from .exact import Laplace, mp
from .samples import signal

SERIES = (signal(64, 0, 21) + np.repeat([0, 9, -3, 2], [21, 17, 15, 11])).round(6)
IMAGE = signal(128, 0.1, 22).reshape(8, 16)

DWT = case("dwt", "default", x=SERIES)
MODWT = case("modwt", "odd-length", x=SERIES[:37], wf="d4", n_levels=3, boundary="reflection")
DWT_2D = case("dwt_2d", "d6", x=IMAGE, wf="d6", J=2)
WD = case("wd", "default", data=SERIES)
STATIONARY = case(
    "wd", "station", data=SERIES[16:32], filter_number=3, family="DaubExPhase", type="station"
)


def _transforms() -> Iterator[Case]:
    yield from (DWT, MODWT, DWT_2D, WD, STATIONARY)
    for wf in FILTERS:
        for name in "dwt", "modwt":
            boundary = "reflection" if "6" in wf else "periodic"
            yield (forward := case(name, wf, x=SERIES[8:32], wf=wf, n_levels=3, boundary=boundary))
            yield case(f"i{name}", wf, y=forward)
    yield case("imodwt", "odd-length", y=MODWT)
    yield (small := case("dwt_2d", "to-one-row", x=IMAGE, wf="la8", J=3))
    for forward in DWT_2D, small:
        yield case("idwt_2d", forward.label, y=forward)
    for family, first in ("DaubExPhase", 1), ("DaubLeAsymm", 4):
        for number in range(first, 11):
            yield case(
                "wd", f"{family}-{number}", data=SERIES[16:32], filter_number=number, family=family
            )
    yield (changed := case("putD", "plain", wd=WD, level=3, v=np.arange(8)))
    yield case("accessD", "plain", wd=WD, level=4)
    yield case("accessD", "station", wd=STATIONARY, level=1)
    yield case("wr", "plain", wd=changed)
    yield (symmetric := case("wd", "symmetric", data=SERIES[:32], filter_number=4, bc="symmetric"))
    yield (cut := case("putD", "symmetric", wd=symmetric, level=3, v=np.zeros(8)))
    yield case("wr", "symmetric", wd=cut)
    yield case("wr", "symmetric-object", wd=cut, start_level=2, return_object=True)
    yield case("ebayesthresh_wavelet", "symmetric", xtr=symmetric)
    yield (shifted := case("putD", "station", wd=STATIONARY, level=2, v=np.arange(16)))
    yield (packets := case("convert", "to-packets", wd=shifted))
    yield case("convert", "back", wd=packets)
    yield case("AvBasis", "plain", wst=packets)
    yield case("wr", "object", wd=changed, start_level=4, return_object=True)


def _shrinkage() -> Iterator[Case]:
    for transform in DWT, MODWT, WD, STATIONARY:
        tag = f"{transform.function}-{transform.label}"
        yield case("ebayesthresh_wavelet", tag, xtr=transform)
        yield case(
            "ebayesthresh_wavelet", f"{tag}-level", xtr=transform, vscale="l", smooth_levels=2
        )
    yield case(
        "ebayesthresh_wavelet",
        "known-sd",
        xtr=DWT,
        vscale=1.1,
        a=0.2,
        threshrule="soft",
        bayesfac=True,
    )
    yield case("ebayesthresh_wavelet", "cauchy", xtr=DWT, prior="cauchy", threshrule="hard")
    yield case("ebayesthresh_wavelet", "estimated-a", xtr=DWT, a=None, threshrule="mean")


def _shrunk_diagonal() -> list:
    band, slab = np.ravel(DWT_2D.run("recording").theirs["HH1"]), Laplace()
    weight = slab.fitted_weight(band, slab.weight(mp.sqrt(2 * mp.log(band.size))))
    return [slab.median(z, weight) for z in band]


def _reflected_details() -> list[float]:
    """Apply the two filters term by term, to 4 values that are reflected again and again."""
    taps, smooth, details = pywt.Wavelet("db4").rec_lo, dict(enumerate(SERIES[:4])), []
    for _ in range(2):
        first, last = min(smooth), max(smooth)
        period = [*smooth.values(), *reversed(smooth.values())]
        at = {k: period[(k - first) % len(period)] for k in range(first - 8, last + 9)}
        details += [
            sum((-1) ** (n + 1) * tap * at[2 * k + 1 - n] for n, tap in enumerate(taps))
            for k in range(first // 2, last // 2 + 4)
        ]
        smooth = {
            k: sum(tap * at[2 * k + n] for n, tap in enumerate(taps))
            for k in range(first // 2 - 3, last // 2 + 1)
        }
    return details


CASES = [
    departure(
        "long-filter",
        case("wd", "short", data=SERIES[:4], filter_number=4, family="DaubExPhase", bc="symmetric"),
        _reflected_details,
        "D",
    ),
    *_transforms(),
    *_shrinkage(),
    departure(
        "wavelet-refusals",
        case("ebayesthresh_wavelet", "2d", xtr=DWT_2D, vscale=1),
        _shrunk_diagonal,
        "HH1",
    ),
]
