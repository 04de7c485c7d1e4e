"""Recover 40 signals among 2,000 noisy values, with each prior and rule."""

import numpy as np

from ebayesthresh_py import ebayesthresh
from ebayesthresh_py.rbase import rnorm, runif, sample, set_seed

set_seed(2024)
truth = sample(np.r_[runif(40, -7, 7), np.zeros(1960)])
x = rnorm(2000, truth, 1.5)

for prior in "laplace", "cauchy":
    fit = ebayesthresh(x, prior=prior, verbose=True)
    print(f"{prior} sd, weight, threshold:", fit.sdev, fit.w, fit.threshold_origscale)
    for rule in "median", "mean", "hard", "soft":
        estimate = ebayesthresh(x, prior=prior, threshrule=rule)
        print(f"{prior} {rule} error:", np.mean((estimate - truth) ** 2))
