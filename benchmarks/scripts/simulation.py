"""The squared error of four rules, for signals of several counts and sizes."""

import numpy as np

from ebayesthresh_py import ebayesthresh, postmean, threshld, wfromx
from ebayesthresh_py.rbase import rnorm, sample, set_seed

set_seed(1)
result = []
for count in 5, 50, 500:
    for size in 3, 5:
        errors = np.zeros((25, 4))
        for run in range(25):
            truth = sample(np.repeat([size, 0], [count, 1000 - count]))
            x = rnorm(1000, truth)
            errors[run, 0] = np.sum((ebayesthresh(x) - truth) ** 2)
            errors[run, 1] = np.sum((ebayesthresh(x, prior="cauchy", sdev=1) - truth) ** 2)
            errors[run, 2] = np.sum((postmean(x, w=wfromx(x)) - truth) ** 2)
            errors[run, 3] = np.sum((threshld(x, np.sqrt(2 * np.log(1000))) - truth) ** 2)
        result.extend(errors.mean(axis=0))
