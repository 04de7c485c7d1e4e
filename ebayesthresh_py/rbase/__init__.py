"""R's default random number stream and ``mad``, so that seeded R simulations port unchanged."""

from ._mad import mad
from ._random import rnorm, runif, set_seed
from ._sample import sample
from ._stepfun import ecdf, stepfun

__all__ = ["ecdf", "mad", "rnorm", "runif", "sample", "set_seed", "stepfun"]
