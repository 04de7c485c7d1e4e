"""Tables 1 to 8 of Zhang and Bhattacharya (2019). Table 8 needs R's waveslim, for its image."""

from functools import cache
from itertools import islice, product

import numpy as np

import ebayesthresh_py as eb
from ebayesthresh_py import wavelets
from ebayesthresh_py._samples.sample import Batch
from ebayesthresh_py.interop import from_r
from ebayesthresh_py.interop._bridge.session import r_function
from ebayesthresh_py.priors._shifted.monotone import run_em
from ebayesthresh_py.priors._shifted.parametric import Slabs
from ebayesthresh_py.priors._shifted.selection import bic, priors_by_size
from ebayesthresh_py.wavelets._shrinker import blockwise_sd

from .simulation import Study, Table, main

P, SIZES = 1000, (3, 4, 5, 7)


def losses(estimates: dict[str, np.ndarray], truth: np.ndarray) -> dict[str, float]:
    results = {}
    for name, estimate in estimates.items():
        results |= {
            name: np.sum((estimate - truth) ** 2),
            f"l1 {name}": np.abs(estimate - truth).sum(),
        }
        if name == "Exp" or "(median)" in name:
            method, _, guess = name.partition(" (median)")
            results[f"{method} FP{guess}"] = np.sum((estimate != 0) & (truth == 0))
            results[f"{method} FN{guess}"] = np.sum((estimate == 0) & (truth != 0))
    return results


def npmle(x: np.ndarray, sd: float | np.ndarray = 1) -> dict[str, np.ndarray]:
    fit = eb.GLmix(x, sigma=sd)
    return {"NPMLE (mean)": fit.dy, "NPMLE (median)": fit.predict(x, Loss=1)}


def one_slab(truth: np.ndarray, rng: np.random.Generator) -> dict[str, float]:
    x = rng.normal(truth)
    centred = eb.ebayesthresh(x, a=None, sdev=1, verbose=True)
    estimates, weights = {"Exp": centred.muhat, **npmle(x)}, {"Exp w": centred.w}
    for name, slab in ("L-Exp", "laplace"), ("L-Normal", "normal"):
        fit = eb.shifted_slab(x, 1, slab)
        estimates |= {f"{name} (mean)": fit.mean, f"{name} (median)": fit.median}
        estimates[f"{name}-S (mean)"] = eb.shifted_slab(x, 1, slab, criterion="sure").mean
        weights[f"{name} w"] = fit.prior.weights[0]
    capped = eb.shifted_slab(x, 1, min_scale=np.sqrt(2) / 5)
    for rule in "mean", "median":
        estimates[f"L-Exp ({rule}): rate at most 5"] = getattr(capped, rule)
    return losses(estimates, truth) | weights


def binary(setting: tuple[int, int], rng: np.random.Generator) -> dict[str, float]:
    count, size = setting
    return one_slab(size * (np.arange(P) < count), rng)


def normal(setting: tuple[float, int], rng: np.random.Generator) -> dict[str, float]:
    return one_slab(rng.normal(setting[1], np.sqrt(setting[0]), P), rng)


def two_sided(setting: tuple[int, int], rng: np.random.Generator) -> dict[str, float]:
    count, size = setting
    truth = np.repeat([size, -size, 0], [count, count, P - 2 * count])
    x = rng.normal(truth)
    priors = dict(enumerate(islice(priors_by_size(Batch.normal(x), "normal", False, False), 6), 1))
    priors["BIC"] = max(priors.values(), key=lambda prior: bic(prior, Batch.normal(x)))
    del priors[6]
    estimates = {"Exp (median)": eb.ebayesthresh(x, a=None, sdev=1), **npmle(x)}
    for m, prior in priors.items():
        fit = prior.posterior(x, 1)
        estimates |= {f"m={m} (mean)": fit.mean, f"m={m} (median)": fit.median}
    return losses(estimates, truth)


def from_one_start(x: np.ndarray, sd: np.ndarray) -> eb.Fit:
    """A single run of the paper's EM, from half the weight on a standard normal slab."""
    run, levels = run_em(x, sd, Slabs(np.full(2, 0.5), np.zeros(1), np.ones(1))), np.unique(sd)
    scales = np.sqrt(run.taus) * levels
    return eb.ShiftedPrior("normal", run.weights[1:], run.locations, scales, levels).posterior(
        x, sd
    )


