"""Wavelet speed beside R, and PSNR beside scikit-image: python -m benchmarks.wavelets"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pywt
from skimage.restoration import denoise_wavelet

from ebayesthresh_py import ebayesthresh_wavelet, wavelets

from . import timing
from .timing import duration
from .workloads import image


def speeds() -> Iterator[list[object]]:
    x = 7 * pywt.data.demo_signal("Doppler", 2**20) + np.random.default_rng(0).normal(size=2**20)
    for name in "dwt", "modwt":
        forward, inverse = getattr(wavelets, name), getattr(wavelets, f"i{name}")
        shrink = f"EbayesThresh::ebayesthresh.wavelet(waveslim::{name}(x, n.levels = 6))"
        r, _ = timing.seconds_in_r(f"function(x) waveslim::i{name}({shrink})", x)
        times = timing.seconds_by_threads(
            lambda forward=forward, inverse=inverse: inverse(
                ebayesthresh_wavelet(forward(x, n_levels=6))
            )
        )
        yield [name, duration(r), *(f"{duration(time)} ({r / time:.0f}x)" for time in times)]


def qualities() -> Iterator[list[object]]:
    for name in "camera", "ascent", "aero":
        clean = getattr(pywt.data, name)() / 255
        for sd in 10, 20, 40:
            noisy = clean + np.random.default_rng(sd).normal(0, sd / 255, clean.shape)
            theirs = [
                [
                    denoise_wavelet(noisy, method=method, wavelet=w)
                    for w in ("db1", "db2", "sym4", "sym8")
                ]
                for method in ("VisuShrink", "BayesShrink")
            ]
            ours = [[wavelets.denoise(noisy, invariant=flag)] for flag in (False, True)]
            errors = [
                min(np.mean((one - clean) ** 2) for one in tries) for tries in (*theirs, *ours)
            ]
            yield [name, sd, *(f"{-10 * np.log10(error):.2f}" for error in errors)]


def main() -> None:
    timing.print_machine()
    timing.print_table(["Transform", "R", "One thread", "All threads"], speeds())
    noisy = image(2048)
    theirs = timing.seconds(partial(denoise_wavelet, noisy))
    ours = timing.seconds(partial(wavelets.denoise, noisy, invariant=False))
    print(f"invariant=False is {theirs / ours:.1f} times as fast as denoise_wavelet.\n")
    header = ["Image", "Noise sd", "VisuShrink", "BayesShrink", "`invariant=False`", "`denoise`"]
    timing.print_table(header, qualities())


if __name__ == "__main__":
    main()
