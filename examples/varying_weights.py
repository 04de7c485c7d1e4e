"""Signals that thin out along a sequence, then noise that varies along it."""

import numpy as np

from ebayesthresh_py import ebayesthresh, postmed, tfromw, wmonfromx, zetafromx
from ebayesthresh_py.rbase import rnorm, runif, set_seed

set_seed(7)
n = 600
place = np.arange(1, n + 1)
truth = runif(n, -6, 6) * (runif(n) < 30 / place)
x = rnorm(n, truth)

w = wmonfromx(x)
print("monotone thresholds:", *tfromw(w[[99, 299, 599]]))
print("monotone error:", np.mean((postmed(x, w=w) - truth) ** 2))
print("zeta:", zetafromx(x, cs=1 / place).zeta)

s = runif(n, 0.5, 2)
fit = ebayesthresh(rnorm(n, truth, s), sdev=s, stabadjustment=True, verbose=True)
print("unequal noise:", fit.w, *fit.muhat[:3])
