"""Smooth a noisy step function with waveslim's two transforms and with wavethresh."""

import numpy as np

from ebayesthresh_py import ebayesthresh_wavelet
from ebayesthresh_py.rbase import rnorm, set_seed
from ebayesthresh_py.wavelets import accessD, dwt, idwt, imodwt, modwt, wd, wr

set_seed(3)
truth = np.repeat([0, 6, 2, 9], [150, 100, 200, 62])
x = rnorm(512, truth)

x_dwt = dwt(x, boundary="reflection", n_levels=5)
print("dwt error:", np.mean((idwt(ebayesthresh_wavelet(x_dwt))[:512] - truth) ** 2))

x_modwt = modwt(x, "haar", n_levels=5)
print("modwt error:", np.mean((imodwt(ebayesthresh_wavelet(x_modwt, vscale="level")) - truth) ** 2))

x_wd = ebayesthresh_wavelet(wd(x, filter_number=2, family="DaubExPhase"), smooth_levels=5)
print("wd error and level 2:", np.mean((wr(x_wd) - truth) ** 2), *accessD(x_wd, level=2))
