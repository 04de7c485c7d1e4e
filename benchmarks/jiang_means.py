"""Tables 2.1 to 2.4, 3.1 and 3.2 of Jiang (2009)."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
import pywt

import ebayesthresh_py as eb
from ebayesthresh_py import baselines, wavelets
from ebayesthresh_py.priors import DiscretePrior
from ebayesthresh_py.rbase import mad

from .simulation import Study, Table, main

SIZES = 3, 4, 5, 7
WAVELET = "sym4"


def fdr(x: np.ndarray, q: float) -> np.ndarray:
    return eb.threshld(x, baselines.fdr_threshold(x, q=q))


def sure(x: np.ndarray) -> np.ndarray:
    return eb.threshld(x, baselines.sure_threshold(x), hard=False)


def sure_among_the_data(x: np.ndarray) -> np.ndarray:
    """The threshold is one of the sizes of x, so it cannot be 0."""
    threshold = baselines.sure_threshold(x)
    return eb.threshld(x, max(threshold, np.abs(x).min()), hard=False)


def james_stein_to_zero(x: np.ndarray) -> np.ndarray:
    return x * max(1 - (x.size - 2) / (x @ x), 0)


SHARED: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "James-Stein": baselines.james_stein,
    "SURE": sure,
    **{f"FDR ({q})": partial(fdr, q=q) for q in (0.01, 0.05, 0.1, 0.4)},
    "F-GEB": partial(eb.fourier_geb, kind="plain"),
    "HF-GEB": partial(eb.fourier_geb, kind="hybrid"),
}
FOR_MEANS = SHARED | {
    "EBThresh": partial(eb.ebayesthresh, a=None, sdev=1),
    "GMLEB": lambda x: eb.gmleb(x, 1).mean,
    "S-GMLEB": lambda x: eb.gmleb(x, 1, sparse=True).mean,
    "RF-GEB": eb.fourier_geb,
}
FOR_LEVELS = SHARED | {
    "Laplace (median)": partial(eb.ebayesthresh, a=None, sdev=1),
    "Laplace (mean)": partial(eb.ebayesthresh, a=None, sdev=1, threshrule="mean"),
    "Cauchy (median)": partial(eb.ebayesthresh, prior="cauchy", sdev=1),
}


def errors(truth: np.ndarray, guesses: dict, rng: np.random.Generator) -> dict[str, float]:
    x = rng.normal(truth)
    atoms, counts = np.unique(truth, return_counts=True)
    oracle = DiscretePrior(atoms.astype(float), counts / truth.size).posterior(x, 1).mean
    estimates = {name: rule(x) for name, rule in (FOR_MEANS | guesses).items()} | {"Oracle": oracle}
    return {name: np.sum((estimate - truth) ** 2) for name, estimate in estimates.items()}


def binary(setting: tuple[int, int, int, float], rng: np.random.Generator) -> dict[str, float]:
    n, count, size, jitter = setting
    truth = size * (np.arange(n) < count) + jitter * rng.uniform(-1, 1, n)
    return errors(truth, {"James-Stein: towards 0": james_stein_to_zero}, rng)


def normal(setting: tuple[float, int], rng: np.random.Generator) -> dict[str, float]:
    truth = rng.normal(setting[1], np.sqrt(setting[0]), 1000)
    return errors(truth, {"SURE: a threshold among the data": sure_among_the_data}, rng)


def curve(setting: tuple[int, int, str], rng: np.random.Generator) -> dict[str, float]:
    n, ratio, name = setting
    truth = np.roll(np.tile(pywt.data.demo_signal(name, n // 4), 4), 1)
    truth *= ratio / truth.std()
    y = rng.normal(truth)
    smooth, *details = pywt.wavedec(y, WAVELET, "periodization", level=6)
    sd = mad(details[-1], center=0)

    def rebuilt(rule: Callable[[np.ndarray], np.ndarray], untouched: int = 0) -> np.ndarray:
        shrunk = [rule(level) for level in details[untouched:]]
        return pywt.waverec([smooth, *details[:untouched], *shrunk], WAVELET, "periodization")

    estimates = {label: rebuilt(rule) for label, rule in FOR_LEVELS.items()} | {
        "SURE: a threshold among the data": rebuilt(sure_among_the_data),
        "SURE (4 levels)": rebuilt(sure, untouched=2),
        "Universal soft": rebuilt(
            lambda level: eb.threshld(level, baselines.universal_threshold(level, sd), hard=False)
        ),
        "GMLEB": wavelets.gmleb_wavelet(y, 1, wavelet=WAVELET, periodic=True),
        "S-GMLEB": wavelets.gmleb_wavelet(y, 1, sparse=True, wavelet=WAVELET, periodic=True),
    }
    return {label: np.sum((estimate - truth) ** 2) / sd**2 for label, estimate in estimates.items()}


def binary_study(n: int, jitter: float) -> Study:
    cells = product((n // 200, n // 20, n // 2), SIZES)
    settings = {f"k={count}, mu={size}": (n, count, size, jitter) for count, size in cells}
    return Study(f"binary {n} {jitter}", settings, binary)


def curve_study(n: int) -> Study:
    cells = product((3, 7), ("bumps", "blocks", "doppler", "heavisine"))
    return Study(f"curves {n}", {f"{name}, SNR {r}": (n, r, name) for r, name in cells}, curve)


NORMAL = Study(
    "normal", {f"var={v}, mu={m}": (v, m) for v, m in product((0.1, 2, 40), SIZES)}, normal
)
WAVELET_NOTE = (
    "The set-up is inferred from the figures: periodic sym4, the curve rolled by one sample, the "
    "universal threshold from each level's size and the estimated noise sd, and every other rule "
    "given the true one."
)

TABLE_2_1 = """
James-Stein      | 45 76 113 199 314 448 560 715 820 892 929 964
EBThresh         | 36 31 17 9 213 160 102 72 858 876 788 661
SURE             | 42 62 72 74 417 609 211 211 832 837 838 838
FDR (0.01)       | 44 50 24 6 392 302 128 56 2561 1334 667 527
FDR (0.1)        | 41 34 19 14 279 173 113 101 1154 749 654 646
GMLEB            | 39 32 21 11 161 112 58 15 461 291 133 20
S-GMLEB          | 33 26 16 6 154 106 53 10 457 288 130 17
F-GEB            | 105 98 92 88 233 197 151 118 530 371 232 135
RF-GEB           | 72 64 58 56 203 154 102 77 504 339 188 89
HF-GEB           | 36 31 17 9 204 154 102 77 504 339 188 89
Best             | 34 32 17 5 201 156 95 52 829 730 609 505
Oracle           | 27 21 11 1 147 100 47 3 447 279 123 9
"""
TABLE_2_2 = """
James-Stein      | 174 298 446 788 1245 1783 2228 2846 3274 3556 3704 3842
EBThresh         | 140 120 68 185 877 617 398 285 3426 3494 3135 2633
SURE             | 173 270 330 349 1729 824 826 826 3309 3329 3329 3329
FDR (0.01)       | 175 203 106 24 1567 1221 509 227 10236 5370 2613 2095
FDR (0.1)        | 160 135 76 54 1118 686 440 396 4634 2974 2605 2576
GMLEB            | 136 115 71 31 627 428 208 41 1818 1130 504 61
S-GMLEB          | 112 92 49 10 598 404 186 22 1801 1118 494 52
F-GEB            | 237 220 180 163 724 546 349 218 1922 1250 643 250
RF-GEB           | 187 164 127 113 686 496 278 149 1881 1202 585 174
HF-GEB           | 140 120 68 185 686 496 278 149 1881 1202 585 174
Oracle           | 106 86 43 3 590 395 178 12 1778 1098 475 33
"""
TABLE_2_3 = """
James-Stein      | 57 87 123 206 318 449 558 711 819 889 925 959
EBThresh         | 48 43 29 22 226 170 115 86 859 875 789 665
SURE             | 55 74 84 86 428 623 219 219 832 837 837 837
FDR (0.01)       | 56 60 37 19 397 319 141 70 2560 1357 668 533
FDR (0.1)        | 52 48 32 27 289 189 127 114 1164 756 662 653
GMLEB            | 48 42 31 22 171 123 68 25 466 300 144 32
S-GMLEB          | 43 38 28 19 165 119 65 23 463 297 142 30
F-GEB            | 113 107 100 97 242 206 157 125 532 377 238 142
RF-GEB           | 81 74 67 65 213 167 111 85 509 348 195 98
HF-GEB           | 48 43 29 22 213 167 111 85 509 348 195 98
Oracle           | 39 34 23 14 160 114 60 16 455 290 135 23
"""
TABLE_2_4 = """
James-Stein      | 93 92 93 93 671 672 671 673 981 981 981 980
EBThresh         | 1089 1069 1047 1025 1023 1043 1040 1025 994 996 997 1002
SURE             | 1014 1486 3666 13530 995 1004 1041 3311 993 995 996 1000
FDR (0.01)       | 3989 2073 1181 1005 2790 2233 1614 1066 1675 1614 1551 1433
FDR (0.1)        | 1556 1105 1011 1004 1479 1259 1106 1010 1186 1173 1157 1120
GMLEB            | 95 95 96 96 679 681 681 683 1011 1012 1013 1010
S-GMLEB          | 98 98 98 103 681 683 682 685 1011 1012 1013 1010
F-GEB            | 171 169 171 175 745 747 744 750 1131 1120 1139 1125
RF-GEB           | 142 141 142 142 727 730 726 731 1083 1081 1086 1083
HF-GEB           | 142 141 142 142 727 730 726 731 1083 1081 1086 1083
Oracle           | 91 91 91 91 670 672 671 673 981 981 981 980
"""
TABLE_3_1 = """
James-Stein      | 1166 766 644 142 1453 1280 1101 320
Laplace (median) | 749 616 424 146 753 709 555 250
Cauchy (median)  | 752 676 425 159 719 657 539 270
Laplace (mean)   | 685 576 387 143 691 640 506 238
SURE (4 levels)  | 970 832 527 185 841 762 828 368
SURE             | 975 912 514 151 971 955 822 417
Universal soft   | 3039 1884 1080 266 4554 3065 1917 582
FDR (0.01)       | 1053 889 486 222 906 859 695 335
FDR (0.05)       | 899 758 466 192 808 783 605 290
FDR (0.1)        | 867 726 472 184 807 768 599 282
FDR (0.4)        | 979 810 598 222 1008 939 779 349
GMLEB            | 651 569 371 150 642 591 464 243
S-GMLEB          | 648 560 365 144 640 586 461 235
F-GEB            | 865 772 560 366 857 795 660 443
HF-GEB           | 744 646 429 149 746 690 558 265
"""
TABLE_3_2 = """
James-Stein      | 1845 1176 862 199 2668 2252 1518 460
Laplace (median) | 1118 856 558 193 1273 1083 754 306
Cauchy (median)  | 1118 896 572 206 1225 1022 738 307
Laplace (mean)   | 1027 791 511 187 1149 966 695 290
SURE (4 levels)  | 1279 1036 778 325 1402 1497 898 502
SURE             | 1269 1011 709 220 1399 1486 851 430
Universal soft   | 4186 2361 1264 220 6268 3987 2344 536
FDR (0.01)       | 1462 1118 650 220 1500 1295 892 359
FDR (0.05)       | 1270 996 626 215 1373 1186 818 335
FDR (0.1)        | 1235 969 633 216 1374 1177 822 335
FDR (0.4)        | 1491 1148 804 292 1750 1473 1086 441
GMLEB            | 1033 791 500 213 1115 927 666 306
S-GMLEB          | 1018 776 483 197 1104 916 653 291
F-GEB            | 1309 1058 776 496 1405 1192 954 580
HF-GEB           | 1127 867 572 199 1244 1064 770 327
"""

TABLES = [
    Table("Table 2.1: total squared error, n = 1000", binary_study(1000, 0), TABLE_2_1),
    Table(
        "Table 2.2: n = 4000",
        binary_study(4000, 0),
        TABLE_2_2,
        note="The printed heads 5, 50 and 500 should read 20, 200 and 2000.",
    ),
    Table("Table 2.3: means perturbed by up to 0.2", binary_study(1000, 0.2), TABLE_2_3),
    Table("Table 2.4: normal means", NORMAL, TABLE_2_4),
    Table("Table 3.1: curves of 2048 points", curve_study(2048), TABLE_3_1, note=WAVELET_NOTE),
    Table("Table 3.2: curves of 4096 points", curve_study(4096), TABLE_3_2, note=WAVELET_NOTE),
]

if __name__ == "__main__":
    main("jiang_means", "Jiang (2009), chapters 2 and 3", TABLES)
