"""The worked examples of Johnstone and Silverman (2005), on R's random numbers of that year.

Those of section 4 read ``ipd`` and ``dau`` from the R packages wavethresh and waveslim.
"""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import convolve1d

import ebayesthresh_py as eb
from ebayesthresh_py import wavelets
from ebayesthresh_py.rbase import data, mad, rbinom, rnorm, runif, sample, set_seed

from .claims import Claim, listed, write

NOTES = """
A printed figure reproduces if ours rounds to it. The examples that draw a `sample` use R's sampler
from before version 3.6. The paper prints `LL1` among the finest bands of the image, where `LH1`
must be meant. Where it prints 3.91 in section 4.3, R's EbayesThresh 1.4-12 gives our 3.90 too.
"""


def printed(where: str, what: str, figures: str, values: Any) -> Claim:
    ours = [
        f"{value:.{len(figure.partition('.')[2])}f}"
        for value, figure in zip(values, figures.split(), strict=True)
    ]
    matches = [float(a) == float(b) for a, b in zip(ours, figures.split(), strict=True)]
    return Claim(where, f"{what}: {', '.join(figures.split())}", ", ".join(ours), matches)


def draw_estimate(ax: Any, title: str, x: Any, estimate: Any) -> None:
    ax.plot(x, ".", color="0.7", markersize=3)
    ax.plot(estimate, linewidth=0.8)
    ax.set_title(title)


def mistakes(truth: Any, estimate: Any) -> list[int]:
    return [np.sum((truth == 0) & (estimate != 0)), np.sum((truth != 0) & (estimate == 0))]


def sparse_and_dense(panels: Any) -> list[Claim]:
    claims, what = [], "the threshold, zeros taken for signal, and signals missed"
    for ax, count, figures in zip(panels, (25, 250), ("2.99 4 9", "1.67 89 51"), strict=True):
        set_seed(1, sample_kind="Rounding")
        noise = rnorm(1000)
        truth = sample(np.r_[runif(count, -7, 7), np.zeros(1000 - count)])
        fit = eb.ebayesthresh(truth + noise, sdev=1, verbose=True)
        found = [fit.threshold_sdevscale, *mistakes(truth, fit.muhat)]
        claims.append(printed("Figs. 1-3", f"With {count} signals, {what}", figures, found))
        draw_estimate(ax, f"1, 2: {count} signals", fit.x, fit.muhat)
    return claims


def small_sample(ax: Any) -> list[Claim]:
    claims = []
    for count, figures in (5, "0 2"), (10, "3 0"):
        set_seed(1)
        truth = np.repeat([0, 3.5], [100 - count, count])
        x = rnorm(100, truth)
        estimate = eb.ebayesthresh(x)
        what = f"With {count} signals in 100, zeros taken for signal, and signals missed"
        claims.append(printed("Fig. 4", what, figures, mistakes(truth, estimate)))
    draw_estimate(ax, "4: ten signals", x, estimate)
    return claims


def varying_sparsity(panels: Any) -> list[Claim]:
    counts, tried = [5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000], np.linspace(0, 5, 51)
    thresholds, errors = [], []
    for count in counts:
        set_seed(1)
        noise = rnorm(10_000)
        truth = np.r_[runif(count, -5, 5), np.zeros(10_000 - count)]
        chosen = eb.tfromx(truth + noise)
        *each, own = (
            np.sum((eb.threshld(truth + noise, t) - truth) ** 2) for t in [*tried, chosen]
        )
        thresholds.append([chosen, tried[np.argmin(each)]])
        errors.append([own, min(each)])
    panels[0].semilogx(counts, thresholds, label=["empirical Bayes", "ideal"])
    panels[1].loglog(counts, errors)
    panels[0].set(title="5: threshold", xlabel="signals")
    panels[1].set(title="5: summed squared error", xlabel="signals")
    panels[0].legend()
    ratios = np.divide(*np.transpose(errors))
    return [
        Claim(
            "Fig. 5",
            "From 5 to 10,000 signals, hard thresholding has nearly the error of the ideal "
            "threshold (we ask for 20%)",
            f"Its error over the ideal's is {listed(ratios, '.2f')}",
            ratios < 1.2,
        )
    ]


def thresholds_of(bands: Any, sdev: float | None) -> tuple[list[float], list[float]]:
    """Return them in noise sds, and in the data's units."""
    fits = [eb.ebayesthresh(band, sdev=sdev, verbose=True) for band in bands]
    return [f.threshold_sdevscale for f in fits], [f.threshold_origscale for f in fits]