def unequal_noise(setting: tuple[int, int], rng: np.random.Generator) -> dict[str, float]:
    (count, size), results = setting, {}
    for model in "ABCDEFGHIJ":
        sd = rng.uniform(1, 1.01 if model in "IJ" else 1.5, P)
        sd = sd if model in "IJ" else np.sort(sd)[:: -1 if model in "BDGH" else 1]
        truth, first = np.zeros(P), (P - count) // 2 - 1 if model in "EFGH" else 0
        truth[first : first + count] = size + (model in "CDFHJ") * rng.normal(size=count)
        x = rng.normal(truth, sd)
        semi, single = eb.shifted_slab(x, sd, monotone=True), from_one_start(x, sd)
        fits = {"L-Normal ({})": eb.shifted_slab(x, sd, "normal"), "Semi ({})": semi}
        for name, fit in (fits | {"Semi ({}): one start": single}).items():
            for rule in "mean", "median":
                results[f"{model} {name.format(rule)}"] = np.sum((getattr(fit, rule) - truth) ** 2)
        results[f"{model} gain"] = semi.loglik - single.loglik
    return results


@cache
def portrait() -> np.ndarray:
    return -from_r(r_function('get(utils::data("dau", package = "waveslim"), globalenv())'))


def shrink_band(band: np.ndarray, sd: np.ndarray) -> dict[str, np.ndarray]:
    fit = eb.shifted_slab(band, sd, monotone=True)
    centred = sd * eb.ebayesthresh(band / sd, a=None, sdev=1)
    return {"JS": centred, "Semi (mean)": fit.mean, "Semi (median)": fit.median, **npmle(band, sd)}


