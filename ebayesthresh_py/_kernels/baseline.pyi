# The avx2 and avx512 modules are built from the same source and have the same interface.
# Kernels take their arguments by position.

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]
_Column = float | _Floats
_Terms = list[tuple[int, list[_Floats]]]

class Formula:
    def __call__(
        self,
        x: _Column,
        sd: _Column,
        weight: _Column,
        rate: _Column,
        level: _Column,
        out: _Floats | None = None,
    ) -> _Floats: ...

class PeriodicStep:
    def __init__(self, low: _Floats, low_lead: int, high: _Floats, high_lead: int) -> None: ...
    def split(self, x: _Floats, axis: int = 0) -> tuple[_Floats, _Floats]: ...
    def merge(self, smooth: _Floats, detail: _Floats, axis: int = 0) -> _Floats: ...

FORMULAS: dict[str, dict[str, Formula]]
TERM_KINDS: dict[str, int]
LONGEST_RUN: int
BLOCK_SIZE: int
MOST_FOR_MEDIAN: int

def supported_level() -> int: ...
def count_outside(x: _Floats, low: float, high: float) -> int: ...
def is_plain_vector(value: object, low: float, high: float, most: int) -> bool: ...
def single(value: float) -> _Floats: ...
def apply_threshold(x: _Column, threshold: _Column, hard: bool) -> _Floats: ...
def median_deviation(x: _Floats, center: float) -> float: ...
def fit_small_weight(
    beta: Formula,
    x: _Floats,
    sd: _Column,
    counts: _Column,
    rate: float,
    lowest: float,
    start: float,
) -> float: ...
def largest_size(x: _Floats) -> float: ...
def collect_deviations(
    x: _Floats, center: float, low: float, high: float, kept: _Floats
) -> tuple[int, int]: ...
def bin_moments(x: _Floats, scale: float, moments: _Floats, far: _Floats) -> int: ...
def gauss_rules(moments: _Floats, points: _Floats, counts: _Floats) -> int: ...
def score_sums(beta: _Floats, counts: _Floats, weight: float) -> tuple[float, float, float]: ...
def log_ratio_sum(beta: _Floats, counts: _Floats, weight: float) -> float: ...
def uncapping_sum(x: _Floats, sd: _Floats, rate: float, counts: _Floats) -> float: ...
def solve_weight(
    sums: Callable[[float], Sequence[float]], lowest: float, start: float
) -> float: ...
def search_rate(profile: object, low: float, high: float) -> float: ...
def climb_rate(profile: object, place: float, low: float, high: float, steps: int) -> float: ...
def fit_small_samples(
    x: _Floats,
    sd: _Floats,
    counts: _Floats,
    starts: _Indices,
    settings: _Floats,
    work: _Floats,
    out: _Floats,
) -> None: ...
def pool_newton_step(
    beta: _Floats, weight: _Floats, moment: _Floats, mass: _Floats, ends: _Indices
) -> int: ...
def take_pooled_step(
    moment: _Floats, mass: _Floats, ends: _Indices, lowest: float, weight: _Floats
) -> float: ...
def window_sums(
    b: _Floats, zeta: _Floats, start: _Indices, stop: _Indices, value: _Floats, slope: _Floats
) -> None: ...
def likelihood_peaks(
    described: _Terms, atoms: _Floats, first: int, best: _Indices, tops: _Floats
) -> None: ...
def likelihood_block(
    described: _Terms, atoms: _Floats, first: int, tops: _Floats | None, out: _Floats
) -> None: ...
def likelihood_mixture(
    described: _Terms, atoms: _Floats, first: int, tops: _Floats, masses: _Floats, out: _Floats
) -> None: ...
def likelihood_gradient(
    described: _Terms,
    atoms: _Floats,
    first: int,
    tops: _Floats,
    duals: _Floats,
    runs: _Indices,
    out: _Floats,
) -> None: ...
def apply_filter(
    x: _Floats, period: int, taps: _Floats, shifts: _Indices, start: int, out: _Floats, add: bool
) -> None: ...
def sum_rows(
    x: _Floats, sources: _Indices, weights: _Floats, start: int, stop: int, out: _Floats, add: bool
) -> None: ...
def filter_series(
    x: _Floats, taps: _Floats, lag: int, gap: int, start: int, out: _Floats, add: bool
) -> None: ...
def evaluate_cubics(
    x: _Floats, low: float, scale: float, cubics: _Floats, out: _Floats, missed: _Indices
) -> int: ...
def predictive_recursion(
    z: _Floats, steps: _Floats, atoms: _Floats, masses: _Floats, work: _Floats
) -> None: ...
def uniform_log_density(
    x: _Floats, precision: _Floats, bound: _Floats, lows: _Floats, highs: _Floats, out: _Floats
) -> None: ...
def uniform_moments(
    x: _Floats, precision: _Floats, lows: _Floats, highs: _Floats, mean: _Floats, variance: _Floats
) -> None: ...
def student_cuts(
    x: _Floats,
    precision: _Floats,
    df: _Floats,
    top: _Floats,
    bound: _Floats,
    lows: _Floats,
    highs: _Floats,
    out: _Floats,
) -> None: ...
def cut_quantiles(
    lows: _Floats, widths: _Floats, df: _Floats, top: _Floats, levels: _Floats, out: _Floats
) -> None: ...
def column_peaks(logs: _Floats, best: _Indices, height: _Floats) -> None: ...
def scale_columns(logs: _Floats, height: _Floats, out: _Floats, start: int) -> None: ...
def normals_log_density(
    x: _Floats, noise: _Floats, means: _Floats, variances: _Floats, out: _Floats
) -> None: ...
def fit_normals(
    x: _Floats,
    noise: _Floats,
    counts: _Floats,
    size: float,
    normals: _Floats,
    work: _Floats,
    steps: int,
    enough: float,
) -> None: ...
def shifted_sums(
    x: _Floats,
    sd: _Floats,
    counts: _Floats,
    is_laplace: bool,
    slabs: _Floats,
    work: _Floats,
    out: _Floats,
) -> float: ...
def logistic_variances(design: _Floats, state: _Floats, out: _Floats) -> None: ...
def logistic_correct(
    design: _Floats,
    penalty: _Floats,
    inverse: _Floats,
    condition: _Floats,
    level: float,
    column: _Floats | None,
    state: _Floats,
    errors: _Floats,
) -> bool: ...
def logistic_bounds(
    columns: _Floats,
    design: _Floats,
    places: _Indices,
    bounds: _Floats,
    state: _Floats,
    tangent: _Floats | None,
    work: _Floats,
) -> tuple[float, float, tuple[int, int], float]: ...
def count_up_to(values: _Floats, keys: _Floats, out: _Indices) -> None: ...
