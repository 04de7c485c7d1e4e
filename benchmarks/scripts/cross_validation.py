"""Choose a wavelet by cross-validation, for empirical Bayes and for the universal threshold."""

import numpy as np

from ebayesthresh_py.rbase import rnorm, set_seed
from ebayesthresh_py.wavelets import ebayesthresh_wavelet, threshold, wd, wr

set_seed(1)
t = np.arange(1, 1025) / 1024
y = rnorm(1024, 10 * np.sqrt(t * (1 - t)) * np.sin(2.1 * np.pi / (t + 0.05)))
result = []
for number in range(1, 11):
    errors = [0, 0]
    for fold in range(1, 9):
        held = np.arange(fold, 1023, 8)
        filled = y.copy()
        filled[held] = (y[held - 1] + y[held + 1]) / 2
        w = wd(filled, filter_number=number, family="DaubExPhase")
        errors[0] += np.sum((wr(ebayesthresh_wavelet(w)) - y)[held] ** 2)
        errors[1] += np.sum((wr(threshold(w, policy="universal")) - y)[held] ** 2)
    result.extend(errors)
