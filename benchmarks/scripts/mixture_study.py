"""The squared error of three mixture priors, on effects with gamma-distributed sizes."""

import numpy as np

from ebayesthresh_py import GLmix
from ebayesthresh_py.rbase import rbinom, rgamma, rnorm, runif, set_seed
from ebayesthresh_py.rpackages.ashr import ash, get_pm

errors = np.zeros((10, 3))
for run in range(10):
    set_seed(run + 1)
    truth = rbinom(1000, 1, 0.3) * rgamma(1000, 4)
    s = runif(1000, 0.5, 1.5)
    x = rnorm(1000, truth, s)
    errors[run, 0] = np.mean((GLmix(x, sigma=s).dy - truth) ** 2)
    errors[run, 1] = np.mean((get_pm(ash(x, s, "halfuniform")) - truth) ** 2)
    errors[run, 2] = np.mean((get_pm(ash(x, s, "normal")) - truth) ** 2)
result = errors.mean(axis=0)