def image(divisor: int, rng: np.random.Generator) -> dict[str, float]:
    truth, results = portrait(), {}
    noisy = wavelets.dwt_2d(
        rng.normal(truth, (np.indices(truth.shape).sum(axis=0) + 2) / divisor), "d6"
    )
    for m in 8, 16:
        sds = np.sqrt(
            np.mean([blockwise_sd(noisy[name], m) ** 2 for name in ("LH1", "HL1", "HH1")], axis=0)
        )
        shrunk = {
            name: shrink_band(band, np.kron(sds, np.ones((len(band) // m,) * 2)))
            for name, band in list(noisy.items())[:-1]
        }
        errors = {}
        for method in shrunk["HH1"]:
            bands = {name: band[method] for name, band in shrunk.items()}
            rebuilt = wavelets.idwt_2d(type(noisy)({**noisy, **bands}, noisy.r_attributes))
            errors[method] = np.sum((rebuilt - truth) ** 2)
        results |= {f"m={m} {method}": error / errors["JS"] for method, error in errors.items()}
    return results


def grid(counts: tuple[int, ...]) -> dict[str, tuple[int, int]]:
    return {f"k={count}, v={size}": (count, size) for count, size in product(counts, SIZES)}


BINARY = Study("binary", grid((5, 50, 500)), binary)
NORMAL_SETTINGS = [(0.1, mean) for mean in SIZES] + list(product((2, 40), (3, 5, 7)))
NORMAL = Study("normal", {f"var={v}, mean={m}": (v, m) for v, m in NORMAL_SETTINGS}, normal)
TWO_SIDED = Study("two-sided", grid((5, 50, 250)), two_sided)
UNEQUAL = Study("unequal noise", grid((5, 50, 500)), unequal_noise)
IMAGE = Study("image", {f"a0={divisor}": divisor for divisor in (10, 15, 20)}, image, 10)

TABLE_1 = """
L-Exp (median)        | 34 26 16 4 178 117 53 7 551 341 141 9
L-Exp (mean)          | 32 25 15 4 148 97 46 8 445 277 119 13
L-Normal (median)     | 35 28 17 3 184 123 53 5 584 366 160 14
L-Normal (mean)       | 34 27 15 3 155 102 45 5 443 279 124 12
L-Exp-S (mean)        | 35 28 16 5 153 102 46 7 447 283 129 19
L-Normal-S (mean)     | 35 28 15 5 153 102 46 7 444 280 126 16
Exp                   | 36 30 18 9 211 151 101 72 852 870 780 656
GMLEB                 | 39 34 23 11 157 105 58 14 459 285 139 18
S-GMLEB               | 32 28 17 6 150 99 54 10 454 282 136 15
SCR                   | 37 34 21 11 173 121 63 16 488 310 145 22
NEB                   | 53 49 42 27 179 136 81 40 484 302 158 48
"""
TABLE_2 = """
L-Exp w               | 0.086 0.022 0.010 0.005 0.05 0.05 0.05 0.05 0.51 0.50 0.50 0.50
L-Exp FP              | 15.8 2.0 0.7 0.1 6.5 3.2 0.9 0.0 36.2 12.2 3.3 0.1
L-Exp FN              | 2.7 0.9 0.3 0.0 14.5 4.6 1.3 0.0 30.6 10.6 2.8 0.1
L-Normal w            | 0.051 0.017 0.008 0.006 0.08 0.05 0.05 0.05 0.50 0.50 0.50 0.50
L-Normal FP           | 1.2 0.9 0.5 0.1 8.1 3.6 1.0 0.1 35.1 12.0 3.1 0.2
L-Normal FN           | 3.2 1.2 0.3 0.0 14.5 4.7 1.2 0.0 31.6 11.3 3.4 0.1
Exp w                 | 0.137 0.056 0.029 0.014 0.23 0.18 0.14 0.10 1.00 1.00 0.89 0.74
Exp FP                | 33.2 11.0 0.9 0.5 15.3 10.8 7.4 3.8 500 500 310.0 97.3
Exp FN                | 3.2 1.2 0.3 0.0 14.5 3.5 0.6 0.0 0.0 0.0 0.0 0.0
"""
TABLE_3 = """
L-Exp (median)        | 13 9 6 3 69 38 18 8 229 119 56 27
L-Exp (mean)          | 38 22 11 3 107 57 25 9 327 173 83 38
L-Normal (median)     | 21 10 6 3 72 39 18 8 225 116 52 23
L-Normal (mean)       | 39 23 12 4 115 58 25 8 310 157 68 24
L-Exp-S (mean)        | 32 19 8 4 113 60 26 9 329 177 90 44
L-Normal-S (mean)     | 33 19 8 4 114 59 25 8 312 158 70 24
Exp                   | 14 11 8 6 96 73 58 49 708 720 620 501
NPMLE (median)        | 66 65 64 64 125 93 79 71 274 164 99 72
NPMLE (mean)          | 52 47 41 37 134 88 59 43 329 181 95 51
"""
TABLE_4 = """
L-Exp (median)        | 94 94 93 92 722 704 704 989 1007 1014
L-Exp (mean)          | 93 93 93 93 692 689 689 986 990 994
L-Normal (median)     | 94 95 94 93 667 666 666 978 977 977
L-Normal (mean)       | 94 94 93 93 666 665 666 977 977 977
L-Exp-S (mean)        | 92 92 92 92 685 684 684 982 982 982
L-Normal-S (mean)     | 94 93 93 93 665 664 664 974 974 974
Exp                   | 1086 1066 1044 1022 1020 1037 1022 990 994 999
GMLEB                 | 94 94 95 95 675 678 673 1001 1015 1009
S-GMLEB               | 97 98 99 98 678 681 675 1002 1015 1009
James-Stein           | 92 92 92 93 665 670 665 970 982 975
"""
TABLE_5 = """
m=1 (mean)            | 61 51 32 18 320 264 198 150 821 821 748 663
m=1 (median)          | 65 53 28 16 334 240 168 133 821 779 693 618
m=2 (mean)            | 62 53 33 18 300 203 94 10 628 391 168 14
m=2 (median)          | 65 54 28 14 370 246 114 12 803 505 213 17
m=3 (mean)            | 63 53 33 19 301 204 97 14 630 394 172 19
m=3 (median)          | 65 53 28 15 370 244 112 13 792 499 209 18
m=4 (mean)            | 63 53 34 19 301 204 97 14 631 395 173 19
m=4 (median)          | 65 53 28 15 371 244 11 14 790 498 211 19
m=5 (mean)            | 63 53 34 19 301 205 97 15 631 396 173 20
m=5 (median)          | 65 53 28 15 371 244 111 14 793 498 210 19
m=BIC (mean)          | 61 51 32 18 318 205 94 10 628 391 168 14
m=BIC (median)        | 65 53 28 16 338 245 114 12 803 505 213 17
Exp (median)          | 64 52 28 16 335 251 180 140 860 875 786 659
NPMLE (mean)          | 63 53 30 10 302 206 99 16 633 397 174 22
NPMLE (median)        | 74 63 39 17 383 255 120 27 830 516 221 34
"""
TABLE_6 = """
m=1 FP                | 1.9 1.6 1.3 0.8 28.5 20.5 13.7 7.1 495.6 307.6 153.2 61.5
m=1 FN                | 6.0 2.3 0.4 0.0 20.6 4.5 0.5 0.0 0.0 0.0 0.0 0.0
m=2 FP                | 2.3 2.1 1.6 0.9 15.0 7.0 2.3 0.2 45.8 16.7 4.6 0.2
m=2 FN                | 5.9 2.1 0.3 0.0 28.7 9.3 2.5 0.0 48.2 16.1 4.1 0.1
m=3 FP                | 2.9 2.7 2.0 1.1 16.1 7.8 2.9 0.5 98.5 21.6 5.8 0.6
m=3 FN                | 5.8 2.0 0.3 0.0 28.0 8.8 2.2 0.0 31.2 13.6 3.6 0.0
m=4 FP                | 4.0 3.7 2.7 1.4 16.7 8.0 3.0 0.6 203.9 23.0 6.0 0.7
m=4 FN                | 5.4 1.8 0.2 0.0 27.6 8.7 2.1 0.0 23.8 13.0 3.4 0.0
m=5 FP                | 7.7 6.8 4.5 2.2 17.2 8.1 3.0 0.6 280.6 23.8 6.1 0.7
m=5 FN                | 4.9 1.7 0.2 0.0 27.4 8.6 2.1 0.0 19.5 12.8 3.4 0.0
m=BIC FP              | 1.9 1.6 1.3 0.8 27.5 7.7 2.3 0.2 45.8 16.6 4.6 0.2
m=BIC FN              | 6.0 2.3 0.4 0.0 21.4 9.1 2.5 0.1 48.2 16.1 4.1 0.1
Exp FP                | 2.7 1.7 1.4 0.8 51.9 28.9 18.0 8.9 500.0 500.0 317.5 98.6
Exp FN                | 5.8 2.1 0.3 0.0 14.3 3.3 0.4 0.0 0.0 0.0 0.0 0.0
"""
TABLE_7 = """
A L-Normal (median)   | 33 28 21 10 188 166 116 30 1027 901 619 164
A L-Normal (mean)     | 33 29 21 9 174 148 98 26 788 690 480 130
A Semi (median)       | 12 11 11 11 56 57 57 58 947 836 598 169
A Semi (mean)         | 12 12 12 12 56 57 57 58 773 689 484 134
B L-Normal (median)   | 49 76 83 39 375 428 364 123 1020 908 613 192
B L-Normal (mean)     | 48 72 75 34 303 334 276 99 772 668 460 135
B Semi (median)       | 48 71 69 39 356 409 334 109 678 580 445 209
B Semi (mean)         | 49 69 66 37 295 345 289 99 542 505 412 220
C L-Normal (median)   | 26 27 24 12 170 154 128 59 949 965 833 492
C L-Normal (mean)     | 27 27 23 11 164 154 121 58 883 884 766 465
C Semi (median)       | 11 11 11 10 56 57 58 58 875 889 787 497
C Semi (mean)         | 12 12 11 11 56 57 58 58 855 864 761 479
D L-Normal (median)   | 50 72 74 51 359 407 358 187 1117 1122 964 581
D L-Normal (mean)     | 49 68 70 43 289 316 282 150 900 906 796 518
D Semi (median)       | 47 65 68 47 340 383 332 171 1075 1023 877 603
D Semi (mean)         | 49 63 65 44 287 323 276 147 773 808 762 592
E L-Normal (median)   | 46 58 41 21 286 275 196 54 980 859 590 174
E L-Normal (mean)     | 45 53 39 17 236 225 160 44 748 653 452 132
E Semi (median)       | 43 51 37 20 251 230 179 126 895 799 587 200
E Semi (mean)         | 43 50 41 25 223 233 205 152 677 630 473 181
F L-Normal (median)   | 43 48 42 22 255 260 208 97 1006 1025 886 527
F L-Normal (mean)     | 42 45 40 21 214 216 177 86 868 880 773 489
F Semi (median)       | 39 43 38 24 223 220 186 127 1033 1000 864 555
F Semi (mean)         | 40 44 40 27 204 219 203 155 838 860 778 531
G L-Normal (median)   | 46 53 40 16 286 276 193 53 979 858 591 175
G L-Normal (mean)     | 45 49 36 15 236 224 158 44 747 653 452 133
G Semi (median)       | 42 47 34 20 250 229 178 126 891 798 587 200
G Semi (mean)         | 43 46 38 24 223 233 204 152 676 629 473 182
H L-Normal (median)   | 41 47 41 22 254 253 209 96 1004 1010 887 530
H L-Normal (mean)     | 40 44 38 20 214 215 175 88 868 878 772 490
H Semi (median)       | 37 42 37 22 224 221 183 129 1032 989 868 557
H Semi (mean)         | 39 42 39 26 205 218 202 156 839 859 778 533
I L-Normal (median)   | 35 26 17 4 183 124 54 5 588 357 152 12
I L-Normal (mean)     | 33 26 16 4 152 102 45 5 448 276 116 9
I Semi (median)       | 35 26 17 7 179 124 56 8 584 355 153 16
I Semi (mean)         | 35 30 21 9 160 109 49 8 452 281 121 13
J L-Normal (median)   | 29 26 21 7 166 144 97 43 670 598 476 296
J L-Normal (mean)     | 27 24 20 7 141 122 86 40 593 537 433 288
J Semi (median)       | 27 24 20 9 165 145 100 44 681 603 480 301
J Semi (mean)         | 29 27 22 11 145 126 88 42 598 542 438 293
"""
TABLE_8 = """
m=8 Semi (mean)       | 0.820 0.840 0.850
m=8 Semi (median)     | 0.864 0.909 0.943
m=8 NPMLE (mean)      | 0.843 0.863 0.865
m=8 NPMLE (median)    | 0.909 0.937 0.939
m=16 Semi (mean)      | 0.814 0.845 0.857
m=16 Semi (median)    | 0.856 0.911 0.951
m=16 NPMLE (mean)     | 0.825 0.859 0.861
m=16 NPMLE (median)   | 0.895 0.931 0.941
"""

TABLES = [
    Table("Table 1: total squared error", BINARY, TABLE_1, note="Exp is `ebayesthresh(a=None)`."),
    Table(
        "Table 2: weight, false positives and false negatives",
        BINARY,
        TABLE_2,
        better=lambda label: 0 if label.endswith("w") else -1,
    ),
    Table("Table 3: total absolute error", BINARY, TABLE_3, prefix="l1 "),
    Table("Table 4: normal means", NORMAL, TABLE_4),
    Table(
        "Table 5: signals at v and -v",
        TWO_SIDED,
        TABLE_5,
        note="The printed 11 for m=4 must be a misprint.",
    ),
    Table("Table 6: false positives and negatives", TWO_SIDED, TABLE_6),
    Table("Table 7: unequal noise", UNEQUAL, TABLE_7),
    Table(
        "Our log-likelihood in Table 7, less that from one start",
        UNEQUAL,
        "\n".join(f"{model} gain | {'- ' * 12}" for model in "ABCDEFGHIJ"),
    ),
    Table(
        "Table 8: an image's squared error, relative to EbayesThresh",
        IMAGE,
        TABLE_8,
        printed_replications=1,
    ),
]

if __name__ == "__main__":
    main("zhang_bhattacharya", "Zhang and Bhattacharya (2019)", TABLES)
