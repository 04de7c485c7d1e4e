"""R's random numbers, data sets and small helpers, so that scripts port line by line."""

from ._data import data
from ._distributions import (
    rbeta,
    rbinom,
    rcauchy,
    rchisq,
    rexp,
    rgamma,
    rlnorm,
    rpois,
    rt,
    rweibull,
)
from ._mad import mad
from ._random import rnorm, runif, set_seed
from ._sample import sample
from ._stepfun import ecdf, stepfun

__all__ = [
    "data",
    "ecdf",
    "mad",
    "rbeta",
    "rbinom",
    "rcauchy",
    "rchisq",
    "rexp",
    "rgamma",
    "rlnorm",
    "rnorm",
    "rpois",
    "rt",
    "runif",
    "rweibull",
    "sample",
    "set_seed",
    "stepfun",
]