def plethysmography(panels: Any) -> list[Claim]:
    x = np.ravel(data("ipd", package="wavethresh"))
    transform = wavelets.dwt(x, boundary="reflection", n_levels=6)
    *details, _ = transform.values()
    white, by_level = thresholds_of(details, mad(details[0])), thresholds_of(details, None)
    shrunk = eb.ebayesthresh_wavelet(transform, vscale="level")
    invariant = wavelets.modwt(x, boundary="reflection", n_levels=6)
    invariant = wavelets.imodwt(eb.ebayesthresh_wavelet(invariant, vscale="level"))[: x.size]
    smooth = wavelets.idwt(shrunk)[: x.size]
    draw_estimate(panels[0], "9: noise by level", x, smooth)
    draw_estimate(panels[1], "11: translation invariant", x, invariant)
    glitch = (invariant[3496] - invariant[3497]) / (smooth[3496] - smooth[3497])
    return [
        printed("Sec. 4.1", "The noise sd", "0.0108", [mad(details[0])]),
        printed("Sec. 4.2", "Thresholds in noise sds", "4.08 3.91 3.16 2.29 0.00 0.00", white[0]),
        printed("Sec. 4.2", "In the data's units", "0.044 0.042 0.034 0.025 0.000 0.000", white[1]),
        printed("Sec. 4.3", "With noise by level", "4.08 3.91 3.40 2.61 2.07 1.70", by_level[0]),
        printed(
            "Sec. 4.3", "In the data's units", "0.044 0.042 0.039 0.033 0.064 0.184", by_level[1]
        ),
        printed("Sec. 4.3", "Finest coefficients that survive", "2", [np.sum(shrunk.d1 != 0)]),
        printed("Fig. 11", "The share of the glitch that the invariant fit keeps", "0.5", [glitch]),
    ]


def portrait(panels: Any) -> list[Claim]:
    image = -np.asarray(data("dau", package="waveslim"))
    set_seed(55)
    noisy = image + rnorm(image.size, sd=10).reshape(image.shape, order="F")
    transform = wavelets.dwt_2d(noisy, "d6")
    sd = mad(np.r_[transform.LH1, transform.HL1, transform.HH1])
    smooth = wavelets.idwt_2d(eb.ebayesthresh_wavelet(transform, vscale=10.25))
    fejer = np.sinc(2 * np.arange(-2, 3) / 5) ** 2 / np.sinc(np.arange(-2, 3) / 5) ** 2
    blurred = noisy
    for axis in 0, 1:
        blurred = convolve1d(blurred, fejer / fejer.sum(), axis, mode="wrap")
    for ax, title, shown in zip(panels, ("thresholded", "kernel"), (smooth, blurred), strict=True):
        # The photograph is not ours to publish, so show only how the errors are spread.
        ax.hist((shown - image).ravel(), np.linspace(-25, 25, 51))
        ax.set_title(f"12: errors of the image, {title}")
    figures = "4.41 3.81 4.41 2.42 2.58 3.26 1.01 0.92 1.85 0.00 0.00 0.00 0.00"
    errors = [np.abs(estimate - image).mean() for estimate in (smooth, blurred)]
    return [
        printed("Sec. 4.5", "The image's noise sd", "10.25", [sd]),
        printed("Sec. 4.5", "Its thresholds", figures, thresholds_of(transform.values(), sd)[0]),
        printed("Fig. 12", "Mean absolute error, thresholded and by kernel", "3.07 3.07", errors),
    ]


def along_a_sequence(ax: Any) -> list[Claim]:
    set_seed(1)
    places = np.arange(1, 2001)
    truth = runif(2000, -7, 7) * rbinom(2000, 1, 1 - (places / 2000) ** 0.25)
    x = truth + rnorm(2000)
    parametric = eb.zetafromx(x, 1 / places)
    weights = {"monotone": eb.wmonfromx(x), "parametric": parametric.w}
    signals = np.count_nonzero(truth[:250]), np.count_nonzero(truth[-250:])
    claims = [
        printed("Fig. 13", "Signals in the first and the last 250", "123 8", signals),
        printed("Sec. 5.2", "zeta", "236", [parametric.zeta]),
    ]
    table = {
        1158: "2.36 0.298 2.177 0.924 0.204 2.438 0.000",
        1205: "-2.37 0.298 2.177 -0.952 0.196 2.462 0.000",
    }
    for place, figures in table.items():
        found = [x[place - 1]]
        for w in (each[place - 1] for each in weights.values()):
            found += [w, eb.tfromw(w), eb.postmed(found[0], w=w)]
        what = f"Observation {place}, and each method's weight, threshold and estimate"
        claims.append(printed("Sec. 5.2", what, figures, found))
    for name, w in weights.items():
        ax.plot(places, w, label=name)
    ax.set_title("14, 15: weights")
    ax.legend()
    return claims


def main() -> None:
    figure, panels = plt.subplots(5, 2, figsize=(12, 14), layout="constrained")
    panels = panels.ravel()
    claims = [
        *sparse_and_dense(panels[:2]),
        *small_sample(panels[2]),
        *varying_sparsity(panels[3:5]),
        *plethysmography(panels[5:7]),
        *portrait(panels[7:9]),
        *along_a_sequence(panels[9]),
    ]
    write("johnstone_silverman", "Johnstone and Silverman (2005)", NOTES, claims, figure)


if __name__ == "__main__":
    main()
