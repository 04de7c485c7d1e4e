import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]

class Distribution: ...

UNIFORM: Distribution
NORMAL: Distribution
EXPONENTIAL: Distribution
GAMMA: Distribution
CHI_SQUARED: Distribution
STUDENT: Distribution
BETA: Distribution
WEIBULL: Distribution
CAUCHY: Distribution
POISSON: Distribution
BINOMIAL: Distribution

class Stream:
    sample_kind: str
    def seed(self, seed: int) -> None: ...
    def saved(self) -> bytes: ...
    def restore(self, saved: bytes) -> None: ...
    def draw(
        self, source: Distribution, size: int, first: float | _Floats, second: float | _Floats = 0.0
    ) -> _Floats: ...
    def choose(self, n: int, replace: bool, out: _Indices) -> None: ...
    def choose_by_alias(self, chances: _Floats, out: _Indices) -> None: ...
    def choose_by_search(self, chances: _Floats, replace: bool, out: _Indices) -> None: ...
